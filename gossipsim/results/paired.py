"""A two-sided test of whether paired differences lean to one side of zero."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gossipsim.base.arrays import Floats

FEWEST_FOR_RANKS = 6  # with fewer pairs, even a win in every one has a chance above 5%
_MOST_FOR_EXACT = 50


class Leaning(NamedTuple):
    side: int  # -1 if the differences lean below zero, 1 if above, and 0 if neither
    p_value: float


def paired_test(differences: Sequence[float]) -> Leaning:
    """Wilcoxon's signed-rank test, or Student's t-test where there are too few pairs to rank.

    Ranks keep one huge difference from drowning many small ones. It takes two pairs or more.
    """
    values = np.array(differences, float)
    if not values.any():
        return Leaning(0, 1.0)
    if len(values) < FEWEST_FOR_RANKS:
        return _student(values)
    return _signed_ranks(values[values != 0])


def _student(values: Floats) -> Leaning:
    from scipy.special import stdtr

    mean, error = values.mean(), values.std(ddof=1) / math.sqrt(len(values))
    p_value = 2 * stdtr(len(values) - 1, -abs(mean) / error) if error else 0.0
    return Leaning(int(np.sign(mean)), float(p_value))


def _signed_ranks(values: Floats) -> Leaning:
    _, places, counts = np.unique(np.abs(values), return_inverse=True, return_counts=True)
    # Equal sizes share their mean rank. Doubled, every rank is a whole number.
    ranks = (2 * np.cumsum(counts) - counts + 1)[places]
    above, below = int(ranks[values > 0].sum()), int(ranks[values < 0].sum())
    if len(values) > _MOST_FOR_EXACT:
        p_value = math.erfc(abs(above - below) / math.sqrt(2 * np.sum(ranks.astype(float) ** 2)))
    else:
        chances = np.zeros(above + below + 1)  # of each sum of ranks, if signs were coin tosses
        chances[0] = 1
        for rank in ranks:
            chances = (chances + np.roll(chances, rank)) / 2
        p_value = min(1.0, 2 * float(chances[: min(above, below) + 1].sum()))
    return Leaning(int(np.sign(above - below)), p_value)
