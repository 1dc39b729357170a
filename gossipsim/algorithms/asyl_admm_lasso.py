"""AsylADMM for the lasso: a gradient step on the squares, and a prox on the penalty.

    μ̂ += (x_l − x)/(2ρd);   pull = x_l/ρ + μ̂;   then `lasso_step`

As in the paper, ρ here is the inverse of the ρ of the other problems.
"""

import numpy as np

from gossipsim.algorithms import asyl_admm
from gossipsim.algorithms.linear_rows import lasso_step, lasso_step_size, start_at_own_fit
from gossipsim.base.vectors import coordinates
from gossipsim.rules.records import Record
from gossipsim.rules.rule import PAPER_STEP, Rule, offer_vector


def start(node: Record) -> None:
    start_at_own_fit(node)
    node.dual = np.zeros(len(node.x))


def absorb(node: Record, mine: Record, theirs: Record) -> None:
    for i in coordinates(node.x):
        node.dual[i] += (theirs.x[i] - mine.x[i]) / (2 * node.rho * node.degree)
        node.x[i] = theirs.x[i] / node.rho + node.dual[i]
    lasso_step(node, mine.x)


RULE = Rule(
    "asyl-admm",
    solves=["lasso"],
    parameters={"rho": PAPER_STEP},
    set_up=lasso_step_size,
    start=start,
    offer=offer_vector,
    absorb=absorb,
    observe=asyl_admm.observe,
    new_neighbour=asyl_admm.new_neighbour,
    indexes_only=True,
)
