% The distance to a corner, whose last variable is added later. Each cut carries the whole gradient as its primal.
1;
function f = least(solver)
    while true
        X = solver.ask();
        if isempty(X), break, end
        misses = [X; zeros(3 - size(X, 1), size(X, 2))] - [1; -2; 3];
        solver.add_cuts(sum(abs(misses)), sign(misses(1:size(X, 1), :)), sign(misses));
        solver.tell();
    end
    assert(solver.status(), 0);
    f = solver.result('f');
end

solver = bgs_solver(2);
solver.set_components(1, 3);
solver.start([0; 0]);
assert(least(solver), 3, 1e-5);
fail('solver.add_variables(1, @(cut) [1, 2])', 'slopes must be 1 real');
fail('solver.add_variables(1, @(cut) NaN)', 'must be finite');
solver.add_variables(2, @(cut) [0, cut.primal(3)], [0, 0], [], [1, 0]);
fail('solver.remove_variables(1)', 'at 0');
solver.remove_variables(3);
solver.resume();
assert(least(solver), 0, 1e-5);

cuts = solver.cuts();
assert(sum([cuts.weight]), 1, 1e-9);
sibling = bgs_solver(3);
sibling.set_components(1, 3);
sibling.add_cuts(cuts);
assert(sibling.cuts(), cuts);
fail('sibling.add_cuts(struct(''constant'', 0))', 'primal vector');
sibling.add_cuts(struct('constant', 0, 'primal', [0, 0, 0]));
sibling.add_cuts(cuts([]));
sibling.start([0; 0; 0]);
assert([least(sibling), sibling.result('proven')], [0, 1], 1e-5);
solver.add_variables(1, @(cut) []);
assert(isempty(solver.cuts()));
disp('passed');
