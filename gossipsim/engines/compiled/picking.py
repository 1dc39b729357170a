"""Turns the ticks on a changing graph into steps for the loop of instant meetings.

It picks as `Neighbours` does. A step is the link of a meeting; or past the last link, the number of
a node that has a new neighbour.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np

from gossipsim.base.arrays import Floats, Ints, Mask
from gossipsim.base.changes import RangeChanges
from gossipsim.engines.compiled import jit
from gossipsim.engines.schedule import Segment
from gossipsim.engines.trial import Trial
from gossipsim.network.clock import AS_LISTED

_CHECKPOINT = -2.0  # in place of a tick's draw


class Steps(NamedTuple):
    steps: Ints
    stops: Ints  # for each checkpoint, how many of the steps come first
    meetings: Ints  # and how many meetings there have been in the trial


class _Moments(NamedTuple):
    """Ticks and checkpoints. A tick that picks by its draw has its node's first link."""

    times: Floats
    links: Ints
    draws: Floats

    def part(self, which: slice) -> "_Moments":
        return _Moments(self.times[which], self.links[which], self.draws[which])


class _InRange(NamedTuple):
    sources: Ints  # as in the graph
    offsets: Ints
    outward: Ints  # from each node's offset on, its links that are in range
    counts: Ints  # how many those are
    places: Ints  # for each link, its place among them, counted from 1; or else 0
    met: Mask  # for each link, whether it has ever been in range
    meetings: Ints  # one number: how many there have been


def _pick(
    moments: _Moments, changes: RangeChanges, until: float, in_range: _InRange, found: Steps
) -> tuple[int, int, int]:
    """Takes the moments, and then the changes `until` a time. Returns the counts of what it did."""
    sources, offsets, outward, counts, places, met, meetings = in_range
    made = steps = checkpoints = 0
    for number in range(len(moments.times) + 1):
        time = moments.times[number] if number < len(moments.times) else until
        while made < len(changes.times) and changes.times[made] <= time:
            link, near = changes.links[made], changes.near[made]
            node, made = sources[link], made + 1
            if near and not places[link]:
                outward[offsets[node] + counts[node]] = link
                places[link] = counts[node] = counts[node] + 1
            elif places[link] and not near:  # the last one takes its place
                counts[node] -= 1
                last = outward[offsets[node] + counts[node]]
                outward[offsets[node] + places[link] - 1], places[last] = last, places[link]
                places[link] = 0
            if near and not met[link]:
                met[link], found.steps[steps] = True, len(sources) + node
                steps += 1
        if number == len(moments.times):
            break
        link, draw = moments.links[number], moments.draws[number]
        if draw == _CHECKPOINT:
            found.stops[checkpoints], found.meetings[checkpoints] = steps, meetings[0]
            checkpoints += 1
            continue
        choices = places[link] if draw == AS_LISTED else counts[sources[link]]
        if choices:
            found.steps[steps] = link if draw == AS_LISTED else outward[link + int(draw * choices)]
            steps += 1
            meetings[0] += 1
    return made, steps, checkpoints


@cache
def _compiled(signature: tuple[Any, ...]) -> Callable[..., tuple[int, int, int]]:
    return jit.cached(_pick, signature)


class Picker:
    def __init__(self, trial: Trial) -> None:
        graph, self._blocks = trial.program.graph, trial.range_changes()
        self._block = next(self._blocks)
        self._pick: Callable[..., tuple[int, int, int]] | None = None
        self._in_range = _InRange(
            graph.sources,
            graph.offsets,
            outward=np.zeros(graph.link_count, np.int64),
            counts=np.zeros(graph.size, np.int64),
            places=np.zeros(graph.link_count, np.int64),
            met=graph.first_in_range.copy(),
            meetings=np.zeros(1, np.int64),
        )

    def steps(self, segment: Segment) -> Iterator[Steps]:
        """A piece for each block of changes that the segment reaches into."""
        ticks, stops = segment.ticks, segment.stops
        assert ticks.draws is not None
        moments = _Moments(
            # An engine runs through the next float too, so rounding leaves no change out.
            np.insert(ticks.times, stops, np.nextafter(segment.times, np.inf)),
            np.insert(ticks.links, stops, 0),
            np.insert(ticks.draws, stops, _CHECKPOINT),
        )
        while (count := np.searchsorted(moments.times, self._block.end)) < len(moments.times):
            yield self._piece(moments.part(slice(count)), np.inf)
            self._block, moments = next(self._blocks), moments.part(slice(count, None))
        yield self._piece(moments, -np.inf)

    def _piece(self, moments: _Moments, until: float) -> Steps:
        times, links, near, end = self._block
        found = Steps(*np.empty((3, len(moments.times) + len(times)), np.int64))
        arguments = (moments, self._block, until, self._in_range, found)
        self._pick = self._pick or _compiled(tuple(map(numba.typeof, arguments)))
        made, steps, checkpoints = self._pick(*arguments)
        self._block = RangeChanges(times[made:], links[made:], near[made:], end)
        return Steps(found.steps[:steps], found.stops[:checkpoints], found.meetings[:checkpoints])
