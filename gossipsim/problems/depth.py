"""L2 depth, which says how central a point is, and trimming by it."""

from typing import Literal

import numpy as np

from gossipsim.base import limits
from gossipsim.base.arrays import Floats
from gossipsim.base.keys import key
from gossipsim.inputs.dataset import Dataset
from gossipsim.problems.problem import BaseProblem, Target, distance_sums
from gossipsim.problems.quantile import quantile_interval


def depths(values: Floats) -> Floats:
    return 1 / (1 + distance_sums(values, values) / len(values))


class _AllPairs(BaseProblem):
    def check(self, data: Dataset) -> None:
        super().check(data)
        limits.require_at_most(data.size, limits.DEPTH_NODES, "nodes for a depth problem", "kind")


class _AtLevel(_AllPairs):
    alpha: float = key("The share α, between 0 and 1.", gt=0, lt=1)

    def constants(self) -> dict[str, float]:
        return {"alpha": self.alpha}


class Depth(_AllPairs):
    """How central each node's own vector is. Its depth is 1/(1 + its mean distance to all)."""

    kind: Literal["depth"] = "depth"

    def solve(self, data: Dataset) -> Target:
        return Target(depths(data.values)[:, None])


class DepthQuantile(_AtLevel):
    """The depth below which a share α of the nodes' depths lie."""

    kind: Literal["depth-quantile"] = "depth-quantile"

    def solve(self, data: Dataset) -> Target:
        low, high = quantile_interval(np.sort(depths(data.values)), self.alpha)
        return Target(low, high if high > low else None)


class DepthTrimmedMean(_AtLevel):
    """The mean of the more central vectors: those at or above the α-quantile of the depths."""

    kind: Literal["depth-trimmed-mean"] = "depth-trimmed-mean"

    def solve(self, data: Dataset) -> Target:
        depth = depths(data.values)
        kept = depth >= quantile_interval(np.sort(depth), self.alpha)[0]
        return Target(data.values[kept].mean(axis=0), kept=kept)
