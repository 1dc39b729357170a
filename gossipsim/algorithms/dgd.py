"""Decentralised gradient descent (Nedić and Ozdaglar, 2009), in rounds, with a fixed step.

    x = Wx − step·∇f(x)

It settles beside the answer, at a distance in proportion to the step.
"""

from collections.abc import Sequence

from gossipsim.algorithms import metropolis
from gossipsim.algorithms.rounding import message_format
from gossipsim.base.vectors import coordinates
from gossipsim.problems.problem import gradient
from gossipsim.rules.parameters import Parameter
from gossipsim.rules.records import Record
from gossipsim.rules.rule import Rule

STEP = Parameter(0.1, above=0)


def absorb(node: Record, inbox: Sequence[Record]) -> None:
    slope = gradient(node, node.x)
    for i in coordinates(node.x):
        node.x[i] += metropolis.pull(node, inbox, i) - node.step * slope[i]


def observe(node: Record, out: Record) -> None:
    out.estimate = node.x[:]


RULE = Rule(
    "dgd",
    summary="Gradient descent in rounds, which stops a little short of the answer",
    solves=["gradient"],
    parameters={"step": STEP},
    set_up=message_format,
    offer=metropolis.offer,
    absorb=absorb,
    observe=observe,
    in_rounds=True,
    needs_replies=True,
    indexes_only=True,
)
