"""What `minimize` returns."""

import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ._codes import Status
from ._constraints import Constraints
from ._problem import FROM_PROGRAM
from ._solver import Solver

# SciPy's names for counts.
COUNTS = {"nfev": "evaluations", "njev": "gradient_evaluations", "nit": "iterations"}
# What each limit counts.
LIMITS = {"max_evaluations": "evaluations", "max_iterations": "iterations", "max_seconds": "seconds"}


class Fields(dict[str, Any]):
    """A dict whose keys are also attributes."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


if TYPE_CHECKING:
    Result = Fields
else:
    try:
        from scipy.optimize import OptimizeResult as Result
    except ImportError:
        Result = Fields


def settled(name: str) -> Callable[..., Any]:
    """The dict's method of this name, for a result that has read its bound."""

    def method(self: "LazyResult", *arguments: Any) -> Any:
        self.settle()
        return getattr(Result, name)(self, *arguments)

    return method


class LazyResult(Result):
    """A result whose lower_bound and proven, which take a linear program, are read when they are first wanted."""

    def __init__(self, fields: Result, is_feasible: bool) -> None:
        super().__init__(fields)
        vars(self).update(_unread=fields.solver, _is_feasible=bool(is_feasible))
        fields.solver._before_leaving = weakref.WeakMethod(self.settle)

    def settle(self) -> None:
        if solver := vars(self).get("_unread"):
            dict.setdefault(self, "lower_bound", solver.real("lower_bound"))
            dict.setdefault(self, "proven", vars(self)["_is_feasible"] and bool(solver.count("proven")))
            del vars(self)["_unread"]

    def __missing__(self, name: str) -> Any:
        if name not in self:
            raise KeyError(name)
        self.settle()
        return self[name]

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or (name in FROM_PROGRAM and "_unread" in vars(self))

    def __bool__(self) -> bool:
        return True

    def get(self, name: str, default: Any = None) -> Any:
        try:
            return self[name]
        except KeyError:
            return default

    def __reduce__(self) -> tuple[Any, ...]:
        return Result, (dict(self),)

    keys, values, items, copy, pop = map(settled, ("keys", "values", "items", "copy", "pop"))
    __iter__, __len__, __repr__, __delitem__ = map(settled, ("__iter__", "__len__", "__repr__", "__delitem__"))


class Runs:
    """The runs of one call, which share its limits. A run is repeated if a constraint proves not to be linear."""

    def __init__(self, solver: Solver, shape: tuple[int, ...]) -> None:
        self.solver, self.shape = solver, shape
        self.earlier, self.history = dict.fromkeys(COUNTS.values(), 0), list[tuple[int, float]]()

    def total(self, count: str) -> int:
        return self.earlier[count] + self.solver.count(count)

    def record(self) -> None:
        self.history.append((self.total("evaluations"), self.solver.real("f")))

    def remaining(self) -> dict[str, float]:
        return {limit: float(self.solver.get(limit)) - self.solver.real(spent) for limit, spent in LIMITS.items()}

    def may_repeat(self) -> bool:
        return self.solver.status != Status.STOPPED and min(self.remaining().values()) > 0

    def repeat(self) -> None:
        """Charges the run that has ended to the next."""
        self.earlier = {count: self.total(count) for count in self.earlier}
        self.solver.set(**self.remaining())
        self.history.clear()

    def snapshot(self) -> Result:
        counts = {name: self.total(count) for name, count in COUNTS.items()}
        return Result(x=self.solver.vector("x").reshape(self.shape), fun=self.solver.real("f"), **counts)

    def result(self, constraints: Constraints, remark: str) -> Result:
        """The last run's result, held against the user's own constraints."""
        solver, result = self.solver, self.snapshot()
        x, status, message = solver.vector("x"), solver.status, solver.message
        maxcv, is_feasible = constraints.violation(x)
        if status in (Status.OK, Status.TARGET_REACHED, Status.UNBOUNDED) and not is_feasible:
            constraints.check_omitted(x)
            status, message = Status.STALLED, f"stalled: the best point misses a constraint by {maxcv:.1e}"
        self.record()
        result.update(
            success=status == Status.OK,
            status=status,
            message=message + remark,
            maxcv=maxcv,
            jac=solver.vector("aggregate_gradient").reshape(self.shape),
            estimated_gap=solver.real("estimated_gap") if is_feasible else np.inf,
            aggregate_error=solver.real("aggregate_error"),
            stationarity_radius=solver.real("stationarity_radius"),
            stationarity_norm=solver.real("stationarity_norm"),
            history=np.array(self.history),
            solver=solver,
        )
        return LazyResult(result, is_feasible)
