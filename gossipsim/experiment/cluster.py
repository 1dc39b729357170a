"""Runs tasks on an existing Dask cluster. Its workers need gossipsim, and none of our files."""

import logging
import os
import pickle
import subprocess
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from gossipsim.base.errors import InputError, shorten
from gossipsim.experiment import workers
from gossipsim.experiment.tasks import Task
from gossipsim.experiment.workers import Finished

_CONNECT_SECONDS = 10
_IN_FLIGHT = 2_000


@contextmanager
def connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        cause = 'needs Dask; install it with: pip install "dask[distributed]"'
        raise InputError(cause, file="--cluster") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs what it then raises
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, AssertionError) as error:
        cause = f"no Dask scheduler answers at {address} ({shorten(str(error), 120)})"
        raise InputError(cause, file="--cluster") from None
    try:
        yield client
    finally:
        client.close()


def run_on_cluster(wrapped: workers.Parcel, tasks: Sequence[Task], client: Any) -> Finished:
    """Dask blames a worker's death on every task that it held, so those are tried again alone."""
    suspects = []
    for task, line in _attempt(wrapped, tasks, client):
        if line is None:
            suspects.append(task)
        else:
            yield task, line
    for suspect in suspects:
        for task, line in _attempt(wrapped, [suspect], client):
            yield task, line or task.failed("several workers died while running it")


def _attempt(
    wrapped: workers.Parcel, tasks: Sequence[Task], client: Any
) -> Iterator[tuple[Task, str | None]]:
    """Yields no line for a task that Dask gave up on because its workers died."""
    from distributed import KilledWorker, as_completed

    execute = _execute_in_a_child if wrapped.has_own_code else workers.execute
    waiting, running, finished = iter(tasks), dict[Any, Task](), as_completed(loop=client.loop)
    parcel = None

    def submit(count: int) -> None:
        nonlocal parcel
        for task in islice(waiting, count):
            if parcel is None or parcel.status == "error":
                # As a task's result, it is sent once to each worker, and remade if they all die.
                with warnings.catch_warnings(action="ignore"):
                    parcel = client.submit(workers.Parcel, *wrapped, pure=False)
            future = client.submit(execute, parcel, task, pure=False)
            running[future] = task
            finished.add(future)

    submit(_IN_FLIGHT)
    for future in finished:
        task = running.pop(future)
        try:
            line = future.result()
        except KilledWorker:
            line = None
        except CancelledError:
            raise ConnectionError("the cluster's scheduler was lost") from None
        except Exception as error:
            cause = (
                f"a worker cannot run gossipsim: {type(error).__name__}: {shorten(str(error), 200)}"
            )
            raise ConnectionError(cause) from None
        yield task, line
        submit(1)


_children = threading.local()  # each thread of a worker has its own


def _execute_in_a_child(parcel: workers.Parcel, task: Task) -> str:
    """So that a crash of users' code costs one trial and no worker. Such a task gets one more try.

    Dask's workers are daemons, which `multiprocessing` and loky do not allow to have children.
    """
    parcel.require_this_version()
    for _ in range(2):
        child = getattr(_children, "child", None)
        if child is not None and child.digest != parcel.digest:
            child.stop()
            child = None
        try:
            if child is None:
                child = _children.child = _Child(parcel.digest)
                child.send(parcel)
            child.send(task)
            return child.receive()
        except (BrokenPipeError, EOFError, pickle.UnpicklingError):
            _children.child.stop()
            _children.child = None
    return task.failed(workers.DIED_TWICE)


class _Child:
    def __init__(self, digest: str) -> None:
        self.digest = digest
        self.process = subprocess.Popen(
            [sys.executable, "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | workers.ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )

    def send(self, message: workers.Parcel | Task) -> None:
        assert self.process.stdin is not None
        pickle.dump(message, self.process.stdin)
        self.process.stdin.flush()

    def receive(self) -> str:
        assert self.process.stdout is not None
        return pickle.load(self.process.stdout)

    def stop(self) -> None:
        self.process.kill()
        with suppress(OSError):
            self.process.communicate()


def serve() -> None:
    """The child's side. It keeps the pipes to itself, so that users' code may print."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    workers.follow(os.getppid())
    with suppress(EOFError, BrokenPipeError):
        parcel = pickle.load(requests)
        while True:
            pickle.dump(workers.execute(parcel, pickle.load(requests)), replies)
            replies.flush()
