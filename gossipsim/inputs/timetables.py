"""The changes of a graph that follows a list: of recorded contacts, or of graphs in turn."""

import math
from collections.abc import Iterator
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from gossipsim.base.arrays import Ints
from gossipsim.base.changes import Changes, RangeChanges, both_ways
from gossipsim.base.graph import Graph
from gossipsim.base.seeds import Seeds
from gossipsim.inputs.topologies import Generated
from gossipsim.readers.contacts import ContactList

_CUTS = (1, 8, *range(32, 1024, 32))  # between blocks, in 1,024ths of a list of contacts
_BLOCK = 16_384  # changes
_MOST_TURNS = 64  # in a block
_CHANGES_A_TURN = 100  # that making one costs as much as


class Recorded(Changes):
    def __init__(self, contacts: ContactList, last_time: float = 0) -> None:
        _, self.pairs, self._starts, self._ends = contacts
        numbers = self.pairs[:, 0] * len(contacts.ids) + self.pairs[:, 1]
        self.firsts = np.flatnonzero(np.diff(numbers, prepend=-1))  # each pair's first contact
        self.last_time = max(float(self._ends.max()), last_time)
        self.shares = (self._ends - self._starts) / self.last_time
        self.pace = 4 * len(self.pairs) / self.last_time

    def blocks(self) -> Iterator[RangeChanges]:
        """They grow, so that a look at the start of a long list takes little time."""
        sample = np.sort(self._starts[:: 1 + len(self._starts) // 1024])
        cuts = sample[[place for place in _CUTS if place < len(sample)]]
        for begin, end in pairwise([0.0, *np.unique(cuts[cuts > 0]).tolist(), math.inf]):
            come, go = (
                np.flatnonzero((begin <= at) & (at < end)) for at in (self._starts, self._ends)
            )
            times = np.concatenate([self._starts[come], self._ends[go]])
            pairs = self.pairs[np.concatenate([come, go])]
            yield both_ways(times, pairs, np.arange(len(times)) < len(come), end)

    def arrivals(self, until: float) -> Iterator[Ints]:
        pairs = self.pairs[self.firsts[self._starts[self.firsts] <= until]]
        yield np.concatenate([pairs, pairs[:, ::-1]])


class Turn(NamedTuple):
    graph: Graph
    nodes: Ints  # the numbers of its nodes among those of all the turns
    redrawn: Generated | None = None


class Turns(Changes):
    def __init__(self, turns: list[Turn], size: int, every: float | None) -> None:
        self._turns, self._size, self._every = turns, size, every or 1.0
        self.by_round = every is None
        self.one_way = not all(turn.graph.outward.all() for turn in turns)
        self.pairs = np.concatenate([turn.nodes[turn.graph.edges] for turn in turns])
        self.shares = np.full(len(self.pairs), 1 / len(turns))
        self.pace = (_CHANGES_A_TURN + 4 * float(self.shares.sum())) / self._every

    def _arcs(self, number: int) -> Ints:
        """Those of this turn, each as one number."""
        graph, nodes, redrawn = self._turns[number % len(self._turns)]
        if redrawn is not None:
            graph = redrawn.generate(
                int(Seeds(redrawn.seed, number).stream("turn").integers(2**62))
            )
        return (nodes[graph.sources] * self._size + nodes[graph.targets])[graph.outward]

    def blocks(self) -> Iterator[RangeChanges]:
        before, step = (
            np.zeros(0, np.int64),
            min(1 + int(_BLOCK / (1 + self.shares.sum())), _MOST_TURNS),
        )
        lasting = len(self._turns) == 1 and not self._turns[0].redrawn
        for first in count(0, step):
            parts = []
            for number in range(first, first + (1 if lasting else step)):
                now = self._arcs(number)
                changed = np.setxor1d(before, now, assume_unique=True)
                near = np.isin(changed, now, assume_unique=True)
                parts.append((np.full(len(changed), number * self._every), changed, near))
                before = now
            times, arcs, near = map(np.concatenate, zip(*parts))
            end = math.inf if lasting else (first + step) * self._every
            yield RangeChanges(times, np.column_stack(np.divmod(arcs, self._size)), near, end)
            if lasting:
                return
