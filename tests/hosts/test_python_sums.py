"""Sums, feasibility cuts, nonlinear constraints and workers, from Python."""

import copy
import os
import pickle
import re
import shutil
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from conftest import ROOT, example, run
from scipy import optimize, sparse

RANDOM = np.random.default_rng(0)
ROWS, TARGETS = RANDOM.normal(size=(40, 4)), RANDOM.normal(size=40)


def fit(x):
    return np.abs(ROWS @ x - TARGETS).sum(), np.sign(ROWS @ x - TARGETS) @ ROWS


def term(k, x):
    miss = ROWS[k] @ x - TARGETS[k]
    return abs(miss), np.sign(miss) * ROWS[k]


def started(bgs, **options):
    solver = bgs.Solver(4, **options)
    solver.set_components(40)
    solver.start(np.ones(4))
    return solver


@pytest.fixture
def least(bgs):
    return pytest.approx(bgs.minimize(fit, np.zeros(4), jac=True, tol=1e-9).fun, rel=1e-5)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.coo_matrix])
def test_all_components_at_once_make_the_same_run(bgs, form):
    one_by_one, at_once = started(bgs), started(bgs)
    one_by_one.run(lambda task: term(task.component, task.x))

    def every_term(x):
        values, gradients = zip(*(term(k, x) for k in range(40)), strict=True)
        return values, form(np.array(gradients))

    assert at_once.run_all(every_term) == bgs.Status.OK
    assert np.array_equal(at_once.vector("x"), one_by_one.vector("x"))


@pytest.mark.parametrize("options", [{}, {"evaluation": "incremental"}, {"master": "sparse"}])
def test_minimize_takes_a_sum(bgs, least, options):
    terms = [lambda x, k=k: term(k, x) for k in range(40)]
    assert bgs.minimize(terms, np.ones(4), jac=True, **options).fun == least


def test_maximising_with_a_linear_term_and_feasibility_cuts(bgs):
    def concave(x):
        return bgs.Infeasible(x[1] - 2, [1.0], [1]) if x[1] > 2 + 1e-9 else (-abs(x[0] - 1), [-np.sign(x[0] - 1), 0])

    result = bgs.minimize(concave, [9, 9], jac=True, linear=[0.5, 1], sense="maximize")
    assert result.success and (result.fun, result.lower_bound) == pytest.approx((2.5, 2.5), abs=1e-5)
    with pytest.raises(bgs.Error, match="its own point"):
        bgs.minimize(lambda x: bgs.Infeasible(-1.0, [1.0]), [0], jac=True)


@pytest.mark.parametrize("jac", [True, None])
@pytest.mark.parametrize(
    "ball",
    [
        optimize.NonlinearConstraint(lambda x: x @ x, -np.inf, 1, jac=lambda x: 2 * x),
        optimize.NonlinearConstraint(lambda x: [x @ x, abs(x[0])], -np.inf, [1, 5]),
        {"type": "ineq", "fun": lambda x, r: r - x @ x, "jac": lambda x, r: -2 * x, "args": (1,)},
    ],
)
def test_nonlinear_constraints(bgs, ball, jac):
    c = np.array([3.0, 4.0])
    fun = (lambda x: (c @ x, c)) if jac else (lambda x: c @ x)
    result = optimize.minimize(fun, [5, 5], jac=jac, constraints=ball, method=bgs.minimize)
    assert result.success and result.fun == pytest.approx(-5, abs=5e-5) and result.maxcv <= 1e-6
    assert result.solver.vector("nonlinear_multipliers")[0] == pytest.approx(2.5, rel=0.01)


def test_a_constraint_that_only_seems_linear_at_first(bgs):
    bent = {"type": "ineq", "fun": lambda x: 20 - x[0] - 9 * max(x[0] - 10, 0)}
    assert bgs.minimize(lambda x: (-x[0], [-1]), [0], jac=True, constraints=bent).x == pytest.approx([11], abs=1e-4)


def test_the_jacobian_of_a_linear_dict_is_used(bgs):
    rate, held = np.array([2e-4, 7e-4]), np.array([1e12, 2e12])
    row = {"type": "ineq", "fun": lambda x: rate @ x - 3e9, "jac": lambda x: rate}
    result = bgs.minimize(lambda x: (np.abs(x - held).sum(), np.sign(x - held)), held, jac=True, constraints=row)
    assert result.fun == pytest.approx(2e12, rel=1e-6)


