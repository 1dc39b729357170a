"""DAPD for the lasso.

    x̄_l = x_l;   λ_l = (λ_l − their λ)/2 + (x − x_l)/(2ρ)
    pull = mean over neighbours of (x̄/ρ − λ);   then `lasso_step`;   x̄_l = the partner's new x

As in the paper, ρ here is the inverse of the ρ of the other problems.
"""

from collections.abc import Sequence
from dataclasses import replace

from gossipsim.algorithms import dapd, edge_duals
from gossipsim.algorithms.linear_rows import lasso_step, lasso_step_size, start_at_own_fit
from gossipsim.base.vectors import coordinates
from gossipsim.rules.records import Record


def start(node: Record, link: Record) -> None:
    start_at_own_fit(node)
    edge_duals.start_link(node, link)


def absorb(
    node: Record, mine: Record, theirs: Record, link: Record, links: Sequence[Record]
) -> None:
    link.copy = theirs.x[:]
    dapd.update_dual(link, mine, theirs, 1 / node.rho)
    for i in coordinates(node.x):
        total = 0.0
        for other in links:
            total += other.copy[i] / node.rho - other.dual[i]
        node.x[i] = total / node.degree
    lasso_step(node, mine.x)


RULE = replace(
    dapd.RULE,
    solves=["lasso"],
    set_up=lasso_step_size,
    start=start,
    absorb=absorb,
)
