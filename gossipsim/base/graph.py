"""A graph in flat arrays, so that time and memory grow with the edges alone."""

import re
from bisect import bisect_left
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from gossipsim.base import limits
from gossipsim.base.arrays import Floats, Ints, Mask
from gossipsim.base.changes import Changes, RangeChanges
from gossipsim.base.errors import InputError, counted, quoted

EARTH_RADIUS_KM = 6371.0088
_SEARCHED_BLOCKS = 100
_KEPT_BLOCKS, _KEPT_CHANGES = 10_000, 3_000_000  # some 50 MB

_MOST_FOR_A_GAP = 1_000  # nodes, whose eigenvalues take a tenth of a second


class Origin(NamedTuple):
    """The file with attributes that a graph was read from."""

    path: str
    id: str | None  # the attribute that names the nodes
    measures: tuple[str, ...]  # the attributes of edges that look like loss or latency


@dataclass(frozen=True, eq=False)
class Graph:
    """Nodes 0..n-1 with the user's ids. A *link* is one direction of an edge.

    Links are sorted by source, then target: node k's are `offsets[k]:offsets[k + 1]`, and a
    link's place in that range is its *slot* at that node.

    In a directed graph, two nodes are neighbours if either can send to the other, and `outward`
    says which of the links carry messages. A changing graph has every link that may ever exist,
    and its `changes` say when each is in range.
    """

    ids: Sequence[str]
    edges: Ints  # distinct pairs, the lower node first
    positions: Floats | None = None  # NaN where unknown
    geographic: bool = False  # positions are (longitude, latitude) in degrees
    notes: tuple[str, ...] = field(default=())
    arcs: Ints | None = None  # in a directed graph, distinct pairs of a sender and a receiver
    origin: Origin | None = None
    all_ids: Sequence[str] | None = None  # of the whole graph, if this is a part of it
    changes: Changes | None = None  # of the whole graph

    @property
    def size(self) -> int:
        return len(self.ids)

    @property
    def link_count(self) -> int:
        return 2 * len(self.edges)

    @cached_property
    def complete(self) -> bool:
        """Moving nodes have a link for every pair. Formulas then stand in for large arrays."""
        return self.link_count == self.size * (self.size - 1) > 0

    @cached_property
    def _link_keys(self) -> Ints:
        low, high = self.edges.T
        return np.sort(np.concatenate([low * self.size + high, high * self.size + low]))

    @cached_property
    def sources(self) -> Ints:
        return np.repeat(np.arange(self.size), self.degrees)

    @cached_property
    def targets(self) -> Ints:
        return self._link_keys % self.size

    @cached_property
    def reverse(self) -> Ints:
        """For each link, the link that runs the other way."""
        return np.argsort(self.targets, kind="stable")

    @cached_property
    def degrees(self) -> Ints:
        return np.bincount(self.edges.ravel(), minlength=self.size)

    @cached_property
    def offsets(self) -> Ints:
        return np.concatenate([[0], np.cumsum(self.degrees)])

    @property
    def edge_count(self) -> float:
        """For a reader."""
        if self.arcs is not None:
            return len(self.arcs)
        mean = self._edges_in_range
        return float(f"{mean:.2g}") if mean < 10 and self.changes else round(mean)

    @cached_property
    def usual_edges(self) -> int:
        """A round counts as so many ticks."""
        return max(round(self._edges_in_range), 1)

    @cached_property
    def _edges_in_range(self) -> float:
        """On average."""
        if self.changes is None:
            return len(self.edges)
        pairs, shares = self.changes.pairs, self.changes.shares
        return float((shares if self.all_ids is None else shares[self._links_of(pairs) >= 0]).sum())

    @property
    def one_way(self) -> bool:
        """Whether a link may carry messages while its reverse does not."""
        return not self.outward.all() if self.changes is None else self.changes.one_way

    def range_changes(self) -> Iterator[RangeChanges]:
        """In order of time, and then of link. The first blocks are kept for the next trial."""
        kept = _kept_blocks(self)
        yield from kept
        size = sum(len(block.times) for block in kept)
        for place, block in enumerate(self._blocks(len(kept)), len(kept)):
            size += len(block.times)
            if place == len(kept) < _KEPT_BLOCKS and size < _KEPT_CHANGES:
                kept.append(block)
            yield block

    def _blocks(self, first: int) -> Iterator[RangeChanges]:
        assert self.changes is not None
        for times, arcs, near, end in islice(self.changes.blocks(), first, None):
            kept = np.flatnonzero((links := self._links_of(arcs)) >= 0)
            order = kept[np.lexsort((links[kept], times[kept]))]
            yield RangeChanges(times[order], links[order], near[order], end)

    def _links_of(self, arcs: Ints) -> Ints:
        """For pairs of nodes of the whole graph; -1 if this part lacks one of the two."""
        if self.all_ids is None:
            return self.links_between(*arcs.T)
        numbers = np.array([self.index.get(name, -1) for name in self.all_ids])[arcs]
        return np.where((numbers >= 0).all(axis=1), self.links_between(*numbers.T), -1)

    def groups_until(self, time: float) -> Ints | None:
        """As `components`, by the links that are in range up to then. None if it takes too long."""
        assert self.changes is not None
        seen = np.zeros(self.link_count, bool)
        for number, arcs in enumerate(self.changes.arrivals(time)):
            links = self._links_of(arcs)
            seen[links[links >= 0]] = True
            joined = np.column_stack(self.ends(np.flatnonzero(seen)))
            labels = replace(self, arcs=joined).components()
            if not labels.any():
                break
            if number == _SEARCHED_BLOCKS:
                return None
        return labels

    @cached_property
    def first_in_range(self) -> Mask:
        """For each link, whether its source can send over it at the start."""
        if self.changes is None:
            return self.outward
        first, in_range = next(self.range_changes()), np.zeros(self.link_count, bool)
        in_range[first.links[first.times == 0]] = True
        return in_range

    @cached_property
    def first_degrees(self) -> Ints:
        """How many neighbours each node can send to at the start."""
        if self.changes is None:
            return self.out_degrees
        return np.bincount(self.ends(np.flatnonzero(self.first_in_range))[0], minlength=self.size)

    def with_a_link_each(self) -> "Graph":
        """A node that never meets another gets a link that is never in range, to tick on."""
        if not len(alone := np.flatnonzero(self.degrees == 0)):
            return self
        pairs = np.concatenate([self.edges, np.column_stack([alone, alone == 0])])
        return replace(self, edges=from_pairs(self.ids, pairs).edges)

    @cached_property
    def outward(self) -> Mask:
        """For each link, whether its source can send over it."""
        outward = np.full(self.link_count, self.arcs is None)
        if self.arcs is not None:
            outward[self.links_between(*self.arcs.T)] = True
        return outward

    @cached_property
    def out_degrees(self) -> Ints:
        return (
            self.degrees if self.arcs is None else np.bincount(self.arcs[:, 0], minlength=self.size)
        )

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: k for k, name in enumerate(self.ids)}

    def find(self, names: Iterable[str], *key: str | int) -> Ints:
        """The nodes with these ids; `key` takes the blame for an unknown one."""
        try:
            return np.array([self.index[name] for name in names], dtype=np.int64)
        except KeyError as error:
            raise InputError(f"the graph has no node {quoted(error.args[0])}", *key) from None

    def links_between(self, sources: Ints, targets: Ints) -> Ints:
        """The link for each pair of nodes, or -1 where they are not neighbours."""
        if self.complete:
            links = sources * (self.size - 1) + targets - (targets > sources)
            return np.where((sources != targets) & (sources >= 0) & (targets >= 0), links, -1)
        keys = sources * self.size + targets
        links = np.minimum(np.searchsorted(self._link_keys, keys), len(self._link_keys) - 1)
        return np.where(self._link_keys[links] == keys, links, -1)

    def source_and_slot(self, links: Any) -> tuple[Any, Any]:
        """Of one link, or of an array of them."""
        if self.complete:
            return divmod(links, self.size - 1)
        sources = self.sources[links]
        return sources, links - self.offsets[sources]

    def ends(self, links: Any) -> tuple[Any, Any]:
        """The source and the target of one link, or of an array of them."""
        sources, slots = self.source_and_slot(links)
        return sources, slots + (slots >= sources) if self.complete else self.targets[links]

    def neighbour(self, node: int, slot: int) -> int:
        if self.complete:
            return slot + (slot >= node)
        return self.targets.item(self.offsets.item(node) + slot)

    def slot_of(self, node: int, other: int) -> int | None:
        """That of the node's link to another node, if there is one."""
        if self.complete:
            return other - (other > node)
        neighbours = self.neighbours(node).data
        slot = bisect_left(neighbours, other)
        return slot if slot < len(neighbours) and neighbours[slot] == other else None

    def neighbours(self, node: int) -> Ints:
        return self.targets[self.offsets[node] : self.offsets[node + 1]]

    @cached_property
    def spectral_gap(self) -> float | None:
        """The Laplacian's second smallest eigenvalue; None unless that is fixed, and cheap."""
        if self.changes or self.one_way or not 1 < self.size <= _MOST_FOR_A_GAP:
            return None
        laplacian = np.diag(self.degrees.astype(float))
        laplacian[self.sources, self.targets] = -1
        gap = np.linalg.eigvalsh(laplacian)[1]
        return float(f"{gap:.7g}") if gap > 1e-9 else 0.0  # the last digits differ by machine

    def components(self) -> Ints:
        """A label for each node; nodes with equal labels can each reach the other."""
        if self.complete and self.arcs is None:
            return np.zeros(self.size, np.int32)
        from scipy.sparse import coo_array, csgraph

        pairs = self.edges if self.arcs is None else self.arcs
        ones = np.ones(len(pairs), np.int8)
        adjacency = coo_array((ones, tuple(pairs.T)), shape=(self.size, self.size))
        return csgraph.connected_components(adjacency, self.arcs is not None, "strong")[1]

    def subgraph(self, keep: Mask) -> "Graph":
        if keep.all():
            return self
        renumbered = np.cumsum(keep) - 1
        return replace(
            self,
            ids=[name for name, kept in zip(self.ids, keep) if kept],
            all_ids=self.all_ids or self.ids,
            edges=renumbered[self.edges[keep[self.edges].all(axis=1)]],
            positions=None if self.positions is None else self.positions[keep],
            arcs=None if self.arcs is None else renumbered[self.arcs[keep[self.arcs].all(axis=1)]],
        )

    def noting(self, *notes: str) -> "Graph":
        return replace(self, notes=(*self.notes, *notes))

    def region(self, count: int, rng: np.random.Generator) -> Ints:
        """The `count` nodes fewest hops away from a random one; if they move, nearest at first."""
        centre = int(rng.integers(self.size))
        if self.changes is not None and self.changes.nodes_move and self.positions is not None:
            return np.linalg.norm(self.positions - self.positions[centre], axis=1).argsort()[:count]
        found, frontier = {centre: None}, deque([centre])
        while frontier and len(found) < count:
            for node in self.neighbours(frontier.popleft()).tolist():
                if node not in found:
                    found[node] = None
                    frontier.append(node)
        return np.array(list(found)[:count], dtype=np.int64)

    def distances(self, sources: Any, targets: Any) -> Floats:
        """In the positions' unit, or in kilometres along the Earth."""
        assert self.positions is not None
        one, other = (np.atleast_2d(self.positions[nodes]) for nodes in (sources, targets))
        apart = on_sphere(one) - on_sphere(other) if self.geographic else one - other
        chords = np.linalg.norm(apart, axis=1)
        if not self.geographic:
            return chords
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1))


