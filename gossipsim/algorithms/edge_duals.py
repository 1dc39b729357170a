"""The state that AsyncADMM, DAPD and edge ADMM share: x, and two vectors for each neighbour."""

from collections.abc import Sequence

import numpy as np

from gossipsim.base.vectors import add
from gossipsim.rules.records import Record


def start(node: Record, link: Record) -> None:
    node.x = node.data
    start_link(node, link)


def start_link(node: Record, link: Record) -> None:
    link.dual = np.zeros(len(node.x))
    link.copy = node.x


def observe(node: Record, out: Record, links: Sequence[Record]) -> None:
    """The two duals of an edge cancel, so the sum of all duals stays 0."""
    out.estimate = node.x[:]
    out.conserved = links[0].dual[:]
    for slot in range(1, len(links)):
        add(out.conserved, links[slot].dual, 1.0)
