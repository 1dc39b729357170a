"""Generated and inline topologies."""

import math
import random
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from gossipsim.base import limits
from gossipsim.base.errors import InputError, quoted, some
from gossipsim.base.graph import Graph, from_named_pairs, from_pairs, numbered, pairs_within
from gossipsim.base.keys import (
    KeyProblem,
    Model,
    NodePair,
    Positive,
    Probability,
    Seed,
    Whole,
    key,
)
from gossipsim.base.seeds import Seeds
from gossipsim.readers.source import Files

ATTEMPTS = 30
_NODES_IN_ALL_ATTEMPTS = 1_000_000  # big graphs get fewer attempts, so a refusal stays quick


class Topology(Model):
    kind: Any

    def build(self, files: Files) -> Graph:
        raise NotImplementedError

    def connected_part(self, graph: Graph) -> Graph:
        """The graph to run on: all of it, or its largest component if the user asked for that."""
        labels = graph.components() if graph.size else np.zeros(0, int)
        sizes, largest = np.bincount(labels), getattr(self, "component", None) == "largest"
        if len(sizes) > 1 and (largest or graph.changes is None):
            keep = labels == sizes.argmax()
            outside = some([quoted(graph.ids[k]) for k in np.flatnonzero(~keep).tolist()], 4)
            parts = f"{len(sizes):,} components, of sizes {some(sorted(sizes, reverse=True))}"
            only_pairs = len(sizes) > 2 and (sizes == 2).all()  # as when lines are cut wrongly
            if not largest or only_pairs:
                mostly_whole = hasattr(self, "component") and 3 * int(sizes.max()) > 2 * graph.size
                fix = "; `component: largest` runs the largest" * mostly_whole
                how = "connected" if graph.arcs is None else "connected in both directions"
                raise InputError(f"the graph is not {how}: {parts} (cut off: {outside}){fix}")
            graph = graph.subgraph(keep).noting(f"Ran the largest of {parts}; left out {outside}.")
        if graph.size < 2:
            raise InputError("gossip needs at least 2 connected nodes")
        return graph.with_a_link_each()


class GivenTopology(Topology):
    """A graph of the user's own, which may be in several pieces."""

    component: Literal["all", "largest"] = key(
        "If the graph is in several unconnected pieces, `largest` runs the largest one.", "all"
    )


class Edges(GivenTopology):
    """Edges written in the scenario."""

    kind: Literal["edges"] = "edges"
    edges: list[NodePair] = key("Pairs of node ids: numbers or names.", min_length=1)
    directed: bool = key(
        "Each edge carries messages only from its first node to its second.", False
    )

    def build(self, files: Files) -> Graph:
        return from_named_pairs(self.edges, self.directed)


