"""Decentralized least trimmed squares: only the nodes that fit well take a gradient step.

average x;   r = Ax − b;   an AsylADMM follows the `keep`-quantile of ‖r‖, from 0
x −= rate·Aᵀr, if ‖r‖ is at most that quantile
"""

import math

import numpy as np

from gossipsim.algorithms.asyl_admm import new_neighbour, track_quantile
from gossipsim.algorithms.linear_rows import gradient_step, midpoint_residual, start_at_own_fit
from gossipsim.algorithms.ols import RATE
from gossipsim.base.vectors import average
from gossipsim.rules.parameters import Parameter
from gossipsim.rules.records import Record
from gossipsim.rules.rule import PAPER_STEP, Rule


def start(node: Record) -> None:
    start_at_own_fit(node)
    node.level = node.dual = np.zeros(1)


def offer(node: Record, out: Record) -> None:
    out.x = node.x[:]
    out.level = node.level[:]


def absorb(node: Record, mine: Record, theirs: Record) -> None:
    average(node.x, theirs.x)
    squares = 0.0
    for row in range(len(node.targets)):
        residual = midpoint_residual(node, row, mine, theirs)
        squares += residual * residual
    misfit = math.sqrt(squares)
    track_quantile(node, node.level, node.dual, mine.level, theirs.level, misfit, node.keep)
    if misfit <= node.level[0]:
        gradient_step(node, mine, theirs, math.inf)


def observe(node: Record, out: Record) -> None:
    out.estimate = node.x[:]
    out.conserved = node.degree * node.dual[0]


RULE = Rule(
    "lts",
    summary="Least trimmed squares: regression that ignores the nodes that fit worst",
    solves=["regression"],
    parameters={"rate": RATE, "rho": PAPER_STEP, "keep": Parameter(0.75, above=0, below=1)},
    start=start,
    offer=offer,
    absorb=absorb,
    observe=observe,
    new_neighbour=new_neighbour,
    traits=["steps at each meeting"],
    indexes_only=True,
)
