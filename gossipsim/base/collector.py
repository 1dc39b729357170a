"""Keeps Python's garbage collector from searching the same living objects again and again."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


def collect_seldom() -> None:
    """For our own processes, whose libraries and recordings are objects by the million."""
    gc.set_threshold(20_000)


@contextmanager
def without_collections() -> Iterator[None]:
    """For making many objects that all stay alive."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
