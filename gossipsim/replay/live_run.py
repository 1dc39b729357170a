"""One algorithm as it runs live. It keeps its history, so that every tab shows the same."""

import math
import random
import sys
from collections import deque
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
from gossipsim.replay.recorder import TIMER, Event, Recorder
from gossipsim.replay.recording import require_small_state

_MOST_SHOWN = 300  # messages that have ended, those in flight, and faults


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
        self.history: list[dict[str, Any]] = []  # frames, with only what the charts need
        self.view: dict[str, Any] = {}
        self._ended: deque[list[Any]] = deque(maxlen=_MOST_SHOWN)
        self._changes: deque[list[Any]] = deque(maxlen=_MOST_SHOWN)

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

    def count(self, what: str) -> Any:
        """It changes whenever there is a "message", a "loss" or a "leak" to show."""
        world = self.stepper.world
        if what == "leak":
            with self.trial.program.repeatable(), np.errstate(all="ignore"):
                return self._coder.leak()
        if what == "loss":
            return world.total("dropped")
        return world.total("sent") + world.total("received") + world.total("dropped")

    def next_fault(self, after: float) -> float:
        """When the scenario's own faults next do anything."""
        timelines = self.trial.timelines()
        later = (
            next((c.time for c in one.changes if c.time > after), math.inf) for one in timelines
        )
        return min(later, default=math.inf)

    def facts(self) -> dict[str, Any]:
        return self._coder.facts()

    def look(self, time: float) -> None:
        """Bring the view up to date, and add to the history."""
        recorder, coder = self._recorder, self._coder
        with self.trial.program.repeatable(), np.errstate(all="ignore"):
            frame = coder.frame(time)
            moved = [one for one in recorder.events if one.after is not one.before][-1:]
            moves = list(map(coder.move, moved))
        shown = [one for one in recorder.events if one.sender is not None or one.kind == TIMER]
        self._ended += map(self._coded, shown[-_MOST_SHOWN:])
        self._changes += map(coder.change, recorder.changes[-_MOST_SHOWN:])
        recorder.events.clear()
        recorder.changes.clear()
        self.view = {
            "frame": frame,
            "events": [*self._ended, *map(self._coded, recorder.in_flight()[:_MOST_SHOWN])],
            "moves": moves,
            "changes": list(self._changes),
            **coder.facts_so_far(),
        }
        states: list[Any] = [[*state[:2], 0, [], [], *state[5:]] for state in frame["states"]]
        self.history.append(frame | {"states": states, "in_range": None, "places": None})

    def _coded(self, event: Event) -> list[Any]:
        return self._coder.event(replace(event, before=None, after=None))
