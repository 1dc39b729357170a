"""DAPD (Bianchi, Hachem and Iutzeler): a primal-dual method with 2d + 1 variables a node.

λ_l = (λ_l − their λ)/2 + ρ(x − x_l)/2
x = prox(x/2 + mean over neighbours of (x̄ − λ/ρ)/2, 1/(ρd))
x̄_l = the partner's new x, which has to travel in a follow-up
"""

from collections.abc import Sequence

from gossipsim.algorithms import edge_duals
from gossipsim.base.vectors import coordinates
from gossipsim.problems.problem import prox
from gossipsim.rules.records import Record
from gossipsim.rules.rule import PAPER_STEP, Rule, offer_vector


def offer(node: Record, out: Record, link: Record, links: Sequence[Record]) -> None:
    out.x = node.x[:]
    out.dual = link.dual[:]


def update_dual(link: Record, mine: Record, theirs: Record, rho: float) -> None:
    for i in coordinates(link.dual):
        link.dual[i] = (mine.dual[i] - theirs.dual[i]) / 2 + rho * (mine.x[i] - theirs.x[i]) / 2


def absorb(
    node: Record, mine: Record, theirs: Record, link: Record, links: Sequence[Record]
) -> None:
    update_dual(link, mine, theirs, node.rho)
    for i in coordinates(node.x):
        total = 0.0
        for other in links:
            total += other.copy[i] - other.dual[i] / node.rho
        node.x[i] = node.x[i] / 2 + total / (2 * node.degree)
    node.x = prox(node, node.x, 1 / (node.rho * node.degree))


def note(link: Record, theirs: Record) -> None:
    link.copy = theirs.x[:]


RULE = Rule(
    "dapd",
    summary="A relative of ADMM that keeps two variables for each neighbour",
    parameters={"rho": PAPER_STEP},
    start=edge_duals.start,
    offer=offer,
    absorb=absorb,
    follow_up=offer_vector,
    note=note,
    observe=edge_duals.observe,
    new_neighbour=edge_duals.new_neighbour,
    per_neighbour=True,
    traits=["amounts on links grow"],
    indexes_only=True,
)
