1;
function [c, ceq, gc, gceq] = disc(x)
    assert(all(x >= -2 & x <= 2));
    c = x(:)' * x(:) - 1;
    ceq = [];
    if nargout > 2, gc = 2 * x; gceq = []; end
end

function [c, ceq] = powers(x)
    assert(all(x >= 0));
    c = sum(x .^ 1.5) - 1;
    ceq = [];
end

function [c, ceq, gc, gceq] = broken(x)
    c = 0; ceq = [];
    if nargout > 2, error('mine:own', 'my own error'); end
end

function [f, g] = cost(x)
    g = [3; 4];
    f = g' * x(:);
end

function message = refusal(nonlcon, varargin)
    message = '';
    try, bgs_minimize(@cost, [0.5; 0.5], struct('nonlcon', nonlcon, varargin{:})); catch failure, message = failure.message; end
end

forms = {@disc, 'disc', @(x) disc(x), @(x) deal(x(:)' * x(:) - 1, [], 2 * x, []), @(x) deal(x(:)' * x(:) - 1, []), ...
    @(x) deal([x(:)' * x(:) - 1, x(1) - 5], zeros(0, 1), sparse([2 * x(:), [1; 0]]), zeros(2, 0))};
for form = forms
    for gradients = {'on', 'off'}
        options = struct('nonlcon', form, 'lb', -2, 'ub', 2, 'GradObj', gradients);
        [x, fval, exitflag, output] = bgs_minimize(@cost, [5, 5], options);
        assert([exitflag, fval], [1, -5], 1e-4);
        assert(output.constrviolation, max(x * x' - 1, 0), 1e-15);
    end
end

[~, fval, exitflag] = bgs_minimize(@(x) deal(x(2) - x(1), [-1; 1]), [-1; 0.5], struct('nonlcon', @powers, 'lb', 0));
assert([exitflag, fval], [1, -1], 1e-4);

for lower = [-Inf, 0]
    on_a_kink = bgs_nonlcon(@(x) deal(max(x), []), ones(3, 1), repmat(lower, 3, 1), inf(3, 1), 2);
    [~, gradient] = on_a_kink.row(1, zeros(3, 1));
    assert(sort(full(gradient)), [0; 0; 1], 1e-9);
end

for diagonal = {@(x) deal(x' * x - 2, x(1) - x(2), 2 * x, [1; -1]), @(x) deal(x' * x - 2, x(1) - x(2))}
    [x, ~, exitflag] = bgs_minimize(@cost, [0.5; 0.5], struct('nonlcon', diagonal));
    assert([exitflag; x], [1; -1; -1], 1e-4);
end

assert(regexp(refusal(@(x) deal([], x' * x - 1, [], 2 * x)), 'not linear.*convex=0'));
assert(strfind(refusal(@(x) deal([x; 1], [], ones(3, 2), [])), 'must be 2 by 3'));
assert(refusal(@broken), 'my own error');
assert(strfind(refusal(@powers, 'GradConstr', 'on'), 'too many outputs'));

circle = @(x) deal([], x' * x - 1, [], 2 * x);
[~, fval, exitflag, output] = bgs_minimize(@cost, [-0.5; -0.5], struct('nonlcon', circle, 'convex', false));
assert([exitflag, fval, output.proven], [1, -5, 0], 1e-4);
assert(isfinite([output.stationarity_radius, output.stationarity_norm]));
disp('passed');
