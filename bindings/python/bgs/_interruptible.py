"""Long calls into the library. Python handles Ctrl-C only between calls, so the main thread waits for another one."""

import contextlib
import queue
import threading
from collections.abc import Callable

# Not every platform wakes a waiting thread for a signal, so the main thread looks up this often.
POLL_SECONDS = 0.05
# The thread ends when it has been idle this long, so that it does not linger in a process that forks.
IDLE_SECONDS = 1.0


class Job:
    """One call. Whoever takes `claim` first decides its fate: the thread makes it, the caller withdraws it."""

    def __init__(self, call: Callable[[], object]) -> None:
        self.call, self.claim, self.signal, self.is_done = call, threading.Lock(), threading.Lock(), False
        self.error: BaseException | None = None
        self.signal.acquire()

    def run(self) -> None:
        if self.claim.acquire(blocking=False):
            try:
                self.call()
            except BaseException as error:  # noqa: BLE001 (raised again on the caller's thread)
                self.error = error
            self.is_done = True
            self.signal.release()

    def wait(self) -> bool:
        return self.is_done or self.signal.acquire(timeout=POLL_SECONDS)


class Runner(threading.Thread):
    """Makes one call after another, since starting a thread costs several times what a small call does."""

    def __init__(self) -> None:
        super().__init__(name="bgs", daemon=True)
        self.jobs = queue.SimpleQueue[Job]()

    def run(self) -> None:
        with contextlib.suppress(queue.Empty):
            while True:
                self.jobs.get(timeout=IDLE_SECONDS).run()


runner = Runner()


def hand_over(job: Job) -> None:
    global runner
    if not runner.is_alive():
        runner = Runner()
        runner.start()
    runner.jobs.put(job)


def interruptibly(call: Callable[[], object], interrupt: Callable[[], object]) -> None:
    """Makes `call`. If a signal handler raises meanwhile, `interrupt` ends the call before the exception goes on."""
    if threading.current_thread() is not threading.main_thread():
        call()
        return
    job = Job(call)
    try:
        hand_over(job)
        while not job.wait():
            # The thread may have ended just as the job arrived.
            if not runner.is_alive():
                hand_over(job)
    finally:
        if not job.claim.acquire(blocking=False):
            while not job.is_done:
                interrupt()
                job.wait()
    if job.error:
        raise job.error
