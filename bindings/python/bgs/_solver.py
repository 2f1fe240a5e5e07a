"""The solver object: every feature of the C API, driven by ask and tell."""

import ctypes
import math
import numbers
import os
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._codes import Code, Need, Status, Type
from ._library import Codes, Doubles, OracleCallback, Sizes, lib

Vector: TypeAlias = NDArray[np.float64]
Map: TypeAlias = Callable[..., Iterable[Any]]


class Error(ValueError):
    """A call that the library refused. `status` is its code."""

    def __init__(self, message: str, status: int = Status.ERROR_INVALID_ARGUMENT) -> None:
        super().__init__(message)
        self.status = Status(status)


class Task(NamedTuple):
    """One point and one component to evaluate."""

    x: Vector
    component: int
    needs: Need


class Cut(NamedTuple):
    """f(z) >= level + gradient @ (z - x). With `indices`, `gradient` holds the entries at those positions."""

    level: float
    gradient: ArrayLike
    indices: ArrayLike | None = None
    primal: ArrayLike = ()


@dataclass
class Reply:
    """The full answer to a task. `value` is f, or an inexact oracle's upper estimate; by default the highest level."""

    cuts: Sequence[Cut] = ()
    value: float | None = None
    code: Code = Code.CONTINUE


# A value alone, a value and a gradient, one cut, or a full reply.
Answer: TypeAlias = float | tuple[float, ArrayLike] | Cut | Reply


class OptionInfo(NamedTuple):
    name: str
    default: str
    range: str
    help: str
    type: Type


def options() -> list[OptionInfo]:
    """Describes every option."""

    def text(index: int, field: bytes) -> str:
        buffer = ctypes.create_string_buffer(512)
        lib.bgs_option_text(index, field, buffer, len(buffer))
        return buffer.value.decode()

    return [
        OptionInfo(
            text(i, b"name"), text(i, b"default"), text(i, b"range"), text(i, b"help"), Type(lib.bgs_option_type(i))
        )
        for i in range(lib.bgs_option_count())
    ]


def vector(values: ArrayLike, name: str, size: int | None = None) -> Vector:
    """`values` as contiguous doubles, of which there must be `size`."""
    if np.iscomplexobj(values) or values is None:
        raise Error(f"{name} must hold real numbers")
    array = np.require(values, np.float64, ["C", "A"]).ravel()
    if size is not None and array.size != size:
        raise Error(f"{name} has {array.size} entries, but must have {size}")
    return array


def doubles(array: Vector) -> Any:
    return array.ctypes.data_as(Doubles)


def sizes(values: ArrayLike, name: str, size: int) -> Any:
    array = vector(values, name, size)
    if np.any(~(array >= 0) | (array % 1 != 0)):
        raise Error(f"{name} must hold whole numbers from 0")
    return array.astype(np.uintp).ctypes.data_as(Sizes)


def limits(values: ArrayLike | None, name: str, size: int) -> Any:
    """No limits, one for all, or one each."""
    if values is None:
        return None
    array = vector(values, name)
    return doubles(vector(np.repeat(array, size) if array.size == 1 else array, name, size))


def deliver(answer: Answer, n: int, give_cut: Callable[..., object], give_value: Callable[[float], object]) -> Code:
    """Passes an answer to the C functions for a cut and for a value."""
    if isinstance(answer, tuple):
        answer = Reply([Cut(*answer)])
    elif not isinstance(answer, Reply):
        answer = Reply(value=answer)
    for cut in answer.cuts:
        level = vector(cut.level, "f", 1)[0]
        if not math.isfinite(level) and len(answer.cuts) == 1:
            give_value(level)
            continue
        entries, primal = (
            vector(cut.gradient, "the gradient", n if cut.indices is None else None),
            vector(cut.primal, "primal"),
        )
        indices = None if cut.indices is None else sizes(cut.indices, "indices", entries.size)
        give_cut(level, entries.size, indices, doubles(entries), primal.size, doubles(primal))
    if answer.value is not None:
        give_value(vector(answer.value, "f", 1)[0])
    return answer.code


