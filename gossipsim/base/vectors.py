"""Vector steps by index alone, which run on Python lists and compile without allocating."""

import math

from gossipsim.base.arrays import Vector


def average(mine: Vector, theirs: Vector) -> None:
    for i in range(len(mine)):
        mine[i] = (mine[i] + theirs[i]) / 2


def scale(vector: Vector, factor: float) -> None:
    for i in range(len(vector)):
        vector[i] *= factor


def add(vector: Vector, other: Vector, factor: float) -> None:
    for i in range(len(vector)):
        vector[i] += factor * other[i]


def distance(one: Vector, other: Vector) -> float:
    total = 0.0
    for i in range(len(one)):
        difference = one[i] - other[i]
        total += difference * difference
    return math.sqrt(total)
