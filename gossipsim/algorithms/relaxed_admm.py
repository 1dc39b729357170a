"""Relaxed ADMM (Bastianello, Carli, Schenato and Todescato, 2021), in rounds.

    x = prox(Σz/(ρd), 1/(ρd));   send q = 2ρx − z_l to each neighbour l
    on hearing q from l:   z_l = (1 − α)z_l + αq,   where α is `relaxation`

A z whose q is lost just stays as it is, and the rule still converges. So give it a `deadline`.
"""

from collections.abc import Sequence

import numpy as np

from gossipsim.base.arrays import Vector
from gossipsim.base.vectors import coordinates
from gossipsim.problems.problem import prox
from gossipsim.rules.parameters import Parameter
from gossipsim.rules.records import Record
from gossipsim.rules.rule import PAPER_STEP, Rule


def start(node: Record, link: Record) -> None:
    node.x = node.data
    link.z = np.zeros(len(node.data))


def local_answer(node: Record, room: Vector, links: Sequence[Record]) -> Vector:
    step = 1 / (node.rho * node.degree)
    for i in coordinates(room):
        total = 0.0
        for link in links:
            total += link.z[i]
        room[i] = total * step
    return prox(node, room, step)


def offer(node: Record, out: Record, link: Record, links: Sequence[Record]) -> None:
    out.q = node.x[:]
    out.q = local_answer(node, out.q, links)
    for i in coordinates(out.q):
        out.q[i] = 2 * node.rho * out.q[i] - link.z[i]


def absorb(
    node: Record, inbox: Sequence[Record], senders: Sequence[int], links: Sequence[Record]
) -> None:
    node.x = local_answer(node, node.x, links)  # the x from which this round's offers were made
    for k in range(len(inbox)):
        z, q = links[senders[k]].z, inbox[k].q
        for i in coordinates(z):
            z[i] = (1 - node.relaxation) * z[i] + node.relaxation * q[i]


def observe(node: Record, out: Record, links: Sequence[Record]) -> None:
    out.estimate = node.x[:]


RULE = Rule(
    "relaxed-admm",
    summary="ADMM in rounds that survives lost messages, with one variable for each neighbour",
    parameters={"rho": PAPER_STEP, "relaxation": Parameter(0.5, above=0, below=1)},
    start=start,
    offer=offer,
    absorb=absorb,
    observe=observe,
    per_neighbour=True,
    in_rounds=True,
    needs_replies=True,
    degree="met",
    traits=["survives loss", "amounts on links grow"],
    indexes_only=True,
)
