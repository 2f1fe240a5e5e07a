"""Tasks, the answers to them, and how answers reach the library."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Vector, doubles, sizes, vector
from ._codes import Code, Need
from ._library import Doubles, Sizes

DOUBLE, INDEX = np.dtype(np.float64), np.dtype(np.intp)
# Plain cuts are passed on together, once they have this many bytes.
PILE_BYTES = 1 << 20


class Question(NamedTuple):
    x: Vector
    component: int
    needs: Need


class Task(Question):
    """One point and one component to evaluate.

    Once the component is known to be above `cutoff` (below, when maximising), a cut that shows it is answer enough.
    A value within `gap` of the highest level is exact enough. `ticket` is for `Solver.finish`.
    """

    cutoff: float = math.inf
    gap: float = 0.0
    ticket: int = 0

    def within(self, cutoff: float, gap: float) -> "Task":
        self.cutoff, self.gap = cutoff, gap
        return self


class Cut(NamedTuple):
    """f(z) >= level + gradient @ (z - x). With `indices`, `gradient` holds the entries at those positions."""

    level: float
    gradient: ArrayLike
    indices: ArrayLike | None = None
    primal: ArrayLike = ()


class Infeasible(NamedTuple):
    """f is infinite at x, and every feasible z has level + gradient @ (z - x) <= 0. `primal` is the unbounded ray."""

    level: float
    gradient: ArrayLike
    indices: ArrayLike | None = None
    primal: ArrayLike = ()


@dataclass
class Reply:
    """The full answer to a task. `value` is f, or an inexact oracle's upper estimate; by default the highest level."""

    cuts: Sequence[Cut | Infeasible] = ()
    value: float | None = None
    code: Code = Code.CONTINUE


# A value alone, a value and a gradient, one cut, or a full reply.
Answer: TypeAlias = float | tuple[float, ArrayLike] | Cut | Infeasible | Reply


def deliver(answer: Answer, n: int, functions: Iterable[Callable[..., object]]) -> Code:
    """Passes an answer to the C `functions` for a cut, a feasibility cut and a value."""
    give_cut, give_fence, give_value = functions
    if isinstance(answer, tuple):
        answer = Reply([answer if isinstance(answer, Infeasible) else Cut(*answer)])
    elif not isinstance(answer, Reply):
        answer = Reply(value=answer)
    for cut in answer.cuts:
        level = vector(cut.level, "f", 1)[0]
        if not math.isfinite(level) and len(answer.cuts) == 1 and not isinstance(cut, Infeasible):
            give_value(level)
            continue
        entries, primal = (
            vector(cut.gradient, "the gradient", n if cut.indices is None else None),
            vector(cut.primal, "primal"),
        )
        indices = None if cut.indices is None else sizes(cut.indices, "indices", entries.size)
        give = give_fence if isinstance(cut, Infeasible) else give_cut
        give(level, entries.size, indices, doubles(entries), primal.size, doubles(primal))
    if answer.value is not None:
        give_value(vector(answer.value, "f", 1)[0])
    return answer.code


class Pile:
    """The plain cuts of consecutive tasks, which go to the library in one call."""

    def __init__(self, n: int, give: Callable[..., object]) -> None:
        self.n, self.give = n, give
        self.first, self.kind, self.levels, self.starts = 0, (True, 0), list[float](), [0]
        self.entries, self.indices, self.primal = bytearray(), bytearray(), bytearray()

    def add(self, task: int, level: Any, gradient: Any, indices: Any = None, primal: Any = ()) -> bool:
        """Copies a cut, if it is plain: a finite number and NumPy's usual arrays."""
        if not (type(gradient) is np.ndarray and gradient.dtype is DOUBLE and isinstance(level, float)):
            return False
        is_dense, width = indices is None, len(primal) if type(primal) is tuple else getattr(primal, "size", -1)
        if not is_dense and not (type(indices) is np.ndarray and indices.dtype.kind == "i"):
            return False
        if gradient.size != (self.n if is_dense else indices.size) or not math.isfinite(level):
            return False
        if width and not (type(primal) is np.ndarray and primal.dtype is DOUBLE):
            return False
        if (is_dense, width) != self.kind or task != self.first + len(self.levels) or len(self.entries) > PILE_BYTES:
            self.flush()
            self.first, self.kind = task, (is_dense, width)
        self.levels.append(level)
        self.entries += gradient.tobytes()
        if not is_dense:
            self.indices += (indices if indices.dtype is INDEX else indices.astype(INDEX)).tobytes()
            self.starts.append(len(self.entries) >> 3)
        if width:
            self.primal += primal.tobytes()
        return True

    def flush(self) -> None:
        if self.levels:
            levels, starts = np.array(self.levels), None if self.kind[0] else view(np.array(self.starts, INDEX), Sizes)
            indices = None if self.kind[0] else view(self.indices, Sizes)
            entries, primal = view(self.entries, Doubles), view(self.primal, Doubles)
            self.give(
                self.first, levels.size, view(levels, Doubles), starts, indices, entries, len(self.primal) >> 3, primal
            )
            self.levels, self.starts = [], [0]
            self.entries, self.indices, self.primal = bytearray(), bytearray(), bytearray()


def view(buffer: Any, pointer: Any) -> Any:
    """A pointer to `buffer` that keeps it alive, or NULL if it is empty."""
    return pointer(pointer._type_.from_buffer(buffer)) if len(buffer) else None
