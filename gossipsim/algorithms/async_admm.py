"""AsyncADMM (Iutzeler, Bianchi, Ciblat and Hachem, 2013): 2d + 1 variables a node.

x' = prox(mean over neighbours of (x̄ − λ), 1/(ρd))     offered; x only if the exchange completes
z = (x' + x'_l)/2;   λ_l += ρ(x' − z);   x̄_l = z
"""

from collections.abc import Sequence

from gossipsim.algorithms import edge_duals
from gossipsim.base.vectors import coordinates
from gossipsim.problems.problem import prox
from gossipsim.rules.records import Record
from gossipsim.rules.rule import PAPER_STEP, Rule


def offer(node: Record, out: Record, link: Record, links: Sequence[Record]) -> None:
    out.x = node.x[:]
    for i in coordinates(out.x):
        total = 0.0
        for other in links:
            total += other.copy[i] - other.dual[i]
        out.x[i] = total / node.degree
    out.x = prox(node, out.x, 1 / (node.rho * node.degree))


def absorb(
    node: Record, mine: Record, theirs: Record, link: Record, links: Sequence[Record]
) -> None:
    node.x = mine.x[:]
    for i in coordinates(node.x):
        z = (mine.x[i] + theirs.x[i]) / 2
        link.dual[i] += node.rho * (mine.x[i] - z)
        link.copy[i] = z


RULE = Rule(
    "async-admm",
    summary="ADMM that keeps two variables for each neighbour",
    parameters={"rho": PAPER_STEP},
    start=edge_duals.start,
    offer=offer,
    absorb=absorb,
    observe=edge_duals.observe,
    new_neighbour=edge_duals.new_neighbour,
    per_neighbour=True,
    traits=["amounts on links grow"],
    indexes_only=True,
)
