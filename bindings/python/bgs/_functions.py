"""A constraint function of the user's, which is only ever called within the bounds."""

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ._arrays import Error, Vector, vector

# Central differences take this share of a variable's scale as their step, and are charged this error.
STEP, DIFFERENCE_ERROR = 1e-7, 1e-5
# How many steps away from x differences are tried, until they meet no kink.
SIDESTEPS = (0, 10, 100)
VALUE_ROUNDING = 1e-14
# A variable's scale is a move that changes the function by this share of its value. A difference then has six digits.
RESOLVED = 1e-3
# The search for that scale tries so many moves, each this many times the last.
MOVES, GROWTH = 6, 1024
# No change at all is put down to rounding only while the value is this many times the move.
SWAMPING = 1e6


@dataclass
class Box:
    """The bounds."""

    lower: Vector
    upper: Vector

    def clip(self, x: Vector) -> Vector:
        return np.clip(x, self.lower, self.upper)

    def moved(self, x: Vector, lengths: Vector) -> Vector:
        """Each entry of x moved by its signed length, or the other way if the bounds let it go further there."""
        forth, back = self.clip(x + lengths), self.clip(x - lengths)
        return np.where(np.abs(forth - x) >= 0.5 * np.abs(back - x), forth, back)


class Tangents(NamedTuple):
    """A tangent to each row, given by its level at x and its slopes."""

    levels: Vector
    jacobian: Any


