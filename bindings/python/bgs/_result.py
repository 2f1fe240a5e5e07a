"""What `minimize` returns."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ._codes import Status
from ._constraints import Constraints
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
            lower_bound=solver.real("lower_bound"),
            estimated_gap=solver.real("estimated_gap") if is_feasible else np.inf,
            aggregate_error=solver.real("aggregate_error"),
            history=np.array(self.history),
            solver=solver,
        )
        return result
