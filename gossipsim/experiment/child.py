"""Runs users' code in a child of a Dask worker, so that a crash costs one trial and no worker.

Dask's workers are daemons, which `multiprocessing` and loky do not allow to have children.
"""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress

from gossipsim.experiment import shipping, workers
from gossipsim.experiment.tasks import Task

_children = threading.local()  # each thread of a worker has its own


def execute(parcel: shipping.Parcel, task: Task) -> str:
    """As on this machine, a task whose process dies gets one more try."""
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

    def send(self, message: shipping.Parcel | Task) -> None:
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
            pickle.dump(shipping.execute(parcel, pickle.load(requests)), replies)
            replies.flush()
