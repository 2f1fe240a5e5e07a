1;
function [f, g] = objective(x)
    fprintf('%.17g %.17g\n', x);
    side = 1 - 2 * (x(1) < x(2));
    f = abs(x(1) - x(2)) + (x(2) - 3) * (x(2) - 3);
    g = [side, 2 * (x(2) - 3) - side];
end
bgs_minimize(@objective, [9, -4], struct('seed', 7, 'batch_size', 5));
