"""Runs a trial a little at a time, with no stop, and takes new faults on the way."""

import math
from dataclasses import replace

import numpy as np

from gossipsim.engines.actors.radio.world import actor_world
from gossipsim.engines.schedule import Schedule
from gossipsim.engines.trial import Trial
from gossipsim.network.faults import Fault
from gossipsim.rules.rule import Style

LAST_TIME = 1e9


class Stepper:
    """The world goes through the same events as `driver` gives it with these faults listed last."""

    def __init__(self, trial: Trial) -> None:
        endless = Schedule.spread("time", LAST_TIME, 1)
        self.world = actor_world(replace(trial, schedule=endless, live=True))
        self._segments = self.world.trial.segments()
        self._last_tick = math.inf  # of those that are loaded
        if trial.style is Style.ROUNDS:
            self.world.start_rounds(lambda finished: None)
        else:
            self._load()

    def run_through(self, time: float) -> None:
        self._load_until(math.nextafter(time, math.inf))
        self.world.run_through(time)

    def next_time(self) -> float:
        """SimPy leaves the end of each `run` in its queue, where it stands for nothing."""
        due = (time for time, event in self.world.env.agenda() if event.callbacks)
        return min(due, default=math.inf)

    def is_free(self, time: float) -> bool:
        """Whether a new fault at this time would be the first thing to happen then.

        A listed fault is scheduled at time 0, so only what is scheduled already can come before it.
        """
        return all(due != time for due, _ in self.world.env.agenda())

    def add(self, fault: Fault, time: float) -> None:
        """Run up to and through a fault that draws nothing, and does all it does at a free time."""
        world = self.world
        timing = world.trial.timing
        timing.acknowledged_from = min(timing.acknowledged_from, time)
        self._load_until(time)
        if world.now < time:
            world.env.run(time)
        for changes in fault.timelines(world.graph, np.random.default_rng(0)):
            for change in changes:
                world.undergo(change)
        self.run_through(time)

    def _load_until(self, time: float) -> None:
        while self._last_tick < time:
            self.world.run_through(self._last_tick)
            self._load()

    def _load(self) -> None:
        self._last_tick = math.inf
        if (segment := next(self._segments, None)) and len(segment.ticks.times):
            self.world.load(segment.ticks)
            self._last_tick = float(segment.ticks.times[-1])
