"""The actor engine's nodes, links and faults, wired together for one trial."""

import gc
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import chain, compress, count
from operator import attrgetter
from typing import Any, NamedTuple, cast

import numpy as np

from gossipsim.base.arrays import Floats, Ints, Mask, by_slot
from gossipsim.base.changes import RangeChanges
from gossipsim.base.collector import without_collections
from gossipsim.base.vectors import LONG
from gossipsim.engines.actors.clocks import MergedClock, PickingClock, RoundWaits
from gossipsim.engines.actors.links import Links
from gossipsim.engines.actors.node import (
    Duplicate,
    GossipNode,
    Liar,
    Listener,
    Message,
    Node,
    Process,
    RoundNode,
)
from gossipsim.engines.actors.queueing import (
    QueueingNode,
    UplinkGossipNode,
    UplinkRoundNode,
)
from gossipsim.engines.actors.quiet import QuietRule, run_quietly
from gossipsim.engines.actors.simpy_internals import Environment
from gossipsim.engines.trial import Trial
from gossipsim.engines.world import FinishedRound, Readings, World, just_after
from gossipsim.network.clock import Ticks
from gossipsim.network.faults import Change
from gossipsim.network.lie import Lie
from gossipsim.network.neighbours import Neighbours
from gossipsim.network.protocols.acting import Acting, Stage, machine_of
from gossipsim.network.protocols.machine import Machine
from gossipsim.network.protocols.rounds import InRounds
from gossipsim.rules.records import Record
from gossipsim.rules.rule import Style
from gossipsim.rules.running import RunningRule

OUT_OF_RANGE = "the link is out of range"

_MANY_NODES, _MANY_FLOATS = 2_000, 500_000


class _Survey(NamedTuple):
    readings: Readings
    counts: Floats  # (3, nodes)
    traffic: Ints  # the messages that each node had sent and received
    changes: int  # that the faults had made


