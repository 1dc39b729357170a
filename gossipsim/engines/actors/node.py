"""A node: a SimPy process that owns its state, and learns of others only from messages."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

from simpy import Event
from simpy.events import NORMAL, EventPriority

from gossipsim.engines.actors.simpy_internals import Environment, Scheduled
from gossipsim.network.faults import Change
from gossipsim.network.lie import Lie
from gossipsim.network.link import LOST, Link
from gossipsim.network.protocols.machine import Machine
from gossipsim.network.protocols.rounds import InRounds
from gossipsim.rules.precision import with_floats_changed
from gossipsim.rules.records import Payload
from gossipsim.rules.running import NOBODY

Process = Generator[Event, None, None]

_LAST = EventPriority(NORMAL + 1)  # of its instant


@dataclass(slots=True)
class Route:
    link: Link
    sender: "Node"
    receiver: "Node"
    slot: int  # the sender's, at the receiver
    # Set where every message just takes the next latency, to spare asking the link.
    next_latency: Callable[[], float] | None


class Message(Scheduled):
    """A message on its way is one event, and not a process."""

    route: Route
    kind: Any  # a number, or an actor's text
    exchange: int
    nonce: int
    offer: Payload | None
    follow_up: Payload | None
    size: int  # of those two


class Duplicate(Message):
    pass


class Timer(Scheduled):
    token: int


class Listener(Protocol):
    """Is told what happens, for a trace or a replay. It must change nothing."""

    def broadcasting(self, offer: Payload) -> None:
        """The messages that follow with this payload are one broadcast."""

    def sent(self, message: Message) -> None: ...

    def dropped(self, message: Message) -> None:
        """It was lost as it was sent."""

    def doubled(self, message: Message, duplicate: Duplicate) -> None: ...

    def lost(self, message: Message, why: str) -> None:
        """It was lost later."""

    def arriving(self, message: Message) -> None: ...

    def arrived(self) -> None:
        """Its receiver has dealt with it."""

    def ringing(self, node: "Node", token: int) -> None: ...

    def changing(self) -> None:
        """A tick, a fault or a change of range is about to happen."""

    def acted(self, *nodes: "Node") -> None:
        """They have dealt with a tick or a timer."""

    def inflicted(self, change: Change) -> None: ...

    def moved(self, link: int, near: bool) -> None: ...

    def all_moved(self) -> None:
        """The links of this instant have come or gone."""


class Node:
    """The host of a protocol's machine: it gives it a clock, a radio, timers, and sleep."""

    machine: Machine
    out_degree: int
    outward: list[int]
    draw: Callable[[], float]

    def __init__(self, index: int, env: Environment, spare: list[Message]) -> None:
        self.index, self.env = index, env
        self.spare = spare  # messages that have arrived, cheaper to use again than to make
        self.routes: list[Route] = []  # by slot
        self.listener: Listener | None = None
        self.sent = self.payload_sent = self.dropped = 0
        self.received = self.payload_received = self.duplicates = 0
        self.on_arrival: list[Callable[[Any], None]] = [self.deliver]
        self.down = 0  # how many faults hold this node down
        self._on_ringing: list[Callable[[Any], None]] = [self._ring]
        self._overdue: list[int] = []

    def send(
        self,
        slot: int,
        kind: int,
        exchange: int,
        nonce: int = 0,
        offer: Payload | None = None,
        follow_up: Payload | None = None,
    ) -> None:
        size = 0 if offer is None else offer.size_
        if follow_up is not None:
            size += follow_up.size_
        self.sent += 1
        self.payload_sent += size
        message = self.spare.pop() if self.spare else Message()
        message.callbacks = self.on_arrival
        message.route = route = self.routes[slot]
        message.kind, message.exchange, message.nonce = kind, exchange, nonce
        message.offer, message.follow_up, message.size = offer, follow_up, size
        if self.listener is not None:
            self.listener.sent(message)
        next_latency = route.next_latency
        if next_latency is not None:
            delay = next_latency()
        elif (delay := route.link.carry(size)) == LOST:
            self.drop(message)
            return
        elif route.link.doubles():
            self.send_duplicate(message, route.link.delay(size))
        self.env.schedule(message, NORMAL, delay)

    def drop(self, message: Message) -> None:
        self.dropped += 1
        if self.listener is not None:
            self.listener.dropped(message)

    def broadcast(self, kind: int, offer: Payload) -> None:
        if self.listener is not None:
            self.listener.broadcasting(offer)
        for slot in self.outward[: self.out_degree]:
            self.send(slot, kind, 0, 0, offer)
        self.sent -= self.out_degree - 1
        self.payload_sent -= (self.out_degree - 1) * offer.size_

    def send_duplicate(self, message: Message, delay: float) -> None:
        duplicate = Duplicate()
        vars(duplicate).update(vars(message), callbacks=[self._deliver_duplicate])
        self.env.schedule(duplicate, NORMAL, delay)
        if self.listener is not None:
            self.listener.doubled(message, duplicate)

    def deliver(self, message: Message) -> None:
        route, listener = message.route, self.listener
        receiver = route.receiver
        if listener is not None:
            listener.arriving(message)
        if receiver.down:
            self.dropped += 1
        else:
            receiver.received += 1
            receiver.payload_received += message.size
            receiver.machine.on_message(self.env.now, route.slot, message)
        if listener is not None:
            listener.arrived()
        self.spare.append(message)

    def intercept(self, message: Message, why: str) -> None:
        """Have one of this node's messages in flight never arrive."""
        message.callbacks = []
        self.lose(message, why)

    def lose(self, message: Message, why: str) -> None:
        """For a loss after the message was sent. `why` is for a trace."""
        self.dropped += not isinstance(message, Duplicate)
        if self.listener is not None:
            self.listener.lost(message, why)

    def _deliver_duplicate(self, duplicate: Duplicate) -> None:
        if duplicate.route.receiver.down:
            self.dropped -= 1  # `deliver` counts it, but an unheard duplicate is no second loss
        else:
            duplicate.route.receiver.duplicates += 1
        self.deliver(duplicate)
        self.spare.pop()  # it must not pass for an ordinary message

    def set_timer(self, delay: float, token: int) -> None:
        timer = Timer()
        timer.callbacks, timer.token = self._on_ringing, token
        self.env.schedule(timer, NORMAL, delay)

    def set_alarm(self, delay: float, token: Any) -> None:
        timer = Timer()
        timer.callbacks, timer.token = self._on_ringing, token
        self.env.schedule(timer, _LAST, delay)

    def _ring(self, timer: Timer) -> None:
        if self.down and not self.machine.keeps_time():
            self._overdue.append(timer.token)
        else:
            self._take_timer(timer.token)

    def _take_timer(self, token: int) -> None:
        if self.listener is not None:
            self.listener.ringing(self, token)
        self.machine.on_timer(self.env.now, token)
        if self.listener is not None:
            self.listener.acted(self)

    def tick(self, slot: int) -> None:
        if self.listener is not None:
            self.listener.changing()
        self.machine.on_tick(self.env.now, slot)
        if self.listener is not None:
            self.listener.acted(self)

    def wake(self) -> None:
        self.down -= 1
        if not self.down:
            overdue, self._overdue = self._overdue, []
            for token in overdue:
                self._take_timer(token)
        self.nudge()

    def forget_queue(self) -> None:
        """It goes down or reboots. Only a node with a radio or an uplink has one."""

    def nudge(self) -> None:
        """Have the process look again at what it is waiting for."""


