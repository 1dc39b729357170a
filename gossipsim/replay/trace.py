"""The first messages of a trial, in full precision."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gossipsim.base.errors import InputError, describe_failure, quoted, suggestion
from gossipsim.engines.actors import engine as actors
from gossipsim.engines.actors.world import World
from gossipsim.engines.trial import Trial
from gossipsim.replay import recording
from gossipsim.replay.recorder import Event, NodeState, Recorder
from gossipsim.scenario.cell import Cell

MOST_EVENTS = 100_000


@dataclass(frozen=True)
class Trace:
    label: str
    trial: Trial
    start: list[NodeState]
    events: list[Event]


def trace(cell: Cell, label: str | None, ticks: int) -> Trace:
    contestants = {contestant.label: contestant for contestant in cell.contestants}
    if label is not None and label not in contestants:
        cause = f"the scenario has no {quoted(label)}; {suggestion(label, contestants)}"
        raise InputError(cause, file="--algorithm")
    if not recording.fits(cell.graph):
        raise InputError(recording.TOO_LARGE.replace("replay", "trace"))
    contestant = contestants[label] if label else cell.contestants[0]
    stop = cell.stop.model_copy(update={"ticks": ticks, "time": None, "rounds": None})
    trial = replace(cell, stop=stop).trial(contestant, 0, cell.data(0))
    try:
        with trial.program.repeatable(), np.errstate(all="ignore"):
            world = World(trial)
            recorder = Recorder(world, MOST_EVENTS, math.inf)
            start = list(recorder.states)
            actors.run_world(world, lambda snapshots: None)
    except Exception as error:
        raise InputError(describe_failure(error)) from None
    return Trace(contestant.label, trial, start, recorder.events)
