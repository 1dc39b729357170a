"""Counts from fractions, as the user wrote them: 0.3 of 10 is 3, whatever floating point says."""

import math
from fractions import Fraction
from functools import lru_cache


@lru_cache(maxsize=256)
def share(fraction: float, total: int) -> Fraction:
    return Fraction(fraction).limit_denominator(10**9) * total


def floor_share(fraction: float, total: int) -> int:
    return math.floor(share(fraction, total))


def ceil_share(fraction: float, total: int) -> int:
    return math.ceil(share(fraction, total))
