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
from gossipsim.scenario.case import Case

MOST_EVENTS = 100_000


@dataclass(frozen=True)
class Trace:
    label: str
    trial: Trial
    start: list[NodeState]
    events: list[Event]


def trace(case: Case, label: str | None, ticks: int) -> Trace:
    algorithms = {algorithm.label: algorithm for algorithm in case.algorithms}
    if label is not None and label not in algorithms:
        cause = f"the scenario has no {quoted(label)}; {suggestion(label, algorithms)}"
        raise InputError(cause, file="--algorithm")
    if not recording.fits(case.graph):
        raise InputError(recording.TOO_LARGE.replace("replay", "trace"))
    algorithm = algorithms[label] if label else case.algorithms[0]
    stop = case.stop.model_copy(update={"ticks": ticks, "time": None, "rounds": None})
    trial = replace(case, stop=stop).trial(algorithm, 0, case.data(0))
    try:
        with trial.program.repeatable(), np.errstate(all="ignore"):
            world = World(trial)
            recorder = Recorder(world, MOST_EVENTS, math.inf)
            start = list(recorder.states)
            actors.run_world(world, lambda snapshots: None)
    except Exception as error:
        raise InputError(describe_failure(error)) from None
    return Trace(algorithm.label, trial, start, recorder.events)
