"""Gradient tracking (DIGing: Nedić, Olshevsky and Shi, 2017), in rounds.

    x' = Wx − step·y;   y = Wy + ∇f(x') − ∇f(x)

y starts at ∇f(x) and follows the nodes' average gradient: the sum of y − ∇f(x) stays 0.
"""

from collections.abc import Sequence

from gossipsim.algorithms import dgd, metropolis
from gossipsim.algorithms.rounding import as_sent, message_format
from gossipsim.base.vectors import add, coordinates
from gossipsim.problems.problem import gradient
from gossipsim.rules.records import Record
from gossipsim.rules.rule import Rule


def start(node: Record) -> None:
    node.x = node.data
    node.y = node.slope = gradient(node, node.x)


def offer(node: Record, out: Record) -> None:
    metropolis.offer(node, out)
    out.y = node.y[:]


def absorb(node: Record, inbox: Sequence[Record]) -> None:
    for i in coordinates(node.x):
        sent = as_sent(node, node.y[i])
        node.x[i] += metropolis.pull(node, inbox, i) - node.step * node.y[i]
        for theirs in inbox:
            node.y[i] += metropolis.weight(node, theirs) * (theirs.y[i] - sent)
    slope = gradient(node, node.x)
    for i in coordinates(node.x):
        node.y[i] += slope[i] - node.slope[i]
        node.slope[i] = slope[i]


def observe(node: Record, out: Record) -> None:
    out.estimate = node.x[:]
    out.conserved = node.y[:]
    add(out.conserved, node.slope, -1.0)


RULE = Rule(
    "gradient-tracking",
    summary="Gradient descent in rounds, along a running estimate of the average gradient",
    solves=["gradient"],
    parameters={"step": dgd.STEP},
    set_up=message_format,
    start=start,
    offer=offer,
    absorb=absorb,
    observe=observe,
    in_rounds=True,
    needs_replies=True,
    indexes_only=True,
)
