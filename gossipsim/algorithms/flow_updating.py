"""Flow Updating (Jesus, Baquero and Almeida, 2009): exact under loss, and follows new readings.

    on hearing (f, e) from l:   f_l = −f;   e_l = e
    at a tick:   A = (a − Σf + Σe)/(d + 1);   for each l, f_l += A − e_l, e_l = A, send (f_l, A)

The estimate is a − Σf. A message says how things stand, not what has changed, so any may be lost.
"""

from collections.abc import Sequence

import numpy as np

from gossipsim.base.vectors import add, coordinates
from gossipsim.rules.records import Record
from gossipsim.rules.rule import Rule


def start(node: Record, link: Record) -> None:
    link.flow = link.estimate = np.zeros(len(node.data))


def tick(node: Record, links: Sequence[Record]) -> None:
    for i in coordinates(node.data):
        total = node.data[i]
        for link in links:
            total = total + (link.estimate[i] - link.flow[i])
        average = total / (node.degree + 1)
        for link in links:
            link.flow[i] += average - link.estimate[i]
            link.estimate[i] = average


def send(node: Record, out: Record, link: Record, links: Sequence[Record]) -> None:
    out.flow = link.flow[:]
    out.estimate = link.estimate[:]


def receive(node: Record, theirs: Record, link: Record, links: Sequence[Record]) -> None:
    for i in coordinates(link.flow):
        link.flow[i] = -theirs.flow[i]
    link.estimate = theirs.estimate[:]


def observe(node: Record, out: Record, links: Sequence[Record]) -> None:
    out.estimate = node.data[:]
    for link in links:
        add(out.estimate, link.flow, -1.0)


RULE = Rule(
    "flow-updating",
    summary="Averages by recording what has flowed over each link, so losses only slow it down",
    solves=["mean"],
    start=start,
    tick=tick,
    send=send,
    to="each",
    receive=receive,
    observe=observe,
    per_neighbour=True,
    degree="met",
    needs_replies=True,
    traits=["survives loss", "amounts on links grow"],
    indexes_only=True,
)
