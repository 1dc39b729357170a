"""Clipped gossip (He, Karimireddy and Jaggi, 2022): averaging in which no partner can pull far.

    x += clip(x_l − x, τ)/2,   where clip shortens a vector to the length τ, the `radius`

A liar moves its partner by τ/2 a meeting at most. With no liar, it finds the plain mean.
"""

from gossipsim.algorithms import pairwise_average
from gossipsim.base.vectors import coordinates, distance
from gossipsim.rules.parameters import Parameter
from gossipsim.rules.records import Record
from gossipsim.rules.rule import Rule, offer_vector


def absorb(node: Record, mine: Record, theirs: Record) -> None:
    length = distance(mine.x, theirs.x)
    share = 0.5 if length <= node.radius else 0.5 * node.radius / length
    if share > 0:  # not so for a lie that is infinite
        for i in coordinates(node.x):
            node.x[i] += share * (theirs.x[i] - mine.x[i])


RULE = Rule(
    "clipped-gossip",
    summary="Averages, but limits how far a liar can move a node in one meeting",
    solves=["mean"],
    parameters={"radius": Parameter(1.0, above=0)},
    offer=offer_vector,
    absorb=absorb,
    new_reading=pairwise_average.RULE.new_reading,
    observe=pairwise_average.observe,
    indexes_only=True,
)
