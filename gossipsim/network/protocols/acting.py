"""The machine that runs an `Actor`: it calls the hooks, and carries out what they ask for.

Only the actor engine runs it. An actor knows others by id, and the host knows them by slot. An id
that is no neighbour's has a slot past those of the neighbours.
"""

import math
from collections.abc import Callable, Hashable
from typing import Any, ClassVar, Protocol

import numpy as np

from gossipsim.base.errors import quoted
from gossipsim.network.protocols.machine import Host, Machine, Message, Timing
from gossipsim.network.settings import Network
from gossipsim.problems.problem import BaseProblem
from gossipsim.rules.actor import reaches_anyone
from gossipsim.rules.program import Program
from gossipsim.rules.records import Payload
from gossipsim.rules.rule import Rule
from gossipsim.rules.running import Clock
from gossipsim.rules.running_actor import Cast, RunningActor

_ANSWERS = 3  # in a row, after the stop; `reliable` needs as many to finish an exchange
_STORM, _STORM_A_LINK, _BETWEEN_LOOKS = 500_000, 10, 50_000  # messages and timers
_NUMBERS = (int, float, np.integer, np.floating)

Alarm = tuple[Hashable]  # a timer's name; two of one name differ by identity


class ActorHost(Host, Protocol):
    index: int

    def set_alarm(self, delay: float, token: Any) -> None:
        """A timer that is exact on a radio too, and rings after all else of its instant."""


class Stage(Cast):
    """What the actors of a trial share. It also watches for a storm."""

    def __init__(
        self,
        program: Program,
        problem: BaseProblem,
        network: Network,
        clock: Clock,
        in_flight: Callable[[], int],
    ) -> None:
        super().__init__(program, problem.is_estimated)
        self.problem, self.network, self.clock, self._in_flight = problem, network, clock, in_flight
        self.stopped_at = math.inf
        self.until_a_look = _BETWEEN_LOOKS  # each message and timer takes one off
        graph = program.graph
        self._most = _STORM + _STORM_A_LINK * (graph.size + 2 * graph.usual_edges)
        self._instant, self._at_this_instant = -1.0, 0

    def look_for_a_storm(self) -> None:
        now, self.until_a_look = self.clock.now, _BETWEEN_LOOKS
        self._at_this_instant = (self._at_this_instant + _BETWEEN_LOOKS) * (now == self._instant)
        self._instant, storm = now, f"a storm: at {now:.6g} s, over {self._most:,} messages"
        if self._at_this_instant > self._most:
            raise RuntimeError(f"{storm} or timers have come at one instant, and time cannot go on")
        if self._in_flight() > self._most:
            raise RuntimeError(f"{storm} are on their way at once")


