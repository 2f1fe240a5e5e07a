"""The solver object: a problem whose runs are driven by ask and tell, or task by task."""

import ctypes
import functools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._answers import Answer, Cut, Pile, Task, deliver
from ._arrays import Error, Vector, compressed, doubles, vector
from ._codes import Code, Need, Status
from ._executors import Outstanding
from ._library import Codes, OracleCallback, Sizes, lib
from ._problem import Problem

Map: TypeAlias = Callable[..., Iterable[Any]]
# Answers all components at x: their values, their gradients as rows, and perhaps their primal vectors.
WholeOracle: TypeAlias = Callable[[Vector], tuple[Any, ...]]

TELL = (lib.bgs_tell_cut, lib.bgs_tell_feasibility_cut, lib.bgs_tell_value)
REPLY = (lib.bgs_reply_cut, lib.bgs_reply_feasibility_cut, lib.bgs_reply_value)
# While it waits for a task, a run looks at its time limit this often.
POLL_SECONDS = 0.1


class Solver(Problem):
    """A problem in n variables, its options (by name), and the latest run."""

    def _ask(self) -> tuple[list[Vector], list[int], list[int], Need]:
        """Puts out the next batch. Gives its distinct points, each task's point and component, and what they need."""
        self._warn_of_revision()
        count, needs = ctypes.c_size_t(), ctypes.c_int32()
        self._call(lib.bgs_ask, ctypes.byref(count))
        self._batch = count.value
        components, places, points = np.zeros(self._batch, np.intp), [0] * self._batch, list[Vector]()
        firsts = [0][: self._batch]
        if self._batch > 1:
            self._call(lib.bgs_get_tasks, count, None, components.ctypes.data_as(Sizes), None)
            is_new = (components[1:] == 0) & (components[0] == 0)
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
        tasks = zip(places, components, self._limits(0, self._batch), strict=True)
        return (Task(points[place].copy(), k, needs).within(*limits) for place, k, limits in tasks)

    def _limits(self, first: int, count: int) -> Iterator[tuple[float, float]]:
        cutoffs, gaps = (ctypes.c_double * count)(), (ctypes.c_double * count)()
        if count:
            self._call(lib.bgs_get_task_limits, first, count, cutoffs, gaps)
        return zip(cutoffs[:], gaps[:], strict=True)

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
            codes.append(self._deliver(task, answer))
            if codes[-1] == Code.STOP:
                codes += [Code.CONTINUE] * (self._batch - len(codes))
                break
        pile.flush()
        self._work(
            lib.bgs_tell,
            len(codes),
            None,
            None,
            np.array(codes, np.int32).ctypes.data_as(Codes) if any(codes) else None,
        )

    def _deliver(self, task: int, answer: Answer) -> Code:
        return deliver(answer, self.n, (functools.partial(self._call, function, task) for function in TELL))

    def _give_all(self, first: int, count: int, values: ArrayLike, gradients: Any, primal: ArrayLike = ()) -> None:
        levels, stored = doubles(vector(values, "the values", count)), vector(primal, "primal")
        if gradients is None:
            for task in range(count):
                self._call(lib.bgs_tell_value, first + task, levels[task])
            return
        if np.shape(gradients) != (count, self.n):
            raise Error(f"the gradients have shape {np.shape(gradients)}, but must have shape {(count, self.n)}")
        is_sparse = hasattr(gradients, "tocsr")
        rows = (
            compressed(gradients, "the gradients", self.n)[1:]
            if is_sparse
            else (None, None, doubles(vector(gradients, "the gradients")))
        )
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
                self.tell(
                    answer.result() if hasattr(answer, "result") else answer for answer in workers(oracle, list(tasks))
                )
            return self._batch > 0

        return self._rounds(answer_batch)

    def steps_all(self, oracle: WholeOracle, workers: Map = map) -> Iterator[int]:
        """`steps`, for an oracle that takes x and returns the arguments of `tell_all` for all components at once."""
        if self.get("evaluation") != "full":
            raise Error("an oracle for all components at once needs evaluation=full", Status.ERROR_UNSUPPORTED)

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

    def take(self) -> Task | None:
        """One task, while others may be out. None if there is no work until more answers are in, or the run is over."""
        self._warn_of_revision()
        ticket, component, needs, x = ctypes.c_size_t(), ctypes.c_size_t(), ctypes.c_int32(), np.empty(self.n)
        self._work(lib.bgs_take_task, ctypes.byref(ticket))
        if not ticket.value:
            return None
        self._call(lib.bgs_get_task, ticket, doubles(x), ctypes.byref(component), ctypes.byref(needs))
        task = Task(x, component.value, Need(needs.value)).within(*next(self._limits(ticket.value, 1)))
        task.ticket = ticket.value
        return task

    def finish(self, task: Task, answer: Answer) -> None:
        """Answers a task from `take`. Tasks may be answered in any order."""
        self._work(lib.bgs_finish_task, task.ticket, self._deliver(task.ticket, answer))

    def release(self, task: Task) -> None:
        """Gives back a task from `take` that is lost. It is handed out again."""
        self._call(lib.bgs_release_task, task.ticket)

    def steps_async(self, oracle: Callable[[Task], Answer], executor: Any, width: int) -> Iterator[int]:
        """`steps`, with up to `width` tasks at a time on a concurrent.futures executor or a Dask client.

        The run goes on without stragglers, and a task that the executor loses is asked again.
        """
        if width < 1:
            raise Error(f"width must be at least 1, not {width}")
        out = Outstanding(oracle, executor, self.release)

        def answer_one() -> bool:
            while len(out) < width and (task := self.take()) is not None:
                out.submit(task)
            if self.status != Status.RUNNING:
                return False
            if not out:
                raise Error("the run waits for tasks that were taken earlier: resume it", Status.ERROR_OUT_OF_ORDER)
            if answered := out.next_answer(POLL_SECONDS):
                self.finish(*answered)
            else:
                self._heed_clock()
            return True

        try:
            yield from self._rounds(answer_one)
        finally:
            out.withdraw()

    def run_async(self, oracle: Callable[[Task], Answer], executor: Any, width: int) -> Status:
        """`run`, task by task. See `steps_async`."""
        for _ in self.steps_async(oracle, executor, width):
            pass
        return self.status

    def check_gradient(self, oracle: Callable[[Task], Answer], x: ArrayLike) -> int | None:
        """The index of a gradient entry that disagrees with the values near x, or None. See `message`."""
        raised: list[BaseException] = []

        def callback(n: int, at: Any, component: int, needs: int, reply: int, _user: int) -> int:
            try:
                answer = oracle(Task(np.array(at[:n]), component, Need(needs)))
                return deliver(answer, n, (functools.partial(function, reply) for function in REPLY))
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

    def __reduce__(self) -> tuple[Any, ...]:
        return Solver, (self.n,), self.save()

    __setstate__ = Problem.restore
