"""Turns the ticks on a changing graph into steps for the loop of instant meetings.

It picks as `Neighbours` does. A step is the link of a meeting; or past the last link, the number of
a node that has a new neighbour.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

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


def _pick(
    ticks: tuple[Floats, Ints, Floats],
    changes: tuple[Floats, Ints, Mask],
    until: float,
    graph: tuple[Ints, Ints],
    state: tuple[Ints, Ints, Ints, Mask, Ints],
    found: tuple[Ints, Ints, Ints],
) -> tuple[int, int, int]:
    """Takes the ticks, and then the changes `until` a time. Returns the counts of what it did."""
    (times, links, draws), (change_times, changed, near) = ticks, changes
    (sources, offsets), (outward, places, counts, met, total) = graph, state
    (steps, stops, meetings), made, length, checkpoints = found, 0, 0, 0
    for tick in range(len(times) + 1):
        time = times[tick] if tick < len(times) else until
        while made < len(near) and change_times[made] <= time:
            link = changed[made]
            node = sources[link]
            if near[made] and not places[link]:
                outward[offsets[node] + counts[node]] = link
                places[link] = counts[node] = counts[node] + 1
                if not met[link]:
                    met[link], steps[length] = True, len(sources) + node
                    length += 1
            elif places[link] and not near[made]:
                counts[node] -= 1
                last = outward[offsets[node] + counts[node]]
                outward[offsets[node] + places[link] - 1], places[last] = last, places[link]
                places[link] = 0
            made += 1
        if tick == len(times):
            break
        link, draw = links[tick], draws[tick]
        if draw == _CHECKPOINT:
            stops[checkpoints], meetings[checkpoints] = length, total[0]
            checkpoints += 1
        elif places[link] if draw == AS_LISTED else counts[sources[link]]:
            picked = link + int(
                draw * counts[sources[link]]
            )  # such a tick has its node's first link
            steps[length] = link if draw == AS_LISTED else outward[picked]
            length += 1
            total[0] += 1
    return made, length, checkpoints


@cache
def _compiled() -> Callable[..., tuple[int, int, int]]:
    floats, ints, mask = (np.zeros(0, kind) for kind in (float, np.int64, bool))
    state = (ints, ints, ints, mask, ints)
    example = ((floats, ints, floats), (floats, ints, mask), 0.0, (ints, ints), state, (ints,) * 3)
    return jit.cached(_pick, tuple(map(numba.typeof, example)))


class Picker:
    def __init__(self, trial: Trial) -> None:
        graph, self._blocks = trial.program.graph, trial.range_changes()
        self._graph, self._block = (graph.sources, graph.offsets), next(self._blocks)
        outward, places = np.zeros((2, len(graph.sources)), np.int64)
        counts, total = np.zeros(graph.size, np.int64), np.zeros(1, np.int64)
        self._state = (outward, places, counts, graph.first_in_range.copy(), total)

    def steps(self, segment: Segment) -> Iterator[Steps]:
        """A piece for each block of changes that the segment reaches into."""
        ticks, stops = segment.ticks, segment.stops
        assert ticks.draws is not None
        # An engine runs through the next float too, so rounding leaves no change out.
        times = np.insert(ticks.times, stops, np.nextafter(segment.times, np.inf))
        links, draws = np.insert(ticks.links, stops, 0), np.insert(ticks.draws, stops, _CHECKPOINT)
        while (count := np.searchsorted(times, self._block.end)) < len(times):
            yield self._piece((times[:count], links[:count], draws[:count]), np.inf)
            self._block = next(self._blocks)
            times, links, draws = times[count:], links[count:], draws[count:]
        yield self._piece((times, links, draws), -np.inf)

    def _piece(self, ticks: tuple[Floats, Ints, Floats], until: float) -> Steps:
        times, links, near, end = self._block
        steps, stops, meetings = np.empty((3, len(ticks[0]) + len(times)), np.int64)
        changes, found = (times, links, near), (steps, stops, meetings)
        pick = _compiled()
        made, length, checkpoints = pick(ticks, changes, until, self._graph, self._state, found)
        self._block = RangeChanges(times[made:], links[made:], near[made:], end)
        return Steps(steps[:length], stops[:checkpoints], meetings[:checkpoints])
