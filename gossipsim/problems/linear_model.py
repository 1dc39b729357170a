"""What least squares and logistic regression share: a loss on each row's score a·x.

A node's loss is the sum over its rows of (loss + penalty·‖x‖²/2), times `row_weight`. The answer
therefore depends neither on the number of nodes nor on how the rows are split among them.
"""

from collections.abc import Callable

import numpy as np

from gossipsim.base.arrays import Floats, Vector
from gossipsim.base.vectors import scale
from gossipsim.inputs.dataset import Dataset, Rows
from gossipsim.problems.problem import BaseProblem, model_start, row_weights
from gossipsim.rules.records import Record

_MOST_LINES = 1_000


class LinearModel(BaseProblem):
    penalty: float

    takes = "rows"

    def constants(self) -> dict[str, float]:
        return {"penalty": self.penalty}

    def given(self, data: Dataset) -> dict[str, Floats]:
        return model_start(data) | row_weights(data)


def rows_seen(node: Record) -> int:
    """A compiled node's rows are padded, and a batch has only some of them."""
    return min(len(node.targets), node.row_count)


def weight_seen(node: Record) -> float:
    """Of each of those rows, so that a batch's gradient is right on average."""
    return node.row_weight * (node.row_count / rows_seen(node))


def penalty_gradient(node: Record, point: Vector) -> Vector:
    slope = point.copy()
    scale(slope, node.penalty * node.row_count * node.row_weight)
    return slope


def prox_as_penalty(node: Record, point: Vector, step: float) -> tuple[float, Floats]:
    """The prox minimises the sum of the rows' losses plus strength·‖w − centre‖²/2."""
    closeness = 1 / (step * node.row_weight)
    strength = closeness + node.penalty * node.row_count
    return strength, np.asarray(point) * (closeness / strength)


def is_wide(features: Floats) -> bool:
    """Whether a system with a line for each feature is too large, and one for each row is less."""
    return features.shape[1] > max(len(features), _MOST_LINES)


def ridge_by_rows(features: Floats, targets: Floats, strength: float) -> Floats:
    """The x with the least ‖features·x − targets‖² + strength·‖x‖², for wide features."""
    products = features @ features.T + strength * np.eye(len(features))
    return np.linalg.solve(products, targets) @ features


def mean_over(rows: Rows, of: Callable[[Floats, Floats], Floats], points: Floats) -> Floats:
    """For each point, the mean of `of(scores, targets)`, a slab at a time to keep memory linear."""
    width = rows.features.shape[1]
    classes = points.shape[1] // width

    def mean(slab: Floats) -> Floats:
        scores = slab.reshape(-1, width) @ rows.features.T
        by_class = scores.reshape(len(slab), classes, -1) if classes > 1 else scores
        return of(by_class, rows.targets).mean(axis=1)

    count = min(1 + len(points) * classes * len(rows.targets) // 2**18, len(points))
    return np.concatenate([mean(slab) for slab in np.array_split(points, count)])
