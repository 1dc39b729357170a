"""The actor engine for rules that work in rounds."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import count
from typing import cast

import numpy as np

from gossipsim.base.arrays import Floats
from gossipsim.engines.actors.node import RoundNode
from gossipsim.engines.actors.world import World, stack
from gossipsim.engines.trial import Measure
from gossipsim.metrics.meter import Snapshots
from gossipsim.metrics.tally import Tally
from gossipsim.rules.records import Record


class _Waits:
    """Hands each node its own column of the clock's rows, and forgets rows that all have had."""

    def __init__(self, rows: Iterator[Floats], nodes: int) -> None:
        self._rows, self._nodes = rows, nodes
        self._held: dict[int, list[float]] = {}
        self._readers: dict[int, int] = defaultdict(int)

    def of(self, node: int, rounds: int | None) -> Iterator[float]:
        for number in count() if rounds is None else range(rounds):
            if number not in self._held:
                self._held[number] = next(self._rows).tolist()
            wait = self._held[number][node]
            self._readers[number] += 1
            if self._readers[number] == self._nodes:
                del self._held[number], self._readers[number]
            yield wait


def run_rounds(world: World, measure: Measure) -> Tally:
    nodes, schedule = cast(list[RoundNode], world.nodes), world.trial.schedule
    waits = _Waits(world.trial.round_waits(), len(nodes))
    if schedule.unit == "rounds":
        return _by_round(world, nodes, waits, measure)
    for index, node in enumerate(nodes):
        world.env.process(node.run(waits.of(index, None), lambda: None))
    for time in schedule.marks.tolist():
        world.run_through(time)
        measure(_as_they_are(world, time))
    waiting = [world.env.now - node.machine.since for node in nodes if node.machine.busy(0)]
    for_good = any(fault.lasts_from() <= world.env.now for fault in world.trial.network.faults)
    longest = max(waiting, default=0)
    return world.tally(stalled=longest > (0 if for_good else _patience(world)))


def _by_round(world: World, nodes: list[RoundNode], waits: _Waits, measure: Measure) -> Tally:
    """A checkpoint holds each node as it left that round, and is timed by the last to do so."""
    marks, edges = set(world.trial.schedule.marks.tolist()), len(world.graph.edges)
    last, env, finished = int(max(marks)), world.env, world.env.event()
    reports: dict[int, dict[int, tuple[Record, int, int]]] = defaultdict(dict)

    def report(index: int) -> None:
        node = nodes[index]
        if (number := node.machine.finished) not in marks:
            return
        reports[number][index] = (node.machine.rule.observe(), node.sent, node.floats_sent)
        if len(reports[number]) == len(nodes):
            readings, sent, floats = zip(*(one for _, one in sorted(reports.pop(number).items())))
            counters = [number * edges, env.now, number * edges, sum(sent), sum(floats)]
            if number == last:
                counters[3:] = world.traffic()
                finished.succeed()
            measure(Snapshots(np.array([counters]), stack(readings), world.alive()))

    for index, node in enumerate(nodes):
        report(index)
        env.process(node.run(waits.of(index, last), partial(report, index)))
    patience, progress = _patience(world), -1.0
    while not finished.triggered:
        if (tried := sum(node.machine.tried for node in nodes)) == progress:
            measure(_as_they_are(world, env.now))
            return world.tally(stalled=True)
        progress = tried
        env.run(finished | env.timeout(patience))
    return world.tally()


def _as_they_are(world: World, time: float) -> Snapshots:
    """Nodes are in different rounds now, so no sum is conserved across them."""
    snapshot = world.snapshot(world.exchanges(), time)
    if "conserved" not in snapshot.readings:
        return snapshot
    unknown = np.full_like(snapshot.readings["conserved"], np.nan)
    return replace(snapshot, readings={**snapshot.readings, "conserved": unknown})


def _patience(world: World) -> float:
    """How long without any progress means that the rounds will never go on."""
    slowest_step = world.timing.longest + 1 / float(world.rates.min())
    return 50 * slowest_step + 2 * sum(fault.longest_wait() for fault in world.trial.network.faults)
