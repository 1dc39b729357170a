"""Gossip gradient tracking for the mean (after Pu and Nedić, 2021).

Each node steps along y, its running estimate of the network's average gradient.
"""

import numpy as np

from gossipsim import Parameter, Rule


def start(node):
    node.x = node.data
    node.y = np.zeros_like(node.data)  # the gradient x − a of ½‖x − a‖²


def offer(node, out):
    out.x = node.x
    out.y = node.y


def absorb(node, mine, theirs):
    node.x = (mine.x + theirs.x) / 2 - node.step * mine.y
    node.y = (mine.y + theirs.y) / 2 + (node.x - mine.x)


step = Parameter(0.1, above=0)
rule = Rule(
    "gradient-tracking",
    solves=["mean"],
    parameters={"step": step},
    start=start,
    offer=offer,
    absorb=absorb,
)
