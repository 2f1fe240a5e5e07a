import os
import pickle
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from conftest import example, run
from scipy import optimize, sparse

CORNER = np.array([1.0, -2.0, 3.0])


def distance(x, corner=CORNER):
    return np.abs(x - corner).sum()


def slope(x, corner=CORNER):
    return np.sign(x - corner)


def both(x, corner=CORNER):
    return distance(x, corner), slope(x, corner)


@pytest.fixture(params=["alone", "scipy"])
def minimize(request, bgs):
    return (
        bgs.minimize
        if request.param == "alone"
        else lambda *args, **kwargs: optimize.minimize(*args, method=bgs.minimize, **kwargs)
    )


@pytest.mark.parametrize(("fun", "jac"), [(distance, slope), (both, True), (distance, None), (distance, "3-point")])
def test_gradients_and_args(minimize, fun, jac):
    result = minimize(fun, np.zeros(3), args=(2 * CORNER,), jac=jac)
    assert isinstance(result, optimize.OptimizeResult) and result.success and result.message.startswith("converged")
    assert result.x == pytest.approx(2 * CORNER, abs=1e-5) and result.fun == distance(result.x, 2 * CORNER)
    assert result.nfev >= result.njev > result.nit > 0


@pytest.mark.parametrize("bounds", [[(None, 0), (0, None), (-1, 1)], optimize.Bounds([-np.inf, 0, -1], [0, np.inf, 1])])
def test_bounds(minimize, bounds):
    assert minimize(both, np.zeros(3), jac=True, bounds=bounds).x == pytest.approx([0, 0, 1], abs=1e-6)


@pytest.mark.parametrize(
    "constraints",
    [
        optimize.LinearConstraint([1, 1, 1], 5, 5),
        [optimize.LinearConstraint(sparse.csr_array([[1, 1, 1]]), 5), optimize.LinearConstraint(np.eye(3), -9, 9)],
        {"type": "ineq", "fun": lambda x, total: x.sum() - total, "args": (5,)},
        [optimize.NonlinearConstraint(np.sum, 5, 5)],
    ],
)
def test_constraints(minimize, constraints):
    result = minimize(both, np.zeros(3), jac=True, constraints=constraints)
    assert result.fun == pytest.approx(3, abs=1e-5) and result.solver.vector("constraint_multipliers")[
        0
    ] == pytest.approx(-1, abs=1e-4)


def test_tol_options_and_callbacks(minimize, bgs):
    seen = []
    assert minimize(both, np.zeros(3), jac=True, tol=1e-3, callback=seen.append).solver.get("tolerance") == 1e-3
    assert all(x.shape == (3,) for x in seen) and len(seen) > 2
    limited = minimize(both, np.zeros(3), jac=True, options={"maxiter": 2, "seed": 3})
    assert (limited.success, limited.status, limited.nit) == (False, bgs.Status.ITERATION_LIMIT, 2)

    def stop(intermediate_result):
        if intermediate_result.fun < 5:
            raise StopIteration

    assert minimize(both, np.zeros(3), jac=True, callback=stop).status == bgs.Status.STOPPED


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"options": {"tolerence": 1}}, '"tolerance"'),
        ({"constraints": {"type": "eq", "fun": lambda x: x @ x - 1}}, "not linear"),
        ({"bounds": [(0, 1)] * 2}, "must have 3"),
        ({"bounds": [(1, 0)] * 3}, "variable 0"),
        ({"jac": lambda x: x[:2]}, "must have 3"),
        ({"jac": lambda x: x * np.nan}, "NaN at the start"),
        ({"jac": True}, "jac=True"),
    ],
)
def test_bad_input_names_its_cause(bgs, arguments, cause):
    with pytest.raises(bgs.Error, match=cause):
        bgs.minimize(distance, np.zeros(3), **arguments)


