"""`minimize`, with SciPy's conventions."""

import contextlib
import inspect
import multiprocessing
import numbers
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._answers import Answer, Cut, Infeasible, Reply, Task
from ._arrays import Error, vector
from ._codes import Need, Status
from ._constraints import Constraints, Oracles, box_of
from ._display import ProgressLine
from ._result import Result, Runs
from ._solver import Map, Solver

# SciPy's names for options.
ALIASES = {
    "tol": "tolerance",
    "maxiter": "max_iterations",
    "maxfev": "max_evaluations",
    "maxfun": "max_evaluations",
    "eps": "difference_step",
    "disp": "log_level",
}
# Tolerances of SciPy's other methods, none of which means what this library's does.
OTHER_TOLERANCES = {"ftol", "gtol", "xtol", "fatol", "xatol"}
# SciPy hands a method jac=None in place of "2-point" and "3-point".
THROUGH_SCIPY = '; gradients were by forward differences, and options={"gradients": "central"} gives "3-point"'
DIFFERENCES = {None: "forward", False: "forward", "2-point": "forward", "3-point": "central"}


@dataclass
class Objective:
    """The user's functions as an oracle, which can be pickled if they can."""

    terms: list[tuple[Callable[..., Any], Any]]
    args: tuple[Any, ...]
    shape: tuple[int, ...]
    constraints: Oracles

    def __call__(self, task: Task) -> Answer:
        if task.component >= len(self.terms):
            side = self.constraints.sides[task.component - len(self.terms)]
            return side.answer(task.x, Need.GRADIENT in task.needs)
        if (refusal := self.constraints.refusal(task.x)) is not None:
            return refusal
        fun, jac = self.terms[task.component]
        value = fun(task.x.reshape(self.shape).copy(), *self.args)
        if isinstance(value, Cut | Infeasible | Reply):
            return value
        if jac is True:
            if not (isinstance(value, tuple | list) and len(value) == 2):
                raise Error("with jac=True, fun must return the value and the gradient")
            return float(vector(value[0], "f", 1)[0]), own_copy(value[1])
        if isinstance(value, tuple):
            raise Error("fun returned a tuple: pass jac=True if it is the value and the gradient")
        value = float(vector(value, "f", 1)[0])
        if Need.GRADIENT in task.needs and np.isfinite(value):
            return value, own_copy(jac(task.x.reshape(self.shape).copy(), *self.args))
        return value


def own_copy(gradient: Any) -> Any:
    return gradient.toarray() if hasattr(gradient, "toarray") else np.array(gradient)


def terms_of(fun: Any, jac: Any) -> list[tuple[Callable[..., Any], Any]]:
    """Each term's function and its `jac`."""
    if type(fun).__name__ == "MemoizeJac":
        # SciPy's wrapper for jac=True has a cache that threads would share.
        return [(fun.fun, True)]
    funs = [fun] if callable(fun) else list(fun)
    jacs = list(jac) if isinstance(jac, Sequence) and not isinstance(jac, str) else [jac] * len(funs)
    if len(jacs) != len(funs) or not funs or (len(funs) > 1 and callable(jac)):
        raise Error("a sum needs at least one function, and jac must be True, None or a function for each")
    return list(zip(funs, jacs, strict=True))


def minimize(
    fun: Callable[..., Any] | Sequence[Callable[..., Any]],
    x0: ArrayLike,
    args: Any = (),
    *,
    jac: Callable[..., ArrayLike] | Sequence[Callable[..., ArrayLike]] | bool | str | None = None,
    linear: ArrayLike | None = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    workers: int | Map | None = None,
    progress: bool = False,
    options: Mapping[str, Any] | None = None,
    hess: object = None,
    hessp: object = None,
    **settings: Any,
) -> Result:
    """Minimises the convex function `fun(x, *args)` from `x0`. It also serves as a `method` of scipy.optimize.minimize.

    fun: one function, or a list of them for a sum, with a list as `jac`. It may return bgs.Infeasible or bgs.Cut.
    linear: c, for a known term c @ x that is added to fun.
    jac: the gradient's function; True if `fun` returns (f, g); None, "2-point" or "3-point" for differences.
    bounds, constraints: as in SciPy. Nonlinear constraints must be convex inequalities, unless convex=False.
    callback: gets the best x, or a result if its parameter is named `intermediate_result`. StopIteration ends the run.
    workers: a map-like callable or a number of processes (-1: all cores), to evaluate each batch.
    progress: shows a line on standard error that updates as the run goes.
    options, settings: the library's options by name, and SciPy's tol, maxiter, maxfev, eps and disp.
    hess, hessp: ignored.

    The result has x, fun, jac (the aggregate gradient), success, status, message, nfev, njev and nit; lower_bound,
    proven (whether that bound proves the tolerance), estimated_gap, maxcv, aggregate_error, stationarity_radius,
    stationarity_norm, history (rows of evaluations and best f), and the solver for anything else.
    """
    del hess, hessp
    settings = {**(options or {}), **settings}
    workers, progress = settings.pop("workers", workers), settings.pop("progress", progress)
    start, shape = vector(x0, "x0"), np.shape(x0) or (1,)
    solver, terms, remark = Solver(start.size), terms_of(fun, jac), ""
    if not all(callable(given) or given is True for _, given in terms):
        if isinstance(jac, list) or jac not in DIFFERENCES:
            raise Error(f'jac must be a function, True, None, "2-point" or "3-point", not {jac!r}')
        solver.set(gradients=DIFFERENCES[jac])
        if "gradients" not in settings and sys._getframe(1).f_globals.get("__name__", "").startswith("scipy."):
            remark = THROUGH_SCIPY
    for name in OTHER_TOLERANCES & settings.keys():
        raise Error(f'there is no option "{name}": "tolerance" is the relative gap in f', Status.ERROR_UNKNOWN_NAME)
    workers = int(workers) if isinstance(workers, numbers.Integral) else workers
    width = workers if isinstance(workers, int) and workers > 0 else os.cpu_count() or 1
    solver.set(batch_size=1 if workers is None or len(terms) > 1 else min(width, 1024))
    solver.set(**{ALIASES.get(name, name): value for name, value in settings.items() if value is not None})
    solver.set_components(len(terms))
    solver.set_linear(linear)
    box = box_of(bounds, start.size)
    solver.set_bounds(box.lower, box.upper)

    imposed, runs = Constraints(constraints, solver, box, start), Runs(solver, shape)
    with contextlib.ExitStack() as stack:
        if isinstance(workers, int):
            workers = stack.enter_context(multiprocessing.Pool(width)).map if width > 1 else map
        line = None
        while True:
            objective = Objective(terms, args if isinstance(args, tuple) else (args,), shape, imposed.impose())
            solver.start(start)
            line = line or (stack.enter_context(ProgressLine(solver)) if progress else None)
            for steps in solver.steps(objective, workers or map):
                runs.record()
                if line:
                    line.update()
                if callback and steps > 0 and asks_to_stop(callback, runs):
                    solver.stop()
            if not (runs.may_repeat() and imposed.correct(solver.vector("x"))):
                break
            runs.repeat()
    return runs.result(imposed, remark)


def asks_to_stop(callback: Callable[..., Any], runs: Runs) -> bool:
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:
        wants_result = False
    state = runs.snapshot()
    try:
        callback(intermediate_result=state) if wants_result else callback(state.x)
    except StopIteration:
        return True
    return False
