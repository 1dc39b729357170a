"""How the links of a changing graph come into range and leave it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gossipsim.base.arrays import Floats, Ints, Mask


class RangeChanges(NamedTuple):
    """A block of changes. Those of one instant are never split over two blocks."""

    times: Floats
    links: Ints  # from a `Changes`, pairs of a sender and a receiver; from a `Graph`, its links
    near: Mask  # whether it comes into range
    end: float  # the later blocks have no change before this time


class Changes:
    """No link is in range at first, so those that start in range change at time 0."""

    # Pairs of nodes, which may repeat, each with a share of the time for which it is in range.
    pairs: Ints
    shares: Floats
    pace: float  # about how many changes it works through in a unit of its time
    one_way: bool = False  # a link may be in range while its reverse is not
    nodes_move: bool = False
    by_round: bool = False  # its times count rounds from 0, and not seconds
    last_time: float = math.inf  # from which no link is in range

    def blocks(self) -> Iterator[RangeChanges]:
        """The last, if there is one, ends at infinity. Within a block, they need no order."""
        raise NotImplementedError

    def arrivals(self, until: float) -> Iterator[Ints]:
        """The pairs of a sender and a receiver that are in range up to then, some at a time."""
        for times, arcs, _, end in self.blocks():
            yield arcs[times <= until]
            if end > until:
                return


def both_ways(times: Floats, pairs: Ints, near: Mask, end: float) -> RangeChanges:
    arcs = np.concatenate([pairs, pairs[:, ::-1]])
    return RangeChanges(np.tile(times, 2), arcs, np.tile(near, 2), end)
