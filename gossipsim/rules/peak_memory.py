"""Follows the size of a user's rule's state, which may grow and shrink at any update."""

from collections.abc import Iterator
from typing import Any

from gossipsim.rules.program import Program
from gossipsim.rules.records import Record


class _WatchedLinks(list[Record]):
    """Notes when a rule reaches into it, since only then can other neighbours' records change."""

    reached = True

    def __getitem__(self, place: Any) -> Any:
        self.reached = True
        return super().__getitem__(place)

    def __iter__(self) -> Iterator[Record]:
        self.reached = True
        return super().__iter__()


class PeakMemory:
    def __init__(self, program: Program, node: Record, links: list[Record], most: int) -> None:
        self._program, self._node, self._records = program, node, links
        self.links = _WatchedLinks(links)
        self._link_sizes: list[int] = []
        self.most = most
        self.count()

    def count(self, slot: int | None = None) -> None:
        """Call after each update, with the partner's slot if there was a partner."""
        bytes_in = self._program.bytes_in
        if self.links.reached:
            self._link_sizes, self.links.reached = list(map(bytes_in, self._records)), False
        elif slot is not None and self._records:
            self._link_sizes[slot] = bytes_in(self._records[slot])
        own = bytes_in(self._program.state_of(self._node).values())
        self.most = max(self.most, own + sum(self._link_sizes))
