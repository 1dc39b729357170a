"""All that an engine needs for one trial of one algorithm."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from gossipsim.base.arrays import Floats, Mask
from gossipsim.base.changes import RangeChanges
from gossipsim.engines import timeouts
from gossipsim.engines.schedule import Schedule, Segment
from gossipsim.inputs.dataset import Dataset
from gossipsim.metrics.meter import Judge, Snapshots
from gossipsim.network.faults import Change, Timeline, timelines_of
from gossipsim.network.protocols.acting import machine_of
from gossipsim.network.protocols.lockstep import Lockstep
from gossipsim.network.protocols.machine import Machine, Timing
from gossipsim.network.protocols.one_way import OneWay
from gossipsim.network.protocols.push_pull import PushPull
from gossipsim.network.protocols.reliable import Reliable
from gossipsim.network.protocols.rounds import DeadlineRounds, Rounds
from gossipsim.network.settings import LinkFacts, Network, ProtocolName, Quiet
from gossipsim.network.wiring import Wiring, wire
from gossipsim.problems.problem import BaseProblem, Target
from gossipsim.rules.actor import reaches_anyone
from gossipsim.rules.program import Program
from gossipsim.rules.rule import Style

Measure = Callable[[Snapshots], None]


@dataclass(frozen=True, eq=False)
class Trial:
    program: Program
    problem: BaseProblem
    network: Network
    link_facts: LinkFacts | None
    protocol: ProtocolName
    schedule: Schedule
    judge: Judge = field(default_factory=Judge)
    live: bool = False  # faults may be added while it runs

    def segments(self, most_stops: int = 10**9) -> Iterator[Segment]:
        program, limit = self.program, self.schedule.tick_limit
        ticks = self.network.clock.ticks(program.graph, program.seeds, limit)
        return self.schedule.segments(ticks, most_stops)

    def round_waits(self) -> Iterator[Floats]:
        return self.network.clock.round_waits(self.program.graph, self.program.seeds)

    def ticks_per_unit(self) -> float:
        """How many ticks, on average, make one of the schedule's units."""
        graph, unit = self.program.graph, self.schedule.unit
        if unit == "time":
            return float(self.rates.sum())
        return graph.usual_edges if unit == "rounds" else 1

    def expected_ticks(self) -> float:
        return self.schedule.end * self.ticks_per_unit()

    def expected_end(self) -> float:
        """In the time of its graph's changes. A round in lockstep waits for the slowest tick."""
        schedule, rates, graph = self.schedule, self.rates, self.program.graph
        assert graph.changes is not None
        a_round = self._round_of_ticks
        if self.style is Style.ROUNDS:
            a_round = float((1 / np.sort(rates) / np.arange(1, len(rates) + 1)).sum())
        rounds = self.expected_ticks() / graph.usual_edges
        rounds = schedule.end / a_round if schedule.unit == "time" else rounds
        return max(rounds - 1, 0) if graph.changes.by_round else rounds * a_round

    def opening(self, ticks: float, points: int, power: float = 1) -> "Trial":
        """The same trial, left unfinished after about this many ticks if it is longer."""
        unit, end = self.schedule.unit, min(self.schedule.end, ticks / self.ticks_per_unit())
        end = end if unit == "time" else max(end // 1, 1)
        marks = Schedule.spread(unit, end, points, power).marks
        return replace(self, schedule=replace(self.schedule, marks=marks))

    def timelines(self) -> Iterator[Timeline]:
        return timelines_of(self.network.faults, self.program.graph, self.program.seeds)

    def range_changes(self) -> Iterator[RangeChanges]:
        """A rule that has no rounds keeps each graph of a round for as long as its ticks take."""
        graph = self.program.graph
        assert graph.changes is not None
        as_they_are = self.graph_by_round or not graph.changes.by_round
        seconds = 1.0 if as_they_are else self._round_of_ticks
        for block in graph.range_changes():
            yield block._replace(times=block.times * seconds, end=block.end * seconds)

    def solve(self, data: Dataset) -> Target:
        """The answer for the honest nodes' data."""
        if data.honest is None:
            return self.problem.solve(data)
        target = self.problem.solve(data.take(data.honest))
        places = np.maximum(np.cumsum(data.honest) - 1, 0)  # what a liar gets is never looked at
        for_each = {"lower_tail": target.lower_tail, "kept": target.kept}
        for_each["answer"] = target.answer if target.each_has_its_own else None
        spread: Any = {name: one[places] for name, one in for_each.items() if one is not None}
        return replace(target, **spread)

    def reading_changes(self) -> Iterator[Change]:
        for time, nodes, values in self.program.data.new_readings(self.program.seeds):
            yield Change(time, "read", nodes, values=values)

    @cached_property
    def style(self) -> Style:
        return self.program.rule.style

    @cached_property
    def need_the_answer(self) -> Mask:
        gateways = list(self.program.gateways)
        return np.isin(np.arange(self.program.graph.size), gateways) | (not gateways)

    @property
    def graph_changes(self) -> bool:
        return self.program.graph.changes is not None

    @cached_property
    def reaches_anyone(self) -> bool:
        return reaches_anyone(self.program.rule)

    @property
    def graph_by_round(self) -> bool:
        """Whether its graph changes when a round opens, and not at set times."""
        changes = self.program.graph.changes
        return self.style is Style.ROUNDS and changes is not None and changes.by_round

    @property
    def quiet(self) -> Quiet | None:
        return self.network.quiet if self.program.rule.can_be_quiet else None

    @property
    def only_for_actors(self) -> str | None:
        """What this trial has that the compiled engine lacks."""
        if self.network.radio is not None:
            return "radio model"
        if self.network.uplink is not None:
            return "option `uplink`"
        if self.quiet is not None:
            return "option `quiet`"
        return "means to run an actor" if self.style is Style.ACTOR else None

    @property
    def answer_moves(self) -> bool:
        faults = self.network.faults
        return self.program.data.changes or any(fault.kind == "reading" for fault in faults)

    def tracks_by(self, time: float) -> bool:
        """Whether its tracking error, were it to end then, must be a true mean over time."""
        if not self.problem.has_answer:
            return False
        if self.judge.name == "tracking_mae" or self.program.data.changes:
            return True
        readings = (one for one in self.timelines() if one.fault.kind == "reading")
        return self.answer_moves and any(one.begins <= time for one in readings)

    @property
    def has_buffers(self) -> bool:
        """The `instant` protocol holds no message, so it has none to count."""
        return self.protocol != "instant" or self.style is Style.ACTOR

    @property
    def needs_events(self) -> bool:
        """False if the trial is no more than a list of meetings, or of plain rounds."""
        network, rule = self.network, self.program.rule
        if self.protocol != "instant" or network.faults or network.precision:
            return True
        if self.only_for_actors or rule.timed or self.answer_moves or self.tracks_by(math.inf):
            return True
        if rule.choose is not None:
            return True
        if self.graph_changes:
            plain = rule.counts_met and not (rule.per_neighbour or rule.every_tick)
            return self.style is not Style.PAIRS or not plain
        if self.style is Style.ROUNDS:
            return bool(self.schedule.unit == "time" or network.deadline or rule.per_neighbour)
        return self.style is not Style.PAIRS

    @property
    def machine(self) -> type[Machine]:
        """`instant` has no machine of its own: it is `push-pull` on perfect links."""
        rounds = Rounds if self.network.deadline is None else DeadlineRounds
        return {
            Style.PAIRS: Reliable if self.protocol == "reliable" else PushPull,
            Style.ROUNDS: Lockstep if self.graph_changes else rounds,
            Style.ONE_WAY: OneWay,
            Style.ACTOR: machine_of(self.program.rule),
        }[self.style]

    @cached_property
    def rates(self) -> Floats:
        """Each node's ticks a second."""
        return self.network.clock.node_rates(self.program.graph, self.program.seeds)

    @property
    def _round_of_ticks(self) -> float:
        """The seconds in which there is a tick for each edge."""
        return self.program.graph.usual_edges / float(self.rates.sum())

    @cached_property
    def slow_trip(self) -> float:
        return timeouts.slow_trip(self.program, self.network, self.link_facts, self.rates)

    @cached_property
    def timing(self) -> Timing:
        rate = float(self.rates.mean())
        return timeouts.timing(self.network, self.slow_trip, rate, self._acknowledged_from())

    def wiring(self) -> Wiring:
        faults = self.network.faults
        apart = self.live or self.graph_changes or any(fault.on_links for fault in faults)
        return wire(self.network, self.link_facts, self.program.graph, self.program.seeds, apart)

    def _acknowledged_from(self) -> float:
        """When rounds begin to send ACKs. On perfect links, only a fault can lose a value."""
        if self.program.graph.one_way:
            return math.inf
        if self.protocol != "instant":
            return 0.0
        return min((timeline.begins for timeline in self.timelines()), default=math.inf)
