"""Classical gossip: x = (x + x_l)/2. The sum of x − a over the nodes stays 0.

A change of the reading a is added to x, so the nodes follow the mean of the current readings.
"""

from gossipsim.base.arrays import Vector
from gossipsim.base.vectors import add, coordinates
from gossipsim.rules.records import Record
from gossipsim.rules.rule import Rule, offer_vector


def average_offers(own: Vector, mine: Vector, theirs: Vector) -> None:
    """The mean of the two offers, plus whatever a new reading has added since they were made."""
    for i in coordinates(own):
        own[i] = (mine[i] + theirs[i]) / 2 + (own[i] - mine[i])


def absorb(node: Record, mine: Record, theirs: Record) -> None:
    average_offers(node.x, mine.x, theirs.x)


def new_reading(node: Record, previous: Vector) -> None:
    for i in coordinates(node.x):
        node.x[i] += node.data[i] - previous[i]


def observe(node: Record, out: Record) -> None:
    out.estimate = node.x[:]
    out.conserved = node.x[:]
    add(out.conserved, node.data, -1.0)


RULE = Rule(
    "pairwise-average",
    summary="Classical gossip: two neighbours replace their values by the average",
    solves=["mean"],
    offer=offer_vector,
    absorb=absorb,
    observe=observe,
    new_reading=new_reading,
    indexes_only=True,
)
