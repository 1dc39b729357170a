"""CHOCO-Gossip (Koloskova, Stich and Jaggi, 2019): the exact mean from compressed messages.

    x += γ(s − h);   broadcast q = Q(x − h);   h += q;   s += Wq

h is the copy of x that the neighbours can piece together, and s the mix of all their copies, so
every q must arrive. An offer may not change the node, so each round ends by making the next q.
The rounding of a message is part of Q, so later rounds make up for it.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gossipsim.algorithms import metropolis, pairwise_average
from gossipsim.algorithms.rounding import as_sent, message_format
from gossipsim.base.arrays import Floats, Ints
from gossipsim.base.vectors import all_at_once, coordinates
from gossipsim.rules.parameters import Parameter
from gossipsim.rules.records import Record
from gossipsim.rules.rule import Rule

GAMMA = Parameter(0.1, above=0)


def start(node: Record) -> None:
    node.x = node.data
    node.public = node.mixed = np.zeros(len(node.data))


def advance(node: Record, own: Floats, pull: Floats) -> Floats:
    """One round, given q and Wq − q. Returns x − h as it will be in the next."""
    unsent = np.empty(len(own))
    for i in coordinates(own):
        node.x[i] += node.gamma * (node.mixed[i] - node.public[i])
        node.public[i] += own[i]
        node.mixed[i] += own[i] + pull[i]
        unsent[i] = node.x[i] + node.gamma * (node.mixed[i] - node.public[i]) - node.public[i]
    return unsent


def start_top_k(node: Record) -> None:
    start(node)
    count = min(node.k, len(node.x))
    node.indices = np.zeros(count, index_type(len(node.x)))
    node.values = np.zeros(count)
    top_k(node.x, node.indices, node.values)


def offer_top_k(node: Record, out: Record) -> None:
    out.indices, out.values, out.degree = node.indices, node.values, node.degree


def absorb_top_k(node: Record, inbox: Sequence[Record]) -> None:
    own, pull = np.zeros(len(node.x)), np.zeros(len(node.x))
    for place in coordinates(node.indices):
        own[node.indices[place]] = sent = as_sent(node, node.values[place])
        for theirs in inbox:
            weight = metropolis.weight(node, theirs)
            pull[theirs.indices[place]] += weight * theirs.values[place]
            pull[node.indices[place]] -= weight * sent
    top_k(advance(node, own, pull), node.indices, node.values)


def start_quantised(node: Record) -> None:
    start(node)
    node.unit, node.levels = quantise(node.x, node.bits, node.rng)


def offer_quantised(node: Record, out: Record) -> None:
    out.unit, out.levels, out.degree = node.unit, node.levels, node.degree


def absorb_quantised(node: Record, inbox: Sequence[Record]) -> None:
    own = restore(as_sent(node, node.unit), node.levels, node.bits, len(node.x))
    pull = np.zeros(len(own))
    for theirs in inbox:
        other = restore(theirs.unit, theirs.levels, node.bits, len(own))
        for i in all_at_once(pull):
            pull[i] += metropolis.weight(node, theirs) * (other[i] - own[i])
    node.unit, node.levels = quantise(advance(node, own, pull), node.bits, node.rng)


BY_TOP_K = Rule(
    "choco",
    variant="top-k",
    summary="Averages in rounds, with compressed messages",
    solves=["mean"],
    parameters={"gamma": GAMMA, "k": Parameter(1, above=0, whole=True)},
    set_up=message_format,
    start=start_top_k,
    offer=offer_top_k,
    absorb=absorb_top_k,
    observe=pairwise_average.observe,
    new_reading=pairwise_average.new_reading,
    in_rounds=True,
    needs_replies=True,
    needs_every_message=True,
    needs_fixed_graph=True,
)

QUANTISED = replace(
    BY_TOP_K,
    variant="quantised",
    parameters={"gamma": GAMMA, "bits": Parameter(4, above=1, below=33, whole=True)},
    start=start_quantised,
    offer=offer_quantised,
    absorb=absorb_quantised,
    random=True,
)


def index_type(dimension: int) -> np.dtype:
    """One byte an index for up to 256 coordinates, two for up to 65,536, and four beyond."""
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
    unit, draws = math.sqrt(np.dot(vector, vector)) / levels, rng.random(size)
    stream = np.zeros(-(-size * bits // 8) * 8, np.int64)  # of bits, in whole bytes
    digits = stream[: size * bits].reshape(size, bits)
    for i in all_at_once(vector):
        level = np.floor(vector[i] / unit + draws[i] if 0 < unit < math.inf else draws[i])
        code = np.int64(np.minimum(np.maximum(level, -levels), levels)) + levels
        for bit in range(bits):
            digits[i, bit] = code >> bit & 1
    packed, octets = np.zeros(len(stream) // 8, np.uint8), stream.reshape(-1, 8)
    for i in all_at_once(packed):  # numba has no `packbits`
        for bit in range(8):
            packed[i] = 2 * packed[i] + octets[i, bit]
    return unit / (1 + min(size / levels**2, math.sqrt(size) / levels)), packed


def restore(unit: float, packed: Ints, bits: int, size: int) -> Floats:
    """The vector that `quantise` stands for."""
    octets, vector = np.empty((len(packed), 8)), np.zeros(size)
    for i in all_at_once(packed):
        for bit in range(8):
            octets[i, bit] = packed[i] >> (7 - bit) & 1
    digits = octets.reshape(-1)[: size * bits].reshape(size, bits)
    for i in all_at_once(vector):
        for bit in range(bits):
            vector[i] += 2.0**bit * digits[i, bit]
        vector[i] = unit * (vector[i] - (2 ** (bits - 1) - 1))
    return vector
