"""Gossip gradient descent on the Huber loss: average x, then x −= rate·Aᵀclip(Ax − b)."""

from gossipsim.algorithms.linear_rows import gradient_step, start_at_own_fit
from gossipsim.algorithms.ols import RATE
from gossipsim.base.vectors import average
from gossipsim.rules.records import Record
from gossipsim.rules.rule import PAPER_STEP, Rule, offer_vector


def absorb(node: Record, mine: Record, theirs: Record) -> None:
    average(node.x, theirs.x)
    gradient_step(node, mine, theirs, node.threshold)


RULE = Rule(
    "huber",
    summary="Regression in which a large error pulls no harder than a moderate one",
    solves=["regression"],
    parameters={"rate": RATE, "threshold": PAPER_STEP},
    start=start_at_own_fit,
    offer=offer_vector,
    absorb=absorb,
    traits=["steps at each meeting"],
    indexes_only=True,
)
