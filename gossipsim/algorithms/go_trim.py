"""GoTrim: a trimmed mean, in which each node decides whether its own datum is kept.

    average N and M;   advance the trimming rule, which gives the weight W'
    N += (W' − W)·a;   M += W' − W;   W = W'

The estimate is N/max(1, M). A kept node weighs 1/(the share kept), so that M settles at 1; with
the paper's printed weight of 1 it settles below, and the max biases the answer.
"""

import numpy as np

from gossipsim.algorithms import go_depth, go_rank
from gossipsim.algorithms.asyl_admm import keep_weighted, new_neighbour, track_quantile
from gossipsim.algorithms.pairwise_average import average_offers
from gossipsim.algorithms.rounding import message_format
from gossipsim.base.arrays import Vector
from gossipsim.base.shares import floor_share
from gossipsim.base.vectors import add, coordinates, scale
from gossipsim.rules.records import Record
from gossipsim.rules.rule import PAPER_STEP, Deployment, Rule


def start_sums(node: Record) -> None:
    node.total = np.zeros(len(node.data))
    node.mass = 0.0
    node.weight = 0.0


def offer_sums(node: Record, out: Record) -> None:
    out.total = node.total[:]
    out.mass = node.mass


def absorb_sums(node: Record, mine: Record, theirs: Record, kept: bool, share_kept: float) -> None:
    weight = 1 / share_kept if kept else 0.0
    average_offers(node.total, mine.total, theirs.total)
    add(node.total, node.data, weight - node.weight)
    node.mass = (mine.mass + theirs.mass) / 2 + (node.mass - mine.mass) + (weight - node.weight)
    node.weight = weight


def replace_reading(node: Record, previous: Vector) -> None:
    for i in coordinates(node.total):
        node.total[i] += node.weight * (node.data[i] - previous[i])


def observe(node: Record, out: Record) -> None:
    out.estimate = node.total[:]
    scale(out.estimate, 1 / max(1.0, node.mass))
    out.conserved = node.total[:]
    add(out.conserved, node.data, -node.weight)
    out.kept = 1.0 if node.weight > 0 else 0.0


def start_by_quantile(node: Record) -> None:
    start_sums(node)
    node.low = node.high = node.data
    node.low_dual = node.high_dual = np.zeros(1)


def offer_by_quantile(node: Record, out: Record) -> None:
    offer_sums(node, out)
    out.low = node.low[:]
    out.high = node.high[:]


def between_cuts(node: Record) -> bool:
    return node.low[0] <= node.data[0] <= node.high[0]


def absorb_by_quantile(node: Record, mine: Record, theirs: Record) -> None:
    datum = node.data[0]
    track_quantile(node, node.low, node.low_dual, mine.low, theirs.low, datum, node.alpha)
    track_quantile(node, node.high, node.high_dual, mine.high, theirs.high, datum, 1 - node.alpha)
    absorb_sums(node, mine, theirs, between_cuts(node), 1 - 2 * node.alpha)


def new_reading_by_quantile(node: Record, previous: Vector) -> None:
    """A reading beyond the cuts may be wild, so it must not enter the sums even for a moment."""
    if between_cuts(node):
        replace_reading(node, previous)
    else:
        add(node.total, previous, -node.weight)
        node.mass -= node.weight
        node.weight = 0.0


def new_neighbour_by_quantile(node: Record) -> None:
    keep_weighted(node.low_dual, node.degree)
    keep_weighted(node.high_dual, node.degree)


def set_up_by_rank(deployment: Deployment) -> dict[str, float]:
    cut = floor_share(deployment.constants["alpha"], deployment.data.size)
    return {**go_rank.set_up(deployment), "cut": cut}


def start_by_rank(node: Record) -> None:
    start_sums(node)
    go_rank.start(node)


def offer_by_rank(node: Record, out: Record) -> None:
    offer_sums(node, out)
    go_rank.offer(node, out)


def absorb_by_rank(node: Record, mine: Record, theirs: Record) -> None:
    go_rank.absorb(node, mine, theirs)
    kept = node.cut + 0.5 <= go_rank.rank(node) <= node.nodes - node.cut + 0.5
    absorb_sums(node, mine, theirs, kept, 1 - 2 * node.alpha)


def start_by_depth(node: Record) -> None:
    start_sums(node)
    go_depth.start_quantile(node)


def offer_by_depth(node: Record, out: Record) -> None:
    offer_sums(node, out)
    go_depth.offer_quantile(node, out)


def absorb_by_depth(node: Record, mine: Record, theirs: Record) -> None:
    go_depth.absorb_quantile(node, mine, theirs)
    absorb_sums(node, mine, theirs, go_depth.depth(node) >= node.level[0], 1 - node.alpha)


BY_QUANTILE = Rule(
    "go-trim",
    variant="quantile",
    summary="Averages without the extreme readings, which it finds by quantile, rank or depth",
    solves=["trimmed-mean"],
    parameters={"rho": PAPER_STEP},
    start=start_by_quantile,
    offer=offer_by_quantile,
    absorb=absorb_by_quantile,
    new_neighbour=new_neighbour_by_quantile,
    new_reading=new_reading_by_quantile,
    observe=observe,
    ratio=("total", "mass"),
    indexes_only=True,
)

BY_RANK = Rule(
    "go-trim",
    variant="rank",
    solves=["trimmed-mean"],
    set_up=set_up_by_rank,
    start=start_by_rank,
    offer=offer_by_rank,
    absorb=absorb_by_rank,
    new_reading=replace_reading,
    observe=observe,
    ratio=("total", "mass"),
    traits=["slows with age"],
    indexes_only=True,
)

BY_DEPTH = Rule(
    "go-trim",
    variant="depth",
    solves=["depth-trimmed-mean"],
    parameters={"rho": PAPER_STEP},
    set_up=message_format,
    start=start_by_depth,
    offer=offer_by_depth,
    absorb=absorb_by_depth,
    new_neighbour=new_neighbour,
    new_reading=replace_reading,
    observe=observe,
    ratio=("total", "mass"),
    traits=["slows with age"],
    indexes_only=True,
)
