"""Finds the rows of a constraint function that are linear, and which way the others bend."""

import numpy as np

from ._arrays import Vector
from ._functions import Function

# A linear row agrees with its linear form to this share of its terms.
LINEARITY = 1e-9
# The rounding of a fit, as a share of the terms at the point where it was made.
ROUNDING = 1e-13
# So many solutions may correct a form's rounding. A row that still disagrees is nonlinear.
MOST_REFITS = 2


class LinearForm:
    """function(x) = matrix @ x + offset on the rows where `is_linear`: a guess, until a solution bears it out."""

    def __init__(self, function: Function) -> None:
        self.function, self.refits = function, 0
        start, rows = function.start, function.first.size
        self.is_linear = np.isfinite(function.first)
        self.bends_up, self.bends_down = np.zeros(rows, bool), np.zeros(rows, bool)
        self.witnesses, self.midpoints = [(start, function.first)], list[tuple[Vector, Vector]]()
        # Irregular moves in three directions, so that no symmetry of the function hides a bend.
        lengths = np.maximum(np.abs(start), 1 if function.jac else function.scales)
        wave = np.sin(1.0 + np.arange(start.size))
        for shares in (-1.5 - wave, 1.3 + 0.7 * wave[::-1], 2 * wave):
            self.witness(function.box.moved(start, shares * lengths))
        self.fit(start, lengths)

    def witness(self, x: Vector) -> None:
        """Notes the values at x, and whether the chords from the earlier witnesses pass above or below the function."""
        values = self.function.probe(x)
        for other, theirs in self.witnesses:
            middle = 0.5 * (x + other)
            self.midpoints.append((middle, self.function.probe(middle)))
            with np.errstate(all="ignore"):
                sag = 0.5 * (values + theirs) - self.midpoints[-1][1]
                noise = LINEARITY * (np.abs(values) + np.abs(theirs))
            self.bends_up |= sag > noise
            self.bends_down |= sag < -noise
        self.witnesses.append((x, values))

    def fit(self, x: Vector, lengths: Vector) -> None:
        """Takes the form at x, and keeps the rows on which every witness agrees with it."""
        function = self.function
        # A convex function that meets its secant plane inside the simplex of the secants is nowhere below that plane.
        # So the form, like a tangent, cuts off no feasible point.
        inside = x + (function.box.moved(x, lengths) - x) / (x.size + 1)
        with np.errstate(all="ignore"):
            self.matrix = function.given_jacobian(x) if function.jac else function.secants(x, lengths)
            self.offset = function.probe(x) - self.matrix @ x
            self.rounding = ROUNDING * self.terms(np.abs(x) + lengths)
            for point, values in (*self.witnesses, *self.midpoints, (inside, function.probe(inside))):
                self.is_linear &= self.miss(point, values) <= LINEARITY * self.terms(np.abs(point) + np.abs(x))

    def terms(self, x: Vector) -> Vector:
        return np.asarray(abs(self.matrix) @ np.abs(x) + np.abs(self.offset))

    def miss(self, x: Vector, values: Vector) -> Vector:
        """How far the form is from the values at x. NaN unless both are finite."""
        miss = np.abs(values - (self.matrix @ x + self.offset))
        return np.where(np.isfinite(miss), miss, np.nan)

    def correct(self, x: Vector, tolerance: float) -> bool:
        """Holds the form against the function at a solution. Returns whether it had to be changed."""
        if not self.is_linear.any():
            return False
        with np.errstate(all="ignore"):
            allowed = LINEARITY * self.terms(x) + np.minimum(self.rounding, tolerance)
            disagrees = self.is_linear & ~(self.miss(x, self.function.probe(x)) <= allowed)
        if not disagrees.any():
            return False
        self.refits += 1
        self.witness(x)
        if self.refits > MOST_REFITS:
            self.is_linear &= ~disagrees
        else:
            self.fit(x, np.full(x.size, max(np.abs(x - point).max() for point, _ in self.witnesses)))
        return True
