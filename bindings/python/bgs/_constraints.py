"""Bounds and constraints in SciPy's forms."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ._arrays import Error, Vector, vector
from ._codes import Status
from ._solver import Solver

# A constraint given as a function must agree with its linear form to this share of its terms.
LINEARITY = 1e-9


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


def set_constraints(solver: Solver, constraints: Any, x0: Vector) -> Callable[[Vector], None]:
    """From LinearConstraint objects, or dicts and NonlinearConstraint objects whose function is in fact linear.

    Returns a check that those functions still agree with their linear forms at a point.
    """
    listed = (
        [constraints] if isinstance(constraints, Mapping) or hasattr(constraints, "lb") else list(constraints or ())
    )
    blocks, lower, upper, checks = [], [], [], []
    for constraint in listed:
        offset: Any = 0.0
        if hasattr(constraint, "A"):
            matrix, low, high = constraint.A, constraint.lb, constraint.ub
        else:
            function, low, high = as_function(constraint)
            matrix, offset, check = linear_form(function, x0)
            checks.append(check)
        blocks.append(matrix if hasattr(matrix, "tocsr") else np.atleast_2d(matrix))
        lower.append(np.broadcast_to(low - offset, blocks[-1].shape[:1]))
        upper.append(np.broadcast_to(high - offset, blocks[-1].shape[:1]))
    if blocks:
        solver.set_constraints(stack(blocks), np.concatenate(lower), np.concatenate(upper))

    def check_all(x: Vector) -> None:
        for check in checks:
            check(x)

    return check_all


def stack(blocks: list[Any]) -> Any:
    if not any(hasattr(block, "tocsr") for block in blocks):
        return np.vstack(blocks)
    from scipy import sparse

    return sparse.vstack([sparse.csr_array(block) for block in blocks])


def as_function(constraint: Any) -> tuple[Callable[[Vector], Any], Any, Any]:
    if hasattr(constraint, "fun"):
        return constraint.fun, np.asarray(constraint.lb, float), np.asarray(constraint.ub, float)
    if not isinstance(constraint, Mapping) or constraint.get("type") not in ("eq", "ineq"):
        raise Error('a constraint must be a LinearConstraint, or a dict whose type is "eq" or "ineq"')
    return (
        lambda x: constraint["fun"](x, *constraint.get("args", ())),
        0.0,
        0.0 if constraint["type"] == "eq" else np.inf,
    )


def linear_form(function: Callable[[Vector], Any], x0: Vector) -> tuple[Vector, Vector, Callable[[Vector], None]]:
    """The matrix and offset of a linear function, and a check that it equals them at a point."""
    offset = vector(function(np.zeros(x0.size)), "a constraint").copy()
    matrix = np.column_stack(
        [vector(function(np.eye(1, x0.size, i)[0]), "a constraint") - offset for i in range(x0.size)]
    )

    def check(x: Vector) -> None:
        miss = np.abs(vector(function(x.copy()), "a constraint") - (matrix @ x + offset))
        if not np.all(miss <= LINEARITY * (np.abs(matrix) @ np.abs(x) + np.abs(offset) * (1 + np.abs(x).sum()))):
            raise Error("a constraint is not linear, and only linear ones are supported", Status.ERROR_UNSUPPORTED)

    check(x0)
    check(-1.5 - np.sin(np.arange(x0.size)))
    return matrix, offset, check
