"""Bounds and constraints in SciPy's forms."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._answers import Answer, Cut, Infeasible, Reply
from ._arrays import Error, Vector, spread
from ._codes import Status
from ._functions import DIFFERENCE_ERROR, Box, Function, sparse_rows
from ._linearity import LINEARITY, LinearForm
from ._solver import Solver

NOT_CONVEX = "so its feasible set is not convex: the option convex=0 looks for a local minimum"


def box_of(bounds: Any, n: int) -> Box:
    """From a Bounds object, or a (lower, upper) pair for each variable with None for no bound."""
    if hasattr(bounds, "lb"):
        return Box(spread(bounds.lb, "lower", n), spread(bounds.ub, "upper", n))
    pairs = [(None, None)] if bounds is None else list(bounds)
    if any(np.shape(pair) != (2,) for pair in pairs):
        raise Error("bounds must be a Bounds object, or a (lower, upper) pair for each variable")
    return Box(
        spread([-np.inf if low is None else low for low, _ in pairs], "lower", n),
        spread([np.inf if high is None else high for _, high in pairs], "upper", n),
    )


class Rows(NamedTuple):
    """lower <= matrix @ x <= upper."""

    matrix: Any
    lower: Vector
    upper: Vector


class Limits(NamedTuple):
    """Which lower and upper limits of a constraint's rows are meant."""

    lower: NDArray[np.bool_]
    upper: NDArray[np.bool_]


@dataclass
class Side:
    """One limit on one row of a function, as the oracle of sign * (row - limit) <= 0."""

    function: Function
    row: int
    sign: float
    limit: float

    def excess(self, x: Vector) -> float:
        return float(self.sign * (self.function.at(x)[self.row] - self.limit))

    def cut(self, x: Vector) -> Cut:
        levels, jacobian = self.function.tangents(x)
        level = float(self.sign * (levels[self.row] - self.limit))
        if not hasattr(jacobian, "indptr"):
            return Cut(level, self.sign * jacobian[self.row])
        entries = slice(*jacobian.indptr[self.row : self.row + 2])
        return Cut(level, self.sign * jacobian.data[entries], jacobian.indices[entries])

    def answer(self, x: Vector, wants_gradient: bool) -> Answer:
        """A tangent that was taken beside x may pass below the value."""
        value = self.excess(x)
        if not (wants_gradient and np.isfinite(value)):
            return value
        cut = self.cut(x)
        return Reply([cut], value) if cut.level < value else cut._replace(level=value)


@dataclass
class Oracles:
    """The nonlinear constraints of a run, and the limits outside which f is not to be called."""

    sides: list[Side]
    guards: list[Side]

    def refusal(self, x: Vector) -> Answer | None:
        """What to answer in place of f, if x is beyond a guard."""
        crossed = [guard for guard in self.guards if not guard.excess(x) <= 0]
        if not all(np.isfinite(guard.excess(x)) for guard in crossed):
            return np.nan
        return Reply([Infeasible(*guard.cut(x)) for guard in crossed]) if crossed else None


class LinearConstraint:
    def __init__(self, given: Any, n: int) -> None:
        matrix = sparse_rows(given.A) if hasattr(given.A, "tocsr") else np.atleast_2d(np.asarray(given.A))
        if matrix.shape[1:] != (n,):
            raise Error(f"the constraints have shape {matrix.shape}, but must have {n} columns")
        self.rows = Rows(matrix, spread(given.lb, "lb", matrix.shape[0]), spread(given.ub, "ub", matrix.shape[0]))
        self.is_kept = bool(np.any(getattr(given, "keep_feasible", False)))

    def violations(self, x: Vector) -> tuple[Vector, Vector]:
        """By how much each row is missed, and the terms whose rounding may excuse that."""
        matrix, lower, upper = self.rows
        return beyond(matrix @ x, lower, upper), abs(matrix) @ np.abs(x)


