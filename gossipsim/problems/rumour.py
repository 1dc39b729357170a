"""A rumour that every node should hear."""

from typing import Literal

import numpy as np

from gossipsim.base.arrays import Floats
from gossipsim.inputs.dataset import Dataset
from gossipsim.problems.problem import BaseProblem, Target


class Rumour(BaseProblem):
    """News that spreads from the node with the largest reading.

    The error is the share of the nodes that have not heard it.
    """

    kind: Literal["rumour"] = "rumour"

    takes = "scalars"

    def solve(self, data: Dataset) -> Target:
        return Target(np.ones(1))

    def solve_part(self, part: Dataset, whole: Dataset) -> Floats:
        return np.array([part.values.max() >= whole.values.max()], float)
