"""Stochastic gradient descent by gossip: average, then a gradient step.

    x = (x + x_l)/2;   x −= step·∇f(x)

With a `batch`, the gradient is that of so many of the node's rows.
"""

from gossipsim.algorithms import dgd
from gossipsim.base.vectors import add, average
from gossipsim.problems.problem import gradient
from gossipsim.rules.records import Record
from gossipsim.rules.rule import Rule, offer_vector


def absorb(node: Record, mine: Record, theirs: Record) -> None:
    average(node.x, theirs.x)
    add(node.x, gradient(node, node.x), -node.step)


RULE = Rule(
    "gossip-sgd",
    summary="Averages with a partner, and then takes a gradient step of a fixed size",
    solves=["gradient"],
    parameters={"step": dgd.STEP},
    offer=offer_vector,
    absorb=absorb,
    traits=["steps at each meeting"],
    indexes_only=True,
)
