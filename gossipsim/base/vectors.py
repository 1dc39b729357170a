"""Vector steps by index alone, which run on Python lists and compile without allocating."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from gossipsim.base.arrays import Vector

LONG = 32  # from this length, numpy's whole arrays are faster than Python's loops

_INDICES = [tuple(range(length)) for length in range(LONG)]
_AT_ONCE = (slice(None),)


def coordinates(vector: Vector) -> Iterable[Any]:
    """The indices for a loop; or for a long array in Python, one slice that stands for them all.

    `vector[i]` may so be a view. The loop must not change it in place, or keep it over a write.
    """
    if (length := len(vector)) < LONG:
        return _INDICES[length]
    return range(length) if type(vector) is list else _AT_ONCE


def all_at_once(array: Vector) -> Iterable[Any]:
    """As `coordinates`, for what is an array however short it is."""
    return _AT_ONCE


def each_index(vector: Vector) -> Iterable[int]:
    """Compiled in place of those two."""
    return range(len(vector))


def total(terms: Any) -> float:
    """Of one turn of such a loop. It adds in order, so the sum is the same on every engine."""
    return terms.cumsum()[-1] if type(terms) is np.ndarray else terms


def one_term(term: float) -> float:
    """Compiled in place of `total`."""
    return term


def average(mine: Vector, theirs: Vector) -> None:
    for i in coordinates(mine):
        mine[i] += theirs[i]
        mine[i] *= 0.5


def scale(vector: Vector, factor: float) -> None:
    for i in coordinates(vector):
        vector[i] *= factor


def add(vector: Vector, other: Vector, factor: float) -> None:
    for i in coordinates(vector):
        vector[i] += factor * other[i]


def dot(one: Vector, other: Vector) -> float:
    found = 0.0
    for i in coordinates(one):
        found += one[i] * other[i]
    return total(found)


def distance(one: Vector, other: Vector) -> float:
    squares = 0.0
    for i in coordinates(one):
        difference = one[i] - other[i]
        squares += difference * difference
    return math.sqrt(total(squares))