class Generated(Topology):
    nodes: Whole = key("How many nodes; their ids count from 0.", 101, ge=2, le=limits.NODES)
    seed: Seed = key("Picks the random graph, or with `redraw` all of them.", 42)
    redraw: bool = key("Draw a new random graph in each trial.", False)

    is_random: ClassVar[bool] = False

    @model_validator(mode="after")
    def _can_be_redrawn(self) -> Self:
        if self.redraw and not self.is_random:
            raise KeyProblem(f"is for random graphs, which {self.kind} is not", "redraw")
        return self

    def redrawn(self, trial: int) -> Graph:
        return self.draw(int(Seeds(self.seed, trial).stream("graph").integers(2**62)))

    def expected_edges(self) -> float:
        return 2 * self.nodes

    def generate(self, seed: int) -> Graph:
        return from_pairs(numbered(self.nodes), self.pairs(seed))

    def pairs(self, seed: int) -> Any:
        raise NotImplementedError

    def build(self, files: Files) -> Graph:
        limits.require_at_most(self.expected_edges(), limits.EDGES, "edges", "nodes")
        return self.draw(self.seed)

    def draw(self, first: int) -> Graph:
        """That of the first seed, from this one on, to be connected."""
        attempts = max(2, min(ATTEMPTS, _NODES_IN_ALL_ATTEMPTS // self.nodes))
        for seed in range(first, first + attempts):
            graph = self.generate(seed)
            if not graph.components().any():
                note = f"Topology seed {seed} is the first from {first} to be connected."
                return graph if seed == first else graph.noting(note)
        raise InputError(
            f"the graph was not connected with any of {attempts} seeds; choose settings "
            "that give it more edges"
        )


class Geometric(Generated):
    """Random points in the unit square, joined when close. The defaults give the paper's graph."""

    kind: Literal["geometric"] = "geometric"
    is_random = True
    radius: Positive | None = key("The radio range; by default √((ln n + 8)/(πn)).", None)

    @property
    def reach(self) -> float:
        return self.radius or math.sqrt((math.log(self.nodes) + 8) / (math.pi * self.nodes))

    def generate(self, seed: int) -> Graph:
        # The points of networkx.random_geometric_graph, without its dictionary for every edge.
        draw = random.Random(seed).random
        points = np.array([draw() for _ in range(2 * self.nodes)]).reshape(-1, 2)
        return from_pairs(numbered(self.nodes), pairs_within(points, self.reach), positions=points)


class WattsStrogatz(Generated):
    """A small world: a ring in which some edges are moved at random, to make shortcuts."""

    kind: Literal["watts-strogatz"] = "watts-strogatz"
    is_random = True
    degree: Whole = key(
        "Each node's neighbours on the ring; an even number.", 4, ge=2, le=1000, multiple_of=2
    )
    rewire: Probability = key("The chance that an edge is moved.", 0.4)

    def expected_edges(self) -> float:
        return self.nodes * self.degree / 2

    def pairs(self, seed: int) -> Any:
        import networkx

        if self.degree > self.nodes:
            raise InputError(f"must not exceed the {self.nodes} nodes", "degree")
        return list(networkx.watts_strogatz_graph(self.nodes, self.degree, self.rewire, seed).edges)


class ErdosRenyi(Generated):
    """Every pair is joined with the same probability."""

    kind: Literal["erdos-renyi"] = "erdos-renyi"
    is_random = True
    probability: Probability | None = key("The chance of each edge; by default 2 ln(n)/n.", None)

    @property
    def chance(self) -> float:
        default = 2 * math.log(self.nodes) / self.nodes
        return default if self.probability is None else self.probability

    def expected_edges(self) -> float:
        return self.chance * self.nodes * (self.nodes - 1) / 2

    def pairs(self, seed: int) -> Any:
        import networkx

        return list(networkx.fast_gnp_random_graph(self.nodes, self.chance, seed).edges)


class RandomRegular(Generated):
    """A random graph in which all nodes have equally many neighbours."""

    kind: Literal["random-regular"] = "random-regular"
    is_random = True
    degree: Whole = key("Neighbours of every node.", 4, ge=1, le=100)

    def expected_edges(self) -> float:
        return self.nodes * self.degree / 2

    def pairs(self, seed: int) -> Any:
        import networkx

        if self.degree >= self.nodes or self.degree * self.nodes % 2:
            raise InputError("must be below nodes, and nodes × degree must be even", "degree")
        # Random pairing all but never finishes a dense graph, so draw the missing edges instead.
        missing = self.nodes - 1 - self.degree
        graph = networkx.random_regular_graph(min(self.degree, missing), self.nodes, seed)
        return list((networkx.complement(graph) if missing < self.degree else graph).edges)


class Cycle(Generated):
    """A ring."""

    kind: Literal["cycle"] = "cycle"

    def pairs(self, seed: int) -> Any:
        starts = np.arange(self.nodes if self.nodes > 2 else 1)
        return np.column_stack([starts, (starts + 1) % self.nodes])


class Complete(Generated):
    """Every pair is joined."""

    kind: Literal["complete"] = "complete"

    def expected_edges(self) -> float:
        return self.nodes * (self.nodes - 1) / 2

    def pairs(self, seed: int) -> Any:
        return np.column_stack(np.triu_indices(self.nodes, 1))


class Star(Generated):
    """Node 0 is joined to all the others."""

    kind: Literal["star"] = "star"

    def pairs(self, seed: int) -> Any:
        return [(0, leaf) for leaf in range(1, self.nodes)]


class Grid(Generated):
    """A grid that is filled row by row; the last row may be short."""

    kind: Literal["grid"] = "grid"
    columns: Whole | None = key("Nodes in a row; by default ⌈√n⌉.", None, ge=1)

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.columns is not None and self.columns > self.nodes:
            raise KeyProblem(f"must not exceed the {self.nodes} nodes", "columns")
        return self

    def generate(self, seed: int) -> Graph:
        columns = self.columns or math.isqrt(self.nodes - 1) + 1
        row, column = np.divmod(np.arange(self.nodes), columns)
        points = np.column_stack([column, -row]).astype(float)
        return from_pairs(numbered(self.nodes), pairs_within(points, 1.1), positions=points)