class Solver:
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
        self._batch = 0
        self.set(**settings)

    def _call(self, function: Callable[..., int], *arguments: object) -> int:
        status = function(self.handle, *arguments)
        if status < 0:
            raise Error(lib.bgs_status_text(status).decode() if status == Status.ERROR_BUSY else self.message, status)
        return status

    def _read(self, function: Callable[..., int], name: str, kind: Any) -> Any:
        value = kind()
        self._call(function, name.encode(), ctypes.byref(value))
        return value.value

    def set(self, **settings: float | str) -> None:
        """Sets options."""
        for name, value in settings.items():
            if isinstance(value, numbers.Integral) and abs(int(value)) < 2**63:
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

    def set_bounds(self, lower: ArrayLike | None = None, upper: ArrayLike | None = None) -> None:
        """lower <= x <= upper."""
        self._call(lib.bgs_set_bounds, limits(lower, "lower", self.n), limits(upper, "upper", self.n))

    def set_constraints(self, matrix: Any, lower: ArrayLike | None = None, upper: ArrayLike | None = None) -> None:
        """lower <= matrix @ x <= upper, for a dense matrix or one of SciPy's sparse ones."""
        if hasattr(matrix, "tocsr"):
            matrix = matrix.tocsr()
            starts, columns, values = matrix.indptr, matrix.indices, matrix.data
        else:
            matrix = np.atleast_2d(matrix)
            starts = np.concatenate([[0], np.count_nonzero(matrix, axis=1).cumsum()])
            columns, values = matrix.nonzero()[1], matrix[matrix.nonzero()]
        rows, entries = matrix.shape[0], int(starts[-1])
        if matrix.shape[1:] != (self.n,):
            raise Error(f"the constraints have shape {matrix.shape}, but must have {self.n} columns")
        compressed = (
            sizes(starts, "starts", rows + 1),
            sizes(columns, "columns", entries),
            doubles(vector(values, "values", entries)),
        )
        self._call(
            lib.bgs_set_constraints, rows, *compressed, limits(lower, "lower", rows), limits(upper, "upper", rows)
        )

    def set_components(self, count: int, primal_sizes: ArrayLike | None = None) -> None:
        """f is a sum of `count` components, whose cuts carry primal vectors of these sizes."""
        self._call(
            lib.bgs_set_components,
            max(count, 0),
            None if primal_sizes is None else sizes(primal_sizes, "primal_sizes", count),
        )

    def start(self, x: ArrayLike) -> None:
        """Begins a run."""
        self._call(lib.bgs_start, doubles(vector(x, "x", self.n)))

    def ask(self) -> list[Task]:
        """The next batch, which is empty once the run is over."""
        count = ctypes.c_size_t()
        self._call(lib.bgs_ask, ctypes.byref(count))
        self._batch = count.value
        points, components, needs = (
            np.empty((count.value, self.n)),
            (ctypes.c_size_t * count.value)(),
            (ctypes.c_int32 * count.value)(),
        )
        if count:
            self._call(lib.bgs_get_tasks, count, doubles(points), components, needs)
        return [Task(x, component, Need(bits)) for x, component, bits in zip(points, components, needs, strict=True)]

    def tell(self, answers: Iterable[Answer]) -> None:
        """Takes one answer for each task, in order. Answers after one with Code.STOP are not taken."""
        codes: list[int] = []
        for task, answer in enumerate(answers):
            give_cut, give_value = (
                self._for_task(function, task) for function in (lib.bgs_tell_cut, lib.bgs_tell_value)
            )
            codes.append(deliver(answer, self.n, give_cut, give_value))
            if codes[-1] == Code.STOP:
                codes += [Code.CONTINUE] * (self._batch - len(codes))
                break
        self._call(lib.bgs_tell, len(codes), None, None, np.array(codes, np.int32).ctypes.data_as(Codes))

    def _for_task(self, function: Callable[..., int], task: int) -> Callable[..., int]:
        return lambda *arguments: self._call(function, task, *arguments)

    def steps(self, oracle: Callable[[Task], Answer], workers: Map = map) -> Iterator[int]:
        """Carries on the run, and yields its number of steps after each. `workers(oracle, tasks)` evaluates a batch."""
        seen, line = -1, ctypes.create_string_buffer(512)
        while tasks := self.ask():
            # Dask's map gives futures.
            self.tell(answer.result() if hasattr(answer, "result") else answer for answer in workers(oracle, tasks))
            while self._call(lib.bgs_next_log_line, line, len(line)) == Status.OK and line.value:
                print(line.value.decode())
            if seen != (seen := self.count("serious_steps") + self.count("null_steps")):
                yield seen

    def run(self, oracle: Callable[[Task], Answer], workers: Map = map) -> Status:
        """Carries the run to its end. After an exception, Ctrl-C included, resume() and run() go on with it."""
        for _ in self.steps(oracle, workers):
            pass
        return self.status

    def stop(self) -> None:
        self._call(lib.bgs_stop)

    def resume(self) -> None:
        """Reopens the run after a stop, a limit, an exception or a restore."""
        self._call(lib.bgs_resume)

    @property
    def status(self) -> Status:
        return Status(self._call(lib.bgs_result, None, None))

    @property
    def message(self) -> str:
        """The cause of the latest error, or how the latest run ended."""
        return str(lib.bgs_last_message(self.handle).decode())

    def count(self, name: str) -> int:
        """A count of the latest run, by its name in bgs.h: "evaluations", "iterations" and so on."""
        return int(self._read(lib.bgs_result_integer, name, ctypes.c_int64))

    def real(self, name: str) -> float:
        """A number of the latest run: "f", "lower_bound", "aggregate_error" and so on."""
        return float(self._read(lib.bgs_result_real, name, ctypes.c_double))

    def vector(self, name: str) -> Vector:
        """A vector of the latest run: "x", "primal", "bound_multipliers" and so on."""
        values = np.empty(self._read(lib.bgs_result_size, name, ctypes.c_size_t))
        self._call(lib.bgs_result_vector, name.encode(), values.size, doubles(values))
        return values

    def check_gradient(self, oracle: Callable[[Task], Answer], x: ArrayLike) -> int | None:
        """The index of a gradient entry that disagrees with the values near x, or None. See `message`."""
        raised: list[BaseException] = []

        def callback(n: int, at: Any, component: int, needs: int, reply: int, _user: int) -> int:
            try:
                answer = oracle(Task(np.array(at[:n]), component, Need(needs)))
                return deliver(
                    answer, n, lambda *cut: lib.bgs_reply_cut(reply, *cut), lambda f: lib.bgs_reply_value(reply, f)
                )
            except BaseException as error:  # noqa: BLE001 (raised again below, outside the library's frames)
                raised.append(error)
                return Code.STOP

        pointer, variable = OracleCallback(callback), ctypes.c_size_t()
        self._call(lib.bgs_set_oracle, pointer, None)
        try:
            status = self._call(lib.bgs_check_gradient, doubles(vector(x, "x", self.n)), ctypes.byref(variable))
        except Error:
            if not raised:
                raise
        if raised:
            raise raised[0]
        return None if status == Status.OK else variable.value

    def save(self) -> bytes:
        """A checkpoint of the options, the problem and the run."""
        size = ctypes.c_size_t()
        self._call(lib.bgs_save, None, 0, ctypes.byref(size))
        buffer = ctypes.create_string_buffer(size.value)
        self._call(lib.bgs_save, buffer, size, ctypes.byref(size))
        return buffer.raw

    def restore(self, checkpoint: bytes) -> None:
        self._call(lib.bgs_restore, checkpoint, len(checkpoint))

    def save_file(self, path: str | os.PathLike[str]) -> None:
        """Writes a checkpoint atomically."""
        self._call(lib.bgs_save_file, os.fsencode(path))

    def restore_file(self, path: str | os.PathLike[str]) -> None:
        self._call(lib.bgs_restore_file, os.fsencode(path))

    def __reduce__(self) -> tuple[Any, ...]:
        return Solver, (self.n,), self.save()

    __setstate__ = restore
