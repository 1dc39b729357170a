"""How far the nodes are from the central answer. Arrays run (checkpoints, nodes, coordinates)."""

import math
from collections.abc import Callable

import numpy as np

from gossipsim.base.arrays import Floats, Mask
from gossipsim.base.graph import Graph
from gossipsim.inputs.dataset import Dataset
from gossipsim.problems.problem import Target

_TESTED_NODES = 1_000


def _length(vectors: Floats, norm: int) -> Floats:
    if vectors.shape[-1] == 1:
        return np.abs(vectors[..., 0])
    if vectors.shape[-1] > 1_000 and norm == 2:  # several times faster, as it makes no copy
        return np.sqrt(np.vecdot(vectors, vectors))
    return np.linalg.norm(vectors, norm, axis=-1)


def _mean(values: Floats, among: Mask | None) -> Floats:
    if among is None:
        return values.mean(axis=1)
    return np.where(among, values, 0).sum(axis=1) / among.sum(axis=1)


def node_errors(estimates: Floats, target: Target, data: Dataset) -> Floats:
    nearest = target.answer
    if nearest is None:
        return np.full(estimates.shape[:-1], np.nan)
    if target.upper is not None:
        nearest = np.clip(estimates, target.answer, target.upper)
    return _length(data.in_user_units(estimates - nearest), target.norm)


def mae(estimates: Floats, target: Target, data: Dataset, alive: Mask | None) -> Floats:
    return _mean(node_errors(estimates, target, data), alive)


def worst(estimates: Floats, target: Target, data: Dataset, alive: Mask | None) -> Floats:
    errors = node_errors(estimates, target, data)
    return (errors if alive is None else np.where(alive, errors, 0)).max(axis=1)


def from_average(estimates: Floats, target: Target, data: Dataset, among: Mask | None) -> Floats:
    """At one moment, each node's distance from the average of those that count."""
    counted = estimates if among is None else estimates[among]
    # Nodes that start at one model agree exactly, which the rounding of a mean would hide.
    agreed = target.answer is None and len(counted) and (counted == counted[0]).all()
    average = counted[0] if agreed else counted.mean(axis=0)
    return _length(data.in_user_units(estimates - average), target.norm)


def disagreement(estimates: Floats, target: Target, data: Dataset) -> float:
    """The mean distance of some nodes' estimates from their own average."""
    return float(from_average(estimates, target, data, None).mean())


def gap(
    estimates: Floats, target: Target, graph: Graph, alive: Mask | None, stride: int = 1
) -> Floats:
    """The nodes' mean excess loss, plus their mean difference along the edges.

    Here and in `tested`, only one node or edge in `stride` is looked at.
    """
    assert target.loss is not None and target.answer is not None
    points, edges = estimates[:, ::stride], graph.edges[::stride]
    losses = target.loss(points.reshape(-1, points.shape[2])).reshape(points.shape[:2])
    excess = _mean(losses, None if alive is None else alive[:, ::stride])
    excess -= target.loss(target.answer[None])
    total, count = np.zeros(len(estimates)), np.zeros(len(estimates))
    by_node = np.ascontiguousarray(estimates.transpose(1, 0, 2))
    # In slabs that stay in the processor's cache.
    slab = max(128, 8192 // by_node[0].size)
    for start in range(0, len(edges), slab):
        one, other = edges[start : start + slab].T
        differences = by_node.take(one, axis=0)
        differences -= by_node.take(other, axis=0)
        lengths = _length(differences, target.norm)
        if alive is None:
            total, count = total + lengths.sum(axis=0), count + len(one)
        else:
            live = (alive[:, one] & alive[:, other]).T
            total, count = total + (lengths * live).sum(axis=0), count + live.sum(axis=0)
    return excess + total / np.maximum(count, 1)


def tested(
    estimates: Floats, test: Callable[[Floats], Floats], alive: Mask | None, stride: int = 1
) -> Floats:
    """The nodes' mean result on the held-out rows; in a large network, that of an even sample."""
    means = []
    for checkpoint, points in enumerate(estimates[:, ::stride]):
        counted = points if alive is None else points[alive[checkpoint, ::stride]]
        sample = counted[:: max(math.ceil(len(counted) / _TESTED_NODES), 1)]
        means.append(test(sample).mean() if len(sample) else np.nan)
    return np.array(means)


def f2(estimates: Floats, target: Target, data: Dataset, alive: Mask | None) -> Floats:
    """The F2 score of "my datum is at most my estimate" against the true lower tail."""
    assert target.lower_tail is not None
    flagged = data.values[:, 0] <= estimates[..., 0]
    truth = target.lower_tail[None]
    if alive is not None:
        flagged, truth = flagged & alive, truth & alive
    weight = 4 * truth.sum(axis=1) + flagged.sum(axis=1)
    return np.where(weight > 0, 5 * (flagged & truth).sum(axis=1) / np.maximum(weight, 1), 1.0)


def weight_error(kept: Floats, target: Target, alive: Mask | None) -> Floats:
    """The share of nodes that are wrong about whether trimming keeps them."""
    assert target.kept is not None
    return _mean(np.abs(kept[..., 0] - target.kept), alive)


def leak(conserved: Floats, at_start: Floats) -> Floats:
    """How far the conserved sum has moved. Dead nodes count, with what they last held."""
    return _length(conserved.sum(axis=1) - at_start, 2)


def answer_and_estimates(
    estimates: Floats, target: Target, alive: Mask | None
) -> dict[str, Floats]:
    """In the first coordinate: the answer, and the nodes' median and their 10% and 90% points."""
    assert target.answer is not None
    upper = target.answer if target.upper is None else target.upper
    ordered = np.sort(
        estimates[..., 0] if alive is None else np.where(alive, estimates[..., 0], np.inf)
    )
    counts = np.full(len(ordered), ordered.shape[1]) if alive is None else alive.sum(axis=1)
    shares = {"estimate": 0.5, "estimate_low": 0.1, "estimate_high": 0.9}
    return {"answer": np.full(len(ordered), (target.answer[0] + upper[0]) / 2)} | {
        name: ordered[np.arange(len(ordered)), np.rint(share * (counts - 1)).astype(int)]
        for name, share in shares.items()
    }
