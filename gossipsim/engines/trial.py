"""All that an engine needs for one trial of one algorithm."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from gossipsim.base.arrays import Floats
from gossipsim.engines.schedule import Schedule, Segment
from gossipsim.metrics.meter import Snapshots
from gossipsim.network.settings import LinkFacts, Network, ProtocolName
from gossipsim.problems.problem import BaseProblem
from gossipsim.rules.program import Program

Measure = Callable[[Snapshots], None]


@dataclass(frozen=True, eq=False)
class Trial:
    program: Program
    problem: BaseProblem
    network: Network
    link_facts: LinkFacts | None
    protocol: ProtocolName
    schedule: Schedule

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
            return float(self.network.clock.node_rates(graph, self.program.seeds).sum())
        return len(graph.edges) if unit == "rounds" else 1

    def expected_ticks(self) -> float:
        return self.schedule.end * self.ticks_per_unit()

    def shortened(self, ticks: float, points: int, power: float = 1) -> "Trial":
        """The same trial, stopped after about this many ticks if it is longer."""
        unit, end = self.schedule.unit, min(self.schedule.end, ticks / self.ticks_per_unit())
        end = end if unit == "time" else max(end // 1, 1)
        return replace(self, schedule=Schedule.spread(unit, end, points, power))
