"""The synchronous form of AsylADMM, in which every round uses all the neighbours.

z = (x + mean of the neighbours' x)/2;   μ̂ += ρ(z − x);   x = prox(z + μ̂/ρ, 1/(ρd))
"""

from collections.abc import Sequence

from gossipsim.algorithms import asyl_admm
from gossipsim.algorithms.rounding import as_sent, message_format
from gossipsim.base.vectors import coordinates
from gossipsim.problems.problem import prox
from gossipsim.rules.records import Record
from gossipsim.rules.rule import PAPER_STEP, Rule, offer_vector


def absorb(node: Record, inbox: Sequence[Record]) -> None:
    for i in coordinates(node.x):
        own = as_sent(node, node.x[i])
        missing = node.degree - len(inbox)  # at a deadline, the node stands in for those
        total = missing * own if missing else 0.0
        for theirs in inbox:
            total += theirs.x[i]
        z = (own + total / node.degree) / 2
        node.dual[i] += node.rho * (z - own)
        node.x[i] = z + node.dual[i] / node.rho
    node.x = prox(node, node.x, 1 / (node.rho * node.degree))


RULE = Rule(
    "sync-admm",
    summary="The form of asyl-admm that works in rounds",
    parameters={"rho": PAPER_STEP},
    set_up=message_format,
    start=asyl_admm.start,
    offer=offer_vector,
    absorb=absorb,
    observe=asyl_admm.observe,
    new_neighbour=asyl_admm.new_neighbour,
    in_rounds=True,
    needs_replies=True,
    degree="met",
    traits=["made for a fixed graph"],
    indexes_only=True,
)
