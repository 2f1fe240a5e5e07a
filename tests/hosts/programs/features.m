1;
function [f, g] = distance(x)
    assert(size(x), [2, 2]);
    f = sum(abs(x(:) - (1:4)'));
    g = sign(x - [1, 3; 2, 4]);
end

function [f, g] = wrong(x)
    [f, g] = distance(x);
    g(3) = 2 * g(3);
end

function [f, g] = failing(x)
    error('mine:own', 'my own error');
end

function failure = failure_of(varargin)
    failure = [];
    try, bgs_minimize(varargin{:}); catch failure, end
end

function features()
    x0 = zeros(2);
    [x, fval, exitflag, output] = bgs_minimize(@distance, x0);
    assert(x, [1, 3; 2, 4], 1e-5);
    assert(exitflag == 1 && fval == distance(x) && strncmp(output.message, 'converged', 9));
    assert(bgs_minimize(@(x) distance(x), x0, optimset('GradObj', 'off', 'TolX', 1e-3)), x, 1e-4);
    [~, ~, exitflag, output] = bgs_minimize(@distance, x0, optimset(optimset(), 'MaxFunEvals', 3, 'TolFun', 1e-9));
    assert([exitflag, output.funcCount], [0, 3]);
    [~, ~, exitflag, output] = bgs_minimize(@distance, x0, optimset('OutputFcn', @(x, values, state) values.iteration == 2));
    assert([exitflag, output.iterations], [-1, 2]);
    [~, fval, ~, output] = bgs_minimize(@distance, x0, struct('ub', 3, 'Aeq', sparse([1, 1, 0, 0]), 'beq', 5));
    assert([fval, output.constraint_multipliers], [3, -1], 1e-4);

    failure = failure_of(@failing, x0);
    assert({failure.identifier, failure.message}, {'mine:own', 'my own error'});
    assert(strfind(failure_of(@distance, x0, struct('tolerence', 1)).message, '"tolerance"'));
    assert(strfind(failure_of(@(x) deal(1, 1), x0).message, '4 real numbers'));
    assert(strfind(failure_of(@wrong, x0, struct('DerivativeCheck', 'on')).message, 'g(3)'));

    solver = bgs_solver(2);
    solver.set_components(2, [1, 1]);
    solver.set_bounds([2, -Inf], []);
    solver.start([5, 5]);
    while true
        solver.restore(solver.checkpoint());
        solver.checkpoint('features.bgs');
        solver.restore('features.bgs');
        [points, components] = solver.ask();
        if isempty(points), break, end
        for task = 1:numel(components)
            k = components(task);
            side = sign(points(k, task) - 1);
            solver.add_cut(task, abs(points(k, task) - 1), sparse(k, 1, side, 2, 1), side);
        end
        solver.tell();
    end
    assert([solver.status(), solver.result('f'), solver.result('primal')'], [0, 1, 1, 0], 1e-4);
    assert(strfind(failure_of(@(x) deal(1, sparse(1, 1, 1, 3, 1)), x0).message, '4 real numbers'));
    try, solver.set_constraints(1, 0, 1); failure = []; catch failure, end
    assert(strfind(failure.message, '2 columns'));

    ball = @(x) deal(x' * x - 1, [], 2 * x);
    [~, fval, exitflag, output] = bgs_minimize(@(x) deal(0, [0; 0]), [5; 5], struct('nonlcon', ball, 'linear', [3, 4]));
    assert([exitflag, fval, output.constrviolation], [1, -5, 0], 1e-4);
    assert(output.nonlinear_multipliers, 2.5, 0.03);

    solver.set_components(2);
    solver.start([5, 5]);
    while true
        [points, components] = solver.ask();
        if isempty(points), break, end
        aways = points(components + 2 * (0:numel(components) - 1)) - 1;
        solver.add_cuts(abs(aways), sparse(components, 1:numel(aways), sign(aways)));
        solver.tell();
    end
    assert([solver.status(), solver.result('f')], [0, 1], 1e-5);

    solver.start([5, 5]);
    solver.release(solver.take());
    while true
        [task, point, k] = solver.take();
        if isempty(task), break, end
        if point(k) < 3 - 1e-9, solver.add_feasibility_cut(task, 3 - point(k), sparse(k, 1, -1, 2, 1));
        else, solver.add_cut(task, point(k), sparse(k, 1, 1, 2, 1)); end
        solver.finish(task);
    end
    assert([solver.status(), solver.result('f')], [0, 6], 1e-5);
end

features();
[~, options, live] = bgs_solver.about();
assert(live == 0 && strcmp(options(1).name, 'method'));
disp('passed');
