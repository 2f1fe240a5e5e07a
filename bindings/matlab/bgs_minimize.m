function [x, fval, exitflag, output] = bgs_minimize(fun, x0, options)
%BGS_MINIMIZE Minimises a nonsmooth convex function.
%   [x, fval, exitflag, output] = bgs_minimize(fun, x0, options), where [f, g] = fun(x) gives the value and a
%   subgradient, or NaN where f is undefined. fun receives, and x has, the shape of x0.
%
%   options is a struct, from optimset or not. It may hold
%     TolFun, MaxFunEvals, MaxIter, ObjectiveLimit, Display, OutputFcn, FinDiffType, DerivativeCheck;
%     GradObj: 'off' if fun gives no gradient;
%     lb, ub, A, b, Aeq, beq: lb <= x <= ub, A*x(:) <= b and Aeq*x(:) == beq;
%     nonlcon: [c, ceq, gc, gceq] = nonlcon(x) as in fmincon, for convex c(x) <= 0 and linear ceq(x) == 0, or any with
%       the option convex = 0. gc and gceq have a subgradient in each column. Without them, or with GradConstr 'off',
%       nonlcon is differenced. TolCon is the violation allowed;
%     linear: a known term linear(:)'*x(:), which is added to fun;
%     any of the library's options, by name.
%
%   exitflag   1 converged                 0 a limit was reached       -3 unbounded    -5 not convex, or wrong gradient
%              2 ObjectiveLimit reached   -1 stopped by OutputFcn      -4 stalled      -6 numerical failure
%
%   output.proven is 1 if output.lower_bound proves the tolerance. They take a linear program, so leave output out
%   where a large problem does not need it.
%
%   See also BGS_SOLVER.

if nargin < 3 || isempty(options), options = struct(); end
if ~isa(fun, 'function_handle'), fun = str2func(fun); end
codes = bgs_codes();
solver = bgs_solver(numel(x0));
own = configure(solver, options, numel(x0));
if strcmpi(own.derivativecheck, 'on')
    [variable, message] = solver.check_gradient(fun, x0);
    if variable > 0, error('bgs:wrongGradient', 'g(%d) is wrong. Counting from 0, %s', variable, message); end
end

if ~isempty(own.nonlcon), nonlcon = impose(solver, own, x0); end
solver.start(x0);
state = 'init';
iteration = -1;
while true
    [points, components, needs] = solver.ask();
    if isempty(points), break, end
    for k = 1:size(points, 2)
        point = reshape(points(:, k), size(x0));
        needs_gradient = bitand(needs(k), codes.BGS_NEED_GRADIENT);
        if components(k) > 1 && needs_gradient
            [c, g, level] = nonlcon.row(components(k) - 1, point);
            if isfinite(c), solver.add_cut(k, level, g); end
            solver.set_value(k, c);
        elseif components(k) > 1
            solver.set_value(k, nonlcon.row(components(k) - 1, point));
        elseif needs_gradient
            [f, g] = fun(point);
            if isscalar(f) && ~isfinite(f), solver.set_value(k, f); else, solver.add_cut(k, f, g); end
        else
            solver.set_value(k, fun(point));
        end
    end
    solver.tell();
    if ~isempty(own.outputfcn) && solver.result('iterations') > iteration
        iteration = solver.result('iterations');
        if observe(own.outputfcn, solver, size(x0), state), solver.stop(); end
        state = 'iter';
    end
end
observe(own.outputfcn, solver, size(x0), 'done');

x = reshape(solver.result('x'), size(x0));
fval = solver.result('f');
[status, message] = solver.status();
flags = [1, -4, 0, 0, 0, 2, -1, -4, -3, -5, -6];
exitflag = flags(status + 1);
if ~isempty(own.nonlcon) && own.is_convex && exitflag == 1, nonlcon.require_linear_equalities(x); end
if strncmpi(own.display, 'final', 5) || (strncmpi(own.display, 'notify', 6) && exitflag <= 0), disp(message); end
if nargout < 4, return, end
output = struct('iterations', solver.result('iterations'), 'funcCount', solver.result('evaluations'), ...
    'firstorderopt', solver.result('aggregate_norm'), 'algorithm', solver.get('method'), 'message', message, 'status', status, ...
    'constrviolation', full(max([solver.result('violation'); own.a * x(:) - own.b(:); abs(own.aeq * x(:) - own.beq(:))])));
