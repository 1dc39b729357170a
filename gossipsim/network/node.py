"""A node: a SimPy process that owns its state, and learns of others only from messages."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator

from simpy import Environment, Event, Timeout

from gossipsim.network.link import Link
from gossipsim.network.protocols.machine import Machine, Message
from gossipsim.network.protocols.rounds import Rounds
from gossipsim.network.settings import Network

Process = Generator[Event, None, None]


class Node:
    """The host of a protocol's machine: it gives it a radio, timers, and sleep."""

    machine: Machine

    def __init__(self, env: Environment, network: Network) -> None:
        self.env = env
        self.links: list[Link] = []
        self.sent = self.received = self.floats_sent = 0
        self.down = 0  # how many faults hold this node down
        self.died_at: float | None = None
        self._overdue: list[int] = []
        self._resume: Event | None = None
        seconds_per_byte = 1 / network.bandwidth if network.bandwidth else 0.0
        self._header_seconds = network.header_bytes * seconds_per_byte
        self._float_seconds = network.float_bytes * seconds_per_byte

    def send(self, slot: int, message: Message) -> None:
        offer, follow_up = message[3], message[4]
        floats = (offer[1] if offer else 0) + (follow_up[1] if follow_up else 0)
        self.sent += 1
        self.floats_sent += floats
        self.links[slot].carry(message, self._header_seconds + floats * self._float_seconds)

    def receive(self, slot: int, message: Message) -> bool:
        if self.down:
            return False
        self.received += 1
        self.machine.on_message(self.env.now, slot, message)
        return True

    def set_timer(self, delay: float, token: int) -> None:
        Timeout(self.env, delay, token).callbacks.append(self._ring)

    def _ring(self, event: Event) -> None:
        if self.down:
            self._overdue.append(event._value)
        else:
            self.machine.on_timer(self.env.now, event._value)

    def sleep(self) -> None:
        self.down += 1

    def wake(self) -> None:
        self.down -= 1
        if not self.down:
            overdue, self._overdue = self._overdue, []
            for token in overdue:
                self.machine.on_timer(self.env.now, token)
            self._nudge()

    def die(self) -> None:
        if self.died_at is None:
            self.down += 1
            self.died_at = self.env.now

    def _pause(self) -> Event:
        self._resume = self.env.event()
        return self._resume

    def _nudge(self) -> None:
        if self._resume is not None:
            self._resume.succeed()
            self._resume = None


class GossipNode(Node):
    def __init__(self, env: Environment, network: Network) -> None:
        super().__init__(env, network)
        self._ticks: deque[tuple[float, int]] = deque()

    def wind(self, ticks: Iterable[tuple[float, int]]) -> None:
        """Take the next ticks of this node's own clock: when, and which neighbour."""
        self._ticks.extend(ticks)
        self._nudge()

    def run(self, before_tick: Callable[[], None] | None) -> Process:
        env, ticks, on_tick = self.env, self._ticks, self.machine.on_tick
        while True:
            while ticks:
                time, slot = ticks.popleft()
                now = env.now
                yield Timeout(env, time - now if time > now else 0)
                if before_tick is not None:
                    before_tick()
                if not self.down:
                    on_tick(env.now, slot)
            yield self._pause()


class RoundNode(Node):
    machine: Rounds

    def receive(self, slot: int, message: Message) -> bool:
        finished = self.machine.finished
        heard = super().receive(slot, message)
        if self.machine.finished > finished:
            self._nudge()
        return heard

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
