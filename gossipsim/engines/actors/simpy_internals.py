"""Every use of SimPy's private parts. They save a tenth of an exchange's cost or more."""

from collections.abc import Callable
from heapq import heappush
from typing import Any, cast

import simpy
from simpy.events import NORMAL


def _raise_any_failure(process: simpy.Event) -> None:
    if not process.ok:
        raise cast(BaseException, process.value)


class Environment(simpy.Environment):
    __slots__ = ("_now",)

    def start(self, generator: Any) -> simpy.Process:
        """A process whose failure is raised as it is. SimPy's copy of it has lost its place."""
        process = self.process(generator)
        process.callbacks.append(_raise_any_failure)
        return process

    def first_at(self, time: float) -> simpy.Event:
        """An event at exactly this time, ahead of all others but the end of a `run`."""
        event = Scheduled()
        event.callbacks = []
        heappush(self._queue, (time, 0.5, next(self._eid), event))  # type: ignore[misc]
        return event

    def call_after(self, delay: float, step: Callable[[Any], None], event: simpy.Event) -> None:
        event.callbacks = [step]
        heappush(self._queue, (self._now + delay, NORMAL, next(self._eid), event))

    def schedule_at(self, event: simpy.Event, time: float) -> None:
        heappush(self._queue, (time, NORMAL, next(self._eid), event))

    def pending(self) -> list[simpy.Event]:
        return [entry[-1] for entry in self._queue]

    def agenda(self) -> list[tuple[float, simpy.Event]]:
        """The pending events, each with its time."""
        return [(time, event) for time, *_, event in self._queue]


# `now` reads the slot directly, without the call that a property makes.
Environment.now = Environment._now  # type: ignore[method-assign, assignment, misc]


class Scheduled(simpy.Event):
    """A `Timeout` with no constructor to run, which can be scheduled again once it has happened."""

    __init__ = object.__init__
    _ok, _value = True, None
