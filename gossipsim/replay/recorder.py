"""Listens in on the actor engine, for traces and replays. It draws nothing and changes nothing."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from gossipsim.base.arrays import Vector
from gossipsim.engines.actors.node import Duplicate, Message, Node
from gossipsim.engines.actors.world import OUT_OF_RANGE, ActorWorld
from gossipsim.inputs.dataset import Dataset
from gossipsim.network.faults import Change
from gossipsim.network.protocols.acting import Acting
from gossipsim.network.protocols.machine import KINDS
from gossipsim.replay.conserved_sum import InFlight, share_of
from gossipsim.replay.ranges import Ranges
from gossipsim.rules.records import Payload
from gossipsim.rules.rule import Style

TIMER = "timer"  # the kind of an event at which an actor's timer rings

_MOST_CHANGES = 5_000  # more than a replay has room for


@dataclass(frozen=True, eq=False)
class NodeState:
    own: dict[str, Any]
    per_neighbour: list[dict[str, Any]]
    estimate: Vector
    floats: float
    data: Dataset  # all the readings at that moment
    conserved: float | None  # its part of the conserved sum
    degree: int
    met: int  # how many neighbours
    in_range: list[int]  # on a changing graph, the places of those among `per_neighbour`

    def variables(self) -> list[Any]:
        return [*self.own.values(), *(v for link in self.per_neighbour for v in link.values())]


def comparable(variables: dict[str, Any]) -> dict[str, Any]:
    """Arrays lack `!=`, and the text of a long one leaves most of it out."""
    return {
        name: value.tobytes() if type(value) is np.ndarray else repr(value)
        for name, value in variables.items()
    }


class Sum(NamedTuple):
    """The conserved sum at one moment."""

    held: float  # by the nodes
    in_flight: float
    scale: float  # the size of its largest part, against which rounding errors are judged


@dataclass
class Event:
    """A message, or with no sender, a timer or an update that a node made on its own."""

    receiver: int
    sent: float
    hop: int = 0  # counts replies within one instant, on links that take no time
    sender: int | None = None
    kind: str = "update"
    payload: dict[str, Any] = field(default_factory=dict)
    floats: float = 0
    broadcast: bool = False  # the same message went to all the sender's neighbours
    fate: Literal["in flight", "delivered", "duplicate", "lost", "unheard"] = "in flight"
    why_lost: str = ""  # if that is known
    arrived: float | None = None
    lost_at: float | None = None  # if that was after it was sent
    before: NodeState | None = None  # the receiver's
    after: NodeState | None = None
    sum: Sum | None = None  # after it, if it may have changed


class Recorder:
    """Keeps every event until it holds `events` of them or `floats` numbers, then only counts.

    It is the `Listener` of the world and of its nodes.
    """

    def __init__(
        self,
        world: ActorWorld,
        events: int,
        floats: float,
        with_sums: bool = False,
        range_floats: float = 0,
    ) -> None:
        self.world = world
        self.ranges = Ranges(world, range_floats) if world.trial.graph_changes else None
        self.events: list[Event] = []  # in the order in which their fates were settled
        self.changes: list[Change] = []
        self.full_at: float | None = None
        self.states = [self.state_of(node) for node in range(len(world.nodes))]
        self._room, self._floats = events, floats
        self._flying: dict[Message, Event] = {}
        self._arriving: list[tuple[Event, int]] = []  # each with its place among the events
        self._broadcast: Payload | None = None
        self._hop, self._data = 0, world.data
        self.before_each_event: Callable[[], None] = lambda: None
        self.after_each_event: Callable[[int], None] = lambda hop: None
        self.updates = 0  # how often a state has been replaced
        self._with_sums, self._in_flight, self._some_in_flight = with_sums, InFlight(world), False
        self._ends: set[int] = set()  # of the links that have just come or gone
        world.listener = self
        for node in world.nodes:
            node.listener = self

    def _stop_listening(self) -> None:
        """To the nodes. Faults are few, so they are kept even once the recording is full."""
        self.full_at = self.world.env.now
        if self.ranges is not None:
            self.ranges.leave_the_rest_to_paths()
        for node in self.world.nodes:
            node.listener = None

    def state_of(self, node: int, copied: bool = True) -> NodeState:
        """Unless it is copied, it is good only until the world moves on."""
        rule = self.world.nodes[node].machine.rule
        observed, floats = rule.observe(), rule.bytes_held() / rule.program.float_bytes
        estimate = observed.estimate
        estimate = (
            estimate[:] if rule.program.on_lists and type(estimate) is list else np.ravel(estimate)
        )
        variables = rule.state() if copied else rule.variables()
        near = self.ranges.records_in_range(node) if self.ranges and rule.per_neighbour else []
        data, share, degree = self.world.data, share_of(observed), rule.degree
        return NodeState(*variables, estimate, floats, data, share, degree, rule.met, near)

    def sum_of(
        self, states: list[NodeState], messages: Callable[[], Iterable[Message]]
    ) -> Sum | None:
        """None if it is not known: between rounds, or in an actor's messages."""
        if states[0].conserved is None or self.world.trial.style in (Style.ROUNDS, Style.ACTOR):
            return None
        shares = [state.conserved or 0.0 for state in states]
        return Sum(sum(shares), self._in_flight.amount(messages()), max(map(abs, shares)))

    def in_flight(self) -> list[Event]:
        """The messages on their way, each with the time at which it is due.

        For one that still waits for its radio, that is a guess.
        """
        due = {event: time for time, event in self.world.env.agenda()}
        guess = self.world.now + self.world.trial.slow_trip / 4
        return [
            replace(event, fate="in flight", arrived=due.get(message, guess))
            for message, event in self._flying.items()
        ]

    def _with_sum(self, event: Event) -> Event:
        if self._with_sums and (self._some_in_flight or event.after is not event.before):
            event.sum = self.sum_of(self.states, self._flying.keys)
            self._some_in_flight = bool(event.sum and event.sum.in_flight)
        return event

    def _keep(self, event: Event) -> None:
        self.events.append(event)
        self._floats -= event.floats
        if event.after is not event.before and event.after is not None:
            self._floats -= event.after.floats + len(event.after.estimate) + 2
        if self.full_at is None and (len(self.events) >= self._room or self._floats <= 0):
            self._stop_listening()

    @property
    def _listening(self) -> bool:
        return self.full_at is None

    def _look(self, event: Event) -> Event:
        event.before = event.after = self.states[event.receiver]
        if self._has_changed(event.receiver):
            event.after = self.states[event.receiver] = self.state_of(event.receiver)
            self.updates += 1
        return event

    def _has_changed(self, node: int) -> bool:
        rule, before = self.world.nodes[node].machine.rule, self.states[node]
        now, then = rule.variables(), (before.own, before.per_neighbour)
        if before.data is not self.world.data:
            return True
        if (rule.degree, rule.met) != (before.degree, before.met):
            return True
        if rule.program.on_lists:
            return now != then
        records = zip([now[0], *now[1]], [then[0], *then[1]])
        return any(comparable(one) != comparable(other) for one, other in records)

    def _notice(self, *nodes: int) -> None:
        for node in nodes:
            if not self._listening:
                return
            now = self.world.env.now
            event = self._look(Event(node, now, fate="delivered", arrived=now))
            if event.after is not event.before:
                self._keep(self._with_sum(event))
        if self._listening:
            self.after_each_event(self._hop)

    def changing(self) -> None:
        self.before_each_event()

    def inflicted(self, change: Change) -> None:
        from_a_drift_or_log = change.values is not None and change.values.ndim == 2
        if len(change.members) and not from_a_drift_or_log and len(self.changes) < _MOST_CHANGES:
            self.changes.append(change)
        if self.world.data is not self._data:  # the answer may have moved, and every error with it
            self._data = self.world.data
            self._notice(*range(len(self.world.nodes)))
        elif not change.on_links:
            self._notice(*change.members.tolist())

    def moved(self, link: int, near: bool) -> None:
        assert self.ranges is not None
        self.ranges.note(link, near)
        if self._listening:
            self._ends.update(map(int, self.world.graph.ends(link)))
            if 0 < self.ranges.until < math.inf:  # a later message would travel over no link
                self._stop_listening()

    def all_moved(self) -> None:
        self._notice(*sorted(self._ends))
        self._ends.clear()

    def ringing(self, node: Node, token: Any) -> None:
        self.before_each_event()
        if isinstance(node.machine, Acting) and node.machine.wants_timer(token):
            now = self.world.env.now
            timer = Event(node.index, now, kind=TIMER, payload={"name": token[0]}, arrived=now)
            self._arriving.append((replace(timer, fate="delivered"), len(self.events)))

    def acted(self, *nodes: Node) -> None:
        if self._arriving:  # a timer
            self.arrived()
        self._notice(*(node.index for node in nodes))

    def broadcasting(self, offer: Payload) -> None:
        self._broadcast = offer

    def sent(self, message: Message) -> None:
        route, offer, follow_up = message.route, message.offer, message.follow_up
        content = dict(vars(offer)) if offer else {}
        if follow_up:
            content |= {f"new {name}": value for name, value in vars(follow_up).items()}
        size = sum(part.size_ for part in (offer, follow_up) if part)
        self._flying[message] = Event(
            route.receiver.index,
            self.world.now,
            self._hop,
            route.sender.index,
            message.kind if isinstance(message.kind, str) else KINDS[message.kind],
            content,
            floats=size / self.world.trial.network.float_bytes,
            broadcast=offer is not None and offer is self._broadcast,
        )

    def dropped(self, message: Message) -> None:
        why = OUT_OF_RANGE if message.route.link.out_of_range else ""
        self._keep(self._look(replace(self._flying.pop(message), fate="lost", why_lost=why)))

    def doubled(self, message: Message, duplicate: Duplicate) -> None:
        self._flying[duplicate] = self._flying[message]

    def lost(self, message: Message, why: str) -> None:
        self.all_moved()  # or what a change of range did to the receiver would pass for a loss's
        event = self._flying.pop(message)
        if not isinstance(message, Duplicate):
            why = why or (OUT_OF_RANGE if message.route.link.out_of_range else "")
            lost = replace(event, fate="lost", why_lost=why, arrived=None, lost_at=self.world.now)
            self._keep(self._with_sum(self._look(lost)))
            self.after_each_event(self._hop)

    def arriving(self, message: Message) -> None:
        self.before_each_event()
        first, now = self._flying.pop(message), self.world.env.now
        event = first if first.arrived is None else replace(first)
        event.arrived = now
        if message.route.receiver.down:
            event.fate = "unheard"
        else:
            event.fate = "delivered" if event is first else "duplicate"
        self._hop = event.hop + 1 if now == event.sent else 0
        self._arriving.append((event, len(self.events)))

    def arrived(self) -> None:
        event, place = self._arriving.pop()
        self._keep(self._with_sum(self._look(event)))
        self.events.insert(place, self.events.pop())  # ahead of any reply that was lost at once
        self.after_each_event(self._hop)
        self._hop = 0
