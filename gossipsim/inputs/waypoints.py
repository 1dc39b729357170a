"""Random waypoints: each node goes straight to a random point of the unit square, and on again.

There is no time step. While neither of two nodes turns, the moments at which their distance equals
the radius are the roots of a quadratic. A point is a complex number here.
"""

import heapq
import math
import random
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from gossipsim.base.arrays import Floats, Ints, Mask
from gossipsim.base.changes import Changes, RangeChanges, both_ways
from gossipsim.base.graph import pairs_within

_PAIRS_A_BLOCK = 16_384
_SAMPLED_INSTANTS = 10
_MEAN_LEG = (2 + math.sqrt(2) + 5 * math.asinh(1)) / 15  # between two random points


class Leg(NamedTuple):
    """A stretch at one velocity. For many legs at once, each field is an array."""

    begins: Any
    ends: Any
    node: Any
    origin: Any
    velocity: Any


class Motion(Changes):
    """Changes that come of nodes' movement. All here is scaled to fit the unit square."""

    nodes_move = True
    radius: float
    start: Floats

    def legs(self) -> Iterator[Leg]:
        """Those of all nodes, in the order in which they begin."""
        raise NotImplementedError


class Waypoints(Motion):
    def __init__(
        self, start: Floats, radius: float, speed: float, pause: float, seed: int, steady: bool
    ) -> None:
        """With `steady`, the nodes begin as if they had always walked, and not at `start`."""
        self.start, self.radius, self._seed = start, radius, seed
        self._speed, self._pause, self._under_way = speed, pause, list[Leg]()
        if steady and speed:
            draw = random.Random(f"steady {seed}").random
            self._under_way = [self._leg_under_way(node, draw) for node in range(len(start))]
            self.start = np.array([(leg.origin.real, leg.origin.imag) for leg in self._under_way])
        self.pace = len(start) ** 2 * speed * (2 + 4 * min(radius, 1))
        # In time the nodes crowd towards the middle, so the start is no fair sample.
        apart = 1 / speed + pause if speed else 0.0
        places = self.places(apart * np.arange(1, _SAMPLED_INSTANTS + 1))
        self.pairs = np.concatenate([pairs_within(one, radius) for one in places])
        self.shares = np.full(len(self.pairs), 1 / _SAMPLED_INSTANTS)

    def _leg_under_way(self, node: int, draw: Callable[[], float]) -> Leg:
        """The longer a leg takes, the likelier it is to be under way (Navidi and Camp, 2004)."""
        if draw() * (self._pause + _MEAN_LEG / self._speed) < self._pause:
            return Leg(0.0, self._pause * (1 - draw()), node, complex(draw(), draw()), 0j)
        while True:
            begin, goal = complex(draw(), draw()), complex(draw(), draw())
            if draw() * math.sqrt(2) < abs(goal - begin):
                here = begin + (goal - begin) * draw()
                seconds = abs(goal - here) / self._speed
                return Leg(0.0, seconds, node, here, (goal - here) / seconds)

    def legs(self) -> Iterator[Leg]:
        draw = random.Random(f"waypoints {self._seed}").random
        yield from self._under_way
        due = sorted(
            (leg.ends, leg.node, leg.origin + leg.velocity * leg.ends, bool(leg.velocity))
            for leg in self._under_way
        ) or [(0.0, node, complex(*point), False) for node, point in enumerate(self.start)]
        while (time := due[0][0]) < math.inf:
            _, node, here, arrived = due[0]
            there, seconds = here, self._pause if self._speed else math.inf
            if self._speed and not (arrived and self._pause):
                there = complex(draw(), draw())
                seconds = abs(there - here) / self._speed
            heapq.heapreplace(due, (time + seconds, node, there, there != here))
            yield Leg(time, time + seconds, node, here, (there - here) / seconds)

    def places(self, times: Floats) -> Floats:
        """Where the nodes are at each of these rising times, as (times, nodes, 2)."""
        found = np.zeros((len(times), len(self.start)), complex)
        for leg in self.legs():
            if leg.begins > times[-1]:
                break
            during = slice(*np.searchsorted(times, (leg.begins, leg.ends)))
            found[during, leg.node] = leg.origin + leg.velocity * (times[during] - leg.begins)
        return np.stack([found.real, found.imag], axis=-1)

    def blocks(self) -> Iterator[RangeChanges]:
        size, legs = len(self.start), self.legs()
        pairs = pairs_within(self.start, self.radius)
        times, near = np.zeros(len(pairs)), np.ones(len(pairs), bool)
        yield both_ways(times, pairs, near, math.ulp(0))  # on its own, as the checks need no more
        times, pairs, near = times[:0], pairs[:0], near[:0]
        nodes, zeros = np.arange(size), np.zeros(size)
        current = Leg(zeros, zeros, nodes, zeros, zeros)  # over before they begin
        while fresh := list(islice(legs, 1 + _PAIRS_A_BLOCK // size)):
            known = Leg(*map(np.concatenate, zip(current, zip(*fresh))))
            # A row for each fresh leg, with the leg that every node is on when that one begins.
            own, others = size + np.arange(len(fresh)), np.tile(nodes, (len(fresh), 1))
            others[own - size, known.node[own]] = own
            np.maximum.accumulate(others, out=others)
            current = Leg(*(field[others[-1]] for field in known))
            found = self._crossings(known, own, others)
            times, pairs, near = map(np.concatenate, zip((times, pairs, near), found))
            if end := fresh[-1].begins:
                due = times < end
                yield both_ways(times[due], pairs[due], near[due], end)
                times, pairs, near = times[~due], pairs[~due], near[~due]
        yield both_ways(times, pairs, near, math.inf)

    def _crossings(self, legs: Leg, own: Ints, others: Ints) -> tuple[Floats, Ints, Mask]:
        """From the start of each own leg, until it or the other leg ends."""
        begins, velocities = legs.begins[own, None], legs.velocity[others]
        apart = legs.origin[others] + velocities * (begins - legs.begins[others])
        apart -= legs.origin[own, None]
        closing = velocities - legs.velocity[own, None]
        a = closing.real**2 + closing.imag**2
        b = apart.real * closing.real + apart.imag * closing.imag
        discriminant = b * b - a * (apart.real**2 + apart.imag**2 - self.radius**2)
        crossing = np.nonzero((discriminant > 0) & (a > 0))
        one, other = own[crossing[0]], others[crossing]
        waits = (np.outer([-1, 1], np.sqrt(discriminant[crossing])) - b[crossing]) / a[crossing]
        times = legs.begins[one] + waits
        leaves, at = np.nonzero(
            (waits > 0) & (times < np.minimum(legs.ends[one], legs.ends[other]))
        )
        pairs = np.column_stack([legs.node[one[at]], legs.node[other[at]]])
        return times[leaves, at], pairs, leaves == 0
