"""What a trial had spent when it reached its target for good, to within 4% however long it is.

The checkpoints tell only between which two of them that happened. Where those are too far apart,
the trial's opening is run again, with marks that are each 4% later than the one before.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gossipsim.base.arrays import Floats, Mask
from gossipsim.engines.trial import Trial

Curves = dict[str, Floats]

_STEP = 1.04
_COSTS = ("ticks", "time", "bytes", "joules")
_BEYOND = 0.02  # of the run, in which the error is also watched for a return


def on_target(trial: Trial, curves: Curves, good_enough: float) -> Mask:
    if trial.problem.has_answer:
        return curves[trial.judge.error_curve] <= good_enough
    values = curves[str(trial.judge.name)]
    return values >= good_enough if trial.judge.higher_is_better else values <= good_enough


def cost_of_target(
    trial: Trial, curves: Curves, good_enough: float | None, run: Callable[[Trial], Curves]
) -> dict[str, float]:
    """Empty if it does not end on target. `run` gives the curves of a trial."""
    if good_enough is None or not (good := on_target(trial, curves, good_enough))[-1]:
        return {}
    marks, first = trial.schedule.marks, _for_good_from(good)
    costs = {name: curves[name] for name in _COSTS if name in curves}
    if first and len(finer := _marks_between(trial, marks[first - 1], marks[first])) > 2:
        again = run(replace(trial, schedule=replace(trial.schedule, marks=finer)))
        count = len(again["ticks"]) - 1  # the last is only where the run was cut off
        order = np.argsort(np.concatenate([marks[: len(good)], finer[:count]]), kind="stable")
        good = np.concatenate([good, on_target(trial, again, good_enough)[:count]])[order]
        costs = {k: np.concatenate([costs[k], again[k][:count]])[order] for k in costs}
        first = _for_good_from(good)
    return {name: float(values[first]) for name, values in costs.items()}


def _for_good_from(good: Mask) -> int:
    return int(np.flatnonzero(~good).max(initial=-1)) + 1


def _marks_between(trial: Trial, after: float, until: float) -> Floats:
    """With one at 0, and one to end on. They are powers of the step, whatever the stop is."""
    schedule = trial.schedule
    if until <= after * _STEP:
        return np.zeros(0)
    # Before a hundredth of the nodes have ticked, hardly anything has changed.
    soonest = max(after, max(trial.program.graph.size / 100, 1) / trial.ticks_per_unit())
    end = min(until + _BEYOND * schedule.end, schedule.end)
    marks = _STEP ** np.arange(math.floor(math.log(soonest, _STEP)), math.log(end, _STEP))
    if schedule.unit != "time":
        marks, end = np.unique(np.floor(marks)), math.ceil(end)
    marks = marks[(after < marks) & (marks < end)]
    return np.concatenate([[0], marks, [end]]) if (marks < until).any() else np.zeros(0)
