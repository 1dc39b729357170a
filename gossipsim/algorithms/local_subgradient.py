"""Subgradient descent as a device could run it: average, then x −= ρg/√(its own exchanges)."""

import math

from gossipsim.base.vectors import average
from gossipsim.problems.problem import descend
from gossipsim.rules.records import Record
from gossipsim.rules.rule import PAPER_STEP, Rule, offer_vector


def start(node: Record) -> None:
    node.x = node.data
    node.count = 0.0


def absorb(node: Record, mine: Record, theirs: Record) -> None:
    average(node.x, theirs.x)
    node.count += 1
    node.x = descend(node, node.x, node.rho / math.sqrt(node.count))


RULE = Rule(
    "local-subgradient",
    summary="Averages, and then takes a small step down the slope of its loss",
    solves=["descend"],
    parameters={"rho": PAPER_STEP},
    start=start,
    offer=offer_vector,
    absorb=absorb,
    traits=["steps at each meeting", "slows with age"],
    indexes_only=True,
)
