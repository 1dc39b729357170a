"""The mean: the minimiser of the squared loss."""

from typing import Literal

from gossipsim.base.arrays import Floats, Vector
from gossipsim.base.vectors import coordinates
from gossipsim.inputs.dataset import Dataset
from gossipsim.problems.problem import BaseProblem, Target
from gossipsim.rules.program import NodeStep
from gossipsim.rules.records import Record


def _prox(node: Record, point: Vector, step: float) -> Vector:
    for i in coordinates(point):
        point[i] = (point[i] + step * node.data[i]) / (1 + step)
    return point


def _descend(node: Record, point: Vector, step: float) -> Vector:
    for i in coordinates(point):
        point[i] -= step * (point[i] - node.data[i])
    return point


def _gradient(node: Record, point: Vector) -> Vector:
    slope = point.copy()
    for i in coordinates(slope):
        slope[i] -= node.data[i]
    return slope


class Mean(BaseProblem):
    """The average of numbers or vectors."""

    kind: Literal["mean"] = "mean"

    def steps(self) -> dict[str, NodeStep]:
        return {"prox": _prox, "descend": _descend, "gradient": _gradient}

    def solve(self, data: Dataset) -> Target:
        mean = data.values.mean(axis=0)

        def loss(points: Floats) -> Floats:  # less a constant, which no gap sees
            return data.size * ((points - mean) ** 2).sum(axis=1) / 2

        return Target(mean, loss=loss)
