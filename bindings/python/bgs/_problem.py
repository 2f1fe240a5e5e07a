"""A solver's handle, options, problem, results and checkpoints."""

import ctypes
import functools
import numbers
import operator
import os
import time
import warnings
import weakref
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _cuts
from ._arrays import Error, Limits, Vector, compressed, doubles, limits, sizes, spread, vector
from ._codes import Status, Type
from ._cuts import AffineCut
from ._interruptible import interruptibly
from ._library import Codes, lib
from ._options import options

# From this many variables, constraints and components together, a step may be long enough to need interrupting.
LARGE = 1500
# Reading these results solves a linear program.
FROM_PROGRAM = ("lower_bound", "proven")


class Problem:
    """A problem in n variables, its options (by name), and the latest run."""

    def __init__(self, n: int, **settings: float | str) -> None:
        self.n = n
        self.handle = ctypes.c_void_p(lib.bgs_create(min(max(n, 0), ctypes.c_size_t(-1).value)))
        if not self.handle:
            raise Error(
                lib.bgs_last_message(None).decode(),
                Status.ERROR_OUT_OF_MEMORY if n > 0 else Status.ERROR_INVALID_ARGUMENT,
            )
        weakref.finalize(self, lib.bgs_destroy, self.handle)
        self._batch, self._sizes, self._is_revised = 0, {"variables": n}, False
        self._began, self._has_timed_out = time.monotonic(), False
        self._before_leaving: Callable[[], Callable[[], None] | None] = lambda: None
        self.set(**settings)

    def _call(self, function: Callable[..., int], *arguments: object) -> int:
        status = function(self.handle, *arguments)
        if status < 0:
            text = lib.bgs_status_text(status) if status == Status.ERROR_BUSY else lib.bgs_last_message(self.handle)
            raise Error(text.decode(), status)
        return status

    def _work(self, function: Callable[..., int], *arguments: object) -> None:
        """Makes a call that may take long on a large problem, so that Ctrl-C can end it."""
        if sum(self._sizes.values()) < LARGE:
            self._call(function, *arguments)
        else:
            interruptibly(lambda: self._call(function, *arguments), self.interrupt)

    def _leave_run(self) -> None:
        """Comes before each call that reopens or replaces the run. A result that still lives reads what it needs."""
        self._settle_result()
        self._began, self._has_timed_out = time.monotonic(), False

    def _settle_result(self) -> None:
        if settle := self._before_leaving():
            settle()

    def _heed_clock(self) -> None:
        """Ends a run that is past max_seconds. The library reads its clock only when it is given or asked for work."""
        if time.monotonic() - self._began > float(self.get("max_seconds")):
            self.stop()
            self._has_timed_out = True

    def _revise(self, function: Callable[..., int], *arguments: object) -> None:
        self._call(function, *arguments)
        self._is_revised = True

    def _warn_of_revision(self) -> None:
        if self._is_revised:
            self._is_revised = False
            warnings.warn("changes to the problem take effect at the next start, not in this run", RuntimeWarning, 4)

    def _read(self, function: Callable[..., int], name: str, kind: Any) -> Any:
        value = kind()
        read = functools.partial(self._call, function, name.encode(), ctypes.byref(value))
        interruptibly(read, self.interrupt) if name.strip().lower() in FROM_PROGRAM else read()
        return value.value

    def set(self, **settings: float | str) -> None:
        """Sets options."""
        for name, value in settings.items():
            if isinstance(value, numbers.Integral | np.bool_) and abs(int(value)) < 2**63:
                self._call(lib.bgs_set_integer, name.encode(), int(value))
            elif isinstance(value, numbers.Real):
                self._call(lib.bgs_set_real, name.encode(), float(value))
            else:
                self._call(lib.bgs_set_string, name.encode(), str(value).encode())

    def get(self, name: str) -> float | int | str:
        """Reads an option."""
        whole, real, text = ctypes.c_int64(), ctypes.c_double(), ctypes.create_string_buffer(64)
        self._call(lib.bgs_get_string, name.encode(), text, len(text))
        kind = next(info.type for info in options() if info.name == name.strip().lower())
        if kind == Type.CHOICE:
            return text.value.decode()
        function, value = (lib.bgs_get_integer, whole) if kind == Type.INTEGER else (lib.bgs_get_real, real)
        self._call(function, name.encode(), ctypes.byref(value))
        return whole.value if kind == Type.INTEGER else real.value

    def set_bounds(self, lower: Limits = None, upper: Limits = None) -> None:
        """lower <= x <= upper. None, as a whole or as an entry, is no bound."""
        self._revise(lib.bgs_set_bounds, limits(lower, "lower", self.n), limits(upper, "upper", self.n))

    def set_constraints(self, matrix: Any, lower: Limits = None, upper: Limits = None) -> None:
        """lower <= matrix @ x <= upper, for a dense matrix or one of SciPy's sparse ones."""
        rows, *parts = compressed(matrix, "the constraints", self.n)
        self._revise(lib.bgs_set_constraints, rows, *parts, limits(lower, "lower", rows), limits(upper, "upper", rows))
        self._sizes["constraints"] = rows

    def set_components(self, count: int, primal_sizes: ArrayLike | None = None) -> None:
        """f is a sum of `count` components, whose cuts carry primal vectors of these sizes."""
        self._sizes["components"] = count
        self._revise(
            lib.bgs_set_components,
            max(count, 0),
            None if primal_sizes is None else sizes(primal_sizes, "primal_sizes", count),
        )

    def set_linear(self, c: ArrayLike | None) -> None:
        """Adds the known term c @ x to f. The oracle leaves it out."""
        self._revise(lib.bgs_set_linear, None if c is None else doubles(vector(c, "c", self.n)))

    def set_nonlinear_constraints(self, count: int) -> None:
        """Declares convex constraints c_j(x) <= 0. With K components, the oracle answers for c_j as component K + j."""
        self._revise(lib.bgs_set_nonlinear_constraints, ctypes.c_size_t(count))

    def start(self, x: ArrayLike) -> None:
        """Begins a run."""
        self._leave_run()
        self._work(lib.bgs_start, doubles(vector(x, "x", self.n)))
        self._is_revised = False

    def stop(self) -> None:
        self._call(lib.bgs_stop)

    def interrupt(self) -> None:
        """Asks the run to stop, even in the middle of a step. It may be called from any thread."""
        lib.bgs_interrupt(self.handle)

    def resume(self) -> None:
        """Reopens the run after a stop, a limit, an exception or a restore."""
        self._leave_run()
        self._work(lib.bgs_resume)

    @property
    def status(self) -> Status:
        return Status.TIME_LIMIT if self._has_timed_out else Status(self._call(lib.bgs_result, None, None))

    @property
    def message(self) -> str:
        """The cause of the latest error, or how the latest run ended."""
        text = lib.bgs_status_text(Status.TIME_LIMIT) if self._has_timed_out else lib.bgs_last_message(self.handle)
        return str(text.decode())

    def count(self, name: str) -> int:
        """A count of the latest run, by its name in bgs.h: "evaluations", "iterations", "proven" and so on."""
        return int(self._read(lib.bgs_result_integer, name, ctypes.c_int64))

    def real(self, name: str) -> float:
        """A number of the latest run: "f", "lower_bound", "aggregate_error" and so on."""
        return float(self._read(lib.bgs_result_real, name, ctypes.c_double))

    def vector(self, name: str) -> Vector:
        """A vector of the latest run: "x", "primal", "bound_multipliers" and so on."""
        values = np.empty(self._read(lib.bgs_result_size, name, ctypes.c_size_t))
        self._call(lib.bgs_result_vector, name.encode(), values.size, doubles(values))
        return values

    def cuts(self) -> list[AffineCut]:
        """The cuts of the latest run, feasibility cuts too, and those that have been given and still wait."""
        return _cuts.read(self._call)

    def add_cuts(self, cuts: Iterable[AffineCut]) -> None:
        """Gives cuts that are known to hold. They go to the run of the next round, resume() or start()."""
        _cuts.give(self._call, self.n, cuts)

    def add_variables(
        self,
        count: int,
        slopes: Callable[[AffineCut], ArrayLike | None],
        lower: Limits = None,
        upper: Limits = None,
        linear: ArrayLike | None = None,
    ) -> None:
        """Appends variables, which start at 0. `slopes(cut)` gives a cut's entries for them, or None to drop it.

        f must be what it was wherever they are 0. After an ending, resume() goes on.
        """
        if not (isinstance(count, numbers.Integral) and int(count) >= 0):
            raise Error(f"count must be a whole number from 0, not {count!r}")
        cuts, count = self.cuts(), operator.index(count)
        bounds = limits(lower, "lower", count), limits(upper, "upper", count)
        costs = None if linear is None else doubles(spread(linear, "linear", count))
        entries, dropped = np.zeros((len(cuts), count)), np.zeros(len(cuts), np.int32)
        for k, cut in enumerate(cuts):
            new = slopes(cut)
            dropped[k], entries[k] = new is None, 0 if new is None else vector(new, f"slopes for cut {k}", count)
        self._settle_result()
        table = len(cuts), doubles(entries), dropped.ctypes.data_as(Codes)
        self._call(lib.bgs_add_variables, count, *bounds, costs, *table)
        self.n = self._sizes["variables"] = self.n + count

    def remove_variables(self, indices: ArrayLike) -> None:
        """Takes out variables that are all 0 at the centre, or all at the best point. The others keep their order."""
        if np.asarray(indices).dtype == bool:
            raise Error("indices must be the variables' numbers, not a mask: see numpy.flatnonzero")
        count = int(np.size(indices))
        self._settle_result()
        self._call(lib.bgs_remove_variables, count, sizes(indices, "indices", count))
        self.n = self._sizes["variables"] = self.n - count

    def save(self) -> bytes:
        """A checkpoint of the options, the problem and the run."""
        size = ctypes.c_size_t()
        self._call(lib.bgs_save, None, 0, ctypes.byref(size))
        buffer = ctypes.create_string_buffer(size.value)
        self._call(lib.bgs_save, buffer, size, ctypes.byref(size))
        return buffer.raw

    def restore(self, checkpoint: bytes) -> None:
        self._leave_run()
        self._call(lib.bgs_restore, checkpoint, len(checkpoint))
        self._sizes["unknown"], self._is_revised = LARGE, False

    def save_file(self, path: str | os.PathLike[str]) -> None:
        """Writes a checkpoint atomically."""
        self._call(lib.bgs_save_file, os.fsencode(path))

    def restore_file(self, path: str | os.PathLike[str]) -> None:
        self._leave_run()
        self._call(lib.bgs_restore_file, os.fsencode(path))
        self._sizes["unknown"], self._is_revised = LARGE, False
