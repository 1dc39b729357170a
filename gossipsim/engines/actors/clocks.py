"""Hands the trial's ticks to the nodes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any

from simpy.events import NORMAL

from gossipsim.base.arrays import Floats
from gossipsim.engines.actors.node import GossipNode
from gossipsim.engines.actors.simpy_internals import Environment
from gossipsim.network.clock import Ticks
from gossipsim.network.neighbours import Neighbours
from gossipsim.rules.program import Program
from gossipsim.rules.running import NOBODY


class MergedClock:
    """Only the very next tick is scheduled, so SimPy's queue stays short on any number of nodes."""

    def __init__(self, env: Environment, nodes: Sequence[GossipNode], program: Program) -> None:
        self._env, self._nodes, self._graph = env, nodes, program.graph
        self._alarms = [node.alarm for node in nodes]
        self._every_tick, self._numbers = program.rule.every_tick, count()
        self._ticks: Iterator[tuple[Any, Any, Any]] = iter(())
        self._slot = NOBODY

    def load(self, ticks: Ticks) -> None:
        owners, slots = self._graph.source_and_slot(ticks.links)
        self._ticks = zip(ticks.times.data, owners.data, slots.data)
        self._slot = NOBODY
        self.take_tick()

    def take_tick(self) -> int:
        """The slot of the neighbour that the tick just rung has picked."""
        slot, env = self._slot, self._env
        for time, owner, next_slot in self._ticks:
            self._slot, delay = next_slot, time - env.now
            env.schedule(self._alarms[owner], NORMAL, delay if delay > 0.0 else 0.0)
            break
        if self._every_tick is not None and slot != NOBODY:
            self.step_everyone()
        return slot

    def step_everyone(self) -> None:
        assert self._every_tick is not None
        tick, listener = next(self._numbers), self._nodes[0].listener
        if listener is not None:
            listener.changing()
        for node in self._nodes:
            if not node.down:
                self._every_tick(node.machine.rule.node, tick)
        if listener is not None:
            listener.acted(*self._nodes)


class PickingClock(MergedClock):
    """On a changing graph, a tick picks its partner when it rings."""

    def __init__(
        self,
        env: Environment,
        nodes: Sequence[GossipNode],
        program: Program,
        neighbours: Sequence[Neighbours],
    ) -> None:
        super().__init__(env, nodes, program)
        self._neighbours = neighbours

    def load(self, ticks: Ticks) -> None:
        assert ticks.draws is not None
        self._picks = zip(self._graph.source_and_slot(ticks.links)[0].data, ticks.draws.data)
        super().load(ticks)

    def take_tick(self) -> int:
        if (slot := super().take_tick()) == NOBODY:
            return slot
        owner, draw = next(self._picks)
        return self._neighbours[owner].pick(slot, draw)


class RoundWaits:
    """Hands each node its own column of the clock's rows, and forgets rows that all have had."""

    def __init__(self, rows: Iterator[Floats], nodes: int, last_round: float) -> None:
        self._rows, self._nodes, self._last_round = rows, nodes, last_round
        self._held: dict[int, list[float]] = {}
        self._readers: dict[int, int] = defaultdict(int)

    def of(self, node: int) -> Iterator[float]:
        number = 0
        while (number := number + 1) <= self._last_round:
            if number not in self._held:
                self._held[number] = next(self._rows).tolist()
            wait = self._held[number][node]
            self._readers[number] += 1
            if self._readers[number] == self._nodes:
                del self._held[number], self._readers[number]
            yield wait