class ActorWorld(World):
    @without_collections()
    def __init__(self, trial: Trial) -> None:
        graph, model = trial.program.graph, trial.program.data.model_size
        if graph.size >= _MANY_NODES or graph.usual_edges * model >= _MANY_FLOATS:
            gc.collect()  # or the last trial's nodes, which refer to each other, stay in memory
        super().__init__(trial)
        self.env = Environment()
        self.listener: Listener | None = None  # of faults and ranges; each node has one too
        self._paused = self.env.event()
        spare: list[Message] = []
        self.nodes = [self._node(index, spare) for index in range(self.graph.size)]
        self._machines = [node.machine for node in self.nodes]
        self._queueing = [node for node in self.nodes if isinstance(node, QueueingNode)]
        self._surveyed: _Survey | None = None
        self.links = self._links()
        if trial.graph_changes:
            self._start_changing()
        for actor in cast(list[Acting], self._machines) if trial.style is Style.ACTOR else ():
            actor.start()
        for changes in self.changes:
            self.env.start(self._follow(changes))
        if trial.style is not Style.ROUNDS:
            gossiping = cast(list[GossipNode], self.nodes)
            self.clock = (
                PickingClock(self.env, gossiping, trial.program, self._neighbours)
                if trial.graph_changes and not trial.reaches_anyone
                else MergedClock(self.env, gossiping, trial.program)
            )
            for node in gossiping:
                if isinstance(rule := node.machine.rule, QuietRule):
                    self.env.start(run_quietly(node, rule, self.clock.take_tick))
                else:
                    self.env.start(node.run(self.clock.take_tick))

    def _host(self, index: int, spare: list[Message]) -> Node:
        in_rounds = self.trial.style is Style.ROUNDS
        if self.trial.network.uplink is None:
            return (RoundNode if in_rounds else GossipNode)(index, self.env, spare)
        node = (UplinkRoundNode if in_rounds else UplinkGossipNode)(index, self.env, spare)
        node.limit(self.trial.network)
        return node

    def _machine(self, node: Node) -> Machine:
        trial, program, degree = self.trial, self.trial.program, self.graph.degrees.item(node.index)
        if trial.style is Style.ACTOR:
            return machine_of(program.rule)(self._stage, node, trial.timing, degree)
        if trial.quiet is not None:
            rule: RunningRule = QuietRule(program, node.index, self.env, trial.quiet)
        else:
            rule = RunningRule(program, node.index, self.env)
        return trial.machine(rule, node, trial.timing, degree)

    @cached_property
    def _stage(self) -> Stage:
        trial = self.trial
        return Stage(trial.program, trial.problem, trial.network, self.env, self.in_flight)

    def _node(self, index: int, spare: list[Message]) -> Node:
        trial, node = self.trial, self._host(index, spare)
        node.machine = self._machine(node)
        if trial.graph_changes:
            node.outward, node.out_degree = by_slot(0, node.machine.degree), 0
        elif trial.style in (Style.ONE_WAY, Style.ACTOR):
            first, end = self.graph.offsets[index : index + 2]
            node.outward = np.flatnonzero(self.graph.outward[first:end]).tolist()
            node.out_degree = len(node.outward)
        return node

    def _links(self) -> Links:
        return Links(self.trial, self.nodes, self.outages)

    def _start_changing(self) -> None:
        self._neighbours = [
            Neighbours(node, node.machine, self.graph.one_way) for node in self.nodes
        ]
        self._range_changes = _one_by_one(self.trial.range_changes())
        self._next_change = next(self._range_changes)
        self.change_range_through(0.0)
        if not self.trial.graph_by_round:
            self.env.start(self._follow_range())

    def _follow_range(self) -> Process:
        while (time := self._next_change[0]) < math.inf:
            yield self.env.first_at(time)
            if self.stopped:
                return
            self.change_range_through(time)

    def change_range_through(self, time: float) -> None:
        left = []
        if self.listener is not None:
            self.listener.changing()
        while self._next_change[0] <= time:
            (_, link, near), self._next_change = self._next_change, next(self._range_changes)
            if link is not None:
                self.change_range(link, near)
                left += [link] * (not near)
        for message in self.messages() if left else ():
            if (route := message.route).link.out_of_range:
                route.sender.intercept(message, OUT_OF_RANGE)
        for link in left:
            self.links.let_go(link)
        if self.listener is not None:
            self.listener.all_moved()

    def change_range(self, link: int, near: bool) -> None:
        sender, slot = map(int, self.graph.source_and_slot(link))
        route = self.nodes[sender].routes[slot]
        receiver, now = route.receiver.index, self.env.now
        route.link.out_of_range, self._surveyed = not (near or self.trial.reaches_anyone), None
        self._neighbours[sender].reach(now, slot, receiver, near)
        self._neighbours[receiver].hear(now, route.slot, sender, near)
        if self.listener is not None:
            self.listener.moved(link, near)

    def inflict(self, change: Change) -> Change:
        if self.listener is not None:
            self.listener.changing()
        change = super().inflict(change)
        if self.trial.reaches_anyone and change.sides is not None:
            self.outages.touch_other_pairs(change)
            for message in self.messages() if change.action == "lose" else ():
                message.route.sender.intercept(message, "a fault")
        if self.listener is not None:
            self.listener.inflicted(change)
        return change

    def _follow(self, changes: Iterator[Change]) -> Process:
        for change in changes:
            yield self.env.timeout(max(change.time - self.env.now, 0))
            if not self.undergo(change):
                return

    def take_down(self, nodes: Ints) -> None:
        for index in nodes.tolist():
            self.nodes[index].forget_queue()
            self.nodes[index].down += 1

    def bring_up(self, nodes: Ints) -> None:
        for index in nodes.tolist():
            self.nodes[index].wake()

    def restart(self, nodes: Ints) -> None:
        for index in nodes.tolist():
            self.nodes[index].forget_queue()
            self.nodes[index].machine.on_reboot(self.now)
            self.nodes[index].machine.rule.restart(self.reading_of(index))

    def give_readings(self, nodes: Ints) -> None:
        for index in nodes.tolist():
            self.nodes[index].machine.rule.read(self.reading_of(index))

    def start_lying(self, nodes: Ints, lie: Lie, fields: list[str] | None) -> None:
        for index in nodes.tolist():
            liar: Any = Liar(self.nodes[index], lie, fields)
            self.nodes[index].machine.host = liar

    def set_links(self, links: Ints, field: str, values: Floats) -> None:
        self.links.set(links, field, values)

    def lose_messages(self, links: Ints) -> None:
        messages = self.messages()
        ends = [(one.route.sender.index, one.route.receiver.index) for one in messages]
        over = self.graph.links_between(*np.array(ends, np.int64).reshape(-1, 2).T)
        for message in compress(messages, np.isin(over, links)):
            message.route.sender.intercept(message, "a fault")

    def messages(self) -> list[Message]:
        """Those on their way, duplicates included."""
        queued = (one for node in self._queueing for flights, *_ in node.queue for one in flights)
        pending = (one for one in self.env.pending() if isinstance(one, Message) and one.callbacks)
        return [*queued, *pending]

    @property
    def now(self) -> float:
        return self.env.now

    def load(self, ticks: Ticks) -> None:
        self.clock.load(ticks)

    def start_rounds(self, on_round: Callable[[FinishedRound], None]) -> None:
        nodes, schedule = cast(list[RoundNode], self.nodes), self.trial.schedule
        waits = RoundWaits(self.trial.round_waits(), len(nodes), schedule.last_round)
        marks = schedule.marked_rounds()
        reports: dict[int, dict[int, tuple[Record, int, int]]] = defaultdict(dict)

        def report(index: int) -> None:
            node = nodes[index]
            if (number := node.machine.finished) not in marks:
                return
            reports[number][index] = (node.machine.rule.observe(), node.sent, node.payload_sent)
            if len(reports[number]) == len(nodes):
                observed, sent, size = zip(*(one for _, one in sorted(reports.pop(number).items())))
                on_round(FinishedRound(number, _stack(observed, len(nodes)), sum(sent), sum(size)))

        if self.trial.graph_changes and self.trial.network.radio is not None:
            longest = min(1 / float(self.trial.rates.mean()), self.trial.timing.deadline / 2)
            stagger = partial(self.trial.program.seeds.stream("stagger").uniform, 0, longest)
            for node in nodes:
                node.stagger = stagger
        ready = count(1)

        def open_when_all_are_ready() -> None:
            opened, others = divmod(next(ready), len(nodes))
            if others or not self.trial.graph_changes:
                return
            if self.trial.graph_by_round:
                self.change_range_through(opened - 1)
            for node in nodes:
                node.machine.open_round(self.env.now)

        for index, node in enumerate(nodes):
            process = node.run(waits.of(index), open_when_all_are_ready, partial(report, index))
            self.env.start(process)

    def run_through(self, time: float) -> None:
        until = just_after(time)
        if until <= self.env.now:
            return
        if self.trial.schedule.unit != "rounds":
            self.env.run(until)
            return
        self.env.run(self._paused | self.env.timeout(until - self.env.now))
        if self._paused.triggered:
            self.env.run(just_after(self.env.now))

    def stop(self) -> None:
        super().stop()
        if self.trial.style is Style.ACTOR:
            self._stage.stopped_at = self.now

    def skipped_ticks(self) -> int | None:
        return None if self.trial.quiet is None else int(self.total("rule.skipped"))

    def queue_depths(self) -> Floats | None:
        return self.counts("deepest") if isinstance(self.nodes[0], QueueingNode) else None

    def pause(self) -> None:
        self._paused.succeed()

    def survey(self) -> tuple[Readings, Sequence[float]]:
        nodes, rule = self.nodes, self.trial.program.rule
        last, changes = self._surveyed, self.outages.changes
        # In pairs, only a message or a fault changes a node. In a large network, few have had one.
        if not (rule.style is Style.PAIRS and rule.built_in) or rule.timed or rule.every_tick:
            last = None
        traffic = np.array([node.sent + node.received for node in nodes])
        if last is None or last.changes != changes:
            readings, counts = _survey_of(nodes)
        else:
            readings, counts = {k: v.copy() for k, v in last.readings.items()}, last.counts
            if active := np.flatnonzero(traffic != last.traffic).tolist():
                fresh, counts[:, active] = _survey_of([nodes[index] for index in active])
                for name, values in fresh.items():
                    readings[name][:, active] = values
        self._surveyed = _Survey(readings, counts, traffic, changes)
        return readings, counts.sum(axis=1).tolist()

    def counts(self, name: str) -> Floats:
        owners = self.nodes if hasattr(self.nodes[0], name) else self._machines
        return np.fromiter(map(attrgetter(name), owners), float, len(owners))

    def waits(self, times: Floats) -> tuple[Mask, Floats]:
        machines, moments = self._machines, times.tolist()
        waiting = [machine.busy(time) for machine, time in zip(machines, moments)]
        waited = [machine.waited(time) for machine, time in zip(machines, moments)]
        return np.array(waiting), np.array(waited)

    def awaited(self) -> Mask:
        machines = cast(list[InRounds], self._machines)
        return np.array([one.awaits(slot) for one in machines for slot in range(one.degree)])

    def in_flight(self) -> int:
        return sum(not isinstance(message, Duplicate) for message in self.messages())

    def met(self) -> Ints:
        return np.array([machine.rule.met for machine in self._machines])

    def state_bytes(self) -> Floats:
        return np.array([machine.rule.most_bytes() for machine in self._machines], float)


