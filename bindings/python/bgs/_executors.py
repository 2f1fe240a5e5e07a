"""The tasks that are out on a concurrent.futures executor or a Dask client."""

import collections
import functools
import queue
import uuid
from collections.abc import Callable
from typing import Any

from ._answers import Answer, Task
from ._arrays import Error
from ._codes import Status

# A future that ends with one of these has been lost by its executor. So many losses in a row end the run.
LOSSES = {"CancelledError", "FutureCancelledError", "KilledWorker", "CommClosedError"}
MOST_LOSSES = 1000
# A task that is blamed this often for the death of its workers is taken to be the cause.
MOST_KILLS = 3


def evaluate(oracle: Callable[[Task], Answer], task: Task, _attempt: str) -> Answer:
    """Dask answers a call that it has seen with the stored result or error, so each attempt has a name of its own."""
    return oracle(task)


class Outstanding:
    """Tasks and their futures. `release` is given each task that will not be answered."""

    def __init__(self, oracle: Callable[[Task], Answer], executor: Any, release: Callable[[Task], None]) -> None:
        self.oracle, self.executor, self.release = oracle, executor, release
        self.futures, self.done = dict[int, tuple[Task, Any]](), queue.SimpleQueue[int]()
        self.losses, self.kills = 0, collections.Counter[tuple[int, bytes]]()

    def __len__(self) -> int:
        return len(self.futures)

    def submit(self, task: Task) -> None:
        try:
            future = self.executor.submit(functools.partial(evaluate, self.oracle, task, uuid.uuid4().hex))
        except BaseException:
            self.release(task)
            raise
        self.futures[task.ticket] = task, future
        future.add_done_callback(lambda _: self.done.put(task.ticket))

    def next_answer(self, seconds: float) -> tuple[Task, Answer] | None:
        """The next task to end, and its answer. None if it was lost, or if none ends within `seconds`."""
        try:
            task, future = self.futures.pop(self.done.get(timeout=seconds))
        except queue.Empty:
            return None
        try:
            answer, self.losses = future.result(), 0
        except BaseException as error:
            self.release(task)
            self.losses += 1
            if type(error).__name__ not in LOSSES or self.losses > MOST_LOSSES:
                raise
            if type(error).__name__ == "KilledWorker":
                self.blame(task, error)
            return None
        return task, answer

    def blame(self, task: Task, error: BaseException) -> None:
        self.kills[key := (task.component, task.x.tobytes())] += 1
        if self.kills[key] >= MOST_KILLS:
            cause = f"component {task.component} killed its workers in {MOST_KILLS} attempts at one point"
            raise Error(
                f"{cause}: it may crash or run out of memory at x = {task.x}", Status.ERROR_BAD_ORACLE
            ) from error

    def withdraw(self) -> None:
        for task, future in self.futures.values():
            future.cancel()
            self.release(task)
