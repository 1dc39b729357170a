"""Edge-based ADMM (Wei and Ozdaglar, 2013). It converges on neither the median nor the mean.

x' = prox(u_l + w_l/β, 1/β)                 offered, with w_l
v = −(w_l − their w)/2 + β(x' − x'_l)/2
u_l = x' − (w_l + v)/β;   w_l = −v;   x = x'
"""

from collections.abc import Sequence

from gossipsim.algorithms import edge_duals
from gossipsim.base.vectors import add, coordinates
from gossipsim.problems.problem import prox
from gossipsim.rules.parameters import Parameter
from gossipsim.rules.records import Record
from gossipsim.rules.rule import Rule


def offer(node: Record, out: Record, link: Record, links: Sequence[Record]) -> None:
    out.x = link.copy[:]
    add(out.x, link.dual, 1 / node.beta)
    out.x = prox(node, out.x, 1 / node.beta)
    out.dual = link.dual[:]


def absorb(
    node: Record, mine: Record, theirs: Record, link: Record, links: Sequence[Record]
) -> None:
    node.x = mine.x[:]
    for i in coordinates(node.x):
        v = (theirs.dual[i] - mine.dual[i]) / 2 + node.beta * (mine.x[i] - theirs.x[i]) / 2
        link.copy[i] = mine.x[i] - (mine.dual[i] + v) / node.beta
        link.dual[i] = -v


RULE = Rule(
    "edge-admm",
    summary="ADMM with its variables on the edges, which fails on the median and mean",
    parameters={"beta": Parameter(1.0, above=0)},
    start=edge_duals.start,
    offer=offer,
    absorb=absorb,
    observe=edge_duals.observe,
    new_neighbour=edge_duals.new_neighbour,
    per_neighbour=True,
    indexes_only=True,
)
