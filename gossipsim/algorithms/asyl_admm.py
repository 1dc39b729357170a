"""AsylADMM: asynchronous ADMM with two variables a node, whatever its degree d.

    z = (x + x_l)/2;   μ̂ += ρ(z − x)/d;   x = prox(z + μ̂/ρ, 1/(ρd))

The sum of d·μ̂ over the nodes stays 0. On a changing graph, d counts the neighbours met so far; with
those in range now, sparse nodes would end far off. van Elst, Colin and Clémençon, "Fast
and Efficient Gossip Algorithms for Robust and Non-smooth Decentralized Learning".
"""

import numpy as np

from gossipsim.base.arrays import Vector
from gossipsim.base.vectors import coordinates, scale
from gossipsim.problems.problem import prox
from gossipsim.problems.quantile import pinball_prox
from gossipsim.rules.records import Record
from gossipsim.rules.rule import PAPER_STEP, Rule, offer_vector


def meet(x: Vector, dual: Vector, mine: Vector, theirs: Vector, rho: float, degree: int) -> float:
    """The update up to the prox: leaves the prox's point in `x`, and returns its step.

    Both ends go by the two offers, which may be rounded, so that their duals' changes cancel.
    """
    for i in coordinates(mine):
        own = mine[i]
        z = (own + theirs[i]) * 0.5
        dual[i] += rho * (z - own) / degree
        x[i] = z + dual[i] / rho
    return 1.0 / (rho * degree)


def track_quantile(
    node: Record, x: Vector, dual: Vector, mine: Vector, theirs: Vector, datum: float, alpha: float
) -> None:
    """AsylADMM inside another rule: one step towards the α-quantile of a datum that may move."""
    step = meet(x, dual, mine, theirs, node.rho, node.degree)
    x[0] = pinball_prox(x[0], datum, step, alpha)


def start(node: Record) -> None:
    node.x = node.data
    node.dual = np.zeros(len(node.data))


def absorb(node: Record, mine: Record, theirs: Record) -> None:
    step = meet(node.x, node.dual, mine.x, theirs.x, node.rho, node.degree)
    node.x = prox(node, node.x, step)


def keep_weighted(dual: Vector, degree: int) -> None:
    """d has just grown by one, and d·μ̂ must stay as it was."""
    scale(dual, (degree - 1) / degree)


def new_neighbour(node: Record) -> None:
    keep_weighted(node.dual, node.degree)


def observe(node: Record, out: Record) -> None:
    out.estimate = node.x[:]
    out.conserved = node.dual[:]
    scale(out.conserved, node.degree)


RULE = Rule(
    "asyl-admm",
    summary="The paper's rule: ADMM that keeps only two variables on each node",
    parameters={"rho": PAPER_STEP},
    start=start,
    offer=offer_vector,
    absorb=absorb,
    observe=observe,
    new_neighbour=new_neighbour,
    indexes_only=True,
)
