"""What a node holds under `flooding` and `tree`: other nodes' data, and the answer for them."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from hashlib import blake2s
from typing import Any, NamedTuple

import numpy as np

from gossipsim.base.arrays import Floats
from gossipsim.rules.precision import with_floats_changed
from gossipsim.rules.program import Program
from gossipsim.rules.records import Payload, Record
from gossipsim.rules.rule import Style
from gossipsim.rules.running import RunningRule

WORD_BYTES = 4  # a neighbour's address, an id or a counter

Numbers = tuple[float, ...]
Entry = tuple[int, Numbers]  # a version, which grows with each new reading, and the node's data
Table = dict[int, Entry]  # by the node's id
Answer = Numbers | dict[int, Numbers]  # for all nodes, or for each
Solver = Callable[[Table], Answer]

# The fields of their messages that hold floats.
FLOAT_FIELDS = {Style.FLOODING: ["entries"], Style.TREE: ["entries", "answer"]}


def size_of(content: Any, float_size: int) -> int:
    """Here a whole number is an id or a counter."""
    if isinstance(content, dict):
        return WORD_BYTES * len(content) + size_of(tuple(content.values()), float_size)
    if isinstance(content, tuple):
        return sum(size_of(part, float_size) for part in content)
    return WORD_BYTES if isinstance(content, int) else float_size


def entry_size(entry: Entry, float_size: int) -> int:
    """With its owner's id and its version."""
    _, numbers = entry
    return 2 * WORD_BYTES + float_size * len(numbers)


@lru_cache(maxsize=2**14)  # every node needs the same ones, at about the same time
def _mark(owner: int, version: int) -> int:
    """An entry's part in a digest."""
    return int.from_bytes(blake2s(b"%d %d" % (owner, version), digest_size=WORD_BYTES).digest())


class Room(NamedTuple):
    """How many bytes of entries go in one message."""

    addressed: int
    broadcast: int


class Collector(RunningRule):
    """Its protocol fills the table."""

    def __init__(self, program: Program, index: int, solve: Solver, room: Room) -> None:
        super().__init__(program, index)
        self.id, self._solve, self._room = index, solve, room
        self._sent_float = program.rounding.size if program.rounding else program.float_bytes
        self._tolerance = program.parameters["tolerance"]
        self.on_new_reading: Callable[[], None] = lambda: None
        self._version = self._most = 0  # the version outlasts a reboot
        self._begin()

    def _begin(self) -> None:
        self.table: Table = {}
        self._table_bytes = 0
        self.digest = 0  # a checksum of the versions in the table
        self.too_long = 0  # a bit for each owner whose entry may not be broadcast
        self._solved: Answer | None = None  # for the table, until that changes
        self.answer: Answer | None = None  # one that it was told, or else it solves its table
        self._renew()

    def _renew(self) -> None:
        data = self.program.data
        own = [self.node.data] if data.rows is None else data.of_node(self.id).values()
        self._version += 1
        self.own: Entry = self._version, tuple(np.concatenate([*map(np.ravel, own)]).tolist())
        self.learn(self.id, self.own)
        self.on_new_reading()

    def restart(self, reading: Floats) -> None:
        super().restart(reading)
        self._begin()

    def read(self, reading: Floats) -> None:
        """A change is measured from the reading that was last sent, so that small ones add up."""
        super().read(reading)
        _, sent = self.own
        if np.abs(reading - sent).max() > self._tolerance:
            self._renew()

    def learn(self, owner: int, entry: Entry) -> bool:
        """Whether the entry is news."""
        if (known := self.table.get(owner)) is None:
            self._table_bytes += entry_size(entry, self.program.float_bytes)
            self._most = max(self._most, self._table_bytes)
            self.too_long |= self._too_long_to_broadcast(entry) << owner
        elif known[0] >= entry[0]:
            return False
        else:
            self.digest ^= _mark(owner, known[0])
        self.table[owner], self._solved = entry, None
        self.digest ^= _mark(owner, entry[0])
        return True

    def forget(self, owner: int) -> None:
        entry = self.table.pop(owner)
        self.digest ^= _mark(owner, entry[0])
        self._table_bytes -= entry_size(entry, self.program.float_bytes)
        self._solved = None

    def _too_long_to_broadcast(self, entry: Entry) -> bool:
        """Only where a message to one neighbour has more room."""
        room = self._room
        return (
            room.broadcast != room.addressed
            and entry_size(entry, self._sent_float) > room.broadcast
        )

    def batch(self, owners: Iterable[int], broadcast: bool = False) -> Table:
        """The first of these entries, and as many more as fit in a message."""
        batch: Table = {}
        size, room = 0, self._room.broadcast if broadcast else self._room.addressed
        for owner in owners:
            size += entry_size(self.table[owner], self._sent_float)
            if batch and size > room:
                break
            batch[owner] = self.table[owner]
        return batch

    def message(self, **content: Any) -> Payload:
        payload, rounding, floats = Payload(), self.program.rounding, self._sent_float
        vars(payload).update(with_floats_changed(content, rounding.apply) if rounding else content)
        entries = content.pop("entries", {})
        payload.size_ = sum([entry_size(entry, floats) for entry in entries.values()])
        payload.size_ += size_of(tuple(content.values()), floats)
        return payload

    def solution(self) -> Answer:
        return self._solve(self.table)

    def estimate(self) -> Numbers:
        answer = self.answer
        if answer is None or (isinstance(answer, dict) and self.id not in answer):
            answer = self._solved = self._solved or self._solve(self.table | {self.id: self.own})
        return answer[self.id] if isinstance(answer, dict) else answer

    def observe(self) -> Record:
        out = Record()
        out.estimate = list(self.estimate())
        return out

    def variables(self) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        return {"x": list(self.estimate()), "entries": len(self.table)}, []

    def bytes_held(self) -> int:
        answer = self.estimate() if self.answer is None else self.answer
        # In a tree, a node's own entry leaves its table, so changes are measured from a copy.
        copy = self.own[1] if self._tolerance and self.program.rule.style is Style.TREE else ()
        return self._table_bytes + size_of((answer, copy), self.program.float_bytes)

    def most_bytes(self) -> int:
        return self.bytes_held() - self._table_bytes + self._most
