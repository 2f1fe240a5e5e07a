"""Bounds and constraints in SciPy's forms."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arrays import Error, Vector, vector
from ._codes import Status
from ._solver import Solver

# A constraint given as a function must agree with its linear form to this share of its terms.
LINEARITY = 1e-9
# Without a Jacobian, central differences take this relative step, and are charged this error.
STEP, DIFFERENCE_ERROR = 1e-7, 1e-5


def set_bounds(solver: Solver, bounds: Any) -> None:
    """From a Bounds object, or a (lower, upper) pair for each variable with None for no bound."""
    if hasattr(bounds, "lb"):
        solver.set_bounds(bounds.lb, bounds.ub)
    elif bounds is not None:
        pairs = list(bounds)
        if any(np.shape(pair) != (2,) for pair in pairs):
            raise Error("bounds must be a Bounds object, or a (lower, upper) pair for each variable")
        solver.set_bounds(
            [-np.inf if low is None else low for low, _ in pairs],
            [np.inf if high is None else high for _, high in pairs],
        )


@dataclass
class Function:
    """A constraint lower <= fun(x) <= upper. It remembers its latest point, since each of its rows is a task."""

    fun: Callable[..., Any]
    jac: Any
    args: tuple[Any, ...]
    lower: Any
    upper: Any
    is_linear: bool = True
    latest: tuple[bytes, Vector, Vector | None] | None = None

    def values(self, x: Vector) -> Vector:
        return vector(self.fun(x.copy(), *self.args), "a constraint").copy()

    def jacobian(self, x: Vector, rows: int) -> Vector:
        if callable(self.jac):
            given = vector(self.jac(x.copy(), *self.args), "a constraint's Jacobian", rows * x.size)
            return given.reshape(rows, x.size).copy()
        steps = (np.eye(1, x.size, i)[0] * STEP * max(1, abs(x[i])) for i in range(x.size))
        return np.column_stack([(self.values(x + h) - self.values(x - h)) / (2 * h.sum()) for h in steps])

    def at(self, x: Vector, wants_jacobian: bool) -> tuple[Vector, Vector | None]:
        latest = self.latest
        if latest is None or latest[0] != x.tobytes() or (wants_jacobian and latest[2] is None):
            values = self.values(x)
            self.latest = latest = x.tobytes(), values, self.jacobian(x, values.size) if wants_jacobian else None
        return latest[1], latest[2] if wants_jacobian else None

    def linear_form(self, x0: Vector) -> tuple[Vector, Vector] | None:
        """The matrix and the offset, if the function agrees with them at a few points."""
        try:
            with np.errstate(all="ignore"):
                offset = self.values(np.zeros(x0.size))
                units = (self.values(np.eye(1, x0.size, i)[0]) - offset for i in range(x0.size))
                form = self.jacobian(x0, offset.size) if callable(self.jac) else np.column_stack(list(units)), offset
                return form if self.agrees(form, x0) and self.agrees(form, -1.5 - np.sin(np.arange(x0.size))) else None
        except (ValueError, ArithmeticError):
            return None

    def agrees(self, form: tuple[Vector, Vector], x: Vector) -> bool:
        (matrix, offset), reach = form, 1 if callable(self.jac) else 1 + np.abs(x).sum()
        miss = np.abs(self.values(x) - (matrix @ x + offset))
        return bool(
            np.all(np.isfinite(miss) & (miss <= LINEARITY * (np.abs(matrix) @ np.abs(x) + np.abs(offset) * reach)))
        )


@dataclass
class Side:
    """One limit on one row of a function, as the oracle of sign * (row - limit) <= 0."""

    function: Function
    row: int
    sign: float
    limit: float

    def __call__(self, x: Vector, wants_gradient: bool) -> float | tuple[float, Vector]:
        values, jacobian = self.function.at(x, wants_gradient)
        value = float(self.sign * (values[self.row] - self.limit))
        return value if jacobian is None else (value, self.sign * jacobian[self.row])


class Constraints:
    """LinearConstraint and NonlinearConstraint objects, and dicts. Functions that are linear become rows."""

    def __init__(self, given: Any) -> None:
        listed = [given] if isinstance(given, Mapping) or hasattr(given, "lb") else list(given or ())
        self.listed = [constraint if hasattr(constraint, "A") else as_function(constraint) for constraint in listed]
        self.forms = list[tuple[Function, tuple[Vector, Vector]]]()

    def impose(self, solver: Solver, x0: Vector) -> list[Side]:
        """Gives them to `solver`, and returns the oracles of the nonlinear ones."""
        blocks, lower, upper, sides, self.forms = [], [], [], list[Side](), []
        for constraint in self.listed:
            if not isinstance(constraint, Function):
                matrix, low, high = constraint.A, constraint.lb, constraint.ub
            elif constraint.is_linear and (form := constraint.linear_form(x0)):
                matrix, low, high = form[0], constraint.lower - form[1], constraint.upper - form[1]
                self.forms.append((constraint, form))
            else:
                sides += sides_of(constraint, x0)
                continue
            blocks.append(matrix if hasattr(matrix, "tocsr") else np.atleast_2d(matrix))
            lower.append(np.broadcast_to(low, blocks[-1].shape[:1]))
            upper.append(np.broadcast_to(high, blocks[-1].shape[:1]))
        solver.set_constraints(
            stack(blocks or [np.zeros((0, x0.size))]), np.hstack([[], *lower]), np.hstack([[], *upper])
        )
        solver.set_nonlinear_constraints(len(sides))
        if solver.get("gradients") == "oracle" and not all(callable(side.function.jac) for side in sides):
            solver.set(gradient_error=max(float(solver.get("gradient_error")), DIFFERENCE_ERROR))
        return sides

    def were_mistaken(self, x: Vector) -> bool:
        """Whether `x` shows a function to be nonlinear that seemed linear. The next `impose` knows better."""
        mistaken = [function for function, form in self.forms if not function.agrees(form, x)]
        for function in mistaken:
            function.is_linear = False
        return bool(mistaken)


def sides_of(function: Function, x0: Vector) -> list[Side]:
    _, lower, upper = np.broadcast_arrays(function.values(x0), function.lower, function.upper)
    if np.any(lower == upper):
        raise Error("an equality constraint is not linear, so its feasible set is not convex", Status.ERROR_UNSUPPORTED)
    limits = [(row, sign, side[row]) for row in range(lower.size) for sign, side in ((-1, lower), (1, upper))]
    return [Side(function, *limit) for limit in limits if np.isfinite(limit[2])]


def stack(blocks: list[Any]) -> Any:
    if not any(hasattr(block, "tocsr") for block in blocks):
        return np.vstack(blocks)
    from scipy import sparse

    return sparse.vstack([sparse.csr_array(block) for block in blocks])


def as_function(constraint: Any) -> Function:
    if hasattr(constraint, "fun"):
        limits = np.asarray(constraint.lb, float), np.asarray(constraint.ub, float)
        return Function(constraint.fun, getattr(constraint, "jac", None), (), *limits)
    if not isinstance(constraint, Mapping) or constraint.get("type") not in ("eq", "ineq"):
        raise Error('a constraint must be a LinearConstraint, a NonlinearConstraint, or a dict of type "eq" or "ineq"')
    upper = 0.0 if constraint["type"] == "eq" else np.inf
    return Function(constraint["fun"], constraint.get("jac"), tuple(constraint.get("args", ())), 0.0, upper)
