classdef bgs_solver < handle
%BGS_SOLVER A problem in n variables, its options, and the latest run. Indices count from 1.
%   s = bgs_solver(n);  s.start(x0);
%   while true
%       X = s.ask();                       % one column for each task
%       if isempty(X), break, end
%       for k = 1:size(X, 2), [f, g] = fun(X(:, k)); s.add_cut(k, f, g); end
%       s.tell();
%   end
%   x = s.result('x');
%
%   See also BGS_MINIMIZE, BGS_CODES.

    properties (Access = private)
        id
        cleanup  % frees the solver when the object goes, also after an error or Ctrl-C
        tasks = 0
        n
    end

    methods
        function self = bgs_solver(n)
            id = bgs_mex('create', double(n));
            self.cleanup = bgs_cleanup(id);
            self.id = id;
            self.n = double(n);
        end

        function set(self, name, value)
        %SET Sets an option by name.
            if isnumeric(value) || islogical(value), value = double(value); else, value = char(value); end
            bgs_mex('set', self.id, char(name), value);
        end

        function value = get(self, name)
        %GET Reads an option.
            value = bgs_mex('get', self.id, char(name));
            if ~isnan(str2double(value)), value = str2double(value); end
        end

        function set_bounds(self, lower, upper)
        %SET_BOUNDS lower <= x <= upper. [] and Inf are no bound.
            bgs_mex('bounds', self.id, full(double(lower)), full(double(upper)));
        end

        function set_constraints(self, A, lower, upper)
        %SET_CONSTRAINTS lower <= A*x <= upper, for a full or sparse A.
            if isempty(A) && size(A, 1) == 0, A = zeros(0, self.n); end
            [starts, columns, values] = bgs_compress(A.', self.n, 'A must have %d columns');
            bgs_mex('constraints', self.id, starts, columns, values, full(double(lower)), full(double(upper)));
        end

        function set_components(self, count, primal_sizes)
        %SET_COMPONENTS f is a sum of count components, whose cuts may carry primal vectors of these sizes.
            if nargin < 3, primal_sizes = []; end
            bgs_mex('components', self.id, double(count), double(primal_sizes));
        end

        function set_linear(self, c)
        %SET_LINEAR Adds the known term c'*x to f. [] removes it.
            bgs_mex('linear', self.id, full(double(c)));
        end

        function set_nonlinear_constraints(self, count)
        %SET_NONLINEAR_CONSTRAINTS Convex c_j(x) <= 0. With K components, c_j is asked for as component K + j.
            bgs_mex('nonlinear', self.id, double(count));
        end

        function start(self, x)
        %START Begins a run.
            bgs_mex('start', self.id, full(double(x)));
        end

        function [points, components, needs, cutoffs, gaps] = ask(self)
        %ASK The next batch, one column for each task. Empty once the run is over.
        %   Above its cutoff a task's step has failed, and a value within its gap is exact enough.
            batch = bgs_mex('ask', self.id);
            [points, components, needs, cutoffs, gaps] = batch{1:5};
            self.tasks = numel(needs);
        end

        function [task, point, component, needs, cutoff, gap] = take(self)
        %TAKE One task while others may be out, in place of ask. Empty if there is no work now, or the run is over.
            batch = bgs_mex('take', self.id);
            [point, component, needs, cutoff, gap, task] = batch{:};
        end

        function finish(self, task, code)
        %FINISH Completes a task from take that has been answered, in place of tell.
            if nargin < 3, code = 0; end
            bgs_mex('finish', self.id, double(task), double(code));
        end

        function release(self, task)
        %RELEASE Gives back a task from take that is lost. It is handed out again.
            bgs_mex('release', self.id, double(task));
        end

        function add_cut(self, task, level, g, primal)
        %ADD_CUT Gives a task the cut level + g'*(z - x). g may be sparse. An exact oracle gives f(x) as the level.
            if nargin < 5, primal = []; end
            bgs_give_cut(self.id, self.n, 0, task, level, g, primal);
        end

        function add_feasibility_cut(self, task, level, g, primal)
        %ADD_FEASIBILITY_CUT f is infinite at this task, and every feasible z has level + g'*(z - x) <= 0.
            if nargin < 5, primal = []; end
            bgs_give_cut(self.id, self.n, 1, task, level, g, primal);
        end

        function add_cuts(self, levels, G, primal)
        %ADD_CUTS Gives every task of the batch a cut: levels(k), and column k of G, which may be sparse.
        %   ADD_CUTS(cuts), with a struct array as CUTS returns it, gives cuts that are known to hold instead. They go
        %   to the run of the next round, resume or start. Only the field constant is needed.
            if nargin == 2, bgs_give_known_cuts(self.id, self.n, levels); return, end
            if nargin < 4, primal = []; end
            if size(G, 2) ~= numel(levels), error('bgs:invalidArgument', 'G must have a column for each level'); end
            [starts, rows, values] = bgs_compress(G, self.n, 'G must have %d rows');
            bgs_mex('cuts', self.id, full(double(levels)), starts, rows, values, full(double(primal)));
        end

        function set_value(self, task, f)
        %SET_VALUE Gives a task f alone, or an inexact oracle's upper estimate. NaN means undefined.
            bgs_mex('value', self.id, task, full(double(f)));
        end

        function tell(self, codes)
        %TELL Advances the run once every task has its answer. codes, one a task, are BGS_CONTINUE by default.
            if nargin < 2, codes = zeros(1, self.tasks); end
            bgs_mex('tell', self.id, double(codes));
        end

        function [code, message] = status(self)
        %STATUS One of the BGS_ codes, and its message.
            both = bgs_mex('status', self.id);
            [code, message] = both{:};
        end

        function value = result(self, name)
        %RESULT A result of the latest run by its name in bgs.h: 'x', 'f', 'evaluations', 'primal' and so on.
            value = bgs_mex('result', self.id, char(name));
        end

        function list = cuts(self)
        %CUTS The cuts of the latest run, and those that have been given and still wait, as a struct array.
        %   The sum of the components is at least constant + gradient'*z, or at most that when maximising. If
        %   is_feasibility, that expression is at most 0. gradient is sparse. There are also primal and weight.
            table = bgs_mex('get_cuts', self.id);
            [constants, weights, kinds, owners, components, starts, indices, entries, primal_starts, primal] = table{:};
            list = struct('components', {}, 'constant', {}, 'gradient', {}, 'primal', {}, 'weight', {}, 'is_feasibility', {});
            for k = numel(constants):-1:1
                row = starts(k) + 1:starts(k + 1);
                list(k) = struct('components', components(owners(k) + 1:owners(k + 1)), 'constant', constants(k), ...
                    'gradient', sparse(indices(row), 1, entries(row), self.n, 1), ...
                    'primal', primal(primal_starts(k) + 1:primal_starts(k + 1)), 'weight', weights(k), 'is_feasibility', kinds(k) ~= 0);
            end
        end

        function add_variables(self, count, slopes, lower, upper, linear)
        %ADD_VARIABLES Appends variables, which start at 0. slopes(cut) gives a cut's entries for them, or [] to drop it.
            if nargin < 4, lower = []; end
            if nargin < 5, upper = []; end
            if nargin < 6, linear = []; end
            known = self.cuts();
            entries = zeros(count, numel(known));
            dropped = zeros(1, numel(known));
            for k = 1:numel(known)
                own = slopes(known(k));
                dropped(k) = isempty(own) && count > 0;
                if isempty(own), continue, end
                if numel(own) ~= count, error('bgs:invalidArgument', 'slopes must be %d real numbers, not %d', count, numel(own)); end
                entries(:, k) = own(:);
            end
            bgs_mex('add_variables', self.id, double(count), full(double(lower)), full(double(upper)), full(double(linear)), entries, dropped);
            self.n = self.n + double(count);
        end

        function remove_variables(self, indices)
        %REMOVE_VARIABLES Takes out variables that are all 0 at the centre, or all at the best point.
            if islogical(indices), indices = find(indices); end
            bgs_mex('remove_variables', self.id, full(double(indices)));
            self.n = self.n - numel(indices);
        end

        function [variable, message] = check_gradient(self, fun, x)
        %CHECK_GRADIENT The index of an entry of g in [f, g] = fun(x) that disagrees with the values near x, or 0.
            listed = bgs_mex('check_gradient', self.id, full(double(x)), []);
            answers = zeros(size(listed{1}) + [1, 0]);
            for k = 1:size(answers, 2)
                [f, g] = fun(reshape(listed{1}(:, k), size(x)));
                answers(:, k) = [f; g(:)];
            end
            verdict = bgs_mex('check_gradient', self.id, full(double(x)), answers);
            [variable, message] = verdict{2:3};
        end

        function stop(self)
        %STOP Ends the run.
            bgs_mex('stop', self.id);
        end

        function resume(self)
        %RESUME Reopens the run after a stop, a limit, an error or a restore.
            bgs_mex('resume', self.id);
        end

        function bytes = checkpoint(self, path)
        %CHECKPOINT The whole state as bytes, or written atomically to a file.
            if nargin < 2, bytes = bgs_mex('save', self.id); else, bgs_mex('save_file', self.id, bgs_utf8(path)); end
        end

        function restore(self, source)
        %RESTORE Replaces the state by a checkpoint's, from bytes or a file.
            if isnumeric(source), bgs_mex('restore', self.id, source); else, bgs_mex('restore_file', self.id, bgs_utf8(source)); end
        end
    end

    methods (Static)
        function [version, options, live_solvers] = about()
        %ABOUT The library's version, a description of each option, and how many solvers exist.
            facts = bgs_mex('about');
            [version, options, live_solvers] = facts{:};
        end
    end
end

function cleanup = bgs_cleanup(id)
% Outside the constructor, so that the function handle cannot hold on to the object.
cleanup = onCleanup(@() bgs_mex('destroy', id));
end

function bytes = bgs_utf8(path)
% Octave's characters are UTF-8 bytes already; MATLAB's are UTF-16.
if exist('OCTAVE_VERSION', 'builtin'), bytes = uint8(char(path)); else, bytes = unicode2native(char(path), 'UTF-8'); end
end

function bgs_give_cut(id, n, is_feasibility_cut, task, level, g, primal)
if numel(g) ~= n, error('bgs:invalidArgument', 'the gradient must be %d real numbers, not %d', n, numel(g)); end
indices = [];
if issparse(g), [indices, ~, g] = find(g(:)); end
bgs_mex('cut', id, task, full(double(level)), indices, double(g), full(double(primal)), is_feasibility_cut);
end

function bgs_give_known_cuts(id, n, cuts)
if ~isfield(cuts, 'constant'), error('bgs:invalidArgument', 'cuts must be a struct array with the field constant'); end
defaults = struct('constant', 0, 'components', 1, 'gradient', sparse(n, 1), 'primal', [], 'weight', 0, 'is_feasibility', 0);
for field = fieldnames(defaults)'
    name = field{1};
    if isfield(cuts, name), parts = {cuts.(name)}; else, parts = repmat({defaults.(name)}, 1, numel(cuts)); end
    parts = cellfun(@(part) double(part(:)), parts, 'UniformOutput', false);
    lengths.(name) = cellfun(@numel, parts);
    joined.(name) = vertcat(zeros(0, 1), parts{:});
end
if any(lengths.gradient ~= n), error('bgs:invalidArgument', 'each gradient must be %d real numbers', n); end
[starts, rows, values] = bgs_compress(reshape(joined.gradient, n, numel(cuts)), n, '');
bgs_mex('give_cuts', id, full(joined.constant), full(joined.weight), full(joined.is_feasibility), [0, cumsum(lengths.components)], ...
    full(joined.components), starts, rows, values, [0, cumsum(lengths.primal)], full(joined.primal));
end

function [starts, rows, values] = bgs_compress(M, n, complaint)
% The columns of M, which must have n rows, in compressed form.
if ~ismatrix(M) || size(M, 1) ~= n, error('bgs:invalidArgument', complaint, n); end
[rows, ~, values] = find(M);
starts = [0, cumsum(full(sum(M ~= 0, 1)))];
values = double(values);
end