def test_an_exception_or_ctrl_c_comes_out_intact_and_the_run_goes_on(bgs):
    solver, mine = bgs.Solver(3), ZeroDivisionError("mine")

    def failing(task):
        raise mine

    solver.start(np.zeros(3))
    for call in (lambda: solver.run(failing), lambda: solver.check_gradient(failing, CORNER)):
        with pytest.raises(ZeroDivisionError) as caught:
            call()
        assert caught.value is mine
    solver.resume()
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        solver.run(lambda task: os.kill(os.getpid(), signal.SIGINT) or both(task.x))
    signal.signal(signal.SIGINT, previous)
    solver.resume()
    assert solver.run(lambda task: both(task.x)) == bgs.Status.OK
    assert np.array_equal(solver.vector("x"), bgs.minimize(both, np.zeros(3), jac=True).x)


def test_workers_change_nothing_but_who_evaluates(minimize):
    def solve(workers):
        return minimize(both, np.zeros(3), jac=True, options={"workers": workers, "batch_size": 4}).x

    with ThreadPoolExecutor(2) as pool:
        like_dask = lambda function, tasks: [pool.submit(function, task) for task in tasks]
        assert all(np.array_equal(solve(None), solve(workers)) for workers in (2, pool.map, like_dask))


def test_a_sum_with_sparse_cuts_and_primal_recovery(bgs):
    solver = bgs.Solver(3)
    solver.set_components(3, [1, 1, 1])
    solver.set_bounds(0, 2)
    solver.start(np.zeros(3))

    def oracle(task):
        away = task.x[task.component] - CORNER[task.component]
        return bgs.Reply([bgs.Cut(sign * away, [sign], [task.component], [sign]) for sign in (1, -1)])

    assert solver.run(oracle) == bgs.Status.OK
    assert solver.vector("primal") == pytest.approx([0, 1, -1], abs=1e-5) and solver.real(
        "lower_bound"
    ) == pytest.approx(3)


def test_a_checkpoint_resumes_in_another_process(bgs, site, tmp_path):
    rough = "lambda task: (abs(task.x - 1).max() + task.x @ task.x, 2 * task.x + np.sign(task.x - 1) * (abs(task.x - 1) == abs(task.x - 1).max()))"
    solver = bgs.Solver(6, max_evaluations=7, batch_size=4)
    solver.start(np.arange(6.0) ** 2)
    assert solver.run(eval(rough)) == bgs.Status.EVALUATION_LIMIT
    solver.set(max_evaluations=1e5)
    solver.save_file(tmp_path / "run.bgs")
    code = f"import bgs, numpy as np; s = bgs.Solver(6); s.restore_file('run.bgs'); s.resume(); s.run({rough}); print(s.vector('x').tobytes().hex())"
    elsewhere = run(sys.executable, "-c", code, cwd=tmp_path, env={"PYTHONPATH": str(site)}).stdout.strip()
    copy = pickle.loads(pickle.dumps(solver))
    copy.start(np.arange(6.0) ** 2)
    copy.run(eval(rough))
    assert copy.vector("x").tobytes().hex() == elsewhere and copy.count("evaluations") > 20


def test_the_gradient_check(bgs):
    assert bgs.Solver(3).check_gradient(lambda task: both(task.x), CORNER) is None
    assert bgs.Solver(3).check_gradient(lambda task: (distance(task.x), slope(task.x) * [1, 2, 1]), CORNER) == 1


def test_the_log_the_progress_line_and_the_plot(bgs, capsys, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    result = bgs.minimize(both, np.zeros(3), jac=True, progress=True, disp=True)
    printed = capsys.readouterr()
    assert "evaluations" in printed.out and printed.err.endswith(f"{result.message}\n")
    assert bgs.plot(result, optimum=0).lines[0].get_ydata()[0] == 6


def test_the_example_of_the_manual(site):
    assert (
        run(sys.executable, "-c", example("docs/python.md", "python"), env={"PYTHONPATH": str(site)}).stdout
        == "True 2.0\n2.0\n"
    )
