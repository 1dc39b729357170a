"""Generated and inline data."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gossipsim.base import limits
from gossipsim.base.arrays import Floats, Ints, Mask
from gossipsim.base.errors import InputError, under
from gossipsim.base.graph import Graph
from gossipsim.base.keys import KeyProblem, Model, NonNegative, Number, Whole, key
from gossipsim.base.seeds import Seeds
from gossipsim.inputs import distributions
from gossipsim.inputs.contamination import LINE_NAMES, AnyContamination, line_features
from gossipsim.inputs.dataset import Dataset, from_readings, from_rows
from gossipsim.inputs.drift import AnyDrift
from gossipsim.inputs.splits import AnySplit, deal
from gossipsim.readers.source import Files


@dataclass(frozen=True)
class Readings:
    """The user's own data, joined to the nodes of the whole graph."""

    data: Dataset
    present: Mask  # false for the nodes to leave out
    notes: tuple[str, ...] = ()
    preview: Callable[[Ints], None] | None = None  # describes them, given the nodes that take part


class Data(Model):
    kind: Any
    contamination: AnyContamination | None = key("Turns some nodes' readings into outliers.", None)
    drift: AnyDrift | None = key("How the readings change during the run.", None)

    def read(self, graph: Graph, files: Files) -> Readings | None:
        """What is the same in every trial; None for generated data."""
        return None

    def of_nodes(self, data: Dataset, nodes: Ints) -> Dataset:
        """What was read, for those nodes of the whole graph that take part."""
        return data.take(nodes)

    def prepare(self, given: Dataset) -> Dataset:
        """The last step before the trials, once the nodes that take part are known."""
        return given

    def clean(self, nodes: int, given: Dataset | None, rng: np.random.Generator) -> Dataset:
        raise NotImplementedError

    def dealt(self, data: Dataset, seeds: Seeds) -> Dataset:
        """After rows are held out and split, for the kinds that have rows."""
        return data

    def draw(self, graph: Graph, given: Dataset | None, seeds: Seeds) -> Dataset:
        rng = seeds.stream("data")
        data = self.dealt(self.clean(graph.size, given, rng), seeds)
        if self.contamination is not None:
            with under("contamination"):
                data = self.contamination.apply(data, graph, rng)
        if self.drift is None:
            return data
        with under("drift"):
            if data.several_readings:
                raise InputError("needs one reading a node")
            if data.features is not None or data.changes:
                raise InputError(
                    "cannot be applied to rows of features, or to a log that is played back"
                )
            data = replace(data, drift=self.drift)
            next(data.new_readings(seeds))  # a list of the wrong length shows here
        return data


class Dealt(Data):
    """Data that may be rows of features."""

    holdout: float | None = key(
        "The share of the rows that no node gets, for testing.", None, ge=0, lt=1
    )
    split: AnySplit | None = key("Pools the rows, and deals them out anew in each trial.", None)

    def dealt(self, data: Dataset, seeds: Seeds) -> Dataset:
        if not self.holdout and self.split is None:
            return data
        if data.features is None:
            raise InputError("needs rows of features", "holdout" if self.holdout else "split")
        return deal(data, self.holdout or 0, self.split, seeds.stream("split"))


class _Sampled(Data, distributions.Distribution):
    dimension: Whole | None = key(
        "How many numbers make up one reading; by default the length of the lists given.",
        None,
        ge=1,
        le=limits.DATA_VALUES,
    )
    readings: Whole | None = key(
        "How many readings each node holds, for the median and quantiles.", None, ge=1, le=100_000
    )

    def clean(self, nodes: int, given: Dataset | None, rng: np.random.Generator) -> Dataset:
        dimension = self.dimension or self.implied_dimension()
        each = self.readings or 1
        limits.require_at_most(nodes * each * dimension, limits.DATA_VALUES, "data values")
        if each == 1:
            return Dataset(self.sample(nodes, dimension, rng))
        if dimension > 1:
            raise InputError("several readings a node must be numbers, not vectors", "readings")
        values = self.sample(nodes * each, 1, rng).reshape(nodes, each)
        return Dataset(values, rows=np.full(nodes, each))


class NormalData(distributions.Normal, _Sampled):
    """Numbers or vectors from a normal distribution, drawn anew in each trial."""


class CauchyData(distributions.Cauchy, _Sampled):
    """Readings of which a few are huge, from a Cauchy distribution, drawn anew in each trial."""


class UniformData(distributions.Uniform, _Sampled):
    """Readings spread evenly between two ends, drawn anew in each trial."""


class _Rows(Dealt):
    rows: Whole = key("How many rows each node holds.", 1, ge=1, le=10_000)
    noise: NonNegative = key("The standard deviation of the targets' noise.", 0.1)

    def observe(
        self, features: Floats, model: Floats, rng: np.random.Generator, names: tuple[str, ...] = ()
    ) -> Dataset:
        targets = features @ model + rng.normal(0, self.noise, features.shape[:2])
        return Dataset(targets, features, np.full(len(features), self.rows), model, names=names)


