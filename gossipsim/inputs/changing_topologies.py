"""Topologies that change. Each is the graph of all links that may ever exist, with its changes."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Literal

import numpy as np

from gossipsim.base import limits
from gossipsim.base.arrays import Ints
from gossipsim.base.errors import InputError, under
from gossipsim.base.graph import Graph, from_pairs, in_node_order, numbered
from gossipsim.base.keys import KIND, Positive, Seconds, by_kind, key
from gossipsim.inputs import topologies
from gossipsim.inputs.file_topologies import GraphFile, InRange, MeasuredLinks
from gossipsim.inputs.timetables import Recorded, Turn, Turns
from gossipsim.inputs.topologies import Generated, Geometric, GivenTopology, Topology
from gossipsim.inputs.tracks import Following
from gossipsim.inputs.waypoints import Waypoints
from gossipsim.readers.contacts import ContactFile
from gossipsim.readers.movement import MovementFile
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


class Moving(Geometric):
    """Nodes that walk straight to random points of a square, and are joined while close."""

    kind: Literal["moving"] = "moving"  # type: ignore[assignment]
    size: Positive | None = key(
        "The side of the square, in the unit of `radius` and `speed`; by default 1. The default "
        "radius grows with it.",
        None,
    )
    speed: float = key("The distance that a node covers in a second.", 0.005, ge=0, le=1000)
    pause: Seconds = key("How long a node rests at each point.", 0.0)
    steady: bool | None = key(
        "Start as if the nodes had been walking for ever. By default they start where `geometric` "
        "puts them, and then crowd towards the middle.",
        None,
    )

    @property
    def reach(self) -> float:
        return self.radius or super().reach * (self.size or 1)

    def expected_edges(self) -> float:
        return self.nodes * (self.nodes - 1) / 2

    def build(self, files: Files) -> Graph:
        limits.require_at_most(self.expected_edges(), limits.EDGES, "pairs that may meet", "nodes")
        return self.draw(self.seed)

    def draw(self, first: int) -> Graph:
        side = self.size or 1
        radius, speed = self.reach / side, self.speed / side
        if speed and not 1e-12 <= speed <= 1000:
            raise InputError("must be 0, or from 1e-12 to 1,000 times `size`", "speed")
        still = Geometric(nodes=self.nodes).model_copy(update={"radius": radius})
        start = still.generate(first)
        if not speed:
            with suppress(InputError):
                start = still.draw(first)
        if radius > math.sqrt(2):
            start = start.noting(
                f"A radius of {self.reach:g} joins all the nodes for good, since their square has "
                f"a side of {side:g}; `size` sets that side."
            )
        assert start.positions is not None
        paths = Waypoints(start.positions, radius, speed, self.pause, first, bool(self.steady))
        return replace(start, edges=_all_pairs(self.nodes), positions=paths.start, changes=paths)


class RecordedMovement(GivenTopology, MovementFile):
    """Nodes that go straight between the positions in a file, and are joined while close."""

    kind: Literal["moving"] = "moving"
    radius: Positive = key(
        "Nodes at most this far apart are joined. With latitude and longitude, it is in kilometres."
    )

    def build(self, files: Files) -> Graph:
        motion = Following(tracks := self.tracks(files), self.radius)
        pairs = motion.pairs[motion.firsts]
        return from_pairs(tracks.ids, pairs, positions=motion.start, changes=motion)


class Contacts(GivenTopology, ContactFile):
    """Nodes that are joined at the times in a recorded list, whose first contact is at time 0."""

    kind: Literal["contacts"] = "contacts"

    def build(self, files: Files) -> Graph:
        recorded = Recorded(contacts := self.contacts(files))
        return from_pairs(contacts.ids, contacts.pairs[recorded.firsts], changes=recorded)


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


@lru_cache(maxsize=1)  # the trials of a case run one after another
def as_changing(graph: Graph) -> Graph:
    """A fixed graph whose links all come into range at the start."""
    nodes = np.arange(graph.size)
    changes = Turns([Turn(graph, nodes)], graph.size, None)
    return replace(graph, changes=changes, all_ids=None)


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


def _taking_turns(ids: Sequence[str], turns: list[Turn], every: float | None) -> Graph:
    changes = Turns(turns, len(ids), every)
    pairs = _all_pairs(len(ids)) if any(turn.redrawn for turn in turns) else changes.pairs
    return replace(from_pairs(ids, pairs), notes=(), changes=changes)
