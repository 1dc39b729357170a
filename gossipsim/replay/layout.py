"""Where a replay draws the nodes."""

import math
from itertools import islice
from typing import Any

import numpy as np

from gossipsim.base.arrays import Floats
from gossipsim.base.graph import Graph
from gossipsim.inputs.waypoints import Motion

_STEPS = 60
_SAMPLED_BLOCKS = 20  # of a changing graph's changes
_LONGEST = 4  # a link that is seldom in range, against one that often is


def drawing(graph: Graph) -> dict[str, Any]:
    """The graph as the page takes it. If it changes, each run brings its own links."""
    drawn: dict[str, Any] = {"ids": list(graph.ids)}
    if graph.changes is None:
        drawn["edges"] = graph.edges.tolist()
        drawn |= {} if graph.arcs is None else {"arcs": graph.arcs.tolist()}
    else:
        drawn |= {"edges": [], "changing": True, "one_way": graph.one_way}
    if isinstance(graph.changes, Motion):  # the page shows the whole of the unit square
        assert graph.positions is not None
        return drawn | {"xy": graph.positions.round(4).tolist(), "radius": graph.changes.radius}
    return drawn | {"xy": layout(graph).round(4).tolist()}


def layout(graph: Graph) -> Floats:
    """Positions from 0 to 1 on the longer side: the real ones, where every node has one."""
    if graph.positions is not None and np.isfinite(graph.positions).all():
        points = graph.positions[:, :2].copy()
        if graph.geographic:
            points[:, 0] *= np.cos(np.radians(points[:, 1].mean()))
    elif graph.changes is not None and _goes_round(graph):
        points = _circle(graph.size)
    else:
        from threadpoolctl import threadpool_limits

        with threadpool_limits(1):  # on matrices this small, threads only wait for each other
            points = _by_hops(graph)
    points -= points.min(axis=0)
    return points / (points.max() or 1)


def _circle(size: int) -> Floats:
    angles = np.linspace(0, math.tau, size, endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _goes_round(graph: Graph) -> bool:
    """Whether all nodes have as many links, and each has one to the next."""
    nodes = np.arange(graph.size)
    to_the_next = graph.links_between(nodes, np.roll(nodes, 1))
    return bool((to_the_next >= 0).all() and not np.ptp(graph.degrees))


def _lengths(graph: Graph) -> Floats:
    """For each edge of a changing graph: the longer it is in range, the shorter it is drawn."""
    blocks = list(islice(graph.range_changes(), _SAMPLED_BLOCKS))
    times, links, near = (np.concatenate([block[k] for block in blocks]) for k in range(3))
    left = times.max(initial=0) * 1.01 - times  # a little more, so that the last change counts
    together = np.bincount(links, np.where(near, left, -left), graph.link_count)
    together = np.maximum(together + together[graph.reverse], 1e-12)
    closest = np.median(np.maximum.reduceat(together, graph.offsets[:-1]))
    return np.sqrt(closest / together[graph.links_between(*graph.edges.T)]).clip(1, _LONGEST)


def _by_hops(graph: Graph) -> Floats:
    """Distances on the page follow those in hops: classical scaling, then stress majorisation.

    networkx has such a layout, but loading it and its solver takes longer than a small run.
    """
    from scipy.sparse import coo_array, csgraph

    size = graph.size
    ends = tuple(graph.edges.T.astype(np.int32))  # scipy before 1.15 takes no wider indices
    lengths = np.ones(len(graph.edges)) if graph.changes is None else _lengths(graph)
    adjacency = coo_array((lengths, ends), shape=(size, size))
    hops = csgraph.shortest_path(adjacency.tocsr(), directed=False)
    hops = np.minimum(hops, hops[np.isfinite(hops)].max() + 1)  # some groups may never meet
    centring = np.eye(size) - 1 / size
    values, vectors = np.linalg.eigh(-centring @ hops**2 @ centring / 2)
    points = vectors[:, :-3:-1] * np.sqrt(np.maximum(values[:-3:-1], 0))
    if graph.degrees.max() == size - 1 and not np.ptp(lengths):
        points *= 0  # a star or a complete graph has no axes of its own
    points += 0.01 * _circle(size)  # parts nodes that coincide
    weights = (1 - np.eye(size)) / np.maximum(hops, 1) ** 2
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    for _ in range(_STEPS):
        across, down = (np.subtract.outer(axis, axis) for axis in points.T)
        pulls = weights * hops / np.maximum(np.hypot(across, down), 1e-9)
        points = inverse @ (pulls.sum(axis=1)[:, None] * points - pulls @ points)
    return points
