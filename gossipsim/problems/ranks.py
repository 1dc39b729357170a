"""Ranks, and the trimmed mean."""

from typing import Literal

import numpy as np

from gossipsim.base.keys import key
from gossipsim.base.shares import floor_share
from gossipsim.inputs.dataset import Dataset
from gossipsim.problems.problem import BaseProblem, Target


class Rank(BaseProblem):
    """Each node's own rank: 1 plus the number of smaller values, so ties share the lowest."""

    kind: Literal["rank"] = "rank"

    takes = "scalars"

    def solve(self, data: Dataset) -> Target:
        return Target(np.searchsorted(np.sort(data.values[:, 0]), data.values) + 1.0)


class TrimmedMean(BaseProblem):
    """The mean of the n readings, without the ⌊αn⌋ smallest and the ⌊αn⌋ largest."""

    kind: Literal["trimmed-mean"] = "trimmed-mean"
    alpha: float = key("The share α cut from each end.", gt=0, lt=0.5)

    takes = "scalars"

    def constants(self) -> dict[str, float]:
        return {"alpha": self.alpha}

    def solve(self, data: Dataset) -> Target:
        values, cut = (
            data.values[:, 0],
            min(floor_share(self.alpha, data.size), (data.size - 1) // 2),
        )
        middle = np.sort(values)[cut : data.size - cut]
        kept = (middle[0] <= values) & (values <= middle[-1])
        return Target(middle.mean(keepdims=True), kept=kept)
