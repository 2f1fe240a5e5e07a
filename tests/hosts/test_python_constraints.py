"""SciPy's constraints: a success meets the user's own functions, which are called only where the user allows."""

import math
import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

POSITIVE = [(0, None)] * 2


def linear(*c):
    return lambda x: (x @ c, np.array(c, float))


def distance_to(corner):
    return lambda x: (np.abs(x - corner).sum(), np.sign(x - corner))


def circle(lower=-np.inf, **more):
    return NonlinearConstraint(lambda x: x @ x, lower, 1, **{"jac": lambda x: 2 * x} | more)


@pytest.mark.parametrize(("budget", "surcharge"), [(20, 9), (1e6, 1e-3), (1e9, 0.5), (1e12, 1e-5)])
@pytest.mark.parametrize("is_relative", [False, True])
def test_a_kink_far_from_the_start_is_not_missed(bgs, budget, surcharge, is_relative):
    unit, calls = budget if is_relative else 1, []
    slack = lambda x: (budget - x.sum() - surcharge * max(x[0] - 0.4 * budget, 0)) / unit
    fun = lambda x: calls.append(x) or linear(-2, -1)(x)
    constraint = {"type": "ineq", "fun": slack}
    result = bgs.minimize(fun, [0, 0], jac=True, bounds=POSITIVE, constraints=constraint, maxfev=300)
    assert result.maxcv == max(-slack(result.x), 0) and result.nfev == len(calls) <= 300
    assert result.success and result.maxcv <= 1e-6 + 4e-9 * budget / unit
    assert result.fun == pytest.approx(-budget * max(0.8 + 1.2 / (1 + surcharge), 1.4), rel=1e-5)


@pytest.mark.parametrize(("total", "unit"), [(1, 1), (1e9, 1), (1e9, 1e-9), (1e12, 1e-3), (1e-3, 1e12)])
def test_a_linear_equality_without_a_jacobian_in_any_units(bgs, total, unit):
    miss = lambda x: unit * (0.3 * x[0] + 0.7 * x[1] - total)
    result = bgs.minimize(linear(1, 1), [0, 0], jac=True, bounds=POSITIVE, constraints={"type": "eq", "fun": miss})
    assert result.success and result.fun == pytest.approx(total / 0.7, rel=1e-6, abs=1e-6)
    assert result.maxcv == abs(miss(result.x)) <= 4e-9 * total * unit


@pytest.mark.parametrize("width", [1, 1e-7])
def test_a_disc_is_not_taken_for_its_chord_across_the_box(bgs, width):
    disc = {"type": "ineq", "fun": lambda x: 1 - x @ x / width**2}
    result = bgs.minimize(
        linear(-3 / width, -4 / width), [0, 0], jac=True, bounds=[(0, width)] * 2, constraints=disc, initial_step=width
    )
    assert result.success and result.fun == pytest.approx(-5, abs=1e-4)


@pytest.mark.parametrize("lower", [-np.inf, 0])
def test_differences_on_a_kink_give_a_subgradient(bgs, lower):
    box = bgs._functions.Box(np.full(3, lower), np.full(3, np.inf))
    gradient = bgs._functions.Function(np.max, None, (), box, np.ones(3)).differences(np.zeros(3)).jacobian
    assert sorted(gradient[0]) == pytest.approx([0, 0, 1])


@pytest.mark.parametrize("unit", [1, 1e3, 1e8])
def test_the_tangents_of_differences_pass_below_a_kinked_function(bgs, unit):
    random = np.random.default_rng(0)
    rows, corner = random.uniform(0.5, 1.5, (3, 4)), unit * np.array([0.5, 0.2, 0, 0])
    fun = lambda x: (rows @ (x - corner)).max()
    box = bgs._functions.Box(np.zeros(4), np.full(4, np.inf))
    function = bgs._functions.Function(fun, None, (), box, unit * np.array([1, 0, 0.1, 1]))
    for x in [np.zeros(4), *box.clip(corner + unit * 1e-7 * random.normal(size=(30, 4)))]:
        (level,), (slopes,) = function.differences(x)
        assert np.abs(rows - slopes).max(axis=1).min() < 1e-4
        assert level + slopes @ (corner - x) <= 1e-5 * np.abs(corner - x).sum()


