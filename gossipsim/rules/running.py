"""A rule's running copy on one node."""

import copy
from collections.abc import Sequence
from numbers import Number
from typing import Any

import numpy as np

from gossipsim.rules.program import Program
from gossipsim.rules.records import Record, floats_in

_WATCHED_OFFERS = 3  # at each node, for a user's rule

Payload = tuple[Record, int]  # a message's content, and how many floats it holds


class RunningRule:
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
