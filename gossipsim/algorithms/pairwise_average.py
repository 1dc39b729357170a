"""Classical gossip: x = (x + x_l)/2. The sum of x over the nodes stays the same."""

from gossipsim.base.vectors import average
from gossipsim.rules.records import Record
from gossipsim.rules.rule import Rule, offer_vector


def absorb(node: Record, mine: Record, theirs: Record) -> None:
    average(node.x, theirs.x)


def observe(node: Record, out: Record) -> None:
    out.estimate = node.x[:]
    out.conserved = node.x[:]


RULE = Rule(
    "pairwise-average",
    summary="classical gossip averaging",
    solves=["mean"],
    offer=offer_vector,
    absorb=absorb,
    observe=observe,
    indexes_only=True,
)
