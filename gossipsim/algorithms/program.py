"""A rule installed for one trial, and its running copy on one node."""

import copy
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from numbers import Number
from typing import Any

import numpy as np

from gossipsim.algorithms.rule import Deployment, Rule
from gossipsim.base.arrays import Vector
from gossipsim.base.records import GIVEN, CopyingRecord, Record, floats_in
from gossipsim.base.seeds import Seeds
from gossipsim.inputs.dataset import Dataset
from gossipsim.inputs.graph import Graph
from gossipsim.problems.problem import BaseProblem, NodeStep

_WATCHED_OFFERS = 3  # at each node, for a user's rule

Payload = tuple[Record, int]  # a message's content, and how many floats it holds


@dataclass(frozen=True, eq=False)
class Program:
    rule: Rule
    problem: BaseProblem
    parameters: Mapping[str, float]
    graph: Graph
    data: Dataset
    seeds: Seeds

    @cached_property
    def constants(self) -> dict[str, float]:
        constants = {**self.problem.constants(), **self.parameters}
        if self.rule.set_up is not None:
            deployment = Deployment(int(self.graph.degrees.min()), self.data, constants)
            constants.update(self.rule.set_up(deployment))
        return constants

    @cached_property
    def built_in(self) -> bool:
        return self.rule.built_in and self.problem.built_in

    @cached_property
    def on_lists(self) -> bool:
        return self.built_in and self.rule.indexes_only

    @cached_property
    def _shared(self) -> dict[str, Any]:
        steps = self.problem.steps().items()
        return {
            **self.constants,
            **{name: step if self.built_in else _checked(step, name) for name, step in steps},
        }

    def repeatable(self) -> AbstractContextManager[None]:
        return nullcontext() if self.built_in else self.seeds.lent_to_globals()

    @cached_property
    def blank(self) -> type[Record]:
        return Record if self.on_lists else CopyingRecord

    def start(self, index: int, degree: int) -> tuple[Record, Record]:
        """A node's first state, with arrays for vectors, and that of each of its links."""
        node, link = self.blank(), self.blank()
        node.__dict__.update(self._shared)
        node.degree = degree
        for name, value in self.data.of_node(index).items():
            setattr(node, name, value)
        if self.rule.random:
            vars(node)["rng"] = self.seeds.stream(f"rule {index}")
        if self.rule.per_neighbour:
            self.rule.start(node, link)
        else:
            self.rule.start(node)
        return node, link

    def state_of(self, node: Record) -> dict[str, Any]:
        """The node's variables: all that it holds but for its data and unchanged constants."""
        return {
            name: value
            for name, value in vars(node).items()
            if name not in GIVEN
            and name != "rng"
            and (name not in self._shared or value is not self._shared[name])
        }


def _checked(step: NodeStep, name: str) -> NodeStep:
    """For users' code: the step works on a copy, takes numbers too, and must return a point."""

    def call(node: Record, point: Vector, size: float) -> Vector:
        own = np.array(point, float, ndmin=1)
        found = step(node, own, size)
        if found is None or np.size(found) != own.size:
            raise ValueError(f"the problem's {name} must return a point of {own.size} numbers")
        return np.reshape(found, own.shape) if np.ndim(point) else float(np.ravel(found)[0])

    return call


class Member:
    """One node's state under a rule. A protocol calls this, and never the rule itself."""

    __slots__ = (
        "_linked",
        "_offer_floats",
        "_rule",
        "_watched",
        "follows_up",
        "links",
        "node",
        "program",
    )

    def __init__(self, program: Program, index: int) -> None:
        rule, degree = program.rule, int(program.graph.degrees[index])
        self.program = program
        self.node, link = program.start(index, degree)
        if program.on_lists:
            self.node = self._own_copy(self.node)
        self.links = [self._own_copy(link) for _ in range(degree if rule.per_neighbour else 0)]
        self.follows_up = rule.follow_up is not None
        self._rule, self._linked = rule, rule.per_neighbour
        self._watched = 0 if rule.built_in else _WATCHED_OFFERS
        self._offer_floats = 0  # a built-in rule's offers are all alike, so one count serves

    def _own_copy(self, record: Record) -> Record:
        own, on_lists = self.program.blank(), self.program.on_lists
        for name, value in vars(record).items():
            setattr(own, name, value.tolist() if on_lists and type(value) is np.ndarray else value)
        return own

    def offer(self, slot: int) -> Payload:
        if not self._offer_floats:
            return self._inspected_offer(slot)
        out, offer = Record(), self._rule.offer
        if self._linked:
            offer(self.node, out, self.links[slot], self.links)
        else:
            offer(self.node, out)
        return out, self._offer_floats

    def _inspected_offer(self, slot: int) -> Payload:
        out, before = self.program.blank(), _numbers(self.state()) if self._watched else None
        self._rule.offer(self.node, out, *((self.links[slot], self.links) if self._linked else ()))
        if self._watched:
            self._watched -= 1
            if _numbers(self.state()) != before:
                raise ValueError(
                    "offer must not change the node, as the exchange may fail; do that in absorb"
                )
        payload = _sealed(out)
        self._offer_floats = payload[1] * self.program.on_lists
        return payload

    def absorb(self, slot: int, mine: Payload, theirs: Payload) -> None:
        absorb = self._rule.absorb
        if self._linked:
            absorb(self.node, mine[0], theirs[0], self.links[slot], self.links)
        else:
            absorb(self.node, mine[0], theirs[0])

    def absorb_round(self, inbox: Sequence[Payload]) -> None:
        self._rule.absorb(self.node, [theirs for theirs, _ in inbox])

    def follow_up(self) -> Payload | None:
        if self._rule.follow_up is None:
            return None
        out = self.program.blank()
        self._rule.follow_up(self.node, out)
        return _sealed(out)

    def note(self, slot: int, theirs: Payload) -> None:
        assert self._rule.note is not None
        self._rule.note(self.links[slot], theirs[0])

    def observe(self) -> Record:
        out = self.program.blank()
        if self._linked:
            self._rule.observe(self.node, out, self.links)
        else:
            self._rule.observe(self.node, out)
        return out

    def state(self) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        """A copy of the node's own variables, and of those for each neighbour."""
        return copy.deepcopy((self.program.state_of(self.node), [vars(one) for one in self.links]))

    def state_floats(self) -> int:
        own = floats_in(list(self.program.state_of(self.node).values()))
        return own + floats_in(self.links)


def _numbers(state: tuple[dict[str, Any], list[dict[str, Any]]]) -> list[bytes]:
    values = (value for record in [state[0], *state[1]] for value in record.values())
    return [
        np.asarray(value).tobytes() for value in values if isinstance(value, Number | np.ndarray)
    ]


def _sealed(message: Record) -> Payload:
    floats = 0
    for value in message.__dict__.values():
        if type(value) is list and value and type(value[0]) is float:
            floats += len(value)
        else:
            floats += floats_in(value)
            if type(value) is np.ndarray:
                value.flags.writeable = False  # the sender's copy and a duplicate share it
    return message, floats
