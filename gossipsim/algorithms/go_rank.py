"""Asynchronous GoRank (van Elst, Colin and Clémençon): values wander, and each node counts.

    r += ([a > y] − r)/c;   c += 1;   swap y

The rank is n·r + 1. The comparison is strict, so tied values share the lowest of their ranks.
"""

import numpy as np

from gossipsim.algorithms.rounding import as_sent, message_format
from gossipsim.rules.records import Record
from gossipsim.rules.rule import Deployment, Rule


def set_up(deployment: Deployment) -> dict[str, float]:
    return {"nodes": deployment.data.size, **message_format(deployment)}


def start_visitor(node: Record) -> None:
    """It sets out as a message will carry it, so that its travels never change it."""
    node.visitor = np.array([as_sent(node, number) for number in node.data])


def start(node: Record) -> None:
    start_visitor(node)
    node.share_below = 0.0
    node.count = 1.0


def offer(node: Record, out: Record) -> None:
    out.visitor = node.visitor[:]


def absorb(node: Record, mine: Record, theirs: Record) -> None:
    below = 1.0 if as_sent(node, node.data[0]) > node.visitor[0] else 0.0
    node.share_below += (below - node.share_below) / node.count
    node.count += 1
    node.visitor = theirs.visitor[:]


def rank(node: Record) -> float:
    return node.nodes * node.share_below + 1


def observe(node: Record, out: Record) -> None:
    out.estimate = rank(node)
    out.conserved = node.visitor[:]


RULE = Rule(
    "go-rank",
    summary="Each node finds its own place among the sorted readings",
    solves=["rank"],
    set_up=set_up,
    start=start,
    offer=offer,
    absorb=absorb,
    observe=observe,
    traits=["slows with age"],
    indexes_only=True,
)
