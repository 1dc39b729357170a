"""One algorithm as it runs live. It keeps only what has happened since the page last asked."""

import math
import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from gossipsim.engines.actors.stepper import Stepper
from gossipsim.engines.trial import Trial
from gossipsim.network.faults import Fault
from gossipsim.problems.problem import Target
from gossipsim.replay.coding import Coder
from gossipsim.replay.recorder import TIMER, Recorder
from gossipsim.replay.recording import require_small_state

_MOST_SHOWN = 300  # in one update: messages that have ended, those in flight, and faults


class LiveRun:
    def __init__(self, trial: Trial, target: Target) -> None:
        self.trial = trial
        with trial.program.repeatable():
            self._global_streams = (random.getstate(), np.random.get_state())
        require_small_state(trial)
        with self._its_turn():
            self.stepper = Stepper(trial)
            self._recorder = Recorder(self.stepper.world, sys.maxsize, math.inf)
            self._coder = Coder(self._recorder, target)
            self.stepper.run_through(0.0)

    @contextmanager
    def _its_turn(self) -> Iterator[None]:
        """A user's rule may call `np.random.rand`, and two runs must not share what it gives."""
        with self.trial.program.repeatable(), np.errstate(all="ignore"):
            if self.trial.program.built_in:
                yield
                return
            random.setstate(self._global_streams[0])
            np.random.set_state(self._global_streams[1])
            yield
            self._global_streams = (random.getstate(), np.random.get_state())

    def run_through(self, time: float) -> None:
        with self._its_turn():
            self.stepper.run_through(time)
        del self._recorder.events[:-_MOST_SHOWN]

    def add(self, fault: Fault, time: float) -> None:
        with self._its_turn():
            self.stepper.add(fault, time)

    def count(self, what: str) -> float:
        """A number that moves whenever there is a "message", a "loss" or a "fault" to show."""
        world = self.stepper.world
        if what == "fault":
            return len(self._recorder.changes)
        if what == "loss":
            return world.total("dropped")
        return world.total("sent") + world.total("received") + world.total("dropped")

    def facts(self) -> dict[str, Any]:
        return self._coder.facts()

    def take_update(self, time: float) -> dict[str, Any]:
        world, recorder, coder = self.stepper.world, self._recorder, self._coder
        ended = [
            event for event in recorder.events if event.sender is not None or event.kind == TIMER
        ]
        changes = recorder.changes[-_MOST_SHOWN:]
        recorder.events.clear()
        recorder.changes.clear()
        with self.trial.program.repeatable(), np.errstate(all="ignore"):
            frame = coder.frame(time, world.total("sent"), world.total("payload_sent"))
        return {
            "frame": frame,
            "events": [
                coder.event(replace(event, before=None, after=None))
                for event in ended[-_MOST_SHOWN:] + recorder.in_flight()[:_MOST_SHOWN]
            ],
            "changes": list(map(coder.change, changes)),
            **coder.facts_so_far(),
        }
