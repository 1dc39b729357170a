"""One direction of an edge: what it does to the messages on it. Both engines run this code."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain, count

from gossipsim.base.arrays import Floats

LOST = -1.0

_BLOCK = 512


class Draws:
    """A stream of random numbers, taken one at a time."""

    draw: Callable[[], float]

    def __init__(self, sample: Callable[[int], Floats]) -> None:
        self.sample = sample  # gives the next so many; the compiled engine calls this itself
        self.draw = chain.from_iterable(sample(_BLOCK).tolist() for _ in count()).__next__


@dataclass
class Medium:
    """What all the links have in common."""

    chances: Draws  # uniform between 0 and 1
    latencies: Draws
    bursty: bool
    turn_bad: float
    turn_good: float
    drop_while_bad: float
    duplicate: float
    bandwidth: float  # 0 if a message's size does not matter
    header_bytes: int


@dataclass(slots=True)
class Link:
    """Where all links are alike and remember nothing, one object serves for all of them."""

    medium: Medium
    drop: float
    latency: float  # NaN where each message draws its own
    bad: bool
    cuts: int = 0  # the partitions that hold this link now
    out_of_range: bool = False

    def carry(self, size: int) -> float:
        """How long a payload of this many bytes takes to arrive, or LOST."""
        medium, drop = self.medium, self.drop
        if medium.bursty:
            if medium.chances.draw() < (medium.turn_good if self.bad else medium.turn_bad):
                self.bad = not self.bad
            drop = medium.drop_while_bad if self.bad else drop
        if (drop and medium.chances.draw() < drop) or self.cuts or self.out_of_range:
            return LOST
        return self.delay(size)

    def delay(self, size: int) -> float:
        medium = self.medium
        latency = medium.latencies.draw() if math.isnan(self.latency) else self.latency
        if medium.bandwidth:
            return (medium.header_bytes + size) / medium.bandwidth + latency
        return latency

    def doubles(self) -> bool:
        """Whether a message that was not lost arrives a second time, after a delay of its own."""
        return self.medium.duplicate > 0 and self.medium.chances.draw() < self.medium.duplicate
