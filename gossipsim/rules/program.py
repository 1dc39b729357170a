"""A rule installed for one trial: its constants, and the state that each node starts in."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from gossipsim.base.arrays import Floats, Ints, Vector
from gossipsim.base.graph import Graph
from gossipsim.base.seeds import Seeds
from gossipsim.base.vectors import LONG
from gossipsim.inputs.dataset import Dataset
from gossipsim.rules.parameters import BATCH
from gossipsim.rules.precision import Precision, Rounding
from gossipsim.rules.records import GIVEN, CopyingRecord, Record, unchanged
from gossipsim.rules.rule import Deployment, Rule, Style
from gossipsim.rules.sizes import bytes_in

NodeStep = Callable[..., Vector]  # of a node, a point, and but for a gradient, a step's size


_UNTOLD = {"id": 0, "in_range": False}


class LocalProblem(Protocol):
    """As much of a problem as a node is given. `problems.BaseProblem` explains each part."""

    @property
    def built_in(self) -> bool: ...

    def steps(self) -> dict[str, NodeStep]: ...

    def constants(self) -> dict[str, float]: ...

    def given(self, data: Dataset) -> dict[str, Floats]: ...


@dataclass(frozen=True, eq=False)
class Program:
    rule: Rule
    problem: LocalProblem
    parameters: Mapping[str, Any]
    graph: Graph
    data: Dataset
    seeds: Seeds
    float_bytes: int
    precision: Precision | None = None  # of messages
    gateways: Sequence[int] = ()  # the only nodes that need the answer; none stands for all

    @cached_property
    def constants(self) -> dict[str, Any]:
        constants = {**self.problem.constants(), **self.parameters}
        if self.rule.set_up is not None:
            graph = self.graph
            min_degree = int((graph.degrees if graph.changes is None else self.degrees).min())
            deployment = Deployment(min_degree, self.data, constants, self.rounding)
            constants.update(self.rule.set_up(deployment))
        return constants

    @cached_property
    def built_in(self) -> bool:
        return self.rule.built_in and self.problem.built_in

    @cached_property
    def on_lists(self) -> bool:
        return self.built_in and self.rule.indexes_only and self.data.model_size < LONG

    @cached_property
    def random(self) -> bool:
        """Whether each node has a generator."""
        return self.rule.random or self.batch > 0

    @cached_property
    def batch(self) -> int:
        """The rows that `gradient` takes, or 0 for all. A rule's own `batch` is its own affair."""
        return 0 if BATCH in self.rule.parameters else int(self.parameters.get(BATCH, 0))

    @cached_property
    def draws_batches(self) -> bool:
        """Whether it can: a random rule may also ask `gradient` for a batch by itself."""
        return self.random and self.data.features is not None

    @cached_property
    def given(self) -> dict[str, Floats]:
        """The nodes' data, and what the problem tells each of them, as arrays by node."""
        return self.data.padded | self._told

    @cached_property
    def _told(self) -> dict[str, Floats]:
        told, rows = self.problem.given(self.data), self.data.rows
        if rows is None or not self.draws_batches:
            return told
        return told | {"rows_": rows, "batch_": np.full(len(rows), self.batch)}

    @cached_property
    def shared(self) -> dict[str, Any]:
        """The steps' names end in `_`, which leaves `gradient` free for a rule's own variable."""
        steps = self.problem.steps().items()
        return {
            **self.constants,
            **{f"{name}_": step if self.built_in else _checked(step, name) for name, step in steps},
        }

    @cached_property
    def _lists(self) -> list[str]:
        return [name for name, value in self.constants.items() if type(value) is list]

    @cached_property
    def degrees(self) -> Ints:
        """Each `node.degree` at the start."""
        graph, degrees = self.graph, self.graph.first_degrees
        if graph.changes is not None and self.rule.counts_met:  # those that it only hears, too
            pairs = np.column_stack(graph.ends(np.flatnonzero(graph.first_in_range)))
            degrees = np.bincount(np.unique(np.sort(pairs), axis=0).ravel(), minlength=graph.size)
        return degrees.clip(self.rule.counts_met)

    @cached_property
    def slots(self) -> list[int]:
        """On a fixed graph, a neighbour's record has its slot for its place."""
        return list(range(self.graph.degrees.max()))

    @cached_property
    def told_of_links(self) -> dict[str, np.ndarray]:
        """For each link of a fixed graph, what the rule is told of it."""
        facts = {"id": "targets", "in_range": "outward"}
        return {name: getattr(self.graph, facts[name]) for name in self.rule.told_of_links}

    @cached_property
    def fanout(self) -> int:
        """To how many neighbours a one-way rule sends, if it sends `to` "one"."""
        fanout = self.parameters.get("fanout", 1) if self.rule.style is Style.ONE_WAY else 1
        if fanout < 1 or fanout % 1:
            raise ValueError(f"fanout must be a whole number of 1 or more, not {fanout}")
        return int(min(fanout, self.graph.size))

    @cached_property
    def rounding(self) -> Rounding | None:
        return Rounding.to(self.precision) if self.precision else None

    def repeatable(self) -> AbstractContextManager[None]:
        return nullcontext() if self.built_in else self.seeds.lent_to_globals()

    @cached_property
    def blank(self) -> type[Record]:
        return Record if self.on_lists else CopyingRecord

    def start(
        self, index: int, reading: Floats | None = None, now: float = 0.0, degree: int | None = None
    ) -> tuple[Record, Record]:
        """A node's first state, with arrays for vectors, and that of each of its links.

        After a reboot, `reading`, `now` and `degree` are those of that moment.
        """
        node, link = self.blank(), self.blank()
        node.__dict__.update(self.shared)
        for name in self._lists:
            setattr(node, name, self.shared[name])  # a copy, so that no two nodes share it
        changed = degree is not None and self.graph.changes is not None
        node.degree = degree if changed else self.degrees.item(index)
        if self.rule.ids:
            node.id = index
        for name, value in self.held_by(index, reading).items():
            setattr(node, name, value)
        if self.rule.timed:
            node.now = now
        if self.random:
            vars(node)["rng"] = self.seeds.stream(f"rule {index}")
        if self.rule.per_neighbour:
            self.rule.start(node, link)
            vars(link).update({name: _UNTOLD[name] for name in self.told_of_links})
        else:
            self.rule.start(node)
        return node, link

    def held_by(self, index: int, reading: Floats | None = None) -> dict[str, Any]:
        """A node's data, and what the problem tells it. These are no copies."""
        held: dict[str, Any] = self.data.of_node(index)
        for name, values in self._told.items():
            held[name] = values[index] if values.ndim > 1 else values[index].item()
        if reading is not None and self.data.rows is None:
            held["data"] = reading
        return held

    def bytes_in(self, value: Any) -> int:
        return bytes_in(value, self.float_bytes)

    def state_of(self, node: Record) -> dict[str, Any]:
        """The node's variables: all that it holds but for its data and unchanged constants."""
        return {
            name: value
            for name, value in vars(node).items()
            if name not in GIVEN
            and name not in self.given
            and name != "rng"
            and not (name == "now" and self.rule.timed)
            and (name not in self.shared or not unchanged(value, self.shared[name]))
        }


def _checked(step: NodeStep, name: str) -> NodeStep:
    """For users' code: the step works on a copy, takes numbers too, and must return a point."""

    def call(node: Record, point: Vector, *size: float) -> Vector:
        own = np.array(point, float, ndmin=1)
        found = step(node, own, *size)
        if found is None or np.size(found) != own.size:
            raise ValueError(f"the problem's {name} must return a point of {own.size} numbers")
        return np.reshape(found, own.shape) if np.ndim(point) else float(np.ravel(found)[0])

    return call
