"""The solver object: every feature of the C API, driven by ask and tell."""

import ctypes
import numbers
import os
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._answers import Answer, Cut, Pile, Task, deliver
from ._arrays import Error, Vector, compressed, doubles, limits, sizes, vector
from ._codes import Code, Need, Status, Type
from ._library import Codes, OracleCallback, Sizes, lib
from ._options import options

Map: TypeAlias = Callable[..., Iterable[Any]]
# Answers all components at x: their values, their gradients as rows, and perhaps their primal vectors.
WholeOracle: TypeAlias = Callable[[Vector], tuple[Any, ...]]

# From this many variables, constraints and components together, a step may be long enough to need interrupting.
LARGE = 1500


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
        self._batch, self._sizes = 0, {"variables": n}
        self.set(**settings)

    def _call(self, function: Callable[..., int], *arguments: object) -> int:
        status = function(self.handle, *arguments)
        if status < 0:
            raise Error(lib.bgs_status_text(status).decode() if status == Status.ERROR_BUSY else self.message, status)
        return status

    def _work(self, function: Callable[..., int], *arguments: object) -> None:
        """Makes a call that may take long. Python handles Ctrl-C only between calls, so this one waits for a thread."""
        if sum(self._sizes.values()) < LARGE or threading.current_thread() is not threading.main_thread():
            self._call(function, *arguments)
            return
        errors, done = list[Error](), threading.Event()

        def work() -> None:
            try:
                self._call(function, *arguments)
            except Error as error:
                errors.append(error)
            finally:
                done.set()

        worker = threading.Thread(target=work, daemon=True)
        try:
            worker.start()
            while not done.wait(0.05):
                pass
        finally:
            while worker.ident is not None and not done.is_set():
                lib.bgs_interrupt(self.handle)
                done.wait(0.01)
        if errors:
            raise errors[0]

    def _read(self, function: Callable[..., int], name: str, kind: Any) -> Any:
        value = kind()
        self._call(function, name.encode(), ctypes.byref(value))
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

    def set_bounds(self, lower: ArrayLike | None = None, upper: ArrayLike | None = None) -> None:
        """lower <= x <= upper."""
        self._call(lib.bgs_set_bounds, limits(lower, "lower", self.n), limits(upper, "upper", self.n))

    def set_constraints(self, matrix: Any, lower: ArrayLike | None = None, upper: ArrayLike | None = None) -> None:
        """lower <= matrix @ x <= upper, for a dense matrix or one of SciPy's sparse ones."""
        rows, *parts = compressed(matrix, "the constraints", self.n)
        self._call(lib.bgs_set_constraints, rows, *parts, limits(lower, "lower", rows), limits(upper, "upper", rows))
        self._sizes["constraints"] = rows

    def set_components(self, count: int, primal_sizes: ArrayLike | None = None) -> None:
        """f is a sum of `count` components, whose cuts carry primal vectors of these sizes."""
        self._sizes["components"] = count
        self._call(
            lib.bgs_set_components,
            max(count, 0),
            None if primal_sizes is None else sizes(primal_sizes, "primal_sizes", count),
        )

    def set_linear(self, c: ArrayLike | None) -> None:
        """Adds the known term c @ x to f. The oracle leaves it out."""
        self._call(lib.bgs_set_linear, None if c is None else doubles(vector(c, "c", self.n)))

    def start(self, x: ArrayLike) -> None:
        """Begins a run."""
        self._work(lib.bgs_start, doubles(vector(x, "x", self.n)))

    def _ask(self) -> tuple[list[Vector], list[int], list[int], Need]:
        """Puts out the next batch. Gives its distinct points, each task's point and component, and what they need."""
        count, needs = ctypes.c_size_t(), ctypes.c_int32()
        self._call(lib.bgs_ask, ctypes.byref(count))
        self._batch = count.value
        components, places, points = np.zeros(self._batch, np.intp), [0] * self._batch, list[Vector]()
        firsts = [0][: self._batch]
        if self._batch > 1:
            self._call(lib.bgs_get_tasks, count, None, components.ctypes.data_as(Sizes), None)
            is_new = components[1:] <= components[:-1]
            firsts, places = [0, *(np.flatnonzero(is_new) + 1).tolist()], [0, *is_new.cumsum().tolist()]
        for task in firsts:
            points.append(np.empty(self.n))
            component = ctypes.c_size_t()
            self._call(lib.bgs_get_task, task, doubles(points[-1]), ctypes.byref(component), ctypes.byref(needs))
            components[task] = component.value
        return points, places, components.tolist(), Need(needs.value)

    def _tasks(self) -> Iterator[Task]:
        """Puts out the next batch. Each task gets its own copy of x, but only when its turn comes."""
        points, places, components, needs = self._ask()
        return (Task(points[place].copy(), k, needs) for place, k in zip(places, components, strict=True))

    def ask(self) -> list[Task]:
        """The next batch, which is empty once the run is over."""
        return list(self._tasks())

    def tell(self, answers: Iterable[Answer]) -> None:
        """Takes one answer for each task, in order. Answers after one with Code.STOP are not taken."""
        codes, pile = list[int](), Pile(self.n, lambda *cuts: self._call(lib.bgs_tell_cuts, *cuts))
        for task, answer in enumerate(answers):
            if (type(answer) is Cut or type(answer) is tuple) and pile.add(task, *answer):
                codes.append(0)
                continue
            give_cut, give_value = (self._for_task(function, task) for function in (lib.bgs_tell_cut, lib.bgs_tell_value))
            codes.append(deliver(answer, self.n, give_cut, give_value))
            if codes[-1] == Code.STOP:
                codes += [Code.CONTINUE] * (self._batch - len(codes))
                break
        pile.flush()
        self._work(lib.bgs_tell, len(codes), None, None, np.array(codes, np.int32).ctypes.data_as(Codes) if any(codes) else None)

    def _for_task(self, function: Callable[..., int], task: int) -> Callable[..., int]:
        return lambda *arguments: self._call(function, task, *arguments)

    def _give_all(self, first: int, count: int, values: ArrayLike, gradients: Any, primal: ArrayLike = ()) -> None:
        levels, stored = doubles(vector(values, "the values", count)), vector(primal, "primal")
        if gradients is None:
            for task in range(count):
                self._call(lib.bgs_tell_value, first + task, levels[task])
            return
        if np.shape(gradients) != (count, self.n):
            raise Error(f"the gradients have shape {np.shape(gradients)}, but must have shape {(count, self.n)}")
        is_sparse = hasattr(gradients, "tocsr")
        rows = compressed(gradients, "the gradients", self.n)[1:] if is_sparse else (None, None, doubles(vector(gradients, "the gradients")))
        self._call(lib.bgs_tell_cuts, first, count, levels, *rows, stored.size, doubles(stored))

    def tell_all(self, values: ArrayLike, gradients: Any, primal: ArrayLike = ()) -> None:
        """Answers the whole batch with a value and a row of a dense or SciPy sparse matrix for each task.

        `primal` holds the tasks' primal vectors one after another. `gradients` may be None if none are needed.
        """
        self._give_all(0, self._batch, values, gradients, primal)
        self._work(lib.bgs_tell, self._batch, None, None, None)

    def _rounds(self, answer_batch: Callable[[], bool]) -> Iterator[int]:
        """Calls `answer_batch` until it finds no tasks, prints the log, and yields the number of steps after each."""
        seen, line = -1, ctypes.create_string_buffer(512)
        while answer_batch():
            while self._call(lib.bgs_next_log_line, line, len(line)) == Status.OK and line.value:
                print(line.value.decode())
            if seen != (seen := self.count("serious_steps") + self.count("null_steps")):
                yield seen

    def steps(self, oracle: Callable[[Task], Answer], workers: Map = map) -> Iterator[int]:
        """Carries on the run, and yields its number of steps after each. `workers(oracle, tasks)` evaluates a batch."""

        def answer_batch() -> bool:
            tasks = self._tasks()
            if self._batch and workers is map:
                # Unlike map, a generator does not take the oracle's StopIteration for the end of the tasks.
                self.tell(oracle(task) for task in tasks)
            elif self._batch:
                # Dask's map gives futures.
                self.tell(answer.result() if hasattr(answer, "result") else answer for answer in workers(oracle, list(tasks)))
            return self._batch > 0

        return self._rounds(answer_batch)

    def steps_all(self, oracle: WholeOracle, workers: Map = map) -> Iterator[int]:
        """`steps`, for an oracle that takes x and returns the arguments of `tell_all` for all components at once."""

        def answer_batch() -> bool:
            points, _, components, _ = self._ask()
            count = len(components) // max(len(points), 1)
            answers = (oracle(x) for x in points) if workers is map else workers(oracle, points)
            for k, answer in enumerate(answers):
                self._give_all(k * count, count, *(answer.result() if hasattr(answer, "result") else answer))
            if points:
                self._work(lib.bgs_tell, self._batch, None, None, None)
            return bool(points)

        return self._rounds(answer_batch)

    def run(self, oracle: Callable[[Task], Answer], workers: Map = map) -> Status:
        """Carries the run to its end. After an exception, Ctrl-C included, resume() and run() go on with it."""
        for _ in self.steps(oracle, workers):
            pass
        return self.status

    def run_all(self, oracle: WholeOracle, workers: Map = map) -> Status:
        """`run`, for an oracle that answers all components at once. See `steps_all`."""
        for _ in self.steps_all(oracle, workers):
            pass
        return self.status

    def stop(self) -> None:
        self._call(lib.bgs_stop)

    def resume(self) -> None:
        """Reopens the run after a stop, a limit, an exception or a restore."""
        self._work(lib.bgs_resume)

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
        self._sizes["unknown"] = LARGE

    def save_file(self, path: str | os.PathLike[str]) -> None:
        """Writes a checkpoint atomically."""
        self._call(lib.bgs_save_file, os.fsencode(path))

    def restore_file(self, path: str | os.PathLike[str]) -> None:
        self._call(lib.bgs_restore_file, os.fsencode(path))
        self._sizes["unknown"] = LARGE

    def __reduce__(self) -> tuple[Any, ...]:
        return Solver, (self.n,), self.save()

    __setstate__ = restore
