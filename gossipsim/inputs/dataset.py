"""What the nodes hold in one trial."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gossipsim.base.arrays import Floats, Ints, Mask
from gossipsim.base.seeds import Seeds
from gossipsim.inputs.changes import NewReadings, ReadingChanges
from gossipsim.inputs.drift import Drift


@dataclass(frozen=True, eq=False)
class Dataset:
    """A point for each node, or rows of features and a target for each node."""

    values: Floats  # (nodes, dimension); with features, the targets as (nodes, rows)
    features: Floats | None = None  # (nodes, rows, dimension), zero past a node's own rows
    rows: Ints | None = None  # how many rows are each node's own
    coefficients: Floats | None = None  # those that generated the rows
    to_user_units: Floats | None = None  # maps standardised coefficients to the file's units
    outliers: Mask | None = None
    names: tuple[str, ...] = ()  # of the coordinates
    # `values` holds the readings at time 0. At most one of these says how they change after that.
    later: ReadingChanges | None = None
    drift: Drift | None = None

    @property
    def changes(self) -> bool:
        return self.later is not None or self.drift is not None

    def new_readings(self, seeds: Seeds) -> Iterator[NewReadings]:
        if self.drift is not None:
            return self.drift.moments(self.values, seeds.stream("drift"))
        return iter(()) if self.later is None else self.later.moments()

    def holding(self, values: Floats) -> "Dataset":
        """The data at a moment when these are the readings."""
        return replace(self, values=values, later=None, drift=None)

    @property
    def size(self) -> int:
        return len(self.values)

    @property
    def dimension(self) -> int:
        return (self.values if self.features is None else self.features).shape[-1]

    def of_node(self, node: int) -> dict[str, Floats]:
        """The attributes under which a rule finds this node's data."""
        if self.features is None:
            return {"data": self.values[node]}
        assert self.rows is not None
        own = slice(self.rows[node])
        return {"features": self.features[node, own], "targets": self.values[node, own]}

    def floats_held(self) -> Ints:
        if self.rows is None:
            return np.full(self.size, self.dimension)
        return self.rows * (self.dimension + 1)

    def take(self, nodes: Ints | Mask) -> "Dataset":
        per_node: dict[str, Any] = {
            name: array[nodes]
            for name in ("values", "features", "rows", "outliers")
            if (array := getattr(self, name)) is not None
        }
        if self.later is not None:
            per_node["later"] = self.later.renumbered(np.arange(self.size)[nodes], self.size)
        return replace(self, **per_node)

    def in_user_units(self, points: Floats) -> Floats:
        return points if self.to_user_units is None else points @ self.to_user_units.T

    def stacked(self) -> tuple[Floats, Floats]:
        """All rows as one design matrix and one target vector."""
        assert self.features is not None
        return self.features.reshape(-1, self.dimension), self.values.ravel()


def from_rows(owners: Ints, features: Floats, targets: Floats, nodes: int) -> Dataset:
    """Deal rows out to the nodes that own them."""
    rows = np.bincount(owners, minlength=nodes)
    order = np.argsort(owners, kind="stable")
    places = np.arange(len(owners)) - np.repeat(np.cumsum(rows) - rows, rows)
    padded_features = np.zeros((nodes, rows.max(), features.shape[1]))
    padded_targets = np.zeros((nodes, rows.max()))
    padded_features[owners[order], places] = features[order]
    padded_targets[owners[order], places] = targets[order]
    return Dataset(padded_targets, padded_features, rows)
