"""Cuts that outlive their task: those that a solver hands out, and those that it is given."""

import ctypes
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Error, Vector, doubles, sizes, vector
from ._library import Codes, Sizes, lib


@dataclass(eq=False)
class AffineCut:
    """The sum of the `components` is at least constant + gradient @ z[indices], or at most that when maximising.

    For a feasibility cut that expression is at most 0. Without `indices`, the gradient has all n entries. `primal` holds
    the components' primal vectors one after another, and `weight` is the multiplier in the latest master problem.
    """

    components: tuple[int, ...]
    constant: float
    gradient: Vector
    indices: NDArray[np.intp] | None = None
    primal: Vector = field(default_factory=lambda: np.empty(0))
    weight: float = 0.0
    is_feasibility: bool = False


def read(call: Callable[..., object]) -> list[AffineCut]:
    """A solver's cuts. `call` applies a function of the library to that solver."""
    totals = (ctypes.c_size_t * 4)()
    call(lib.bgs_get_cut_sizes, totals)
    count, owners, stored, payload = totals
    constants, weights, entries, primal = (np.empty(size) for size in (count, count, stored, payload))
    starts, components, indices = (
        np.empty((3, count + 1), np.intp),
        np.empty(owners, np.intp),
        np.empty(stored, np.intp),
    )
    kinds = np.empty(count, np.int32)
    places = [part.ctypes.data_as(Sizes) for part in (starts[0], components, starts[1], indices, starts[2])]
    heads = doubles(constants), doubles(weights), kinds.ctypes.data_as(Codes)
    call(lib.bgs_get_cuts, totals, *heads, *places[:4], doubles(entries), places[4], doubles(primal))

    def cut(k: int) -> AffineCut:
        own, row, ray = (slice(ends[k], ends[k + 1]) for ends in starts)
        head = tuple(components[own].tolist()), float(constants[k])
        return AffineCut(*head, entries[row], indices[row], primal[ray], float(weights[k]), bool(kinds[k]))

    return [cut(k) for k in range(count)]


def give(call: Callable[..., object], n: int, given: Iterable[AffineCut]) -> None:
    """Gives a solver in `n` variables all of the cuts, or none."""
    cuts = list(given)
    for k, cut in enumerate(cuts):
        if not hasattr(cut, "constant"):
            raise Error(f"cut {k} must be a bgs.AffineCut, not a {type(cut).__name__}")
    indices = [np.arange(n) if cut.indices is None else np.ravel(cut.indices) for cut in cuts]
    entries = [vector(cut.gradient, f"the gradient of cut {k}", indices[k].size) for k, cut in enumerate(cuts)]
    component_starts, components = joined([cut.components for cut in cuts], "components")
    starts, positions = joined(indices, "indices")
    primal_starts, primal = joined([() if cut.primal is None else cut.primal for cut in cuts], "primal")
    call(
        lib.bgs_add_cuts,
        len(cuts),
        doubles(vector([cut.constant for cut in cuts], "the constants", len(cuts))),
        doubles(vector([cut.weight for cut in cuts], "the weights", len(cuts))),
        np.array([bool(cut.is_feasibility) for cut in cuts], np.int32).ctypes.data_as(Codes),
        component_starts,
        sizes(components, "components", components.size),
        starts,
        sizes(positions, "indices", positions.size),
        doubles(joined(entries, "the gradients")[1]),
        primal_starts,
        doubles(primal),
    )


def joined(lists: Sequence[Any], name: str) -> tuple[Any, Vector]:
    """Where each of the lists starts, and all of them one after another."""
    parts = [np.empty(0), *(vector(part, name) for part in lists)]
    return sizes(np.cumsum([part.size for part in parts]), "starts", len(parts)), np.concatenate(parts)
