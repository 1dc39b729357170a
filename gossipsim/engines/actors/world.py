"""The actor engine's nodes, links and faults, wired together for one trial."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, repeat
from operator import attrgetter
from random import Random

import numpy as np
from simpy import Environment

from gossipsim.base.arrays import Floats, Mask
from gossipsim.engines.actors.node import GossipNode, Node, Process, RoundNode, Scheduled
from gossipsim.engines.trial import Trial
from gossipsim.metrics.meter import Snapshots
from gossipsim.metrics.tally import Tally
from gossipsim.network.faults import Change
from gossipsim.network.link import Link
from gossipsim.network.protocols.machine import Timing
from gossipsim.network.protocols.push_pull import PushPull
from gossipsim.network.protocols.reliable import Reliable
from gossipsim.network.protocols.rounds import Rounds
from gossipsim.rules.records import Record
from gossipsim.rules.running import RunningRule

_LONGEST_BACKOFF = 16  # time-outs


class World:
    def __init__(self, trial: Trial) -> None:
        self.trial = trial
        self.graph = trial.program.graph
        self.env = Environment()
        self.rates = trial.network.clock.node_rates(self.graph, trial.program.seeds)
        self.timing = self._timing()
        spare: list[Scheduled] = []
        self.nodes = [self._node(index, spare) for index in range(self.graph.size)]
        self.links = self._links()
        # For a recorder to listen in.
        self.on_change: Callable[[Change], None] = lambda change: None
        self.on_every_tick: Callable[[], None] = lambda: None
        for number, fault in enumerate(trial.network.faults):
            for timeline in fault.timelines(
                self.graph, trial.program.seeds.stream(f"fault {number}")
            ):
                self.env.process(self._inflict(timeline))

    def _timing(self) -> Timing:
        network = self.trial.network
        one_way = network.slow_delay(self.trial.link_facts)
        if network.bandwidth:
            floats = 2 * RunningRule(self.trial.program, 0).offer(0)[1]  # with room for a follow-up
            one_way += network.bytes_of(1, floats) / network.bandwidth
        # Even on links that take no time, resending much faster than nodes tick gains nothing.
        enough = 2.5 * one_way if one_way else 0.01 / float(self.rates.mean())
        timeout = network.timeout or enough
        retries = math.inf if network.retries == "unlimited" else network.retries
        return Timing(timeout, _LONGEST_BACKOFF * max(timeout, enough), retries)

    def _node(self, index: int, spare: list[Scheduled]) -> Node:
        trial, rule = self.trial, RunningRule(self.trial.program, index)
        if trial.program.rule.in_rounds:
            waiter = RoundNode(self.env, spare)
            lossy = trial.protocol != "instant" or bool(trial.network.faults)
            degree = int(self.graph.degrees[index])
            waiter.machine = Rounds(rule, waiter, self.timing, degree, lossy, waiter.nudge)
            return waiter
        node = GossipNode(self.env, spare)
        machine = Reliable if trial.protocol == "reliable" else PushPull
        node.machine = machine(rule, node, self.timing)
        return node

    def _links(self) -> list[Link]:
        network, facts, graph = self.trial.network, self.trial.link_facts, self.graph
        seeds, count = self.trial.program.seeds, len(graph.sources)
        rng = Random(int(seeds.stream("losses").integers(2**63)))
        modelled = network.latency_model.delays(seeds.stream("latencies"))
        if facts is not None:
            links = [
                Link(network, rng, drop, modelled if math.isnan(latency) else repeat(latency))
                for drop, latency in zip(facts.drop.tolist(), facts.latency.tolist())
            ]
        else:
            alike = partial(Link, network, rng, network.drop, modelled)
            remembering = network.burst or any(one.kind == "partition" for one in network.faults)
            links = [alike() for _ in range(count)] if remembering else [alike()] * count
        slots = (graph.reverse - graph.offsets[graph.targets]).tolist()
        for link, source, target, slot in zip(
            links, graph.sources.tolist(), graph.targets.tolist(), slots
        ):
            self.nodes[source].routes.append((link, self.nodes[target], slot))
        return links

    def _inflict(self, timeline: Iterator[Change]) -> Process:
        for change in timeline:
            yield self.env.timeout(max(change.time - self.env.now, 0))
            self.on_change(change)
            for index in change.members.tolist():
                if change.action in ("cut", "heal"):
                    self.links[index].cuts += 1 if change.action == "cut" else -1
                else:
                    getattr(self.nodes[index], change.action)()

    def run_through(self, time: float) -> None:
        """Run all that happens up to this time, and at it, give or take SimPy's rounding."""
        until = math.nextafter(math.nextafter(time, math.inf), math.inf)
        if until > self.env.now:
            self.env.run(until)

    def alive(self) -> Mask | None:
        if not any(fault.kind == "death" for fault in self.trial.network.faults):
            return None
        alive = np.array([[node.died_at is None for node in self.nodes]])
        return alive if alive.any() else ~alive

    def traffic(self) -> tuple[int, int]:
        """The messages and floats sent so far."""
        sent = sum([node.sent for node in self.nodes])
        return sent, sum([node.floats_sent for node in self.nodes])

    def snapshot(self, ticks: float, time: float) -> Snapshots:
        nodes, exchanges = self.nodes, self.exchanges()
        sent, floats = self.traffic()
        readings = stack([node.machine.rule.observe() for node in nodes])
        return Snapshots(np.array([[ticks, time, exchanges, sent, floats]]), readings, self.alive())

    def tally(self, stalled: bool = False) -> Tally:
        def each(count: Callable[[Node], float]) -> Floats:
            return np.array([count(node) for node in self.nodes], float)

        now, real = self.env.now, self.trial.protocol != "instant"
        return Tally(
            state_floats=each(lambda node: node.machine.rule.state_floats()),
            buffer_floats=each(lambda node: node.machine.buffer_floats) * real,
            control_words=each(lambda node: len(node.machine.registers)) * real,
            tried=each(lambda node: node.machine.tried),
            begun=each(lambda node: node.machine.begun),
            completed=each(lambda node: node.machine.completed),
            gave_up=each(lambda node: node.machine.gave_up),
            sent=each(lambda node: node.sent),
            received=each(lambda node: node.received),
            dropped=each(lambda node: node.dropped),
            resent=each(lambda node: node.machine.resent),
            floats_sent=each(lambda node: node.floats_sent),
            blocked=each(lambda n: n.machine.waited(now if n.died_at is None else n.died_at)),
            timeout=self.timing.timeout if real else None,
            stalled=stalled,
            stuck=self.stuck() if isinstance(self.nodes[0].machine, Reliable) else 0,
            pieces=self._pieces() if self.trial.network.faults else 1,
        )

    def stuck(self) -> int:
        now = self.env.now
        return sum(node.died_at is None and node.machine.busy(now) for node in self.nodes)

    def _pieces(self) -> int:
        graph = self.graph
        whole = np.array([not link.cuts for link in self.links])[graph.sources < graph.targets]
        live = np.array([node.died_at is None for node in self.nodes])
        rest = replace(graph, edges=graph.edges[whole]).subgraph(live)
        return len(set(rest.components())) if live.any() else 0

    def exchanges(self) -> int:
        return int(sum(node.machine.completed for node in self.nodes))


def stack(readings: Sequence[Record]) -> dict[str, Floats]:
    """The nodes' readings as one checkpoint."""
    stacked = {}
    for name, first in vars(readings[0]).items():
        values = map(attrgetter(name), readings)
        flat = chain.from_iterable(values) if np.ndim(first) == 1 else values
        stacked[name] = np.array(list(flat), float).reshape(1, len(readings), -1)
    return stacked