def test_a_change_of_the_problem_in_mid_run_is_warned_of(bgs):
    solver = started(bgs)
    solver.set_bounds(0, 1)
    with pytest.warns(RuntimeWarning, match="next start"):
        solver.ask()


def test_threads_through_scipy_share_no_cache(bgs):
    def slow(x):
        time.sleep(0.001)
        return fit(x)

    with ThreadPoolExecutor(4) as pool:
        options = {"workers": pool.map, "batch_size": 4, "maxfev": 1000}
        result = optimize.minimize(slow, np.zeros(4), jac=True, method=bgs.minimize, options=options)
    assert result.fun == bgs.minimize(fit, np.zeros(4), jac=True, batch_size=4).fun


def test_habits(bgs):
    assert bgs.minimize(fit, np.zeros(4), jac=True, workers=np.int64(1), disp=np.False_).success
    assert bgs.minimize(lambda x: (fit(x)[0], sparse.csr_array([fit(x)[1]])), np.zeros(4), jac=True).success
    assert '"central"' in optimize.minimize(lambda x: abs(x[0]), [1], jac="3-point", method=bgs.minimize).message
    with pytest.raises(bgs.Error, match='"tolerance"'):
        bgs.minimize(fit, np.zeros(4), jac=True, ftol=1e-9)
    with pytest.raises((StopIteration, RuntimeError)):
        bgs.minimize(lambda x: next(iter(())), [0], jac=True)


@pytest.mark.parametrize("by_ticket", [False, True])
def test_ctrl_c_ends_a_long_master_solve_and_keeps_the_best_point(bgs, by_ticket):
    n, random = 30_000, np.random.default_rng(1)
    solver, data = bgs.Solver(n), random.normal(size=n)
    solver.set_constraints(sparse.random_array((2 * n, n), density=3 / n, rng=random), upper=0.1)
    solver.start(np.zeros(n))

    def oracle(task):
        threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
        return np.abs(task.x - data).sum(), np.sign(task.x - data)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        if by_ticket:
            task = solver.take()
            solver.finish(task, oracle(task))
        solver.run(oracle)
    signal.signal(signal.SIGINT, previous)
    assert (solver.status, solver.count("evaluations"), solver.real("f")) == (bgs.Status.STOPPED, 1, np.abs(data).sum())


def test_tasks_on_threads_and_their_errors(bgs, least):
    solver = started(bgs)
    with ThreadPoolExecutor(4) as pool:
        with pytest.raises(ZeroDivisionError):
            solver.run_async(lambda task: 1 / 0, pool, 8)
        assert solver.run_async(lambda task: term(task.component, task.x), pool, 8) == bgs.Status.OK
    assert solver.real("f") == least
    solver.start(np.ones(4))
    task = solver.take()
    solver.finish(task, term(task.component, task.x))
    with pytest.raises(bgs.Error, match="has been answered"):
        solver.finish(task, term(task.component, task.x))


@pytest.mark.parametrize(("first_to_hang", "width"), [(4, 4), (4, 1), (100, 1)])
def test_a_hanging_task_does_not_outlast_the_time_limit(bgs, least, first_to_hang, width):
    solver, wake, waits = started(bgs, max_seconds=0.5), threading.Event(), []

    def oracle(task):
        if task.ticket == first_to_hang:
            waits.append(wake.wait(30))
        return term(task.component, task.x)

    with ThreadPoolExecutor(4) as pool:
        status = solver.run_async(oracle, pool, width)
        wake.set()
        assert status == solver.status == bgs.Status.TIME_LIMIT and "time" in solver.message
        solver.set(max_seconds=np.inf)
        solver.resume()
        assert solver.run_async(oracle, pool, width) == bgs.Status.OK
    assert waits == [True] and solver.real("f") == least


def test_the_bound_is_read_only_when_it_is_wanted(bgs, monkeypatch):
    reads, real = [], bgs.Solver.real
    monkeypatch.setattr(bgs.Solver, "real", lambda self, name: reads.append(name) or real(self, name))
    solve = lambda: bgs.minimize(fit, np.zeros(4), jac=True, bounds=[(-1, 1)] * 4)
    result = solve()
    assert result and result.get("success") and "lower_bound" in result and not hasattr(result, "hess")
    assert "lower_bound" not in reads
    bound = result.lower_bound
    assert bound == pytest.approx(result.fun, rel=1e-4) and reads.count("lower_bound") == 1
    views = [
        dict,
        copy.copy,
        copy.deepcopy,
        lambda result: pickle.loads(pickle.dumps(result)),
        lambda r: dict(r.items()),
    ]
    assert all(view(solve())["lower_bound"] == bound for view in views) and "lower_bound" in repr(solve())
    result = solve()
    result.pop("solver").start(np.ones(4))
    restarted = solve()
    restarted.solver.start(np.ones(4))
    assert result.get("lower_bound") == restarted["lower_bound"] == bound