@lru_cache(maxsize=1)  # the trials of a case run one after another
def _kept_blocks(graph: Graph) -> list[RangeChanges]:
    return []


def on_sphere(positions: Floats) -> Floats:
    longitude, latitude = np.radians(positions).T
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


def numbered(count: int, first: int = 0) -> list[str]:
    return [str(k) for k in range(first, first + count)]


def from_pairs(ids: Sequence[str], pairs: Any, directed: bool = False, **extras: Any) -> Graph:
    """A graph from pairs of node numbers, with self-loops and repeats collapsed and noted."""
    limits.require_at_most(len(ids), limits.NODES, "nodes")
    ends = np.sort(np.asarray(pairs, dtype=np.int64).reshape(-1, 2), axis=1)
    proper = ends[ends[:, 0] != ends[:, 1]]
    keys = np.sort(proper[:, 0] * len(ids) + proper[:, 1])
    keys = keys[np.diff(keys, prepend=-1) != 0]
    limits.require_at_most(len(keys), limits.EDGES, "edges")
    notes = []
    if loops := len(ends) - len(proper):
        notes.append(f"Dropped {counted(loops, 'self-loop')}.")
    if directed:
        arcs = np.unique(np.asarray(pairs, dtype=np.int64).reshape(-1, 2), axis=0)
        extras["arcs"] = arcs[arcs[:, 0] != arcs[:, 1]]
    if repeats := len(proper) - len(extras.get("arcs", keys)):
        what = "parallel edge" if directed else "parallel or reversed edge"
        notes.append(f"Collapsed {counted(repeats, what)}.")
    edges = np.column_stack(np.divmod(keys, max(len(ids), 1)))
    return Graph(ids, edges, notes=tuple(notes), **extras)


def in_node_order(names: Iterable[str]) -> list[str]:
    """Distinct ids: by value if all are whole numbers, otherwise as they first appear."""
    ids = list(dict.fromkeys(names))
    whole = re.compile(r"-?[0-9]{1,30}")
    return sorted(ids, key=int) if all(map(whole.fullmatch, ids)) else ids


def from_named_pairs(pairs: Sequence[Sequence[str]], directed: bool = False) -> Graph:
    ids = in_node_order(name for pair in pairs for name in pair)
    index = {name: k for k, name in enumerate(ids)}
    return from_pairs(ids, [index[name] for pair in pairs for name in pair], directed)


def pairs_within(points: Floats, radius: float) -> Ints:
    from scipy.spatial import KDTree

    tree = KDTree(points)
    sample = points[:: max(1, len(points) // 500)]
    neighbours = tree.query_ball_point(sample, radius, return_length=True).mean() - 1
    limits.require_at_most(neighbours * len(points) / 2, limits.EDGES, "edges (about)", "radius")
    return tree.query_pairs(radius, output_type="ndarray")
