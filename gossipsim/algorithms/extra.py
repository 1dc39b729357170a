"""EXTRA (Shi, Ling, Wu and Yin, 2015), in rounds: a correction c takes away the bias of `dgd`.

    m = Wx;   x' = m − step·∇f(x) + c;   c += (m − x)/2

The sum of c over the nodes stays 0.
"""

from collections.abc import Sequence

from gossipsim.algorithms import dgd, metropolis, p_extra
from gossipsim.algorithms.rounding import message_format
from gossipsim.base.vectors import coordinates
from gossipsim.problems.problem import gradient
from gossipsim.rules.records import Record
from gossipsim.rules.rule import Rule


def absorb(node: Record, inbox: Sequence[Record]) -> None:
    slope = gradient(node, node.x)
    for i in coordinates(node.x):
        pull = metropolis.pull(node, inbox, i)
        node.x[i] += pull - node.step * slope[i] + node.correction[i]
        node.correction[i] += pull / 2


RULE = Rule(
    "extra",
    summary="Gradient descent in rounds, with a correction that makes it exact",
    solves=["gradient"],
    parameters={"step": dgd.STEP},
    set_up=message_format,
    start=p_extra.start,
    offer=metropolis.offer,
    absorb=absorb,
    observe=p_extra.observe,
    in_rounds=True,
    needs_replies=True,
    traits=["made for a fixed graph"],
    indexes_only=True,
)
