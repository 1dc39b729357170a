"""What the nodes hold in one trial."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gossipsim.base import limits
from gossipsim.base.arrays import Floats, Ints, Mask
from gossipsim.base.seeds import Seeds
from gossipsim.inputs.drift import Drift, NewReadings, ReadingChanges


class Rows(NamedTuple):
    features: Floats  # (rows, dimension)
    targets: Floats


@dataclass(frozen=True, eq=False)
class Dataset:
    """For each node: a point, or several readings, or rows of features with their targets."""

    values: Floats  # (nodes, dimension); with `rows`, the readings or targets as (nodes, rows)
    features: Floats | None = None  # (nodes, rows, dimension), zero past a node's own rows
    rows: Ints | None = None  # how many rows or readings are each node's own
    coefficients: Floats | None = None  # those that generated the rows
    to_user_units: Floats | None = None  # maps standardised coefficients to the file's units
    outliers: Mask | None = None
    honest: Mask | None = None  # once some nodes lie, those that the answer is for
    names: tuple[str, ...] = ()  # of the coordinates
    # `values` holds the readings at time 0. At most one of these says how they change after that.
    later: ReadingChanges | None = None
    drift: Drift | None = None
    held_out: Rows | None = None  # for testing; no node has them
    first_model: Floats | None = None  # at which every node starts, if the problem sets one

    @property
    def several_readings(self) -> bool:
        return self.features is None and self.rows is not None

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
        if self.several_readings:
            return 1
        return (self.values if self.features is None else self.features).shape[-1]

    @property
    def model_size(self) -> int:
        """How many numbers a node's estimate has, for most problems."""
        return self.dimension if self.first_model is None else len(self.first_model)

    @property
    def owned(self) -> Mask:
        """With `rows`, which entries of `values` are no padding."""
        assert self.rows is not None
        return np.arange(self.values.shape[1]) < self.rows[:, None]

    @cached_property
    def padded(self) -> dict[str, Floats]:
        """All the nodes' data, by the attributes under which a rule finds it."""
        if self.features is not None:
            return {"features": self.features, "targets": self.values}
        if self.several_readings:
            return {"readings": np.sort(np.where(self.owned, self.values, np.inf))}
        return {"data": self.values}

    def of_node(self, node: int) -> dict[str, Floats]:
        if self.rows is None:
            return {"data": self.values[node]}
        return {name: array[node, : self.rows[node]] for name, array in self.padded.items()}

    def by_node(self) -> tuple[list[Floats], ...]:
        """For each attribute in `padded`, a list of what each node has under it."""
        nodes = [self.of_node(node) for node in range(self.size)]
        return tuple([own[name] for own in nodes] for name in self.padded)

    def floats_held(self) -> Ints:
        if self.rows is None:
            return np.full(self.size, self.dimension)
        return self.rows if self.features is None else self.rows * (self.dimension + 1)

    def take(self, nodes: Ints | Mask) -> "Dataset":
        per_node: dict[str, Any] = {
            name: array[nodes]
            for name in ("values", "features", "rows", "outliers", "honest")
            if (array := getattr(self, name)) is not None
        }
        if self.later is not None:
            per_node["later"] = self.later.renumbered(np.arange(self.size)[nodes], self.size)
        return replace(self, **per_node)

    def in_user_units(self, points: Floats) -> Floats:
        if self.to_user_units is None:
            return points
        if self.model_size == self.dimension:
            return points @ self.to_user_units.T
        by_class = points.reshape(-1, self.dimension)
        return (by_class @ self.to_user_units.T).reshape(points.shape)

    def pooled(self) -> Rows:
        """All the nodes' rows, in node order."""
        assert self.features is not None
        return Rows(self.features[self.owned], self.values[self.owned])

    def stacked(self) -> tuple[Floats, Floats]:
        """All rows as one design matrix and one target vector, with the padding's rows of 0."""
        assert self.features is not None
        return self.features.reshape(-1, self.dimension), self.values.ravel()


def from_readings(owners: Ints, readings: Floats, nodes: int) -> Dataset:
    """Deal single numbers out to the nodes that own them."""
    return replace(from_rows(owners, np.empty((len(owners), 0)), readings, nodes), features=None)


def from_rows(owners: Ints, features: Floats, targets: Floats, nodes: int) -> Dataset:
    """Deal rows out to the nodes that own them."""
    rows = np.bincount(owners, minlength=nodes)
    padded = nodes * int(rows.max()) * (features.shape[1] + 1)
    limits.require_at_most(padded, limits.DATA_VALUES, "values (nodes × most rows × columns)")
    order = np.argsort(owners, kind="stable")
    places = np.arange(len(owners)) - np.repeat(np.cumsum(rows) - rows, rows)
    padded_features = np.zeros((nodes, rows.max(), features.shape[1]))
    padded_targets = np.zeros((nodes, rows.max()))
    padded_features[owners[order], places] = features[order]
    padded_targets[owners[order], places] = targets[order]
    return Dataset(padded_targets, padded_features, rows)