def test_a_limit_leaves_no_time_for_a_second_run_and_maxcv_says_so(bgs):
    slack = lambda x: 2000 - x[0] - 9 * max(x[0] - 1000, 0)
    for maxfev in range(1, 25):
        result = bgs.minimize(linear(-1), [0], jac=True, constraints={"type": "ineq", "fun": slack}, maxfev=maxfev)
        assert result.nfev <= maxfev and result.maxcv == max(-slack(result.x), 0)
        assert result.maxcv <= 1e-6 or (not result.success and result.estimated_gap == np.inf)


def test_one_function_may_hold_a_linear_equality_and_a_curved_limit(bgs):
    mixed = NonlinearConstraint(lambda x: [x[0] - x[1], x @ x], [0, -np.inf], [0, 2])
    result = bgs.minimize(linear(-1, -3), [0.1, 0.3], jac=True, constraints=mixed)
    assert result.success and result.x == pytest.approx([1, 1], abs=1e-4)


@pytest.mark.parametrize("x0", [[0.5, 0.5, 2], [0, 0, 2], [-3, 7, 0]])
@pytest.mark.parametrize("has_jac", [False, True])
@pytest.mark.parametrize("power", [1, 1.5])
def test_no_function_is_called_outside_the_bounds(bgs, x0, has_jac, power):
    box, points = Bounds([0, 0, 2], [np.inf, 0.75, 2]), []
    slack = {"type": "ineq", "fun": lambda x: points.append(x) or 1 - math.pow(x[0], power) - math.pow(x[1], power)}
    if has_jac:
        slack["jac"] = lambda x: points.append(x) or -power * x ** (power - 1) * [1, 1, 0]
    result = bgs.minimize(linear(-1, 1, 0), x0, jac=True, bounds=box, constraints=slack)
    assert result.success and result.fun == pytest.approx(-1, abs=1e-4)
    assert np.all((box.lb <= np.array(points)) & (np.array(points) <= box.ub))


@pytest.mark.parametrize("x0", [[0.5, -0.5], [4, 4]])
@pytest.mark.parametrize(
    ("fun", "jac", "least"),
    [
        (lambda x: x @ x, lambda x: 2 * x, 5 - 2**0.5),
        (lambda x: x[0] + x[1], lambda x: sparse.csr_array([[1, 1]]), 4),
    ],
)
def test_keep_feasible_is_honoured(bgs, x0, fun, jac, least):
    levels = []
    objective = lambda x: levels.append(fun(x)) or distance_to([3, 2])(x)
    result = bgs.minimize(
        objective, x0, jac=True, constraints=NonlinearConstraint(fun, -np.inf, 1, jac, keep_feasible=True)
    )
    assert result.success and result.fun == pytest.approx(least, abs=1e-4) and max(levels) <= 1 and result.maxcv == 0


def test_keep_feasible_holds_past_a_kink_that_the_probes_missed(bgs):
    fun, jac = lambda x: x[0] + 9 * max(x[0] - 1000, 0), lambda x: 1 + 9 * (x > 1000)
    points, kept = [], NonlinearConstraint(fun, -np.inf, 2000, jac, keep_feasible=True)
    result = bgs.minimize(lambda x: points.append(x) or linear(-1)(x), [0], jac=True, constraints=kept)
    assert result.success and result.fun == pytest.approx(-1100) and max(map(fun, points)) <= 2000


def test_keep_feasible_is_otherwise_refused_or_warned_of(bgs):
    for constraint, jac, cause in [
        (circle(keep_feasible=True, jac="2-point"), True, "without the gradients"),
        (circle(keep_feasible=True), None, "without the gradients"),
        (circle(0.5, keep_feasible=True), True, "both sides"),
    ]:
        with pytest.raises(bgs.Error, match=f"keep_feasible.*{cause}"):
            bgs.minimize(linear(1, 1) if jac else np.sum, [0.6, 0.6], jac=jac, constraints=constraint)
    with pytest.warns(RuntimeWarning, match="keep_feasible"):
        bgs.minimize(np.sum, [1, 1], constraints=LinearConstraint(np.eye(2), 0, keep_feasible=True))


