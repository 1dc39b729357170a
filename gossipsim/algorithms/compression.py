"""Two ways to send a vector in fewer bytes. Each fills arrays whose types give their true size."""

import math

import numpy as np

from gossipsim.base.arrays import Floats, Ints


def index_type(dimension: int) -> np.dtype:
    """One byte an index for up to 256 coordinates, and two beyond."""
    return np.min_scalar_type(dimension - 1)


def top_k(vector: Floats, indices: Ints, values: Floats) -> None:
    """Take the largest coordinates by size, the first of equals."""
    sizes = np.abs(vector)
    for place in range(len(indices)):
        largest = sizes.argmax()
        indices[place], values[place] = largest, vector[largest]
        sizes[largest] = -1.0


def quantise(vector: Floats, bits: int, rng: np.random.Generator) -> tuple[float, Ints]:
    """A unit, and each coordinate as a whole number of units, packed at `bits` bits each.

    This is QSGD (Alistarh and others, 2017): a coordinate is rounded at random to one of the two
    nearest levels, so as to be right on average. The unit is then shrunk as in CHOCO's paper, so
    that the error is on average smaller than the vector.
    """
    levels, size = 2 ** (bits - 1) - 1, len(vector)
    unit = float(np.linalg.norm(vector)) / levels
    scaled = vector / unit if 0 < unit < math.inf else np.zeros(size)
    codes = np.clip(np.floor(scaled + rng.random(size)), -levels, levels).astype(int) + levels
    shrinking = 1 + min(size / levels**2, math.sqrt(size) / levels)
    return unit / shrinking, np.packbits(codes[:, None] >> np.arange(bits) & 1)


def restore(unit: float, packed: Ints, bits: int, size: int) -> Floats:
    """The vector that `quantise` stands for."""
    codes = np.unpackbits(packed, count=size * bits).reshape(size, bits) @ (1 << np.arange(bits))
    return unit * (codes - (2 ** (bits - 1) - 1))
