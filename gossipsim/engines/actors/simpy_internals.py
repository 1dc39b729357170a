"""Every use of SimPy's private parts. They save a tenth of an exchange's cost or more."""

import simpy


class Environment(simpy.Environment):
    __slots__ = ("_now",)

    def pending(self) -> list[simpy.Event]:
        return [event for *_, event in self._queue]

    def agenda(self) -> list[tuple[float, simpy.Event]]:
        """The pending events, each with its time."""
        return [(time, event) for time, *_, event in self._queue]


# `now` reads the slot directly, without the call that a property makes.
Environment.now = Environment._now  # type: ignore[method-assign, assignment, misc]


class Scheduled(simpy.Event):
    """A `Timeout` with no constructor to run, which can be scheduled again once it has happened."""

    __init__ = object.__init__
    _ok, _value = True, None