class FunctionConstraint:
    """lower <= function(x) <= upper. The rows that prove linear are imposed as such."""

    def __init__(self, given: Any, box: Box, x0: Vector) -> None:
        if hasattr(given, "fun"):
            self.function = Function(given.fun, getattr(given, "jac", None), (), box, x0)
            lower, upper = given.lb, given.ub
        elif isinstance(given, Mapping) and given.get("type") in ("eq", "ineq"):
            self.function = Function(given["fun"], given.get("jac"), tuple(given.get("args", ())), box, x0)
            lower, upper = 0.0, 0.0 if given["type"] == "eq" else np.inf
        else:
            raise Error(
                'a constraint must be a LinearConstraint, a NonlinearConstraint, or a dict of type "eq" or "ineq"'
            )
        rows = self.function.first.size
        self.lower, self.upper = spread(lower, "lb", rows), spread(upper, "ub", rows)
        if not np.all((self.lower <= self.upper) & (self.lower < np.inf) & (self.upper > -np.inf)):
            raise Error("a constraint's limits leave it no value, or are NaN")
        # As in SciPy, keep_feasible means nothing for an equality.
        wishes = spread(getattr(given, "keep_feasible", False), "keep_feasible", rows)
        self.is_kept = (wishes != 0) & (self.lower < self.upper)
        self.is_two_sided = np.isfinite(self.lower) & np.isfinite(self.upper)
        self.form = LinearForm(self.function)

    @property
    def rows(self) -> Rows:
        chosen = np.flatnonzero(self.form.is_linear)
        offset = self.form.offset[chosen]
        return Rows(self.form.matrix[chosen], self.lower[chosen] - offset, self.upper[chosen] - offset)

    def limits(self, is_convex: bool) -> Limits:
        """The limits to impose. A convex run leaves out the concave one of two, which `check_omitted` checks."""
        form = self.form
        is_bent = self.is_two_sided & ~form.is_linear & is_convex
        if np.any(is_bent & (self.lower == self.upper)):
            raise Error(f"an equality constraint is not linear, {NOT_CONVEX}", Status.ERROR_UNSUPPORTED)
        if np.any(is_bent & (form.bends_up == form.bends_down)):
            raise Error(f"a constraint with two limits is not linear, {NOT_CONVEX}", Status.ERROR_UNSUPPORTED)
        return Limits(
            np.isfinite(self.lower) & ~(is_bent & form.bends_up), np.isfinite(self.upper) & ~(is_bent & form.bends_down)
        )

    def oracles(self, is_convex: bool) -> Oracles:
        imposed = self.limits(is_convex)

        def sides(rows: NDArray[np.bool_]) -> list[Side]:
            both = (-1, self.lower, imposed.lower), (1, self.upper, imposed.upper)
            return [
                Side(self.function, row, sign, limits[row])
                for row in np.flatnonzero(rows).tolist()
                for sign, limits, is_imposed in both
                if is_imposed[row]
            ]

        return Oracles(sides(~self.form.is_linear & ~self.is_kept), sides(self.is_kept))

    def correct(self, x: Vector, tolerance: float) -> bool:
        """Whether x shows the linear form to be wrong. Once one row has bent, only two-sided rows are trusted."""
        was_linear = self.form.is_linear.copy()
        has_changed = self.form.correct(x, tolerance)
        if np.any(was_linear & ~self.form.is_linear):
            self.form.is_linear &= self.is_two_sided
        return has_changed

    def check_omitted(self, x: Vector, tolerance: float) -> None:
        """A minimiser without the concave limits is the minimiser with them, provided that it meets them."""
        imposed, values = self.limits(True), self.function.at(x)
        omitted = np.where(imposed.lower, -np.inf, self.lower), np.where(imposed.upper, np.inf, self.upper)
        if np.any(beyond(values, *omitted) > tolerance):
            raise Error(f"a nonlinear constraint is needed on its concave side, {NOT_CONVEX}", Status.ERROR_UNSUPPORTED)

    def violations(self, x: Vector) -> tuple[Vector, Vector]:
        """By how much each row is missed, and the terms whose rounding may excuse that."""
        with np.errstate(all="ignore"):
            terms = np.where(self.form.is_linear, self.form.terms(x), 0)
        return beyond(self.function.at(x), self.lower, self.upper), terms


