"""P-EXTRA (Shi, Ling, Wu and Yin, 2015), in rounds, with weights W_kl = 1/(1 + max(d_k, d_l)).

    m = (Wx)_k;   h = m + c;   c = h − (x + m)/2;   x = prox(h, step)

A node sends its degree along with x, so that it need not store a weight for each neighbour.
"""

from collections.abc import Sequence

import numpy as np

from gossipsim.algorithms.rounding import as_sent, message_format
from gossipsim.base.vectors import coordinates
from gossipsim.problems.problem import prox
from gossipsim.rules.records import Record
from gossipsim.rules.rule import PAPER_STEP, Rule


def start(node: Record) -> None:
    node.x = node.data
    node.correction = np.zeros(len(node.data))


def offer(node: Record, out: Record) -> None:
    out.x = node.x[:]
    out.degree = node.degree


def absorb(node: Record, inbox: Sequence[Record]) -> None:
    for i in coordinates(node.x):
        mixed = x = node.x[i]
        sent = as_sent(node, x)
        for theirs in inbox:
            mixed = mixed + (theirs.x[i] - sent) / (1 + max(node.degree, theirs.degree))
        corrected = mixed + node.correction[i]
        node.correction[i] = corrected - (x + mixed) / 2
        node.x[i] = corrected
    node.x = prox(node, node.x, node.step)


def observe(node: Record, out: Record) -> None:
    out.estimate = node.x[:]
    out.conserved = node.correction[:]


RULE = Rule(
    "p-extra",
    summary="A form of extra that takes prox steps, and so also finds medians",
    parameters={"step": PAPER_STEP},
    set_up=message_format,
    start=start,
    offer=offer,
    absorb=absorb,
    observe=observe,
    in_rounds=True,
    needs_replies=True,
    traits=["made for a fixed graph"],
    indexes_only=True,
)
