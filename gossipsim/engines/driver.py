"""Runs a trial on an engine: from time 0 to the stop, measured at each checkpoint."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from gossipsim.engines.actors.radio.world import actor_world
from gossipsim.engines.stalls import StallWatch, can_stall, starved
from gossipsim.engines.trial import Measure, Trial
from gossipsim.engines.world import FinishedRound, World
from gossipsim.metrics.meter import Snapshots
from gossipsim.metrics.tally import Tally
from gossipsim.rules.rule import Style

Engine = Literal["actors", "compiled"]
RunThrough = Callable[[float], None]

_GRACE = 100  # after the stop, open exchanges get this many of the longest back-offs to finish


class Probe(NamedTuple):
    """A look at the world at some time before the stop, apart from the checkpoints."""

    time: float
    look: Callable[[World], None]


def run_on(engine: Engine, trial: Trial, measure: Measure, probes: Sequence[Probe] = ()) -> Tally:
    if engine == "actors":
        return run(actor_world(trial), measure, probes)
    from gossipsim.engines.compiled import instant  # these load numba
    from gossipsim.engines.compiled.world import CompiledWorld

    if trial.needs_events:
        return run(CompiledWorld(trial), measure, probes)
    return instant.run(trial, measure)


def run(world: World, measure: Measure, probes: Sequence[Probe] = ()) -> Tally:
    due = deque(probes)

    def run_through(time: float) -> None:
        while due and due[0].time <= time:
            world.run_through(due[0].time)
            due.popleft().look(world)
        world.run_through(time)

    if world.trial.style is not Style.ROUNDS:
        return _run_meetings(world, measure, run_through)
    if world.trial.schedule.unit == "time":
        return _run_rounds_by_time(world, measure, run_through)
    return _run_rounds_by_number(world, measure, run_through)


def _run_meetings(world: World, measure: Measure, run_through: RunThrough) -> Tally:
    trial = world.trial
    remaining = len(trial.schedule.marks)
    settles = trial.schedule.settles and trial.schedule.reaches_the_stop
    for segment in trial.segments():
        world.load(segment.ticks)
        for stop, time in zip(segment.stops.tolist(), segment.times.tolist()):
            run_through(time)
            remaining -= 1
            if not remaining and settles and trial.protocol != "instant":
                world.stop()
                run_through(world.now + _GRACE * trial.timing.longest)
            measure(world.snapshot(segment.done + stop, time))
        if len(segment.ticks.times):
            run_through(float(segment.ticks.times[-1]))
    return world.tally()


def _run_rounds_by_time(world: World, measure: Measure, run_through: RunThrough) -> Tally:
    world.start_rounds(lambda finished: None)
    for time in world.trial.schedule.marks.tolist():
        run_through(time)
        measure(_as_they_are(world, time))
    gone = world.outages.gone
    held_up = gone.any() if world.trial.graph_changes else gone.all()  # lockstep waits for all
    return world.tally(stalled=can_stall(world) and (bool(held_up) or starved(world, ~gone)))


def _run_rounds_by_number(world: World, measure: Measure, run_through: RunThrough) -> Tally:
    """A checkpoint holds each node as it left that round, and is timed by the last to do so."""
    last, edges, over = int(world.trial.schedule.marks[-1]), world.graph.usual_edges, False

    def on_round(finished: FinishedRound) -> None:
        nonlocal over
        ticks, traffic = finished.number * edges, [finished.messages, finished.payload_bytes]
        if finished.number == last:
            over, traffic = True, [world.total("sent"), world.total("payload_sent")]
            world.pause()
        all_heard = can_stall(world) and not world.trial.graph_changes
        exchanges = ticks if all_heard else int(world.total("completed"))
        counters = np.array([[ticks, world.now, exchanges, *traffic]])
        measure(world.snapshot_of(counters, finished.readings))

    on_round(FinishedRound(0, world.readings(), 0, 0))
    world.start_rounds(on_round)
    watch = StallWatch(world)
    while not over:
        if watch.has_stalled(unfinished=world.counts("finished") < last):
            measure(_as_they_are(world, world.now))
            return world.tally(stalled=True)
        run_through(world.now + watch.until_the_next_look())
    return world.tally()


def _as_they_are(world: World, time: float) -> Snapshots:
    """Nodes are in different rounds now, so no sum is conserved across them."""
    snapshot = world.snapshot(int(world.total("completed")), time)
    if "conserved" not in snapshot.readings:
        return snapshot
    unknown = np.full_like(snapshot.readings["conserved"], np.nan)
    return replace(snapshot, readings={**snapshot.readings, "conserved": unknown})
