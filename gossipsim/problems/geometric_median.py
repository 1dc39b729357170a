"""The geometric median: the point with the least total distance to the data."""

from functools import partial
from typing import Literal

import numpy as np

from gossipsim.base import limits
from gossipsim.base.arrays import Floats, Vector
from gossipsim.base.vectors import coordinates, distance
from gossipsim.inputs.dataset import Dataset
from gossipsim.problems.problem import BaseProblem, Target, distance_sums
from gossipsim.problems.quantile import quantile_interval
from gossipsim.rules.program import NodeStep
from gossipsim.rules.records import Record


def _prox(node: Record, point: Vector, step: float) -> Vector:
    length = distance(point, node.data)
    for i in coordinates(point):
        if length > step:  # measured from the point, whose digits a wild datum would swallow
            point[i] += step / length * (node.data[i] - point[i])
        else:
            point[i] = node.data[i]
    return point


def _descend(node: Record, point: Vector, step: float) -> Vector:
    length = distance(point, node.data)
    if length > 0:
        for i in coordinates(point):
            point[i] -= step * (point[i] - node.data[i]) / length
    return point


def _weiszfeld_step(values: Floats, point: Floats) -> Floats:
    """The move from `point`, in Vardi and Zhang's form, which is safe on a data point."""
    offsets = values - point
    lengths = np.linalg.norm(offsets, axis=1)
    away = lengths > 0
    pull = (offsets[away] / lengths[away, None]).sum(axis=0)
    strength, held = np.linalg.norm(pull), np.count_nonzero(~away)
    if strength <= held:
        return np.zeros_like(point)
    return (1 - held / strength) * pull / (1 / lengths[away]).sum()


def weiszfeld(values: Floats) -> Floats:
    point = np.median(values, axis=0)
    tolerance = 1e-14 * np.median(np.linalg.norm(values - point, axis=1))
    for iteration in range(20_000):
        if iteration % 10 == 0:  # the iteration only creeps towards an answer on a data point
            nearest = values[np.linalg.norm(values - point, axis=1).argmin()]
            if not _weiszfeld_step(values, nearest).any():
                return nearest
        point, previous = point + _weiszfeld_step(values, point), point
        if not np.linalg.norm(point - previous) > tolerance:  # also stops at NaN
            break
    return point


class GeometricMedian(BaseProblem):
    """The median of vectors: the point with the least total distance to all the readings."""

    kind: Literal["geometric-median"] = "geometric-median"

    def steps(self) -> dict[str, NodeStep]:
        return {"prox": _prox, "descend": _descend}

    def solve(self, data: Dataset) -> Target:
        affordable = data.size <= limits.PAIRWISE_GAP_NODES
        loss = partial(distance_sums, values=data.values) if affordable else None
        cost = data.size * (2 + data.dimension / 2) * affordable
        if data.dimension == 1:
            low, high = quantile_interval(np.sort(data.values[:, 0]), 0.5)
            return Target(low, high if high > low else None, loss=loss, loss_nanoseconds=cost)
        return Target(weiszfeld(data.values), loss=loss, loss_nanoseconds=cost)
