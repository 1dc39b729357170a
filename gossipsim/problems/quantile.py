"""Quantiles and the median: minimisers of the pinball loss."""

from typing import Literal

import numpy as np

from gossipsim.base.arrays import Floats, Ints, Vector
from gossipsim.base.keys import key
from gossipsim.base.shares import ceil_share, floor_share
from gossipsim.inputs.dataset import Dataset
from gossipsim.problems.problem import BaseProblem, Target
from gossipsim.problems.several_readings import SeveralReadings
from gossipsim.rules.program import LocalProblem, NodeStep
from gossipsim.rules.records import Record


def pinball_prox(point: float, datum: float, step: float, alpha: float) -> float:
    """The paper scales the loss by 1/(1 − α), so its slopes are 1 and α/(1 − α)."""
    low, high = point - step, point + step * (alpha / (1.0 - alpha))
    nearest = low if datum < low else datum
    return high if nearest > high else nearest


def _prox(node: Record, point: Vector, step: float) -> Vector:
    point[0] = pinball_prox(point[0], node.data[0], step, node.alpha)
    return point


def _descend(node: Record, point: Vector, step: float) -> Vector:
    above, below = point[0] > node.data[0], point[0] < node.data[0]
    point[0] -= step * (above * (1 - node.alpha) - below * node.alpha)
    return point


def quantile_interval(ordered: Floats, alpha: float) -> tuple[Floats, Floats]:
    """The ⌈αn⌉-th smallest value; and the next one too when αn is whole."""
    low = max(ceil_share(alpha, len(ordered)) - 1, 0)
    high = min(floor_share(alpha, len(ordered)), len(ordered) - 1)
    return ordered[[low]], ordered[[high]]


def _count_below(ordered: Floats, points: Floats) -> Ints:
    """`np.searchsorted`, three times as fast: all points take each step at once, with no branch."""
    below, size = np.zeros(len(points), np.int64), len(ordered)
    while half := size // 2:
        below += half * (ordered[half - 1 :].take(below) < points)
        size -= half
    return below + (ordered.take(below) < points)


class _Pinball(BaseProblem):
    takes = "scalars"
    takes_several_readings = True

    def steps(self) -> dict[str, NodeStep]:
        return {"prox": _prox, "descend": _descend}

    def on_nodes(self, data: Dataset) -> LocalProblem:
        return SeveralReadings(self.constants()["alpha"]) if data.several_readings else self

    def solve(self, data: Dataset) -> Target:
        alpha = self.constants()["alpha"]
        values = data.values[data.owned] if data.several_readings else data.values[:, 0]
        ordered = np.sort(values)
        low, high = quantile_interval(ordered, alpha)
        # Measured from the answer, the running sums lose no digits to a large offset.
        sums = np.concatenate([[0], np.cumsum(ordered - low)])
        counts = np.arange(len(sums))
        slopes, heights = counts - alpha * len(values), alpha * sums[-1] - sums

        def loss(points: Floats) -> Floats:
            below = _count_below(ordered, points[:, 0])
            return slopes.take(below) * (points[:, 0] - low[0]) + heights.take(below)

        lower_tail = None if data.several_readings else values <= low
        return Target(low, high if high > low else None, loss=loss, lower_tail=lower_tail)


class Quantile(_Pinball):
    """The value below which a share α of the n readings lie: the ⌈αn⌉-th smallest."""

    kind: Literal["quantile"] = "quantile"
    alpha: float = key("The share α, between 0 and 1.", gt=0, lt=1)

    def constants(self) -> dict[str, float]:
        return {"alpha": self.alpha}


class Median(_Pinball):
    """The middle value; for an even count, anything between the two middle ones."""

    kind: Literal["median"] = "median"

    def constants(self) -> dict[str, float]:
        return {"alpha": 0.5}
