"""Holding rows out for testing, and dealing the rest out to the nodes."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np

from gossipsim.base.arrays import Floats, Ints, Mask
from gossipsim.base.errors import InputError, counted
from gossipsim.base.keys import KIND, Model, by_kind, key
from gossipsim.base.shares import floor_share
from gossipsim.inputs.dataset import Dataset, Rows, from_rows

_MOST_CLASSES = 100
_BANDS = 10  # into which targets with more values than that are cut


class Split(Model):
    def owners(self, targets: Floats, nodes: int, rng: np.random.Generator) -> Ints:
        """The node of each row. The rows come shuffled, and every node must get one."""
        raise NotImplementedError


class Even(Split):
    """Rows are dealt out at random, equally many to each node."""

    kind: Literal["even"] = "even"

    def owners(self, targets: Floats, nodes: int, rng: np.random.Generator) -> Ints:
        return np.arange(len(targets)) % nodes


class ByLabel(Split):
    """Rows are sorted by target and cut into equal runs, one for each node in random order."""

    kind: Literal["by-label"] = "by-label"

    def owners(self, targets: Floats, nodes: int, rng: np.random.Generator) -> Ints:
        return rng.permutation(nodes)[_ranks(targets) * nodes // len(targets)]


class Dirichlet(Split):
    """Each node gets one row, and then a share of each class drawn from a Dirichlet distribution.

    Targets with over 100 different values are first cut into ten classes of equal size.
    """

    kind: Literal["dirichlet"] = "dirichlet"
    alpha: float = key(
        "Small values give each class to a few nodes; large ones approach `even`.",
        0.5,
        ge=1e-6,
        le=1e9,
    )

    def owners(self, targets: Floats, nodes: int, rng: np.random.Generator) -> Ints:
        classes = np.unique(targets, return_inverse=True)[1]
        if classes.max() >= _MOST_CLASSES:
            classes = _ranks(targets) * _BANDS // len(targets)
        owners = np.arange(len(targets))
        for label in range(classes.max() + 1):
            members = nodes + np.flatnonzero(classes[nodes:] == label)
            owners[members] = rng.choice(nodes, len(members), p=rng.dirichlet([self.alpha] * nodes))
        return owners


Splits = Even | ByLabel | Dirichlet
AnySplit = Annotated[Splits, KIND, by_kind(Splits)]


def _ranks(targets: Floats) -> Ints:
    return np.argsort(np.argsort(targets, kind="stable"))


def deal(data: Dataset, holdout: float, split: Split | None, rng: np.random.Generator) -> Dataset:
    """Without a split, rows stay with their nodes, and each node holds out its own share."""
    assert data.rows is not None
    order = rng.permutation(data.rows.sum())
    features, targets = (part[order] for part in data.pooled())
    owners = np.repeat(np.arange(data.size), data.rows)[order]
    if split is None:
        tested = _first_of_each(owners, [floor_share(holdout, rows) for rows in data.rows.tolist()])
        owners = owners[~tested]
    else:
        tested = np.arange(len(targets)) < floor_share(holdout, len(targets))
        require_a_row_each(len(targets) - tested.sum(), data.size)
        owners = split.owners(targets[~tested], data.size, rng)
    if holdout and not tested.any():
        whose = "the rows" if split else "any node's rows"
        raise InputError(f"{holdout:g} of {whose} is less than one row", "holdout")
    dealt = from_rows(owners, features[~tested], targets[~tested], data.size)
    held_out = Rows(features[tested], targets[tested]) if holdout else None
    return replace(
        data, values=dealt.values, features=dealt.features, rows=dealt.rows, held_out=held_out
    )


def require_a_row_each(rows: int, nodes: int) -> None:
    if rows < nodes:
        raise InputError(f"has {counted(rows, 'row')} to deal out to {nodes:,} nodes", "split")


def _first_of_each(owners: Ints, counts: list[int]) -> Mask:
    """Marks the first `counts[k]` rows of each node k."""
    sizes = np.bincount(owners)
    return _ranks(owners) - (np.cumsum(sizes) - sizes)[owners] < np.array(counts)[owners]
