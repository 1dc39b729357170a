"""What a node holds under `flooding` and `tree`: other nodes' data, and the answer for them."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from hashlib import blake2s
from typing import Any, NamedTuple

import numpy as np

from gossipsim.base.arrays import Floats
from gossipsim.rules.program import Program
from gossipsim.rules.sizes import WORD_BYTES

Numbers = tuple[float, ...]
Entry = tuple[int, Numbers]  # a version, which grows with each new reading, and the node's data
Table = dict[int, Entry]  # by the node's id
Answer = Numbers | dict[int, Numbers]  # for all nodes, or for each
Solver = Callable[[Table], Answer]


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


class Entries:
    """A node's table. Only its version, and the most that it has held, outlast a reboot."""

    def __init__(self, program: Program, index: int, solve: Solver, room: Room) -> None:
        self.program, self.id, self._solve, self._room = program, index, solve, room
        self.sent_float = program.rounding.size if program.rounding else program.float_bytes
        self._version = self.most_bytes = 0

    def begin(self, reading: Floats | None) -> None:
        self.table: Table = {}
        self.bytes = 0
        self.digest = 0  # a checksum of the versions in the table
        self.too_long = 0  # a bit for each owner whose entry may not be broadcast
        self._solved: Answer | None = None  # for the table, until that changes
        self.answer: Answer | None = None  # one that it was told, or else it solves its table
        self.renew(reading)

    def renew(self, reading: Floats | None) -> None:
        """The node's own entry."""
        own: Any = self.program.data.of_node(self.id).values()
        own = [reading] if self.program.data.rows is None else own
        self._version += 1
        self.own: Entry = self._version, tuple(np.concatenate([*map(np.ravel, own)]).tolist())
        self.learn(self.id, self.own)

    def learn(self, owner: int, entry: Entry) -> bool:
        """Whether the entry is news."""
        if (known := self.table.get(owner)) is None:
            self.bytes += entry_size(entry, self.program.float_bytes)
            self.most_bytes = max(self.most_bytes, self.bytes)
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
        self.bytes -= entry_size(entry, self.program.float_bytes)
        self._solved = None

    def _too_long_to_broadcast(self, entry: Entry) -> bool:
        """Only where a message to one neighbour has more room."""
        room = self._room
        return (
            room.broadcast != room.addressed and entry_size(entry, self.sent_float) > room.broadcast
        )

    def batch(self, owners: Iterable[int], broadcast: bool = False) -> Table:
        """The first of these entries, and as many more as fit in a message."""
        batch: Table = {}
        size, room = 0, self._room.broadcast if broadcast else self._room.addressed
        for owner in owners:
            size += entry_size(self.table[owner], self.sent_float)
            if batch and size > room:
                break
            batch[owner] = self.table[owner]
        return batch

    def solution(self) -> Answer:
        return self._solve(self.table)

    def estimate(self) -> Numbers:
        answer = self.answer
        if answer is None or (isinstance(answer, dict) and self.id not in answer):
            answer = self._solved = self._solved or self._solve(self.table | {self.id: self.own})
        return answer[self.id] if isinstance(answer, dict) else answer