@pytest.mark.parametrize("sign", [1, -1])
def test_of_two_limits_the_concave_one_may_be_idle(bgs, sign):
    ring = NonlinearConstraint(lambda x: sign * x @ x, *sorted([0.25 * sign, sign]))
    assert bgs.minimize(linear(3, 4), [0.5, 0.5], jac=True, constraints=ring).fun == pytest.approx(-5, abs=1e-4)
    with pytest.raises(bgs.Error, match="concave side.*convex=0"):
        bgs.minimize(distance_to([0, 0]), [0.5, 0.5], jac=True, constraints=ring)


@pytest.mark.parametrize("constraint", [circle(1), NonlinearConstraint(lambda x: x[0] ** 3 + np.sin(3 * x[1]), 0, 1)])
def test_what_is_not_convex_is_refused_with_the_way_out(bgs, constraint):
    with pytest.raises(bgs.Error, match="not linear.*convex=0"):
        bgs.minimize(linear(3, 4), [0.1, 0.5], jac=True, constraints=constraint)


@pytest.mark.parametrize(("lower", "least"), [(1, 0.9), (0.25, 0.4)])
def test_without_convexity_both_limits_are_imposed(bgs, lower, least):
    result = bgs.minimize(distance_to([0.1, 0]), [0.9, 0.1], jac=True, constraints=circle(lower), convex=False)
    assert result.success and result.fun == pytest.approx(least, abs=1e-4) and result.maxcv <= 1e-6
    with pytest.raises(bgs.Error, match="keep_feasible.*convex=0"):
        bgs.minimize(linear(1, 1), [0, 0], jac=True, constraints=circle(keep_feasible=True), convex=False)


@pytest.mark.parametrize(("power", "has_jac"), [(1, True), (2, True), (1, False)])
def test_sparse_jacobians_stay_sparse(bgs, power, has_jac):
    n = 1000
    jac = (lambda x: sparse.diags_array(power * x ** (power - 1))) if has_jac else "2-point"
    constraint = NonlinearConstraint(lambda x: x**power, -np.inf, 1, jac)
    tracemalloc.start()
    bgs.minimize(distance_to(2), np.full(n, 0.5), jac=True, constraints=constraint, maxfev=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.5 * 8 * n * n


@pytest.mark.parametrize("form", [np.array, np.matrix, sparse.csc_matrix, sparse.coo_array])
@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_any_kind_of_matrix(bgs, form):
    rows = form([[1.0, 1.0], [0.0, 1.0]])
    for constraint in (
        LinearConstraint(rows, [1, 0]),
        NonlinearConstraint(lambda x: rows @ x, [1, 0], np.inf, lambda x: rows),
        NonlinearConstraint(
            lambda x: [x.sum() - x[1] ** 2, x[1]], [1, 0], np.inf, lambda x: form([[1, 1 - 2 * x[1]], [0, 1]])
        ),
    ):
        result = bgs.minimize(lambda x: (x @ [1, 2], form([[1.0, 2.0]])), [1, 1], jac=True, constraints=constraint)
        assert result.fun == pytest.approx(1, abs=1e-5)
    solver = bgs.Solver(2)
    solver.set_constraints(rows, [1, 0])
    solver.start([0, 0])
    assert solver.ask()[0].x == pytest.approx([0.5, 0.5])


def test_a_transposed_jacobian_is_refused(bgs):
    constraint = NonlinearConstraint(lambda x: x[:2], 0, 1, lambda x: np.eye(3, 2))
    with pytest.raises(bgs.Error, match=r"must have shape \(2, 3\)"):
        bgs.minimize(linear(1, 1, 1), np.zeros(3), jac=True, constraints=constraint)
