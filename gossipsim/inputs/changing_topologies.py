"""Topologies that change. Each is the graph of all links that may ever exist, with its changes."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import Annotated, Literal, NamedTuple

import numpy as np

from gossipsim.base import limits
from gossipsim.base.arrays import Ints
from gossipsim.base.changes import Changes, RangeChanges
from gossipsim.base.errors import InputError, under
from gossipsim.base.graph import Graph, from_pairs, in_node_order, numbered
from gossipsim.base.keys import KIND, Seconds, by_kind, key
from gossipsim.base.seeds import Seeds
from gossipsim.inputs import topologies
from gossipsim.inputs.file_topologies import GraphFile, InRange, MeasuredLinks
from gossipsim.inputs.topologies import Generated, Geometric, GivenTopology, Topology
from gossipsim.inputs.waypoints import Waypoints
from gossipsim.readers.source import Files

FixedTopologies = (
    topologies.Geometric
    | topologies.WattsStrogatz
    | topologies.ErdosRenyi
    | topologies.RandomRegular
    | topologies.Cycle
    | topologies.Complete
    | topologies.Grid
    | topologies.Star
    | topologies.Edges
    | GraphFile
    | InRange
    | MeasuredLinks
)

_BLOCK = 16_384  # changes
_MOST_TURNS = 64  # in a block
_CHANGES_A_TURN = 100  # that making one costs as much as


class Moving(Geometric):
    """Nodes that walk straight to random points of the unit square, and are joined while close.

    They start where `geometric` puts them.
    """

    kind: Literal["moving"] = "moving"  # type: ignore[assignment]
    speed: float = key("The distance that a node covers in a second.", 0.005, ge=0, le=1000)
    pause: Seconds = key("How long a node rests at each point.", 0.0)

    def expected_edges(self) -> float:
        return self.nodes * (self.nodes - 1) / 2

    def draw(self, first: int) -> Graph:
        if 0 < self.speed < 1e-12:
            raise InputError("must be 0, or at least 1e-12", "speed")
        start = self.generate(first)
        if not self.speed:
            with suppress(InputError):
                start = super().draw(first)
        assert start.positions is not None
        paths = Waypoints(start.positions, self.reach, self.speed, self.pause, first)
        return replace(start, edges=_all_pairs(self.nodes), changes=paths)


class GraphSequence(GivenTopology):
    """Graphs that take turns, over and over. None of them need be connected."""

    kind: Literal["sequence"] = "sequence"
    graphs: list[Annotated[FixedTopologies, KIND, by_kind(FixedTopologies)]] = key(
        "Any topologies that do not change. One with `redraw` is drawn anew at each of its turns.",
        min_length=1,
        max_length=10_000,
    )
    every: float | None = key(
        "The seconds that each graph lasts; by default one round.", None, ge=1e-9, le=1e9
    )

    def build(self, files: Files) -> Graph:
        graphs, edges = [], 0
        for place, member in enumerate(self.graphs):
            with under("graphs", place):
                graphs.append(_built(member, files))
            edges += len(graphs[-1].edges) + graphs[-1].size // 2
            limits.require_at_most(edges, limits.EDGES, "edges or more in all", "graphs")
        ids = in_node_order(name for graph in graphs for name in graph.ids)
        index = {name: k for k, name in enumerate(ids)}
        turns = []
        for member, graph in zip(self.graphs, graphs):
            redrawn = member if isinstance(member, Generated) and member.redraw else None
            turns.append(Turn(graph, np.array([index[name] for name in graph.ids]), redrawn))
        notes = dict.fromkeys(note for graph in graphs for note in graph.notes)
        return _taking_turns(ids, turns, self.every).noting(*notes)


class Exponential(Generated):
    """A directed graph for each round: in round t, node i sends to node i + 2^(t mod ⌈log₂ n⌉)."""

    kind: Literal["exponential"] = "exponential"

    def expected_edges(self) -> float:
        return self.nodes * (self.nodes - 1).bit_length()

    def draw(self, first: int) -> Graph:
        ids, nodes = numbered(self.nodes), np.arange(self.nodes)
        hops = 2 ** np.arange((self.nodes - 1).bit_length())
        arcs = (np.column_stack([nodes, (nodes + hop) % self.nodes]) for hop in hops)
        return _taking_turns(ids, [Turn(from_pairs(ids, one, True), nodes) for one in arcs], None)


def as_changing(graph: Graph) -> Graph:
    """A fixed graph whose links all come into range at the start."""
    nodes = np.arange(graph.size)
    return replace(graph, changes=Turns([Turn(graph, nodes)], graph.size, None), all_ids=None)


def _built(member: Topology, files: Files) -> Graph:
    if isinstance(member, Generated):
        limits.require_at_most(member.expected_edges(), limits.EDGES, "edges", "nodes")
        return member.generate(member.seed)
    graph = member.build(files)
    assert isinstance(member, GivenTopology)
    return member.connected_part(graph) if member.component == "largest" else graph


def _all_pairs(size: int) -> Ints:
    limits.require_at_most(size * (size - 1) / 2, limits.EDGES, "pairs that may meet")
    return np.column_stack(np.triu_indices(size, 1))


class Turn(NamedTuple):
    graph: Graph
    nodes: Ints  # the numbers of its nodes among those of all the turns
    redrawn: Generated | None = None


def _taking_turns(ids: Sequence[str], turns: list[Turn], every: float | None) -> Graph:
    if any(turn.redrawn for turn in turns):
        pairs = _all_pairs(len(ids))
    else:
        pairs = np.concatenate([turn.nodes[turn.graph.edges] for turn in turns])
    return replace(from_pairs(ids, pairs), notes=(), changes=Turns(turns, len(ids), every))


class Turns(Changes):
    def __init__(self, turns: list[Turn], size: int, every: float | None) -> None:
        self._turns, self._size, self._every = turns, size, every or 1.0
        self.by_round = every is None
        self.one_way = not all(turn.graph.outward.all() for turn in turns)
        self.mean_edges = float(np.mean([len(turn.graph.edges) for turn in turns]))
        self.pace = (_CHANGES_A_TURN + 4 * self.mean_edges) / self._every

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
            min(1 + int(_BLOCK / (1 + self.mean_edges)), _MOST_TURNS),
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
