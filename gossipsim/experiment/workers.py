"""Runs tasks on this machine. loky's workers do not import `__main__`, so scripts need no guard."""

import ctypes
import hashlib
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any, NamedTuple

from gossipsim.base.collector import collect_seldom
from gossipsim.base.errors import InputError, describe_failure
from gossipsim.experiment.tasks import Job, Task
from gossipsim.usercode import shipping
from gossipsim.version import __version__


class Parcel(NamedTuple):
    digest: str
    version: str
    content: bytes
    has_own_code: bool

    def require_this_version(self) -> None:
        if self.version != __version__:
            raise RuntimeError(f"a worker has gossipsim {__version__}, not {self.version}")


def wrap(job: Job) -> Parcel:
    algorithms = [algorithm for case in job.cases for algorithm in case.algorithms]
    origins = {own: file for one in algorithms for own, file in one.origins.items()}
    try:
        content = shipping.dumps(job.cases, origins, by_value=job.has_own_code)
    except (pickle.PicklingError, TypeError, ValueError) as error:
        advice = "put it in a file that the scenario names, or use --jobs 1"
        raise InputError(f"your code cannot be sent to workers ({error}); {advice}") from None
    return Parcel(hashlib.sha256(content).hexdigest(), __version__, content, job.has_own_code)


_unwrapped: tuple[str, Job] | None = None


def execute(parcel: Parcel, task: Task) -> str:
    global _unwrapped
    parcel.require_this_version()
    held = _unwrapped
    if held is None or held[0] != parcel.digest:
        try:
            cases = pickle.loads(parcel.content)
        except (Exception, SystemExit) as error:
            if not parcel.has_own_code:
                raise
            return task.failed(f"a worker cannot load your code: {describe_failure(error)}")
        held = _unwrapped = (parcel.digest, Job(cases))
    return held[1].execute(task)


Finished = Generator[tuple[Task, str], None, None]

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
DIED_TWICE = "its worker process died twice"
_KILLED_TWICE = "its worker process was killed twice, as the system does when out of memory"

_parcel: Parcel


def cores() -> int:
    import loky

    return int(loky.cpu_count())


def run_here(job: Job, tasks: Sequence[Task]) -> Finished:
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):  # as in a worker: the order of a sum depends on the threads
        for task in tasks:
            yield task, job.execute(task)


def run_in_workers(parcel: Parcel, tasks: Sequence[Task], count: int) -> Finished:
    """A task whose worker dies gets one more try, in case the fault was not its own."""
    waiting, suspects = deque(tasks), set[Task]()
    workers = [_Worker(parcel) for _ in range(min(count, len(tasks)))]
    try:
        while waiting or any(worker.queue for worker in workers):
            # A second task in line hides the trip between processes, but unbalances the end.
            for depth in range(1 + (len(waiting) > 4 * len(workers))):
                for worker in workers:
                    if waiting and len(worker.queue) <= depth:
                        worker.submit(waiting.popleft())
            running = [worker.queue[0][1] for worker in workers if worker.queue]
            wait(running, 0.2, FIRST_COMPLETED)  # on Windows, Ctrl-C cannot end an endless wait
            for worker in workers:
                while worker.queue and worker.queue[0][1].done():
                    task, future = worker.queue.popleft()
                    try:
                        line = future.result()
                    except BrokenExecutor as error:
                        waiting.extendleft(other for other, _ in worker.stop())
                        if task not in suspects:
                            suspects.add(task)
                            waiting.appendleft(task)
                            continue
                        line = task.failed(_KILLED_TWICE if "SIGKILL" in str(error) else DIED_TWICE)
                    yield task, line
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    """A pool of one, so that a death touches no other worker's task."""

    def __init__(self, parcel: Parcel) -> None:
        self.parcel = parcel
        self.pool: Any = None
        self.queue: deque[tuple[Task, Future[str]]] = deque()

    def submit(self, task: Task) -> None:
        from loky import ProcessPoolExecutor

        if self.pool is None:
            start = {"initializer": _start, "initargs": (self.parcel, os.getpid())}
            self.pool = ProcessPoolExecutor(1, env=ONE_THREAD, **start)
        try:
            future = self.pool.submit(_execute, task)
        except BrokenExecutor as error:
            future = Future()
            future.set_exception(error)
        self.queue.append((task, future))

    def stop(self) -> list[tuple[Task, Future[str]]]:
        """Returns the tasks that were still in line."""
        unfinished, self.queue = list(self.queue), deque()
        if self.pool is not None:
            with warnings.catch_warnings(action="ignore"):
                self.pool.shutdown(kill_workers=True)
            self.pool = None
        return unfinished


def _start(parcel: Parcel, parent: int) -> None:
    global _parcel
    _parcel = parcel
    collect_seldom()
    follow(parent)


def follow(parent: int) -> None:
    """End this process when its parent ends, and not before."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C, and stops us

    def follow_parent() -> None:
        _wait_for_the_end_of(parent)
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


def _wait_for_the_end_of(parent: int) -> None:
    if sys.platform == "win32":  # where an orphan gets no new parent
        kernel, may_wait, for_ever = ctypes.windll.kernel32, 0x100000, -1
        kernel.WaitForSingleObject(kernel.OpenProcess(may_wait, False, parent), for_ever)
    else:
        while os.getppid() == parent:
            time.sleep(0.5)


def _execute(task: Task) -> str:
    return execute(_parcel, task)