def _one_by_one(blocks: Iterator[RangeChanges]) -> Iterator[tuple[float, int | None, bool]]:
    """Each block's end comes as a change of no link, so that no later block is made too soon."""
    for times, links, near, end in blocks:
        yield from zip(times.tolist(), links.tolist(), near.tolist())
        yield end, None, False


def _survey_of(nodes: list[Node]) -> tuple[Readings, Floats]:
    counts: list[float] = []

    def observe(node: Node) -> Record:
        counts.extend((node.machine.completed, node.sent, node.payload_sent))
        return node.machine.rule.observe()

    return _stack(map(observe, nodes), len(nodes)), np.array(counts).reshape(-1, 3).T


def _is_short_vector(value: Any) -> bool:
    return np.ndim(value) == 1 and len(value) < LONG


def _stack(readings: Iterable[Record], size: int) -> Readings:
    """The nodes' readings as one checkpoint.

    Each is let go at once. A heap of them would set the garbage collector going through all nodes.
    """
    rest = iter(readings)
    first = next(rest)
    columns: dict[str, list[Any]] = {name: [] for name in vars(first)}
    adders = [
        (name, column.extend if _is_short_vector(getattr(first, name)) else column.append)
        for name, column in columns.items()
    ]
    for reading in chain([first], rest):
        for name, add in adders:
            add(getattr(reading, name))
    return {name: np.array(column, float).reshape(1, size, -1) for name, column in columns.items()}