class GossipNode(Node):
    def __init__(self, index: int, env: Environment, spare: list[Message]) -> None:
        super().__init__(index, env, spare)
        self.alarm = Scheduled()  # the clock schedules it for each of this node's own ticks

    def run(self, take_tick: Callable[[], int]) -> Process:
        env, alarm, machine = self.env, self.alarm, self.machine
        while True:
            alarm.callbacks = []
            yield alarm
            slot = take_tick()
            if self.down or slot == NOBODY:
                continue
            if self.listener is None:  # which spares a call
                machine.on_tick(env.now, slot)
            else:
                self.tick(slot)


class RoundNode(Node):
    machine: InRounds
    stagger: Callable[[], float] | None = None  # a wait, so that radios do not all send at once
    _resume: Event | None = None

    def nudge(self) -> None:
        if self._resume is not None:
            self._resume.succeed()
            self._resume = None

    def _pause(self) -> Event:
        self._resume = self.env.event()
        return self._resume

    def _until_it_may_begin(self) -> Process:
        while not self.machine.may_begin():
            yield self._pause()

    def run(
        self, waits: Iterator[float], on_ready: Callable[[], None], after_round: Callable[[], None]
    ) -> Process:
        """Each round starts at the node's next tick, so a slow clock holds its neighbours up."""
        for wait in waits:
            yield self.env.timeout(wait)
            self.machine.since = self.env.now
            on_ready()
            yield from self._until_it_may_begin()
            if self.stagger is not None:
                yield self.env.timeout(self.stagger())
                yield from self._until_it_may_begin()
            self.tick(0)
            while self.machine.busy(self.env.now):
                yield self._pause()
            after_round()


class Liar:
    """Stands between a lying node's machine and its radio. The node's own state stays honest."""

    def __init__(self, node: Node, lie: Lie, fields: list[str] | None) -> None:
        self._node, self._lie, self._fields = node, lie, fields

    def __getattr__(self, name: str) -> Any:
        return getattr(self._node, name)

    def send(
        self,
        slot: int,
        kind: int,
        exchange: int,
        nonce: int = 0,
        offer: Payload | None = None,
        follow_up: Payload | None = None,
    ) -> None:
        told = (None if truth is None else self._told(truth) for truth in (offer, follow_up))
        self._node.send(slot, kind, exchange, nonce, *told)

    def broadcast(self, kind: int, offer: Payload) -> None:
        self._node.broadcast(kind, self._told(offer))

    def _told(self, truth: Payload) -> Payload:
        told, rounding = Payload(), self._node.machine.rule.program.rounding
        for name, value in vars(truth).items():
            if self._fields is None or name in self._fields:
                value = with_floats_changed(value, self._lie.about)
                value = rounding.apply_to_all(value) if rounding else value
            setattr(told, name, value)
        told.size_ = truth.size_
        return told
