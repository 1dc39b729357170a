"""A node: a SimPy process that owns its state, and learns of others only from messages."""

from collections.abc import Callable, Generator, Iterator
from typing import Any

from simpy import Environment, Event, Timeout
from simpy.events import NORMAL

from gossipsim.network.link import Link
from gossipsim.network.protocols.machine import Machine, Message
from gossipsim.network.protocols.rounds import Rounds

Process = Generator[Event, None, None]


class Scheduled(Event):
    """SimPy's `Timeout` without its constructor, which would be a tenth of an exchange's cost."""

    __init__ = object.__init__
    _ok, _value = True, None

    route: "tuple[Link, Node, int]"
    message: Message
    twin: bool


class Node:
    """The host of a protocol's machine: it gives it a clock, a radio, timers, and sleep."""

    machine: Machine

    def __init__(self, env: Environment, spare: list[Scheduled]) -> None:
        self.env = env
        self.spare = spare  # events that have arrived, cheaper to use again than to make
        # By slot: the link, where it ends, and this node's slot there.
        self.routes: list[tuple[Link, Node, int]] = []
        self.sent = self.payload_sent = self.dropped = self.received = self.duplicates = 0
        self.on_arrival: list[Callable[[Any], None]] = [self.deliver]
        self.down = 0  # how many faults hold this node down
        self._overdue: list[int] = []

    def send(self, slot: int, message: Message) -> bool:
        """Put a message on its way, as one event and not a process; false if it is lost."""
        route, size = self.routes[slot], message[5]
        self.sent += 1
        self.payload_sent += size
        link = route[0]
        if link.plain:
            delay = next(link.latencies)
        elif delays := link.delays(size):
            delay = delays[0]
            if len(delays) > 1:
                twin = Scheduled()
                twin.twin = True
                twin.callbacks, twin.route, twin.message = [self._deliver_twin], route, message
                self.env.schedule(twin, NORMAL, delays[1])
        else:
            self.dropped += 1
            return False
        flight = self.spare.pop() if self.spare else Scheduled()
        flight.callbacks, flight.route, flight.message = self.on_arrival, route, message
        self.env.schedule(flight, NORMAL, delay)
        return True

    def deliver(self, flight: Scheduled) -> None:
        _, receiver, slot = flight.route
        if not hasattr(flight, "twin"):
            self.spare.append(flight)
        if receiver.down:
            self.dropped += 1
        else:
            receiver.received += 1
            receiver.machine.on_message(self.env._now, slot, flight.message)

    def _deliver_twin(self, flight: Any) -> None:
        if flight.route[1].down:
            self.dropped -= 1  # `deliver` counts it, but an unheard duplicate is no second loss
        else:
            flight.route[1].duplicates += 1
        self.deliver(flight)

    def set_timer(self, delay: float, token: int) -> None:
        Timeout(self.env, delay, token).callbacks.append(self._ring)

    def _ring(self, event: Event) -> None:
        if self.down:
            self._overdue.append(event._value)
        else:
            self.machine.on_timer(self.env.now, event._value)

    def wake(self) -> None:
        self.down -= 1
        if not self.down:
            overdue, self._overdue = self._overdue, []
            for token in overdue:
                self.machine.on_timer(self.env.now, token)


class GossipNode(Node):
    def __init__(self, env: Environment, spare: list[Scheduled]) -> None:
        super().__init__(env, spare)
        self.alarm = Scheduled()  # the clock schedules it for each of this node's own ticks

    def run(self, take_tick: Callable[[], int]) -> Process:
        env, alarm, on_tick = self.env, self.alarm, self.machine.on_tick
        while True:
            alarm.callbacks = []
            yield alarm
            slot = take_tick()
            if not self.down:
                on_tick(env._now, slot)


class RoundNode(Node):
    machine: Rounds
    _resume: Event | None = None

    def wake(self) -> None:
        super().wake()
        self.nudge()

    def nudge(self) -> None:
        """Have the process look again at what it is waiting for."""
        if self._resume is not None:
            self._resume.succeed()
            self._resume = None

    def _pause(self) -> Event:
        self._resume = self.env.event()
        return self._resume

    def run(self, waits: Iterator[float], after_round: Callable[[], None]) -> Process:
        """Each round starts at the node's next tick, so a slow clock holds its neighbours up."""
        for wait in waits:
            yield self.env.timeout(wait)
            while self.down:
                yield self._pause()
            self.machine.on_tick(self.env.now, 0)
            while self.machine.busy(self.env.now):
                yield self._pause()
            after_round()