class Acting(Machine):
    running: ClassVar[type[RunningActor]] = RunningActor
    exchanges: ClassVar[float] = 1.0  # that a message counts as
    crowd: ClassVar[float] = 1.0  # for time-outs: how many messages each neighbour may have waiting
    float_fields: ClassVar[tuple[str, ...]] = ()  # that a liar can alter, if they are known
    holds_all: ClassVar[bool] = False  # every node comes to hold every node's data

    rule: RunningActor
    host: ActorHost

    def __init__(self, stage: Stage, host: ActorHost, timing: Timing, degree: int) -> None:
        self.stage, self.index, self._graph = stage, host.index, stage.program.graph
        super().__init__(self.running(stage, host.index, self), host, timing, degree)
        self.timers: dict[Hashable, Alarm] = {}
        self._anyone = reaches_anyone(stage.program.rule)
        self._slots: dict[int, int] = {}  # of the neighbours that it has lately sent to
        self._neighbours: list[int] | None = None
        # While it starts, its messages wait for the faults of that instant.
        self._starting: Alarm | None = None
        self._held: list[tuple[int | None, str, Payload]] = []
        self._answering: tuple[int, int] | None = None  # after the stop: whom, and its number
        self._started_at = math.inf

    @classmethod
    def long_payload(cls, program: Program, network: Network) -> int:
        """In bytes, for time-outs. What a user's actor will send is anyone's guess."""
        return 2 * program.float_bytes * program.data.model_size

    # What happens to it

    def start(self) -> None:
        self.timers, self._held, self._started_at = {}, [], self.stage.clock.now
        self._starting = (object(),)
        self.host.set_alarm(0.0, self._starting)
        node = self.rule.node
        node.__init__()
        node.start()
        self.rule.count()

    def _come_up(self, now: float) -> None:
        if now > self._started_at:  # it has been down since, and truly starts now
            self.rule.restart(self.rule.reading)
            return
        held, self._held, self._starting = self._held, [], None
        for slot, kind, payload in held:
            self._transmit(slot, kind, payload)

    def on_tick(self, now: float, slot: int) -> None:
        self.rule.node.on_tick()
        self.rule.count()

    def on_message(self, now: float, slot: int, message: Message) -> None:
        rule, kind = self.rule, message.kind
        assert isinstance(kind, str) and message.offer is not None
        sender = (
            self._graph.neighbour(self.index, slot) if slot < self.degree else slot - self.degree
        )
        self.begun = self.completed = self.completed + self.exchanges
        self._answering = slot, message.nonce + 1
        rule.node.on_message(sender, rule.unpacked(kind, message.offer))
        self._answering = None
        rule.count()

    def wants_timer(self, token: Any) -> bool:
        return self.timers.get(token[0]) is token and self.stage.stopped_at == math.inf

    def on_timer(self, now: float, token: Any) -> None:
        if token is self._starting:
            self._come_up(now)
        elif self.wants_timer(token):
            del self.timers[token[0]]
            self.rule.node.on_timer(token[0])
            self.rule.count()

    def on_reach(self, now: float, slot: int, near: bool) -> None:
        neighbour, self._neighbours = self._graph.neighbour(self.index, slot), None
        self._slots.pop(neighbour, None)
        if self._started_at <= now:
            self.rule.node.on_link(neighbour, near)
            self.rule.count()

    def busy(self, now: float) -> bool:
        return False

    # What it asks for

    def now(self) -> float:
        return min(self.stage.clock.now, self.stage.stopped_at)

    def neighbours(self) -> list[int]:
        if self._neighbours is None:
            slots = self.host.outward[: self.host.out_degree]
            self._neighbours = sorted(self._graph.neighbour(self.index, slot) for slot in slots)
        return self._neighbours[:]

    def send(self, to: int, kind: str, fields: dict[str, Any]) -> None:
        if (slot := self._slots.get(to)) is None:
            slot = self._slot_of(to)
        self._transmit(slot, kind, self.rule.packed(fields))

    def broadcast(self, kind: str, fields: dict[str, Any]) -> None:
        self._transmit(None, kind, self.rule.packed(fields))

    def _slot_of(self, to: Any) -> int:
        graph, index = self._graph, self.index
        if not (isinstance(to, _NUMBERS) and 0 <= to < graph.size and to % 1 == 0):
            raise ValueError(f"cannot send to {quoted(to)}; the ids are 0 to {graph.size - 1}")
        to = int(to)
        slot = None if to == index else graph.slot_of(index, to)
        if slot is not None and (self._anyone or graph.outward[graph.offsets[index] + slot]):
            self._slots[to] = slot
            return slot
        if self._anyone:
            return self.degree + to
        raise ValueError(
            f"node {index} has no link to node {to}; to send to any id, set reaches = 'anyone'"
        )

    def _transmit(self, slot: int | None, kind: Any, payload: Payload) -> None:
        """With no slot, to all the neighbours."""
        host, stage, answers = self.host, self.stage, 0
        if type(kind) is not str:
            kind = _as_text(kind)
        receivers = host.out_degree if slot is None else 1
        stage.until_a_look -= receivers
        if stage.until_a_look < 0:
            stage.look_for_a_storm()
        if stage.stopped_at < math.inf:
            asker, answers = self._answering or (-1, 0)
            if slot != asker or answers > _ANSWERS:
                return
        if self._starting is not None:
            self._held.append((slot, kind, payload))
        elif host.down or not receivers:
            return
        elif slot is None:
            self.tried += receivers
            host.broadcast(kind, payload)
        else:
            self.tried += self.exchanges
            host.send(slot, kind, 0, answers, payload)

    def set_timer(self, name: Hashable, delay: float) -> None:
        if not (isinstance(delay, _NUMBERS) and 0 <= delay < math.inf):
            raise ValueError(f"a timer's delay must be 0 or more seconds, not {quoted(delay)}")
        self.stage.until_a_look -= 1
        if self.stage.until_a_look < 0:
            self.stage.look_for_a_storm()
        alarm = self.timers[name] = (name,)
        self._schedule(float(delay), alarm)

    def _schedule(self, delay: float, alarm: Any) -> None:
        self.host.set_alarm(delay, alarm)


def machine_of(rule: Rule) -> type[Acting]:
    return getattr(rule, "machine", None) or Acting


def _as_text(kind: Any) -> str:
    if not isinstance(kind, str):
        raise TypeError(f"a message's kind must be text, such as 'PING', not {quoted(kind)}")
    return str(kind)
