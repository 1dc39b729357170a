"""The compiled engine's events, in SimPy's order: by time, and then as they were scheduled."""

from __future__ import annotations

from gossipsim.rules.records import Payload

MESSAGE, DUPLICATE, TIMER, TICK, FAULT, RANGE = range(6)


class Event:
    what: int
    time: float
    serial: int
    node: int  # where it happens
    token: int  # of a timer; for a fault, the number of its timeline
    following: (
        Event | None
    )  # in the line of timers, the spare events, or a sleeper's overdue timers
    in_line_until: float
    # The rest is for messages.
    sender: int
    slot: int
    kind: int
    exchange: int
    nonce: int
    offer: Payload | None
    follow_up: Payload | None
    size: int  # of those two


class Queue:
    """A binary heap, in three lists.

    Nearly every timer has lost its purpose before it rings. So timers first stand in a plain line
    for the shortest delay that any has, and only those that are still wanted then enter the heap.
    """

    now: float
    length: int
    times: list[float]
    serials: list[int]
    events: list[Event]
    serial: int
    spare: Event | None
    spare_count: int
    shortest_timer: float
    first_in_line: Event | None
    last_in_line: Event

    def schedule(self, what: int, node: int, delay: float) -> Event:
        """The caller fills in the rest of the event."""
        event = self._new(what, node, delay)
        self.push(event)
        return event

    def schedule_first_at(self, what: int, time: float) -> None:
        event = self._new(what, 0, 0.0)
        event.time, event.serial = time, 0
        self.push(event)

    def set_timer(self, node: int, delay: float, token: int) -> None:
        timer = self._new(TIMER, node, delay)
        timer.token, timer.in_line_until = token, self.now + self.shortest_timer
        timer.following = None
        if delay < self.shortest_timer:
            self.push(timer)
        elif self.first_in_line is None:
            self.first_in_line = self.last_in_line = timer
        else:
            self.last_in_line.following = timer
            self.last_in_line = timer

    def _new(self, what: int, node: int, delay: float) -> Event:
        event = self.spare
        assert event is not None
        self.spare = event.following
        self.spare_count -= 1
        self.serial += 1
        event.what, event.node = what, node
        event.time, event.serial = self.now + delay, self.serial
        return event

    def push(self, event: Event) -> None:
        times, serials, events = self.times, self.serials, self.events
        time, serial, place = event.time, event.serial, self.length
        self.length += 1
        while place > 0:
            parent = (place - 1) >> 1
            if times[parent] < time or (times[parent] == time and serials[parent] < serial):
                break
            times[place], serials[place] = times[parent], serials[parent]
            events[place], place = events[parent], parent
        times[place], serials[place], events[place] = time, serial, event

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