class Function:
    """fun(x, *args) and its Jacobian, dense or SciPy sparse. It remembers its latest point, as each row is a task."""

    def __init__(self, fun: Callable[..., Any], jac: Any, args: tuple[Any, ...], box: Box, x0: Vector) -> None:
        self.fun, self.jac, self.args, self.box = fun, jac if callable(jac) else None, args, box
        self.start = box.clip(x0)
        self.first = vector(fun(self.start.copy(), *args), "a constraint").copy()
        self.latest = self.start.tobytes(), self.first
        self.latest_tangents: tuple[bytes, Tangents | None] = b"", None

    def values(self, x: Vector) -> Vector:
        return vector(self.fun(self.box.clip(x), *self.args), "a constraint", self.first.size).copy()

    def probe(self, x: Vector) -> Vector:
        """The values at a point that the run did not ask for. They are NaN if the function is not defined there."""
        with contextlib.suppress(ValueError, ArithmeticError), np.errstate(all="ignore"):
            return self.values(x)
        return np.full(self.first.size, np.nan)

    def at(self, x: Vector) -> Vector:
        key, values = self.latest
        if key != x.tobytes():
            self.latest = x.tobytes(), (values := self.values(x))
        return values

    def tangents(self, x: Vector) -> Tangents:
        key, tangents = self.latest_tangents
        if tangents is None or key != x.tobytes():
            tangents = Tangents(self.at(x), self.given_jacobian(x)) if self.jac else self.differences(x)
            self.latest_tangents = x.tobytes(), tangents
        return tangents

    def given_jacobian(self, x: Vector) -> Any:
        assert self.jac
        given, shape = self.jac(self.box.clip(x), *self.args), (self.first.size, x.size)
        if min(shape) > 1 and np.ndim(given) == 2 and np.shape(given) != shape:
            raise Error(f"a constraint's Jacobian has shape {np.shape(given)}, but must have shape {shape}")
        if hasattr(given, "tocsr") and np.prod(given.shape) == np.prod(shape):
            return sparse_rows(given.reshape(shape)).copy()
        return vector(given, "a constraint's Jacobian", shape[0] * shape[1]).reshape(shape).copy()

    def differences(self, x: Vector) -> Tangents:
        """Differences across a kink mix the slopes of its sides into no subgradient, so they are taken beside it."""
        steps, attempts = self.steps(x), []
        for count, distance in enumerate(SIDESTEPS):
            point = self.box.moved(x, distance * steps * irregular(x.size, count))
            here, jacobian = self.at(point), self.central_differences(point, steps)
            kinks = self.count_kinks(point, steps, Tangents(here, jacobian))
            attempts.append((kinks, Tangents(here + jacobian @ (x - point) if distance else here, jacobian)))
            if kinks == 0:
                break
        return min(attempts, key=lambda attempt: attempt[0])[1]

    def steps(self, x: Vector) -> Vector:
        # A variable that has fallen from a large start needs a long step while the others, or the values, are large.
        start, sizes = np.abs(self.start), (np.abs(self.at(x)).max(initial=0), np.abs(self.first).max(initial=0))
        kept = RESOLVED * np.maximum(np.abs(x).max(), start * (1 if sizes[0] >= sizes[1] else sizes[0] / sizes[1]))
        scales = np.minimum(np.maximum(self.scales, np.minimum(start, kept)), self.box.upper - self.box.lower)
        return np.asarray(STEP * np.maximum(scales, np.abs(x)))

    def central_differences(self, x: Vector, steps: Vector) -> Any:
        """They become one-sided at a bound."""
        ends = zip(self.box.clip(x - steps), self.box.clip(x + steps), strict=True)
        return from_columns(
            (self.values(replaced(x, i, high)) - self.values(replaced(x, i, low))) / (high - low or 1)
            for i, (low, high) in enumerate(ends)
        )

    def count_kinks(self, x: Vector, steps: Vector, tangents: Tangents) -> int:
        """How often the Jacobian fails to predict a row over an oblique step to either side."""
        (here, jacobian), sizes, kinks = tangents, abs(tangents.jacobian), 0
        allowed = DIFFERENCE_ERROR * (sizes @ steps) + VALUE_ROUNDING * (np.abs(here) + sizes @ np.abs(x))
        for side in (1, -1):
            point = self.box.clip(x + side * steps * irregular(x.size, len(SIDESTEPS)))
            with np.errstate(invalid="ignore"):
                kinks += int(np.sum(np.abs(self.values(point) - here - jacobian @ (point - x)) > allowed))
        return kinks

    def secants(self, x: Vector, lengths: Vector) -> Any:
        """The slopes over a long move of each variable."""
        here, ends = self.probe(x), self.box.moved(x, lengths)
        return from_columns((self.probe(replaced(x, i, end)) - here) / (end - x[i] or 1) for i, end in enumerate(ends))

    @functools.cached_property
    def scales(self) -> Vector:
        """For each variable, a move that the function feels well above its rounding. 1 if there is none."""
        lengths = np.maximum(1, np.abs(self.start))
        ends = [self.box.moved(self.start, lengths * float(GROWTH) ** k) for k in range(MOVES)]
        return np.array([self.scale_among(i, (end[i] for end in ends)) for i in range(lengths.size)])

    def scale_among(self, i: int, ends: Iterator[float]) -> float:
        sizes, felt = np.abs(self.first), 1.0
        for count, end in enumerate(ends):
            changes = np.abs(self.probe(replaced(self.start, i, end)) - self.first)
            move = abs(end - self.start[i])
            if not np.all(np.isfinite(changes)) or not (changes.any() or sizes.max(initial=0) > SWAMPING * move):
                break
            felt = max(move, 1.0) if count and changes.any() else felt
            if np.any(changes > RESOLVED * sizes):
                break
        return felt


def irregular(n: int, phase: int) -> Vector:
    """A direction that follows no symmetry that a function is likely to have. Its entries have sizes from 1 to 2."""
    wave = np.sin((1.0 + phase) * np.arange(1, n + 1) ** 2)
    return np.asarray(wave + np.sign(wave))


def replaced(x: Vector, i: int, entry: float) -> Vector:
    point = x.copy()
    point[i] = entry
    return point


def sparse_rows(matrix: Any) -> Any:
    from scipy import sparse

    return sparse.csr_array(matrix)


def from_columns(columns: Iterable[Vector]) -> Any:
    """The matrix with these columns. It is sparse if most of it is zero and SciPy is there."""
    rows, entries, height = [], [], 0
    for column in columns:
        height = column.size
        rows.append(np.flatnonzero(column))
        entries.append(column[rows[-1]])
    places = np.concatenate(rows), np.repeat(np.arange(len(rows)), [len(column) for column in rows])
    shape, values = (height, len(rows)), np.concatenate(entries)
    if 4 * values.size < shape[0] * shape[1]:
        with contextlib.suppress(ImportError):
            from scipy import sparse

            return sparse.csr_array((values, places), shape=shape)
    matrix = np.zeros(shape)
    matrix[places] = values
    return matrix
