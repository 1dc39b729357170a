"""Flooding: a node broadcasts each entry once, when it is news.

    BROADCAST(entries)  →     hearing a neighbour pass an entry on acknowledges it
    SEND(entries)  →          those that a neighbour has not been heard to hold; resent until
    ←  ACK(id)

Every message has a digest of its sender's table, and one that matches the receiver's acknowledges
everything. It also says how often the sender has booted, so its neighbours notice that it has lost
its table, and send theirs again. A dead node's last entry stays in the tables.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from gossipsim.algorithms.entries import Table
from gossipsim.algorithms.relay import EVERYONE, TOLERANCE, Relay, Relaying
from gossipsim.rules.actor import ActorRule, Message

_TIME_TO_PASS_ON = 3  # time-outs that a neighbour gets, before it is sent an entry of its own


class Flooding(Relay):
    parameters = {"tolerance": TOLERANCE}

    def begin(self, before: Any) -> None:
        self.boots: int = before.boots + 1 if before else 0
        self.started = False
        # Sets of entries, with a bit for each owner.
        self.news = 0
        self.lacking: dict[int, int] = defaultdict(int)
        self.their_boots: dict[int, int] = defaultdict(int)
        self.open: dict[int, tuple[int, Table]] = {}  # by neighbour, a SEND's id and its entries
        self._lacking_bytes = self._open_words = 0  # running sums, since every message needs them
        self.near = self.neighbours
        self.held.begin(self._machine.rule.reading)
        if before:
            self.on_own_entry()

    def on_tick(self) -> None:
        if not self.started:
            self.on_own_entry()

    def on_own_entry(self) -> None:
        self.started = True
        self._spread(1 << self.id)

    def on_link(self, neighbour: int, in_range: bool) -> None:
        """It keeps no account of those out of range, so a newcomer may lack anything."""
        self.near = self.neighbours
        self._set_lacking(neighbour, _set_of(self.held.table) if in_range and self.started else 0)
        self._close(neighbour)
        self.answered(neighbour)
        if self.lacking[neighbour]:
            self.serve_soon(neighbour)

    def _spread(self, entries: int) -> None:
        self.news |= entries
        lacking = self.lacking
        for neighbour in self.near:
            lacking[neighbour] |= entries
        self._lacking_bytes = sum([(one.bit_length() + 7) // 8 for one in lacking.values()])
        self.serve_soon(EVERYONE)

    def _set_lacking(self, neighbour: int, entries: int) -> None:
        self._lacking_bytes += _bytes_of(entries) - _bytes_of(self.lacking[neighbour])
        self.lacking[neighbour] = entries

    def _close(self, neighbour: int) -> None:
        if neighbour in self.open:
            self._open_words -= _words_of(self.open.pop(neighbour)[1])

    def on_message(self, sender: int, message: Message) -> None:
        if not self.started:
            self.on_own_entry()
        if message.boots < self.their_boots[sender]:
            return
        if message.boots > self.their_boots[sender]:
            self.their_boots[sender] = message.boots
            self._set_lacking(sender, _set_of(self.held.table))
            self._close(sender)
        if message.kind != "ACK":
            self.count_arrival()
            self._take(sender, message.entries)
            if message.kind == "SEND":
                self.send(sender, "ACK", number=message.number, **self._status())
        elif sender in self.open and self.open[sender][0] == message.number:
            self._take(sender, self.open[sender][1])
            self._close(sender)
            self.answered(sender)
            self.serve_soon(sender)
        if message.digest == self.held.digest:
            self._set_lacking(sender, 0)
        # A neighbour that is still passing entries on, or is back after a silence, starts afresh.
        if message.kind == "BROADCAST" or self.unanswered.get(sender, 0) > _TIME_TO_PASS_ON:
            self.answered(sender)
        if self.lacking[sender]:
            self.serve_soon(sender, _TIME_TO_PASS_ON)
        self._count_memory()

    def _take(self, neighbour: int, entries: Table) -> None:
        """The neighbour is known to hold these, though some may be out of date."""
        table, news, held = self.held.table, 0, 0
        for owner, entry in entries.items():
            known = table.get(owner)
            if known is None or known[0] < entry[0]:
                self.held.learn(owner, entry)
                news |= 1 << owner
            elif known[0] == entry[0]:
                held |= 1 << owner
        if news:
            self._spread(news)
        self._set_lacking(neighbour, self.lacking[neighbour] & ~(news | held))

    def on_timer(self, name: Any) -> None:
        if name == EVERYONE:
            self._pass_on()
        elif overdue := self.lacking[name] & ~self.news:
            entries = self.held.batch(_owners(overdue))
            if name not in self.open or self.open[name][1] != entries:
                self._close(name)
                self.open[name] = self.new_id(), entries
                self._open_words += _words_of(entries)
            self.send(name, "SEND", number=self.open[name][0], **self._status(), entries=entries)
            self.await_answer(name)
        else:
            self._close(name)
        self._count_memory()

    def _pass_on(self) -> None:
        """An entry that no broadcast can hold goes to each neighbour that lacks it."""
        self.news &= ~self.held.too_long
        if self.news:
            self._broadcast()
        for neighbour in self.near:
            if self.lacking[neighbour]:
                self.serve_soon(neighbour, _TIME_TO_PASS_ON)

    def _broadcast(self) -> None:
        # It starts at a random owner, so that none is starved while readings keep changing.
        passed_over = _lowest(self.news, int(self.draw() * self.news.bit_count()))
        owners = chain(_owners(self.news ^ passed_over), _owners(passed_over))
        entries = self.held.batch(owners, broadcast=True)
        self.news &= ~_set_of(entries)
        self.broadcast("BROADCAST", **self._status(), entries=entries)
        if self.news:
            self.serve_soon(EVERYONE)

    def _status(self) -> dict[str, int]:
        return {"boots": self.boots, "digest": self.held.digest}

    def _count_memory(self) -> None:
        sets = _bytes_of(self.news) + self._lacking_bytes
        self.count_buffers(len(self.near) + self._open_words, sets)


class _Machine(Relaying):
    registers = ("boots", "digest", "serial", "version")
    float_fields = ("entries",)
    crowd = 4  # any faster, and a flood loses more to hidden senders than it gains
    holds_all = True


RULE = ActorRule.of(
    Flooding,
    "flooding",
    summary="Not gossip: every node's data goes to every node",
    collects="flooding",
    needs_replies=True,
    machine=_Machine,
)


def _bytes_of(entries: int) -> int:
    return (entries.bit_length() + 7) // 8


def _words_of(entries: Table) -> int:
    """An open SEND keeps its id, and each entry's owner and version."""
    return 1 + 2 * len(entries)


def _set_of(owners: Iterable[int]) -> int:
    entries = 0
    for owner in owners:
        entries |= 1 << owner
    return entries


def _lowest(entries: int, count: int) -> int:
    """So many of them, found without going through them all."""

    def below(owner: int) -> int:
        return entries & ((1 << owner) - 1)

    owners = range(entries.bit_length() + 1)
    return below(bisect_left(owners, count, key=lambda owner: below(owner).bit_count()))


def _owners(entries: int) -> Iterator[int]:
    while entries:
        lowest = entries & -entries
        yield lowest.bit_length() - 1
        entries ^= lowest
