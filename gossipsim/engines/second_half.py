"""The second half of a run, which stands for the long term: its mean error, and its current.

Both are read at instants of their own, so neither depends on the checkpoints.
"""

import math
from collections import deque
from dataclasses import replace
from functools import partial
from itertools import takewhile

import numpy as np

from gossipsim.base.arrays import Floats
from gossipsim.engines.driver import Engine, Probe, run_on
from gossipsim.engines.schedule import Schedule
from gossipsim.engines.trial import Measure, Trial
from gossipsim.engines.world import World
from gossipsim.inputs.dataset import Dataset
from gossipsim.metrics import error
from gossipsim.metrics.meter import Snapshots
from gossipsim.metrics.tally import Tally
from gossipsim.problems.problem import Target

_SAMPLES = 400
_CROWDING = 3  # the error jumps at a new reading and soon settles, so most samples fall early
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, and fall into step with no period


def run_and_follow(engine: Engine, trial: Trial, measure: Measure) -> tuple[Tally, float | None]:
    """Returns the tally, and the mean error over the second half if one was taken."""
    if not (trial.tracks_by(math.inf) or trial.network.radio):
        return run_on(engine, trial, measure), None
    if trial.schedule.unit != "rounds":
        half = _SecondHalf(trial)
        tally = timed = run_on(engine, trial, measure, half.probes)
    else:
        # Nobody knows beforehand when the last round will end, and nodes that finish it early fall
        # idle. So the same trial is run once more, up to that time.
        times: list[float] = []

        def measure_and_time(snapshots: Snapshots) -> None:
            measure(snapshots)
            times.append(snapshots.time)

        tally = run_on(engine, trial, measure_and_time)
        half = _SecondHalf(again := replace(trial, schedule=Schedule.spread("time", times[-1], 1)))
        with trial.program.repeatable():
            timed = run_on(engine, again, lambda snapshots: None, half.probes)
    if tally.radio is not None and timed.radio is not None:
        radio = replace(tally.radio, late_seconds=np.array([*half.seconds, timed.radio.seconds]))
        tally = replace(tally, radio=radio)
    return tally, half.mean_error


class _SecondHalf:
    def __init__(self, trial: Trial) -> None:
        self._trial, end = trial, trial.schedule.end
        self._solved: tuple[Dataset, Target] | None = None
        self.mean_error: float | None = None
        self.seconds: list[Floats] = []  # of the radios, halfway and at three quarters
        if trial.schedule.unit == "ticks":
            end = float(deque(trial.segments(), maxlen=1)[0].times[-1])
        self.probes: list[Probe] = []
        if trial.network.radio:
            self.probes += [Probe(share * end, self._note_radios) for share in (0.5, 0.75)]
        if trial.tracks_by(end):
            samples = zip(*(values.tolist() for values in _samples(trial, end / 2, end)))
            self.probes += [Probe(at, partial(self._note_error, weight)) for at, weight in samples]
        self.probes.sort(key=lambda probe: probe.time)

    def _note_radios(self, world: World) -> None:
        use = world.radio_use()
        assert use is not None
        self.seconds.append(use.seconds)

    def _note_error(self, weight: float, world: World) -> None:
        data = world.data
        if self._solved is None or self._solved[0] is not data:
            self._solved = data, self._trial.solve(data)
        estimates, among = world.readings()["estimate"], world.measured_nodes()
        measure = error.worst if self._trial.judge.by_the_worst else error.mae
        now = measure(estimates, self._solved[1], data, among).item()
        self.mean_error = (self.mean_error or 0.0) + weight * now


def _samples(trial: Trial, start: float, end: float) -> tuple[Floats, Floats]:
    """Instants and their weights, for a mean over this time that has no bias.

    Each picks a stretch between two changes by its length, and then a place within that stretch.
    """
    rng = trial.program.seeds.stream("tracking")
    changes = [one.time for one in takewhile(lambda one: one.time < end, trial.reading_changes())]
    changes += [timeline.begins for timeline in trial.timelines()]
    edges = np.unique(np.clip([start, *changes, end], start, end))
    evenly = start + (end - start) * (np.arange(_SAMPLES) + rng.random()) / _SAMPLES
    stretch = np.searchsorted(edges[1:-1], evenly, side="right")
    places = (rng.random() + _GOLDEN * np.arange(_SAMPLES)) % 1
    weights = places ** (_CROWDING - 1)
    return edges[stretch] + np.diff(edges)[stretch] * places**_CROWDING, weights / weights.sum()
