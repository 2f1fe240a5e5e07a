"""Cuts out, cuts in and changes of the variables from Python, and the two examples that use them."""

import dataclasses
import pickle
import re
import sys

import numpy as np
import pytest
from conftest import ROOT, example, run
from scipy import optimize

RANDOM = np.random.default_rng(3)
ROWS, LIMITS, COSTS = RANDOM.normal(size=(12, 5)), RANDOM.normal(size=12), RANDOM.normal(size=5)


def posed(bgs, n, **options):
    solver = bgs.Solver(n, **options)
    solver.set_bounds(-2, 2)
    solver.set_linear(COSTS[:n])
    solver.set_components(12, [1] * 12)
    return solver


def least(bgs, solver):
    """The variables that the solver lacks are 0. A cut's primal is the sign of its term."""

    def term(task):
        row = ROWS[task.component, : task.x.size]
        miss = row @ task.x - LIMITS[task.component]
        return bgs.Cut(abs(miss), np.sign(miss) * row, primal=[np.sign(miss)])

    assert solver.run(term) == bgs.Status.OK
    return solver.real("f")


def solved(bgs, n, **options):
    solver = posed(bgs, n, **options)
    solver.start(np.zeros(n))
    least(bgs, solver)
    return solver


@pytest.mark.parametrize("options", [{}, {"max_groups": 5}, {"master": "sparse"}, {"max_groups": 1, "max_cuts": 7}])
def test_the_cuts_reproduce_the_bound_in_highs_and_serve_another_run(bgs, options):
    solver = solved(bgs, 5, **options)
    cuts = solver.cuts()
    models = sorted({cut.components for cut in cuts})
    matrix = np.zeros((len(cuts), 5 + len(models)))
    for row, cut in zip(matrix, cuts, strict=True):
        row[cut.indices], row[5 + models.index(cut.components)] = cut.gradient, -1
    bounds = [(-2, 2)] * 5 + [(None, None)] * len(models)
    program = optimize.linprog([*COSTS, *[1] * len(models)], matrix, [-cut.constant for cut in cuts], bounds=bounds)
    assert program.fun == pytest.approx(solver.real("lower_bound"), abs=1e-5)

    sibling = posed(bgs, 5)
    sibling.add_cuts(cuts)
    sibling = pickle.loads(pickle.dumps(sibling))
    sibling.start(np.zeros(5))
    assert least(bgs, sibling) == pytest.approx(solver.real("f"), abs=1e-5)
    assert sibling.count("evaluations") < solver.count("evaluations") and sibling.count("groups") == len(models)


@pytest.mark.parametrize("options", [{}, {"max_groups": 1, "max_cuts": 6}])
def test_variables_come_and_go(bgs, options):
    solver = solved(bgs, 3, **options)
    slopes = lambda cut: [0, *cut.primal @ ROWS[list(cut.components), 3:]]
    solver.add_variables(3, slopes, lower=[0, -2, None], upper=2, linear=[1, *COSTS[3:]])
    solver.remove_variables([3])
    solver = pickle.loads(pickle.dumps(solver))
    solver.resume()
    assert solver.n == 5 and least(bgs, solver) == pytest.approx(solved(bgs, 5).real("f"), abs=2e-5)


def test_bad_calls_leave_the_run_as_it_was(bgs):
    solver = solved(bgs, 3)
    before, cut = solver.save(), solver.cuts()[0]
    calls = {
        "not finite": lambda: solver.add_cuts([cut, dataclasses.replace(cut, constant=np.nan)]),
        "must have 3": lambda: solver.add_cuts([dataclasses.replace(cut, gradient=[1], indices=None)]),
        "whole numbers": lambda: solver.add_cuts([dataclasses.replace(cut, components=(-1,))]),
        "AffineCut": lambda: solver.add_cuts([bgs.Cut(0, np.zeros(3))]),
        "must have 2": lambda: solver.add_variables(2, lambda _: [1]),
        "must be finite": lambda: solver.add_variables(1, lambda _: [np.nan]),
        "count": lambda: solver.add_variables(-1, lambda _: []),
        "at 0": lambda: solver.remove_variables([0]),
        "mask": lambda: solver.remove_variables([True, False, False]),
    }
    for cause, call in calls.items():
        with pytest.raises(bgs.Error, match=cause):
            call()
    with pytest.raises(ZeroDivisionError):
        solver.add_variables(1, lambda _: 1 / 0)
    assert solver.n == 3 and solver.save() == before


def test_an_entry_of_a_bound_may_be_none(bgs):
    solver = bgs.Solver(2)
    solver.set_bounds([None, 1], np.array([-1, None]))
    solver.start([5, -5])
    assert solver.run(lambda task: (abs(task.x).sum(), np.sign(task.x))) == bgs.Status.OK
    assert solver.vector("x") == pytest.approx([-1, 1])


@pytest.mark.parametrize("index", range(3))
def test_the_examples_of_the_manual(site, index):
    printed = run(sys.executable, "-c", example("docs/mip.md", "python", index), env={"PYTHONPATH": str(site)}).stdout
    assert printed == example("docs/mip.md", "text", index)


def test_relax_and_cut_reaches_the_bound_of_all_inequalities(installed):
    program = installed.build(ROOT / "examples_c/ordering.c")
    printed = [run(program, 22, mode).stdout for mode in ("keep", "restart", "all")]
    bounds = [float(re.search(r"bound (\S+) after", text)[1]) for text in printed]
    assert bounds == pytest.approx([bounds[2]] * 3, rel=1e-5) and all(text.startswith("converged") for text in printed)


def test_integer_benders_proves_the_same_optimum_with_and_without_the_cuts(site):
    command = [sys.executable, ROOT / "examples_python/integer_benders.py", "--sites", 9, "--scenarios", 4]
    printed = [run(*command, *more, env={"PYTHONPATH": str(site)}).stdout for more in ([], ["--alone"])]
    assert printed[0].startswith("relaxation: converged")
    assert len({re.search(r"open sites .*\nproven optimum \S+", text)[0] for text in printed}) == 1
