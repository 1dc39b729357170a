"""Push-sum with running sums (Hadjicostis, Vaidya and Domínguez-García, 2016), exact under loss.

    at a tick, with D neighbours to send to:   (v, w) /= D + 1;   σ += (v, w);   broadcast σ
    on hearing σ from l:                       (v, w) += σ − r_l;   r_l = σ

Whatever a lost message held arrives with the next one. A σ that is no newer than r_l is ignored.
"""

from collections.abc import Sequence

import numpy as np

from gossipsim.algorithms import push_sum
from gossipsim.base.vectors import add, coordinates, scale
from gossipsim.rules.records import Record
from gossipsim.rules.rule import Rule


def start(node: Record, link: Record) -> None:
    push_sum.start(node)
    node.total_sent = link.total_heard = np.zeros(len(node.data))
    node.weight_sent = link.weight_heard = 0.0


def send(node: Record, out: Record, links: Sequence[Record]) -> None:
    scale(node.total, 1 / (node.degree + 1))
    node.weight *= 1 / (node.degree + 1)
    add(node.total_sent, node.total, 1.0)
    node.weight_sent += node.weight
    out.total = node.total_sent[:]
    out.weight = node.weight_sent


def receive(node: Record, theirs: Record, link: Record, links: Sequence[Record]) -> None:
    if theirs.weight > link.weight_heard:
        for i in coordinates(node.total):
            node.total[i] += theirs.total[i] - link.total_heard[i]
        node.weight += theirs.weight - link.weight_heard
        link.total_heard = theirs.total[:]
        link.weight_heard = theirs.weight


def observe(node: Record, out: Record, links: Sequence[Record]) -> None:
    push_sum.estimate(node, out)


RULE = Rule(
    "robust-push-sum",
    summary="A form of push-sum that broadcasts, and stays exact when messages are lost",
    solves=["mean"],
    start=start,
    send=send,
    to="all",
    receive=receive,
    new_reading=push_sum.new_reading,
    observe=observe,
    per_neighbour=True,
    needs_fixed_graph=True,
    ratio=("total", "weight"),
    traits=["survives loss", "amounts on links grow"],
    indexes_only=True,
)