for name = {'aggregate_error', 'aggregate_gradient', 'lower_bound', 'bound_multipliers', 'constraint_multipliers', ...
        'nonlinear_multipliers', 'estimated_gap', 'proven', 'stationarity_radius', 'stationarity_norm'}
    output.(name{1}) = solver.result(name{1});
end
end

function own = configure(solver, options, n)
% Passes the options on, and returns those that this file acts on itself.
own = struct('display', 'off', 'outputfcn', [], 'gradobj', 'on', 'findifftype', 'forward', 'derivativecheck', 'off', ...
    'lb', [], 'ub', [], 'a', zeros(0, n), 'b', [], 'aeq', zeros(0, n), 'beq', [], 'nonlcon', [], 'gradconstr', '', ...
    'linear', []);
renamed = struct('tolfun', 'tolerance', 'maxfunevals', 'max_evaluations', 'maxiter', 'max_iterations', ...
    'objectivelimit', 'target_value', 'tolcon', 'feasibility_tolerance');
ignored = lower([fieldnames(optimset()); {'TolX'; 'TypicalX'; 'LargeScale'; 'Algorithm'}]);
for field = fieldnames(options)'
    name = lower(field{1});
    value = options.(field{1});
    if isempty(value)
        continue
    elseif isfield(own, name)
        own.(name) = value;
    elseif isfield(renamed, name)
        % optimset('fminunc') can give a default in words, such as '100*numberofvariables'.
        if isnumeric(value), solver.set(renamed.(name), value); end
    elseif ~any(strcmp(name, ignored))
        solver.set(field{1}, value);
    end
end
if strcmpi(own.gradobj, 'off'), solver.set('gradients', own.findifftype); end
if strncmpi(own.display, 'iter', 4), solver.set('log_level', 2); end
if isscalar(own.lb), own.lb = repmat(own.lb, n, 1); end
if isscalar(own.ub), own.ub = repmat(own.ub, n, 1); end
solver.set_bounds(own.lb, own.ub);
solver.set_linear(own.linear);
own.has_gradients = strcmp(solver.get('gradients'), 'oracle');
own.is_convex = solver.get('convex');
if ~isequal([size(own.a), size(own.aeq)], [numel(own.b), n, numel(own.beq), n])
    error('bgs:invalidArgument', 'A and Aeq must have %d columns, and a row for each entry of b and beq', n);
end
solver.set_constraints([own.a; own.aeq], [-inf(numel(own.b), 1); own.beq(:)], [own.b(:); own.beq(:)]);
end

function nonlcon = impose(solver, own, x0)
outputs = [4, 3, 2];
if strcmpi(own.gradconstr, 'on'), outputs = [4, 3]; end
if strcmpi(own.gradconstr, 'off') || ~own.has_gradients, outputs = [2, 4, 3]; end
if isempty(own.lb), own.lb = -inf(numel(x0), 1); end
if isempty(own.ub), own.ub = inf(numel(x0), 1); end
nonlcon = bgs_nonlcon(own.nonlcon, x0, double(own.lb), double(own.ub), outputs);
if own.is_convex, nonlcon.require_linear_equalities(); end
solver.set_nonlinear_constraints(nonlcon.count);
if own.has_gradients && ~nonlcon.has_gradients, solver.set('gradient_error', max(solver.get('gradient_error'), 1e-5)); end
end

function stop = observe(functions, solver, shape, state)
% Calls each output function as fminunc does.
if isa(functions, 'function_handle'), functions = {functions}; end
values = struct('iteration', solver.result('iterations'), 'funccount', solver.result('evaluations'), 'fval', solver.result('f'));
stop = false;
for k = 1:numel(functions)
    stop = feval(functions{k}, reshape(solver.result('x'), shape), values, state) || stop;
end
end
