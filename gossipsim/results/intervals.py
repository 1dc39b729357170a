"""A mean over the trials, and how sure it is."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gossipsim.base.arrays import Floats


class Estimate(NamedTuple):
    mean: float | None = None
    std: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None


def estimate(values: Sequence[float] | Floats, confidence: float = 0.95) -> Estimate:
    """The mean, with Student's confidence interval."""
    if len(values) < 2:
        return Estimate(*values)
    from scipy.special import stdtrit

    mean, std = float(np.mean(values)), float(np.std(values, ddof=1))
    half = float(stdtrit(len(values) - 1, (1 + confidence) / 2)) * std / math.sqrt(len(values))
    return Estimate(mean, std, mean - half, mean + half)