class Linear(_Rows):
    """Standard normal features and a random linear model, for lasso and regression."""

    kind: Literal["linear"] = "linear"
    features: Whole = key("How many features.", 10, ge=1, le=limits.DATA_VALUES)
    coefficient_std: NonNegative = key("The spread of the true coefficients.", 1.0)

    def clean(self, nodes: int, given: Dataset | None, rng: np.random.Generator) -> Dataset:
        limits.require_at_most(nodes * self.rows * self.features, limits.DATA_VALUES, "data values")
        model = rng.normal(0, self.coefficient_std, self.features)
        return self.observe(rng.standard_normal((nodes, self.rows, self.features)), model, rng)


class Line(_Rows):
    """Points on a line, with the one feature uniform between 0 and 10."""

    kind: Literal["line"] = "line"
    slope: Number = key("The true slope.", 2.5)
    intercept: Number = key("The true intercept.", 1.0)

    def clean(self, nodes: int, given: Dataset | None, rng: np.random.Generator) -> Dataset:
        limits.require_at_most(nodes * self.rows * 2, limits.DATA_VALUES, "data values")
        features = line_features(0, 10, (nodes, self.rows), rng)
        return self.observe(features, np.array([self.slope, self.intercept]), rng, LINE_NAMES)


class GivenData(Dealt):
    shuffle: bool = key("Deal the data out to the nodes anew in each trial.", False)

    def clean(self, nodes: int, given: Dataset | None, rng: np.random.Generator) -> Dataset:
        assert given is not None
        return given.take(rng.permutation(nodes)) if self.shuffle else given


class Values(GivenData):
    """Data written in the scenario, in node order."""

    kind: Literal["values"] = "values"
    values: list[Number | list[Number]] | None = key("A number or a vector for each node.", None)
    readings: list[Annotated[list[Number], Field(min_length=1)]] | None = key(
        "For each node, its several readings, for the median and quantiles.", None
    )
    features: list[list[list[Number]]] | None = key("For each node, its rows of features.", None)
    targets: list[list[Number]] | None = key("For each node, a target for each row.", None)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.features is None) != (self.targets is None):
            raise KeyProblem("features and targets go together")
        return self.require_one_of("values", "readings", "features")

    def read(self, graph: Graph, files: Files) -> Readings:
        for name in ("values", "readings", "features", "targets"):
            entries = getattr(self, name)
            if entries is not None and len(entries) != graph.size:
                raise InputError(f"has {len(entries):,} entries for {graph.size:,} nodes", name)
        everyone = np.ones(graph.size, bool)
        if self.values is not None:
            points = [point if isinstance(point, list) else [point] for point in self.values]
            return Readings(Dataset(_matrix(points, "values")), everyone)
        if self.readings is not None:
            owners = np.repeat(np.arange(graph.size), [len(own) for own in self.readings])
            data = from_readings(owners, np.concatenate(self.readings), graph.size)
            return Readings(data, everyone)
        assert self.features is not None and self.targets is not None
        for node, (rows, targets) in enumerate(zip(self.features, self.targets)):
            if not rows or len(rows) != len(targets):
                raise InputError(
                    "needs at least one row, and a target for each row", "targets", node
                )
        owners = np.repeat(np.arange(graph.size), [len(rows) for rows in self.features])
        features = _matrix([row for rows in self.features for row in rows], "features")
        data = from_rows(owners, features, np.concatenate(self.targets), graph.size)
        return Readings(data, everyone)


def _matrix(rows: list[list[float]], name: str) -> Floats:
    lengths = {len(row) for row in rows}
    if len(lengths) > 1 or 0 in lengths:
        raise InputError(f"needs vectors of one length, not of lengths {sorted(lengths)}", name)
    return np.array(rows, float)


class Classes(Dealt):
    """Standard normal features, and labels drawn from a random logistic model."""

    kind: Literal["classes"] = "classes"
    rows: Whole = key(
        "How many rows each node holds, before any are held out.", 20, ge=1, le=10_000
    )
    features: Whole = key("How many features.", 10, ge=1, le=limits.DATA_VALUES)
    coefficient_std: NonNegative = key(
        "The spread of the true coefficients. The larger it is, the less the classes overlap.", 1.0
    )
    classes: Whole | None = key(
        "How many classes, which are numbered from 0. Without this key there are two: −1 and 1.",
        None,
        ge=2,
        le=10_000,
    )

    def clean(self, nodes: int, given: Dataset | None, rng: np.random.Generator) -> Dataset:
        limits.require_at_most(nodes * self.rows * self.features, limits.DATA_VALUES, "data values")
        most = (self.classes or 1) * max(nodes * self.rows, self.features)
        limits.require_at_most(most, limits.DATA_VALUES, "scores or coefficients", "classes")
        shape = (self.features, self.classes) if self.classes else (self.features,)
        model = rng.normal(0, self.coefficient_std, shape)
        features = rng.standard_normal((nodes, self.rows, self.features))
        scores = features @ model
        if self.classes:
            labels = (scores + rng.gumbel(size=scores.shape)).argmax(axis=2).astype(float)
        else:
            labels = np.where(scores > rng.logistic(size=scores.shape), 1.0, -1.0)
        return Dataset(labels, features, np.full(nodes, self.rows))
