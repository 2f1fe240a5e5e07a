classdef bgs_nonlcon < handle
%BGS_NONLCON fmincon's nonlcon as the inequalities [c; ceq; -ceq] <= 0, for BGS_MINIMIZE. It stays within the bounds.

    properties (SetAccess = private)
        count          % of inequalities
        has_gradients  % whether nonlcon gives them
    end

    properties (Access = private)
        fun
        outputs  % how many fun is called with
        shape
        lower
        upper
        start
        first    % the values at the start
        sizes    % of c and ceq
        scales   % for each variable, a move that fun feels well above its rounding
        latest   % a point, its values, gradients and levels, since each inequality is a task
    end

    methods
        function self = bgs_nonlcon(fun, x0, lower, upper, outputs)
        % outputs lists the numbers of outputs to try, the best first.
            if ~isa(fun, 'function_handle'), fun = str2func(fun); end
            self.fun = fun;
            self.shape = size(x0);
            self.lower = lower(:);
            self.upper = upper(:);
            self.start = self.clip(double(x0(:)));
            answer = bgs_first_answer(fun, reshape(self.start, self.shape), outputs);
            self.outputs = numel(answer);
            self.sizes = [numel(answer{1}), numel(answer{2})];
            self.first = bgs_stack(answer);
            self.count = self.sizes * [1; 2];
            self.has_gradients = self.outputs == 4 || (self.outputs == 3 && self.sizes(2) == 0);
            self.latest = {[], [], []};
        end

        function [value, gradient, level] = row(self, j, x)
        % Inequality j at x, and a tangent to it, whose level at x may be below the value.
            x = x(:);
            if ~isequal(x, self.latest{1}) || (nargout > 1 && isempty(self.latest{3}))
                G = [];
                if nargout > 1 && self.has_gradients, [c, G] = self.evaluate(x); else, c = self.evaluate(x); end
                levels = c;
                if nargout > 1 && ~self.has_gradients, [G, levels] = self.differences(x, c); end
                self.latest = {x, c, G, min(levels, c)};
            end
            value = self.latest{2}(j);
            if nargout > 1, gradient = self.latest{3}(:, j); level = self.latest{4}(j); end
        end

        function require_linear_equalities(self, x)
        % Refuses a ceq that bends between the start and x, or, without x, around the start.
            if self.sizes(2) == 0, return, end
            wave = sin(1:numel(self.start))';
            shares = [-1.5 - wave, 1.3 + 0.7 * wave, 2 * wave];
            if nargin < 2, x = self.start + shares .* max(1, abs(self.start)); end
            for far = reshape(x, numel(self.start), [])
                far = self.clip(far);
                % Where ceq is nearly 0 all along the chord, a point beside it shows the size of its terms.
                values = [self.evaluate(self.start), self.evaluate(far), self.evaluate((self.start + far) / 2), ...
                    self.evaluate(far + wave .* max(1, abs(far)))];
                values = values(self.sizes(1) + (1:self.sizes(2)), :);
                if ~all(abs(values * [1; 1; -2; 0]) <= 1e-9 * sum(abs(values), 2) + 1e-14)
                    error('bgs:invalidArgument', ['ceq is not linear, so its feasible set is not convex: ', ...
                        'the option convex=0 looks for a local minimum']);
                end
            end
        end
    end

    methods (Access = private)
        function x = clip(self, x)
            x = min(max(x, self.lower), self.upper);
        end

        function [values, G] = evaluate(self, x)
            answer = cell(1, 4);
            [answer{1:self.outputs}] = feval(self.fun, reshape(self.clip(x), self.shape));
            if ~isequal([numel(answer{1}), numel(answer{2})], self.sizes)
                error('bgs:invalidArgument', 'c and ceq must keep their sizes of %d and %d', self.sizes);
            end
            values = bgs_stack(answer);
            if nargout > 1
                equalities = bgs_columns(answer{4}, numel(x), self.sizes(2), 'ceq');
                G = [bgs_columns(answer{3}, numel(x), self.sizes(1), 'c'), equalities, -equalities];
            end
        end

        function values = moved(self, x, i, entry)
            x(i) = entry;
            values = self.evaluate(x);
        end

        function [G, levels] = differences(self, x, values)
        % Differences across a kink mix the slopes of its sides into no subgradient, so they are taken beside it.
            if isempty(self.scales), self.scales = self.find_scales(); end
            % A variable that has fallen from a large start needs a long step while the others, or the values, are large.
            kept = 1e-3 * max(max(abs(x)), abs(self.start) * min(1, max(abs(values)) / max(abs(self.first))));
            steps = 1e-7 * max(min(max(self.scales, min(abs(self.start), kept)), self.upper - self.lower), abs(x));
            fewest = inf;
            for attempt = [0, 10, 100; 1, 2, 3]
                move = attempt(1) * steps .* bgs_irregular(numel(x), attempt(2));
                is_blocked = self.clip(x + move) ~= x + move;
                point = self.clip(x + move .* (1 - 2 * is_blocked));
                candidate = self.central_differences(point, steps);
                here = self.evaluate(point);
                kinks = self.count_kinks(point, steps, here, candidate);
                if kinks < fewest, G = candidate; levels = here + G' * (x - point); fewest = kinks; end
                if kinks == 0, break, end
            end
        end

        function kinks = count_kinks(self, x, steps, here, G)
        % How often G fails to predict a value over an oblique step to either side.
            allowed = abs(G)' * (1e-5 * steps + 1e-14 * abs(x)) + 1e-14 * abs(here);
            kinks = 0;
            for side = [1, -1]
                point = self.clip(x + side * steps .* bgs_irregular(numel(x), 4));
                kinks = kinks + nnz(abs(self.evaluate(point) - here - G' * (point - x)) > allowed);
            end
        end

        function G = central_differences(self, x, steps)
        % They become one-sided at a bound.
            low = self.clip(x - steps);
            high = self.clip(x + steps);
            columns = repmat({sparse(self.count, 1)}, 1, numel(x));
            for i = find(high > low)'
                columns{i} = sparse(self.moved(x, i, high(i)) - self.moved(x, i, low(i))) / (high(i) - low(i));
            end
            G = [columns{:}].';
        end

        function scales = find_scales(self)
        % Lengthens each variable's move until some value changes by a thousandth, which leaves a difference six digits.
            scales = ones(size(self.start));
            for i = 1:numel(scales)
                side = 1 - 2 * (self.upper(i) - self.start(i) < self.start(i) - self.lower(i));
                for power = 0:5
                    move = min(max(1, abs(self.start(i))) * 1024^power, self.upper(i) - self.lower(i));
                    changes = abs(self.moved(self.start, i, self.start(i) + side * move) - self.first);
                    if ~all(isfinite(changes)) || ~(any(changes) || max(abs(self.first)) > 1e6 * move), break, end
                    if power > 0 && any(changes), scales(i) = max(move, 1); end
                    if any(changes > 1e-3 * abs(self.first)), break, end
                end
            end
        end
    end
end

function answer = bgs_first_answer(fun, x, outputs)
% An anonymous function does not say how many outputs it has, so each number is tried. Other errors come out intact.
wrong_count = 'maxlhs|TooManyOutputs|unassignedOutputs|narginNargout|too many outputs|nargin != nargout|in return list';
for count = outputs
    answer = cell(1, count);
    try
        [answer{:}] = fun(x);
        return
    catch failure
        if count == outputs(end) || isempty(regexp([failure.identifier, failure.message], wrong_count, 'once'))
            rethrow(failure);
        end
    end
end
end

function values = bgs_stack(answer)
values = full([double(answer{1}(:)); double(answer{2}(:)); -double(answer{2}(:))]);
end

function direction = bgs_irregular(n, phase)
% It follows no symmetry that a function is likely to have, and its entries have sizes from 1 to 2.
wave = sin(phase * (1:n)' .^ 2);
direction = wave + sign(wave);
end

function G = bgs_columns(G, n, count, name)
% One gradient may have any shape.
if count == 0, G = zeros(n, 0); elseif count == 1 && numel(G) == n, G = G(:); end
if ~isequal(size(G), [n, count])
    error('bgs:invalidArgument', 'the gradients of %s from nonlcon must be %d by %d', name, n, count);
end
G = double(G);
end
