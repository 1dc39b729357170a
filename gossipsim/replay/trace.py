"""The first messages of a trial, in full precision."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from gossipsim.base.errors import InputError, describe_failure, quoted, suggestion
from gossipsim.engines import driver
from gossipsim.engines.actors.radio.world import actor_world
from gossipsim.engines.actors.world import ActorWorld
from gossipsim.engines.trial import Trial
from gossipsim.replay import recording
from gossipsim.replay.ranges import neighbours_met
from gossipsim.replay.recorder import Event, NodeState, Recorder
from gossipsim.rules.rule import Style
from gossipsim.scenario.case import Case

MOST_EVENTS = 100_000


class _Enough(Exception):
    """Leaves the trial unfinished."""


@dataclass(frozen=True)
class Trace:
    label: str
    trial: Trial
    start: list[NodeState]
    events: list[Event]
    met: list[list[int]]  # each node's neighbours, in the order of its records


def trace(case: Case, label: str | None, ticks: int) -> Trace:
    algorithms = {algorithm.label: algorithm for algorithm in case.algorithms}
    if label is not None and label not in algorithms:
        cause = f"the scenario has no {quoted(label)}; {suggestion(label, algorithms)}"
        raise InputError(cause, file="--algorithm")
    if too_large := recording.too_large(case.graph, "a trace"):
        raise InputError(too_large)
    algorithm = algorithms[label] if label else case.algorithms[0]
    trial = case.trial(algorithm, 0, case.data(0))
    try:
        with trial.program.repeatable(), np.errstate(all="ignore"):
            world = actor_world(trial)
            recorder = Recorder(world, MOST_EVENTS, math.inf)
            start, shown = list(recorder.states), _all_shown(world, ticks)

            def leave_when_shown(*_: object) -> None:
                if shown() or recorder.full_at is not None:
                    raise _Enough

            # It is the whole trial that runs, so the trace can hold nothing that the trial lacks.
            recorder.before_each_event = leave_when_shown
            with suppress(_Enough):
                driver.run(world, leave_when_shown)
    except Exception as error:
        raise InputError(describe_failure(error)) from None
    met = [neighbours_met(world, node) for node in range(world.graph.size)]
    return Trace(algorithm.label, trial, start, recorder.events, met)


def _all_shown(world: ActorWorld, ticks: int) -> Callable[[], bool]:
    """Says when the rounds, or the exchanges, that these ticks began have had time to end."""
    trial = world.trial
    if trial.style is Style.ROUNDS:
        rounds = max(ticks // world.graph.usual_edges, 1)
        return lambda: bool(world.counts("finished").min() >= rounds)
    all_times = chain.from_iterable(segment.ticks.times for segment in trial.segments())
    times = list(islice(all_times, ticks + 1))
    if len(times) <= ticks:
        return lambda: False
    follows_up = trial.program.rule.follow_up is not None
    way = trial.program.rule.way_of_meeting(trial.protocol)
    messages = {"reliable": 4, "one-way": 1}.get(way, 2 + follows_up)
    answered = times[-2] + messages * trial.slow_trip
    return lambda: world.now >= max(answered * (1 + 1e-12), times[-1] * (1 - 1e-12))
