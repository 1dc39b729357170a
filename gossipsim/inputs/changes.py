"""Readings that change during a run, as a log gives them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gossipsim.base.arrays import Floats, Ints


class NewReadings(NamedTuple):
    """What some nodes read at one moment."""

    time: float
    nodes: Ints
    values: Floats  # (nodes, dimension)


@dataclass(frozen=True, eq=False)
class ReadingChanges:
    times: Floats  # in seconds, ascending
    nodes: Ints
    values: Floats  # (changes, dimension)

    def renumbered(self, kept: Ints, size: int) -> "ReadingChanges":
        """For the data in which node `kept[k]` of the `size` has become node k."""
        numbers = np.full(size, -1)
        numbers[kept] = np.arange(len(kept))
        rows = numbers[self.nodes] >= 0
        return ReadingChanges(self.times[rows], numbers[self.nodes[rows]], self.values[rows])

    def moments(self) -> Iterator[NewReadings]:
        """Where a node has several readings at one time, the last counts."""
        starts = np.flatnonzero(np.diff(self.times, prepend=-np.inf, append=np.inf))
        for start, end in pairwise(starts):
            nodes, values = self.nodes[start:end], self.values[start:end]
            if end - start > 1:
                nodes, from_the_end = np.unique(nodes[::-1], return_index=True)
                values = values[::-1][from_the_end]
            yield NewReadings(float(self.times[start]), nodes, values)
