"""Push-sum in rounds (Bénézit and others, 2010), for graphs that are directed or that change.

    with D neighbours to send to in this round:   (v, w) /= D + 1;   send (v, w) to each
    add all that arrives

The estimate is v/w. As in `push_sum`, a lost message takes its share of both sums with it.
"""

from collections.abc import Sequence

from gossipsim.algorithms import push_sum
from gossipsim.algorithms.rounding import as_sent, message_format
from gossipsim.base.vectors import add, coordinates, scale
from gossipsim.rules.records import Record
from gossipsim.rules.rule import Rule


def start(node: Record) -> None:
    push_sum.start(node)
    # A new reading joins the sum only at the end of a round, as shares of the sum may be under way.
    node.counted = node.data


def offer(node: Record, out: Record) -> None:
    out.total = node.total[:]
    scale(out.total, 1 / (node.degree + 1))
    out.weight = node.weight * (1 / (node.degree + 1))


def left_after_sending(node: Record, held: float) -> float:
    return held - node.degree * as_sent(node, held * (1 / (node.degree + 1)))


def absorb(node: Record, inbox: Sequence[Record]) -> None:
    for i in coordinates(node.total):
        node.total[i] = left_after_sending(node, node.total[i])
    node.weight = left_after_sending(node, node.weight)
    for theirs in inbox:
        push_sum.receive(node, theirs)
    for i in coordinates(node.total):
        node.total[i] += node.data[i] - node.counted[i]
        node.counted[i] = node.data[i]


def observe(node: Record, out: Record) -> None:
    push_sum.estimate(node, out)
    out.conserved = node.total[:]
    add(out.conserved, node.counted, -1.0)


RULE = Rule(
    "sync-push-sum",
    summary="The form of push-sum that works in rounds, also on directed and changing graphs",
    solves=["mean"],
    set_up=message_format,
    start=start,
    offer=offer,
    absorb=absorb,
    observe=observe,
    in_rounds=True,
    ratio=("total", "weight"),
    indexes_only=True,
)
