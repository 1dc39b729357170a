"""Distributed subgradient descent (Nedić and Ozdaglar, 2009), the paper's baseline.

At tick t = 0, 1, … every node takes x −= ρg/√(t + 1), and then the pair averages. No device
knows the network's tick count, so this runs only under the `instant` protocol.
"""

import math

from gossipsim.algorithms import pairwise_average
from gossipsim.problems.problem import descend
from gossipsim.rules.records import Record
from gossipsim.rules.rule import PAPER_STEP, Rule, offer_vector


def every_tick(node: Record, tick: int) -> None:
    node.x = descend(node, node.x, node.rho / math.sqrt(tick + 1))


RULE = Rule(
    "subgradient",
    summary="Like local-subgradient, but all nodes step at every tick; needs protocol: instant",
    solves=["descend"],
    parameters={"rho": PAPER_STEP},
    every_tick=every_tick,
    offer=offer_vector,
    absorb=pairwise_average.absorb,
    traits=["slows with age"],
    indexes_only=True,
)
