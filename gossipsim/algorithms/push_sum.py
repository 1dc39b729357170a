"""Push-sum (Kempe, Dobra and Gehrke, 2003): the mean from one-way messages.

    at a tick, halve (v, w) and send one half to a neighbour, who adds it

The estimate is v/w. It is exact on any graph in which every node can reach every other, but a lost
message takes its share of both sums with it.
"""

from gossipsim.algorithms.rounding import as_sent, message_format
from gossipsim.base.arrays import Vector
from gossipsim.base.vectors import add, coordinates, scale
from gossipsim.rules.records import Record
from gossipsim.rules.rule import Rule


def start(node: Record) -> None:
    node.total = node.data
    node.weight = 1.0


def send(node: Record, out: Record) -> None:
    scale(node.total, 0.5)
    node.weight /= 2
    out.total = node.total[:]
    out.weight = node.weight
    if node.digits:  # it keeps whatever rounding takes off the half that it sends
        for i in coordinates(node.total):
            node.total[i] += out.total[i] - as_sent(node, out.total[i])
        node.weight += out.weight - as_sent(node, out.weight)


def receive(node: Record, theirs: Record) -> None:
    add(node.total, theirs.total, 1.0)
    node.weight += theirs.weight


def new_reading(node: Record, previous: Vector) -> None:
    for i in coordinates(previous):
        node.total[i] += node.data[i] - previous[i]


def estimate(node: Record, out: Record) -> None:
    """A node that has long heard nothing halves its weight to 0, and falls back on its reading."""
    out.estimate = node.data[:]
    if node.weight:
        for i in coordinates(node.total):
            out.estimate[i] = node.total[i] / node.weight


def observe(node: Record, out: Record) -> None:
    estimate(node, out)
    out.conserved = node.total[:]
    add(out.conserved, node.data, -1.0)


RULE = Rule(
    "push-sum",
    summary="Averages with messages that need no reply, but lost ones bias it",
    solves=["mean"],
    set_up=message_format,
    start=start,
    send=send,
    receive=receive,
    new_reading=new_reading,
    observe=observe,
    ratio=("total", "weight"),
    indexes_only=True,
)
