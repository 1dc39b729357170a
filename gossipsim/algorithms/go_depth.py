"""GoDepth: points wander, and each node averages its distance to those that pass.

    swap y;   c += 1;   z += (‖a − y‖ − z)/c

The depth is 1/(1 + z). For a quantile of the depths, an AsylADMM that starts at 0 follows in the
same meeting, with the fresh depth as its datum.
"""

import numpy as np

from gossipsim.algorithms import go_rank
from gossipsim.algorithms.asyl_admm import new_neighbour, track_quantile
from gossipsim.algorithms.rounding import message_format
from gossipsim.base.vectors import distance
from gossipsim.rules.records import Record
from gossipsim.rules.rule import PAPER_STEP, Rule


def start(node: Record) -> None:
    go_rank.start_visitor(node)
    node.mean_distance = 0.0
    node.count = 1.0


def absorb(node: Record, mine: Record, theirs: Record) -> None:
    node.visitor = theirs.visitor[:]
    node.count += 1
    node.mean_distance += (distance(node.data, node.visitor) - node.mean_distance) / node.count


def depth(node: Record) -> float:
    return 1 / (1 + node.mean_distance)


def observe(node: Record, out: Record) -> None:
    out.estimate = depth(node)
    out.conserved = node.visitor[:]


def start_quantile(node: Record) -> None:
    start(node)
    node.level = np.zeros(1)
    node.dual = np.zeros(1)


def offer_quantile(node: Record, out: Record) -> None:
    out.visitor = node.visitor[:]
    out.level = node.level[:]


def absorb_quantile(node: Record, mine: Record, theirs: Record) -> None:
    absorb(node, mine, theirs)
    track_quantile(node, node.level, node.dual, mine.level, theirs.level, depth(node), node.alpha)


def observe_quantile(node: Record, out: Record) -> None:
    out.estimate = node.level[:]
    out.conserved = node.degree * node.dual[0]


RULE = Rule(
    "go-depth",
    summary="Each node finds how central its own vector is",
    solves=["depth"],
    set_up=message_format,
    start=start,
    offer=go_rank.offer,
    absorb=absorb,
    observe=observe,
    traits=["slows with age"],
    indexes_only=True,
)

QUANTILE = Rule(
    "go-depth",
    solves=["depth-quantile"],
    parameters={"rho": PAPER_STEP},
    set_up=message_format,
    start=start_quantile,
    offer=offer_quantile,
    absorb=absorb_quantile,
    observe=observe_quantile,
    new_neighbour=new_neighbour,
    traits=["slows with age"],
    indexes_only=True,
)