def test_a_result_says_whether_its_gap_is_proven(bgs):
    result = bgs.minimize(fit, np.zeros(4), jac=True, bounds=[(-1, 1)] * 4, gap_tolerance=1e-4)
    assert "proven" in result and "proven" not in dict.keys(result)
    assert result.proven is True and result.solver.count("proven") == 1 and "proven gap" in result.message
    assert 0 <= result.stationarity_radius < np.inf and result.stationarity_norm < 1
    assert bgs.minimize(fit, np.zeros(4), jac=True, maxfev=2).proven is False


def test_ctrl_c_reaches_the_reading_of_the_bound(bgs, monkeypatch):
    """The read is a stand-in that lasts until it is interrupted."""
    solver, asked, waits = started(bgs), threading.Event(), []

    def endless(*_):
        os.kill(os.getpid(), signal.SIGINT)
        waits.append(asked.wait(30))
        return 0

    monkeypatch.setattr(bgs._library.lib, "bgs_result_real", endless)
    monkeypatch.setattr(bgs._library.lib, "bgs_interrupt", lambda _: asked.set())
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        solver.real("lower_bound")
    signal.signal(signal.SIGINT, previous)
    assert waits == [True]


def test_the_tasks_of_a_large_sum_share_a_thread_that_ends_by_itself(bgs, monkeypatch):
    threads, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda self: threads.append(self) or start(self))
    solver = bgs.Solver(4, max_evaluations=1)
    solver.set_components(2000)
    solver.start(np.ones(4))
    while task := solver.take():
        solver.finish(task, term(task.component % 40, task.x))
    assert len(threads) < 5 and solver.real("f") == pytest.approx(50 * fit(np.ones(4))[0])
    bgs._interruptible.runner.join(30)
    assert not bgs._interruptible.runner.is_alive()
    with pytest.raises(bgs.Error, match="finite"):
        solver.start(np.full(4, np.nan))


def test_the_executor_of_mpi4py(site, tmp_path):
    flavour = ".mpich" if shutil.which("mpiexec.mpich") else ""
    program = [sys.executable, "-m", "mpi4py.futures", ROOT / "tests/hosts/programs/on_mpi.py"]
    env = {"PYTHONPATH": str(site), "UCX_TLS": "self,sm"}
    if flavour:
        # mpi4py's wheel knows MPICH as libmpi.so.12, which Debian calls libmpich.so.12.
        (tmp_path / "libmpi.so.12").symlink_to(run("cc", "-print-file-name=libmpich.so.12").stdout.strip())
        env |= {"LD_LIBRARY_PATH": str(tmp_path), "MPI4PY_LIBMPI": "libmpi.so.12"}
    assert run(f"mpiexec{flavour}", "-n", 3, *program, env=env).stdout == "passed\n"


def test_a_dask_worker_is_ended_in_mid_run_and_nothing_is_lost(site):
    printed = run(sys.executable, ROOT / "tests/hosts/programs/on_dask.py", env={"PYTHONPATH": str(site)}).stdout
    assert printed == "passed\n"


def test_the_benders_example_alone_and_on_dask(site, tmp_path):
    costs = []
    for more in ([], ["--dask", 2]):
        script = ROOT / "examples_python/benders.py"
        done = run(sys.executable, script, "--scenarios", 12, *more, cwd=tmp_path, env={"PYTHONPATH": str(site)})
        assert done.stdout.startswith("converged") and "points" in done.stderr and "\n0 feas" not in done.stdout
        costs += map(float, re.search(r"cost (\S+), bound (\S+)", done.stdout).groups())
    assert costs == pytest.approx([costs[0]] * 4, rel=1e-5) and (tmp_path / "bounds.svg").exists()


def test_the_guide_to_benders(site):
    printed = run(sys.executable, "-c", example("docs/benders.md", "python"), env={"PYTHONPATH": str(site)}).stdout
    assert printed == example("docs/benders.md", "text")
