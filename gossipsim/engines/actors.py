"""The actor engine: SimPy processes that exchange messages. It runs every scenario."""

from collections import defaultdict
from collections.abc import Callable
from itertools import count
from typing import cast

import numpy as np

from gossipsim.engines.actor_rounds import run_rounds
from gossipsim.engines.trial import Measure, Trial
from gossipsim.engines.world import World
from gossipsim.metrics.tally import Tally
from gossipsim.network.clock import Ticks
from gossipsim.network.node import GossipNode

_DRAIN_BACKOFFS = 100  # open exchanges get this many of the longest back-offs to finish


def run(trial: Trial, measure: Measure) -> Tally:
    return run_world(World(trial), measure)


def run_world(world: World, measure: Measure) -> Tally:
    if world.trial.program.rule.in_rounds:
        return run_rounds(world, measure)
    nodes, before_tick = cast(list[GossipNode], world.nodes), _network_step(world)
    for node in nodes:
        world.env.process(node.run(before_tick))
    remaining = len(world.trial.schedule.marks)
    for segment in world.trial.segments():
        _hand_out(segment.ticks, world, nodes)
        for stop, time in zip(segment.stops.tolist(), segment.times.tolist()):
            world.run_through(time)
            remaining -= 1
            if not remaining:
                _drain(world)
            measure(world.snapshot(segment.done + stop, time))
        if len(segment.ticks.times):
            world.run_through(float(segment.ticks.times[-1]))
    return world.tally()


def _hand_out(ticks: Ticks, world: World, nodes: list[GossipNode]) -> None:
    owners = world.graph.sources[ticks.links]
    slots: np.ndarray = ticks.links - world.graph.offsets[owners]
    own = defaultdict(list)
    for owner, tick in zip(owners.tolist(), zip(ticks.times.tolist(), slots.tolist())):
        own[owner].append(tick)
    for owner, own_ticks in own.items():
        nodes[owner].wind(own_ticks)


def _network_step(world: World) -> Callable[[], None] | None:
    """For a rule in which all nodes act at every tick, which no real network could do."""
    every_tick, ticks = world.trial.program.rule.every_tick, count()
    if every_tick is None:
        return None

    def step() -> None:
        tick = next(ticks)
        for node in world.nodes:
            if not node.down:
                every_tick(node.machine.member.node, tick)
        world.on_every_tick()

    return step


def _drain(world: World) -> None:
    if world.trial.protocol == "instant":
        return
    for _ in range(_DRAIN_BACKOFFS):
        world.run_through(world.env.now + world.timing.longest)
        now = world.env.now
        if not any(node.died_at is None and node.machine.busy(now) for node in world.nodes):
            return
