"""The pinball loss of a node that holds several readings: their sum, times `row_weight`."""

from dataclasses import dataclass

import numpy as np

from gossipsim.base.arrays import Floats, Vector
from gossipsim.inputs.dataset import Dataset
from gossipsim.problems.problem import row_weights
from gossipsim.rules.program import NodeStep
from gossipsim.rules.records import Record


def _prox(node: Record, point: Vector, step: float) -> Vector:
    """Bisect the sorted readings for the first that is not below the prox."""
    stride = step * node.row_weight / (1 - node.alpha)  # by which each reading passed lowers it
    highest = point[0] + stride * node.alpha * node.row_count
    low, high = 0, node.row_count
    while low < high:
        middle = (low + high) // 2
        if node.readings[middle] < highest - stride * (middle + 1):
            low = middle + 1
        else:
            high = middle
    point[0] = highest - stride * low
    if low < node.row_count:
        point[0] = min(point[0], node.readings[low])
    return point


def _descend(node: Record, point: Vector, step: float) -> Vector:
    slope = 0.0
    for row in range(node.row_count):
        reading = node.readings[row]
        slope += (point[0] > reading) * (1 - node.alpha) - (point[0] < reading) * node.alpha
    point[0] -= step * node.row_weight * slope
    return point


@dataclass(frozen=True)
class SeveralReadings:
    """What the nodes are given in place of a quantile problem for one reading each."""

    alpha: float
    built_in = True

    def steps(self) -> dict[str, NodeStep]:
        return {"prox": _prox, "descend": _descend}

    def constants(self) -> dict[str, float]:
        return {"alpha": self.alpha}

    def given(self, data: Dataset) -> dict[str, Floats]:
        """`data`, where a rule starts, is the quantile of the node's own readings."""
        assert data.rows is not None
        places = np.maximum(np.ceil(self.alpha * data.rows - 1e-9).astype(int) - 1, 0)
        own = np.take_along_axis(data.padded["readings"], places[:, None], axis=1)
        return {"data": own} | row_weights(data)
