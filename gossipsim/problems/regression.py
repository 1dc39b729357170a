"""Robust linear regression."""

from typing import Literal

import numpy as np

from gossipsim.base.arrays import Floats, Ints
from gossipsim.base.keys import key
from gossipsim.base.shares import ceil_share
from gossipsim.inputs.dataset import Dataset
from gossipsim.problems.problem import BaseProblem, Target

_STARTS = 500
_FINALISTS = 10
_SCREENING_NODES = 1_000


def least_squares(data: Dataset) -> Floats:
    return np.linalg.lstsq(*data.stacked())[0]


def _concentrate(data: Dataset, keep: float, fit: Floats, steps: int) -> tuple[float, Floats]:
    """Refit on the nodes that fit best; the trimmed loss never rises."""
    assert data.features is not None
    count, previous = max(ceil_share(keep, data.size), 1), np.inf
    for step in range(steps + 1):
        squares = ((data.features @ fit - data.values) ** 2).sum(axis=1)
        best: Ints = np.sort(np.argpartition(squares, count - 1)[:count])
        loss = float(squares[best].sum())
        if step == steps or loss >= previous:
            break
        fit, previous = least_squares(data.take(best)), loss
    return loss, fit


def least_trimmed_squares(data: Dataset, keep: float) -> Floats:
    """FAST-LTS (Rousseeuw and Van Driessen), trimming whole nodes as the `lts` rule does."""
    assert data.rows is not None
    rng = np.random.default_rng(0)
    sample = data.take(rng.permutation(data.size)[:_SCREENING_NODES])
    needed = min(sample.size, int(np.ceil(data.dimension / data.rows.mean())))
    subsets = (rng.choice(sample.size, needed, replace=False) for _ in range(_STARTS))
    starts = [least_squares(sample), *(least_squares(sample.take(nodes)) for nodes in subsets)]
    screened = sorted((_concentrate(sample, keep, fit, 2) for fit in starts), key=lambda s: s[0])
    finished = (_concentrate(data, keep, fit, 200) for _, fit in screened[:_FINALISTS])
    return min(finished, key=lambda result: result[0])[1]


class Regression(BaseProblem):
    """A linear fit that outliers should not move.

    The answer is the model that generated the data, or for your own data, the least-trimmed-squares
    fit.
    """

    kind: Literal["regression"] = "regression"
    keep: float = key(
        "The share of the nodes that the central least-trimmed-squares fit keeps.", 0.75, gt=0, le=1
    )

    takes = "rows"

    def solve(self, data: Dataset) -> Target:
        if data.coefficients is not None:
            return Target(data.coefficients)
        return Target(least_trimmed_squares(data, self.keep))

    def references(self, data: Dataset) -> dict[str, Floats]:
        return {
            "least squares": least_squares(data),
            "least trimmed squares": least_trimmed_squares(data, self.keep),
        }