class Constraints:
    """LinearConstraint and NonlinearConstraint objects and dicts, for a solver whose options are set."""

    def __init__(self, given: Any, solver: Solver, box: Box, x0: Vector) -> None:
        listed = [given] if isinstance(given, Mapping) or hasattr(given, "lb") else list(given or ())
        self.solver, self.tolerance = solver, float(solver.get("feasibility_tolerance"))
        self.is_convex = bool(solver.get("convex"))
        self.listed = [
            LinearConstraint(one, x0.size) if hasattr(one, "A") else FunctionConstraint(one, box, x0) for one in listed
        ]
        self.functions = [one for one in self.listed if isinstance(one, FunctionConstraint)]
        self.has_gradients = solver.get("gradients") == "oracle"
        if not self.has_gradients and any(isinstance(one, LinearConstraint) and one.is_kept for one in self.listed):
            message = "despite keep_feasible, differences of fun may cross a linear constraint by their step: give jac"
            warnings.warn(message, RuntimeWarning, 3)

    def impose(self) -> Oracles:
        """Gives the constraints to the solver, and returns what the oracle must answer for."""
        solver, oracles = self.solver, Oracles([], [])
        for constraint in self.functions:
            if constraint.is_kept.any() and (cause := self.obstacle_to_keeping(constraint)):
                raise Error(f"keep_feasible cannot be honoured {cause}", Status.ERROR_UNSUPPORTED)
            own = constraint.oracles(self.is_convex)
            oracles.sides += own.sides
            oracles.guards += own.guards
        none = Rows(np.zeros((0, solver.n)), np.zeros(0), np.zeros(0))
        matrices, lower, upper = zip(none, *(constraint.rows for constraint in self.listed), strict=True)
        solver.set_constraints(stack(matrices), np.concatenate(lower), np.concatenate(upper))
        solver.set_nonlinear_constraints(len(oracles.sides))
        if self.has_gradients and not all(side.function.jac for side in oracles.sides):
            solver.set(gradient_error=max(float(solver.get("gradient_error")), DIFFERENCE_ERROR))
        return oracles

    def obstacle_to_keeping(self, constraint: FunctionConstraint) -> str | None:
        """Why feasibility cuts cannot keep f within this constraint."""
        if not (constraint.function.jac and self.has_gradients):
            return "without the gradients of both fun and the constraint"
        if not self.is_convex:
            return "with convex=0, where a constraint's tangent may cut off feasible points"
        if np.any(constraint.is_kept & constraint.is_two_sided & ~constraint.form.is_linear):
            return "on both sides of a nonlinear constraint, one of which is not convex"
        return None

    def correct(self, x: Vector) -> bool:
        """Whether x shows a function to differ from the rows that stood for it. The next `impose` knows better."""
        changes = [constraint.correct(x, self.tolerance) for constraint in self.functions]
        return any(changes)

    def check_omitted(self, x: Vector) -> None:
        for constraint in self.functions if self.is_convex else ():
            constraint.check_omitted(x, self.tolerance)

    def violation(self, x: Vector) -> tuple[float, bool]:
        """The most by which the user's own constraints are missed at x, and whether each is within its tolerance."""
        each = [constraint.violations(x) for constraint in self.listed]
        misses, terms = (np.concatenate([[0.0], *(pair[k] for pair in each)]) for k in (0, 1))
        # The library may miss a row by one such share, and the row may miss its function by another.
        return float(misses.max()), bool(np.all(misses <= self.tolerance + 2 * LINEARITY * terms))


def beyond(values: Vector, lower: Vector, upper: Vector) -> Vector:
    """How far each value is outside its limits. NaN is infinitely far."""
    with np.errstate(invalid="ignore"):
        return np.select([values < lower, values > upper, np.isnan(values)], [lower - values, values - upper, np.inf])


def stack(blocks: tuple[Any, ...]) -> Any:
    if not any(hasattr(block, "tocsr") for block in blocks):
        return np.vstack(blocks)
    from scipy import sparse

    return sparse.vstack([sparse_rows(block) for block in blocks])
