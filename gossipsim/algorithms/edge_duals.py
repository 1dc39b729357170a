"""The state that AsyncADMM, DAPD and edge ADMM share: x, and two vectors for each neighbour."""

from collections.abc import Sequence

import numpy as np

from gossipsim.base.vectors import add, coordinates
from gossipsim.rules.records import Record


def start(node: Record, link: Record) -> None:
    node.x = node.data
    start_link(node, link)


def start_link(node: Record, link: Record) -> None:
    link.dual = np.zeros(len(node.x))
    link.copy = node.x


def new_neighbour(node: Record, link: Record) -> None:
    """Until it is heard, it is taken to agree, and so pulls the node nowhere."""
    link.copy = node.x[:]


def observe(node: Record, out: Record, links: Sequence[Record]) -> None:
    """The two duals of an edge cancel, so the sum of all duals stays 0."""
    out.estimate = node.x[:]
    out.conserved = node.x[:]
    for i in coordinates(node.x):
        out.conserved[i] = 0.0
    for link in links:
        add(out.conserved, link.dual, 1.0)
