"""The actor engine: SimPy processes that exchange messages. It runs every scenario."""

from collections.abc import Iterator
from itertools import count
from typing import Any, cast

from simpy.events import NORMAL

from gossipsim.engines.actors.node import GossipNode
from gossipsim.engines.actors.rounds import run_rounds
from gossipsim.engines.actors.world import World
from gossipsim.engines.trial import Measure, Trial
from gossipsim.metrics.tally import Tally
from gossipsim.network.clock import Ticks
from gossipsim.network.protocols.machine import NOBODY
from gossipsim.rules.rule import Hook

_DRAIN_BACKOFFS = 100  # open exchanges get this many of the longest back-offs to finish


def run(trial: Trial, measure: Measure) -> Tally:
    return run_world(World(trial), measure)


def run_world(world: World, measure: Measure) -> Tally:
    if world.trial.program.rule.in_rounds:
        return run_rounds(world, measure)
    clock = _Clock(world)
    for node in clock.nodes:
        world.env.process(node.run(clock.take_tick))
    remaining = len(world.trial.schedule.marks)
    for segment in world.trial.segments():
        clock.load(segment.ticks)
        for stop, time in zip(segment.stops.tolist(), segment.times.tolist()):
            world.run_through(time)
            remaining -= 1
            if not remaining:
                _drain(world)
            measure(world.snapshot(segment.done + stop, time))
        if len(segment.ticks.times):
            world.run_through(float(segment.ticks.times[-1]))
    return world.tally()


class _Clock:
    """Hands each tick of the merged clock to its node.

    Only the very next tick is scheduled, so SimPy's queue stays short on any number of nodes.
    """

    def __init__(self, world: World) -> None:
        self.world = world
        self.nodes = cast(list[GossipNode], world.nodes)
        self._env, self._alarms = world.env, [node.alarm for node in self.nodes]
        self._every_tick, self._numbers = world.trial.program.rule.every_tick, count()
        self._ticks: Iterator[tuple[Any, Any, Any]] = iter(())
        self._slot = NOBODY

    def load(self, ticks: Ticks) -> None:
        graph = self.world.graph
        owners = graph.sources[ticks.links]
        self._ticks = zip(ticks.times.data, owners.data, (ticks.links - graph.offsets[owners]).data)
        self._slot = NOBODY
        self.take_tick()

    def take_tick(self) -> int:
        """The slot of the neighbour that the tick just rung has picked."""
        slot, env = self._slot, self._env
        for time, owner, next_slot in self._ticks:
            self._slot, delay = next_slot, time - env._now
            env.schedule(self._alarms[owner], NORMAL, delay if delay > 0.0 else 0.0)
            break
        if self._every_tick is not None and slot != NOBODY:
            self._step_everyone(self._every_tick, next(self._numbers))
        return slot

    def _step_everyone(self, every_tick: Hook, tick: int) -> None:
        for node in self.nodes:
            if not node.down:
                every_tick(node.machine.rule.node, tick)
        self.world.on_every_tick()


def _drain(world: World) -> None:
    if world.trial.protocol == "instant":
        return
    for _ in range(_DRAIN_BACKOFFS):
        world.run_through(world.env.now + world.timing.longest)
        if not world.stuck():
            return
