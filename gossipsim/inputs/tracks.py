"""Nodes that follow recorded tracks, going straight from each position to the next.

While neither of two nodes turns, they are in range between the roots of a quadratic.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gossipsim.base import limits
from gossipsim.base.arrays import Floats, Ints
from gossipsim.base.errors import InputError
from gossipsim.base.graph import EARTH_RADIUS_KM, on_sphere
from gossipsim.inputs.timetables import Recorded
from gossipsim.inputs.waypoints import Leg, Motion
from gossipsim.readers.contacts import ContactList, merged
from gossipsim.readers.movement import Tracks

_LEGS_A_NODE = 16  # in a stretch of time for which we ask which nodes may come close at all
_AT_ONCE = 500_000  # pairs of legs


class _Legs:
    """In order of node and time. They cover the whole time, since a node waits at each end."""

    def __init__(self, tracks: Tracks, points: Floats) -> None:
        nodes, times = tracks.nodes, tracks.times
        late = np.flatnonzero((np.diff(nodes, prepend=-1) > 0) & (times > 0))
        self.nodes, self.begins = np.insert(nodes, late, nodes[late]), np.insert(times, late, 0)
        self.origins = np.insert(points, late, points[late], axis=0)
        goes_on = np.diff(self.nodes, append=-1) == 0
        self.ends = np.where(goes_on, np.roll(self.begins, -1), math.inf)
        self.goals = np.where(goes_on[:, None], np.roll(self.origins, -1, axis=0), self.origins)
        self.velocities = (self.goals - self.origins) / (self.ends - self.begins)[:, None]
        self._keys = self.nodes + 1j * self.begins  # complex numbers sort by their real parts first

    def at(self, nodes: Ints, times: Floats | float, side: str = "right") -> Ints:
        """The legs that these nodes are on then; or with `left`, just before."""
        return np.searchsorted(self._keys, nodes + 1j * times, side) - 1  # type: ignore[call-overload]


class Following(Recorded, Motion):
    def __init__(self, tracks: Tracks, radius: float) -> None:
        points, reach, end = tracks.points, radius, float(tracks.times.max())
        if tracks.geographic:
            points, reach = (
                on_sphere(points),
                2 * math.sin(min(radius / EARTH_RADIUS_KM, math.pi) / 2),
            )
        # A pair exactly at the radius must not be lost to rounding.
        found = _contacts(_Legs(tracks, points - points[0]), reach * (1 + 1e-9), end)
        if not len(found[0]):
            unit = ", which is in kilometres" * tracks.geographic
            raise InputError(f"no two nodes ever come this close{unit}", "radius")
        super().__init__(ContactList(tracks.ids, *found), end)
        flat = _on_a_map(tracks)
        side = float(max(*np.ptp(flat, axis=0), radius))
        self.radius = radius / side
        self._drawn = _Legs(tracks, (flat - (flat.min(axis=0) + flat.max(axis=0)) / 2) / side + 0.5)
        self.start = self._drawn.origins[self._drawn.begins == 0]

    def legs(self) -> Iterator[Leg]:
        drawn = self._drawn
        for k in np.argsort(drawn.begins, kind="stable").tolist():
            origin, velocity = complex(*drawn.origins[k]), complex(*drawn.velocities[k])
            yield Leg(
                drawn.begins.item(k), drawn.ends.item(k), drawn.nodes.item(k), origin, velocity
            )


def _on_a_map(tracks: Tracks) -> Floats:
    """Seen from above, in the unit of the radius."""
    if not tracks.geographic:
        return tracks.points[:, :2]
    longitude, latitude = np.radians(tracks.points).T
    east = (longitude - longitude[0] + math.pi) % math.tau * math.cos(latitude.mean())
    return np.column_stack([east, latitude]) * EARTH_RADIUS_KM


def _contacts(legs: _Legs, reach: float, end: float) -> tuple[Ints, Floats, Floats]:
    size = int(legs.nodes[-1]) + 1
    limits.require_at_most(size * (size - 1) / 2, limits.EDGES, "pairs that may meet", "path")
    cuts = [*np.unique(np.sort(legs.begins)[:: _LEGS_A_NODE * size]), math.inf]
    work = 0
    for stretch in pairwise(cuts):  # so that a refusal comes before the work
        work += int(_candidates(legs, size, reach, *stretch)[2].sum())
        limits.require_at_most(work, limits.PASSING_LEGS, "stretches to compare or more", "path")
    parts = []
    for stretch in pairwise(cuts):
        firsts, others, counts = _candidates(legs, size, reach, *stretch)
        for share in np.array_split(np.arange(len(counts)), counts.sum() // _AT_ONCE + 1):
            steps = np.arange(counts[share].sum())
            steps -= np.repeat(counts[share].cumsum() - counts[share], counts[share])
            own = np.repeat(firsts[share], counts[share]) + steps
            parts.append(_in_range(legs, own, np.repeat(others[share], counts[share]), reach, end))
    pairs, starts, ends = map(np.concatenate, zip(*parts))
    return _merged(pairs, starts, ends)


def _candidates(
    legs: _Legs, size: int, reach: float, begin: float, end: float
) -> tuple[Ints, Ints, Ints]:
    """For each node and another that it may come close to: its first new leg, the other, and how
    many legs it begins in this stretch."""
    nodes = np.arange(size)
    current, past = legs.at(nodes, begin), legs.at(nodes, min(end, 1e300), "left") + 1
    firsts = current + (legs.begins[current] < begin)
    during = np.concatenate([np.arange(*ends) for ends in zip(current, past)])
    starts, corners = np.cumsum(past - current) - (past - current), (legs.origins, legs.goals)
    low, high = (
        extreme.reduceat(extreme(*(one[during] for one in corners)), starts)
        for extreme in (np.minimum, np.maximum)
    )
    near = ~np.eye(size, dtype=bool)
    for lows, highs in zip(low.T, high.T):
        near &= (apart := lows[:, None] <= highs + reach) & apart.T
    own, others = np.nonzero(near)
    return firsts[own], others, (past - firsts)[own]


def _in_range(
    legs: _Legs, own: Ints, others: Ints, reach: float, end: float
) -> tuple[Ints, Floats, Floats]:
    """From the start of each own leg, until it or the other node's leg ends."""
    begins = legs.begins[own]
    theirs = legs.at(others, begins)
    apart = legs.origins[theirs] + legs.velocities[theirs] * (begins - legs.begins[theirs])[:, None]
    apart -= legs.origins[own]
    closing = legs.velocities[theirs] - legs.velocities[own]
    a, b = (closing**2).sum(axis=1), (apart * closing).sum(axis=1)
    c = (apart**2).sum(axis=1) - reach**2
    with np.errstate(all="ignore"):
        root = np.sqrt(b * b - a * c)
        always = np.where(c <= 0, math.inf, math.nan)
        come, go = (
            np.where(a > 0, (-b - root) / a, -always),
            np.where(a > 0, (root - b) / a, always),
        )
    starts = begins + np.maximum(come, 0)
    ends = np.minimum(np.minimum(begins + go, end), np.minimum(legs.ends[own], legs.ends[theirs]))
    kept = starts < ends
    return _merged(np.column_stack([legs.nodes[own], others])[kept], starts[kept], ends[kept], 0)


def _merged(
    pairs: Ints, starts: Floats, ends: Floats, shortest: float = 1e-6
) -> tuple[Ints, Floats, Floats]:
    if not len(pairs):
        return pairs, starts, ends
    order = starts.argsort()
    pairs, starts, ends = merged(pairs[order, 0], pairs[order, 1], starts[order], ends[order])
    kept = ends - starts > shortest
    return pairs[kept], starts[kept], ends[kept]
