"""What least squares and logistic regression share: a loss on each row's score a·x.

A node's loss is the sum over its rows of (loss + penalty·‖x‖²/2), times `row_weight`. The answer
therefore depends neither on the number of nodes nor on how the rows are split among them.
"""

from collections.abc import Callable

import numpy as np

from gossipsim.base.arrays import Floats, Vector
from gossipsim.inputs.dataset import Dataset, Rows
from gossipsim.problems.problem import BaseProblem, model_start, row_weights
from gossipsim.rules.records import Record


class LinearModel(BaseProblem):
    penalty: float

    takes = "rows"

    def constants(self) -> dict[str, float]:
        return {"penalty": self.penalty}

    def given(self, data: Dataset) -> dict[str, Floats]:
        return model_start(data) | row_weights(data)


def score(node: Record, row: int, point: Vector) -> float:
    features, total = node.features[row], 0.0
    for i in range(len(point)):
        total += features[i] * point[i]
    return total


def penalty_gradient(node: Record, point: Vector) -> Vector:
    slope = point.copy()
    for i in range(len(slope)):
        slope[i] *= node.penalty * node.row_count * node.row_weight
    return slope


def prox_as_penalty(node: Record, point: Vector, step: float) -> tuple[float, Floats]:
    """The prox minimises the sum of the rows' losses plus strength·‖w − centre‖²/2."""
    closeness = 1 / (step * node.row_weight)
    strength = closeness + node.penalty * node.row_count
    return strength, np.asarray(point) * (closeness / strength)


def mean_over(rows: Rows, of: Callable[[Floats, Floats], Floats], points: Floats) -> Floats:
    """For each point, the mean of `of(scores, targets)`, a slab at a time to keep memory linear."""
    slabs = np.array_split(points, 1 + len(points) * len(rows.targets) // 2**18)
    return np.concatenate([of(one @ rows.features.T, rows.targets).mean(axis=1) for one in slabs])
