"""When a trial is measured, and when it stops."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from gossipsim.base.arrays import Floats, Ints
from gossipsim.network.clock import Ticks

Unit = Literal["ticks", "time", "rounds"]


class Segment(NamedTuple):
    """A run of ticks, and the checkpoints that fall among them."""

    ticks: Ticks
    done: int  # ticks before this segment
    stops: Ints  # for each checkpoint, how many of these ticks come first
    times: Floats  # of the checkpoints


@dataclass(frozen=True, eq=False)
class Schedule:
    unit: Unit
    marks: Floats  # the checkpoints, from 0
    end: float  # the stop; past the last checkpoint if only the trial's opening is run
    settles: bool = True  # at the stop, open exchanges get time to finish

    @staticmethod
    @lru_cache(maxsize=64)
    def spread(unit: Unit, end: float, points: int, power: float = 1) -> "Schedule":
        """A power above 1 crowds the checkpoints towards the start."""
        marks = end * np.linspace(0, 1, points + 1) ** power
        return Schedule(unit, marks if unit == "time" else np.unique(np.round(marks)), float(end))

    @property
    def reaches_the_stop(self) -> bool:
        return bool(self.marks[-1] == self.end)

    @property
    def tick_limit(self) -> float:
        return self.end if self.unit == "ticks" else math.inf

    @property
    def last_round(self) -> float:
        return self.end if self.unit == "rounds" else math.inf

    def marked_rounds(self) -> set[float]:
        return set(self.marks.tolist()) if self.unit == "rounds" else set()

    def segments(self, blocks: Iterator[Ticks], most_stops: int = 10**9) -> Iterator[Segment]:
        marks, done = self.marks, 0
        for ticks in blocks:
            while len(times := ticks.times):
                near = marks[:most_stops]
                if self.unit == "time":
                    when = near[near < times[-1]]
                    stops = np.searchsorted(times, when, side="right")
                else:
                    stops = near[near <= done + len(times)].astype(np.int64) - done
                    when = np.where(stops > 0, times[stops - 1], 0.0)
                marks = marks[len(stops) :]
                end = int(stops[-1]) if len(stops) == len(near) else len(times)
                yield Segment(ticks.part(slice(end)), done, stops, when)
                if not len(marks):
                    return
                ticks, done = ticks.part(slice(end, None)), done + end
        nothing = Ticks(np.zeros(0), np.zeros(0, np.int64), np.zeros(0))
        for mark in marks:  # a replayed list of meetings ended before the time did
            yield Segment(nothing, done, np.zeros(1, np.int64), np.array([mark]))
