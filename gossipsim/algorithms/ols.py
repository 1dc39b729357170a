"""Gossip gradient descent on least squares: average x, then x −= rate·Aᵀ(Ax − b)."""

import math

from gossipsim.algorithms.linear_rows import gradient_step, start_at_own_fit
from gossipsim.base.vectors import average
from gossipsim.rules.parameters import Parameter
from gossipsim.rules.records import Record
from gossipsim.rules.rule import Rule, offer_vector

RATE = Parameter(0.05, above=0)


def absorb(node: Record, mine: Record, theirs: Record) -> None:
    average(node.x, theirs.x)
    gradient_step(node, mine, theirs, math.inf)


RULE = Rule(
    "ols",
    summary="Ordinary least squares, which outliers lead astray",
    solves=["regression"],
    parameters={"rate": RATE},
    start=start_at_own_fit,
    offer=offer_vector,
    absorb=absorb,
    traits=["steps at each meeting"],
    indexes_only=True,
)
