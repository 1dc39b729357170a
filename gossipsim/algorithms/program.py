"""A rule installed for one trial, and its running copy on one node."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gossipsim.algorithms.rule import Deployment, Rule
from gossipsim.base.records import ListRecord, Record, floats_in
from gossipsim.base.seeds import Seeds
from gossipsim.inputs.dataset import Dataset
from gossipsim.inputs.graph import Graph
from gossipsim.problems.problem import BaseProblem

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
    def record_type(self) -> type[Record]:
        return ListRecord if self.rule.indexes_only and self.problem.indexes_only else Record

    @cached_property
    def _shared(self) -> dict[str, Any]:
        return {**self.constants, **self.problem.steps()}

    def start(self, index: int, degree: int) -> tuple[Record, Record]:
        """A node's first state, and the first state of each of its links."""
        node, link = self.record_type(), self.record_type()
        vars(node).update(self._shared, degree=degree)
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
            if name not in ("data", "features", "targets", "degree", "rng")
            and (name not in self._shared or value is not self._shared[name])
        }


class Member:
    """One node's state under a rule. A protocol calls this, and never the rule itself."""

    def __init__(self, program: Program, index: int) -> None:
        degree = int(program.graph.degrees[index])
        self.program = program
        self.node, link = program.start(index, degree)
        self.links: list[Record] = []
        if program.rule.per_neighbour:
            self.links = [program.record_type() for _ in range(degree)]
            for own in self.links:
                for name, value in vars(link).items():
                    setattr(own, name, value)
        self._rule = program.rule
        self._blank = program.record_type

    def offer(self, slot: int) -> Payload:
        out = self._blank()
        if self.links:
            self._rule.offer(self.node, out, self.links[slot], self.links)
        else:
            self._rule.offer(self.node, out)
        return _sealed(out)

    def absorb(self, slot: int, mine: Payload, theirs: Payload) -> None:
        if self.links:
            self._rule.absorb(self.node, mine[0], theirs[0], self.links[slot], self.links)
        else:
            self._rule.absorb(self.node, mine[0], theirs[0])

    def absorb_round(self, inbox: Sequence[Payload]) -> None:
        self._rule.absorb(self.node, [theirs for theirs, _ in inbox])

    def follow_up(self) -> Payload | None:
        if self._rule.follow_up is None:
            return None
        out = self._blank()
        self._rule.follow_up(self.node, out)
        return _sealed(out)

    def note(self, slot: int, theirs: Payload) -> None:
        assert self._rule.note is not None
        self._rule.note(self.links[slot], theirs[0])

    def observe(self) -> Record:
        out = self._blank()
        if self.links:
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
