"""Runs tasks on an existing Dask cluster. Its workers need gossipsim, and none of our files."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from typing import Any

from gossipsim.base.errors import InputError, shorten
from gossipsim.experiment import child, shipping
from gossipsim.experiment.tasks import Task
from gossipsim.experiment.workers import Finished

_CONNECT_SECONDS = 10
_IN_FLIGHT = 2_000


@contextmanager
def connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        cause = "needs Dask; install it with: pip install 'dask[distributed]'"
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


def run_on_cluster(wrapped: shipping.Parcel, tasks: Sequence[Task], client: Any) -> Finished:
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
    wrapped: shipping.Parcel, tasks: Sequence[Task], client: Any
) -> Iterator[tuple[Task, str | None]]:
    """Yields no line for a task that Dask gave up on because its workers died."""
    from distributed import KilledWorker, as_completed

    execute = child.execute if wrapped.has_own_code else shipping.execute
    waiting, running, finished = iter(tasks), dict[Any, Task](), as_completed(loop=client.loop)
    parcel = None

    def submit(count: int) -> None:
        nonlocal parcel
        for task in islice(waiting, count):
            if parcel is None or parcel.status == "error":
                # As a task's result, it is sent once to each worker, and remade if they all die.
                with warnings.catch_warnings(action="ignore"):
                    parcel = client.submit(shipping.Parcel, *wrapped, pure=False)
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
