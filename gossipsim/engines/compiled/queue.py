"""The compiled engine's events, in SimPy's order: by time, and then as they were scheduled."""

from __future__ import annotations

from gossipsim.rules.records import Payload

MESSAGE, DUPLICATE, TIMER, TICK, FAULT = range(5)


class Event:
    what: int
    node: int  # where it happens
    token: int  # of a timer; for a fault, the number of its timeline
    following: Event | None  # among the spare events, or among a sleeper's overdue timers
    # The rest is for messages.
    sender: int
    slot: int
    kind: int
    exchange: int
    nonce: int
    offer: Payload | None
    follow_up: Payload | None


class Queue:
    """A binary heap, in three lists."""

    now: float
    length: int
    times: list[float]
    serials: list[int]
    events: list[Event]
    serial: int
    spare: Event | None
    spare_count: int

    def schedule(self, what: int, node: int, delay: float) -> Event:
        """The caller fills in the rest of the event."""
        event = self.spare
        assert event is not None
        self.spare = event.following
        self.spare_count -= 1
        event.what, event.node = what, node
        time, place = self.now + delay, self.length
        times, serials, events = self.times, self.serials, self.events
        self.length += 1
        self.serial += 1
        while place > 0 and times[(place - 1) >> 1] > time:
            parent = (place - 1) >> 1
            times[place], serials[place], events[place] = (
                times[parent],
                serials[parent],
                events[parent],
            )
            place = parent
        times[place], serials[place], events[place] = time, self.serial, event
        return event

    def pop(self) -> Event:
        times, serials, events = self.times, self.serials, self.events
        self.now, first = times[0], events[0]
        self.length = length = self.length - 1
        time, serial, place = times[length], serials[length], 0
        while 2 * place + 1 < length:
            child = 2 * place + 1
            # With no right child this looks at the entry being moved, which does no harm.
            left, right = times[child], times[child + 1]
            child += (right < left) | ((right == left) & (serials[child + 1] < serials[child]))
            if times[child] > time or (times[child] == time and serials[child] >= serial):
                break
            times[place], serials[place], events[place] = (
                times[child],
                serials[child],
                events[child],
            )
            place = child
        times[place], serials[place], events[place] = time, serial, events[length]
        return first

    def recycle(self, event: Event) -> None:
        event.following, self.spare = self.spare, event
        self.spare_count += 1
