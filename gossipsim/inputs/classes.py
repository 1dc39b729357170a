"""Generated rows in two classes."""

from typing import Literal

import numpy as np

from gossipsim.base import limits
from gossipsim.base.keys import NonNegative, Whole, key
from gossipsim.inputs.data import Dealt
from gossipsim.inputs.dataset import Dataset


class Classes(Dealt):
    """Standard normal features, and labels of ±1 drawn from a random logistic model."""

    kind: Literal["classes"] = "classes"
    rows: Whole = key(
        "How many rows each node holds, before any are held out.", 20, ge=1, le=10_000
    )
    features: Whole = key("How many features.", 10, ge=1, le=limits.DIMENSION)
    coefficient_std: NonNegative = key(
        "The spread of the true coefficients. The larger it is, the less the classes overlap.", 1.0
    )

    def clean(self, nodes: int, given: Dataset | None, rng: np.random.Generator) -> Dataset:
        limits.require_at_most(nodes * self.rows * self.features, limits.DATA_VALUES, "data values")
        model = rng.normal(0, self.coefficient_std, self.features)
        features = rng.standard_normal((nodes, self.rows, self.features))
        labels = np.where(features @ model > rng.logistic(size=(nodes, self.rows)), 1.0, -1.0)
        return Dataset(labels, features, np.full(nodes, self.rows))
