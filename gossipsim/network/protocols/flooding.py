"""Flooding: a node broadcasts each entry once, when it is news.

    BROADCAST(entries)  →     hearing a neighbour pass an entry on acknowledges it
    SEND(entries)  →          those that a neighbour has not been heard to hold; resent until
    ←  ACK(id)

Every message has a digest of its sender's table, and one that matches the receiver's acknowledges
everything. It also says how often the sender has booted, so its neighbours notice that it has lost
its table, and send theirs again. A dead node's last entry stays in the tables.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from itertools import chain

from gossipsim.network.protocols.machine import ACK, BROADCAST, SEND, Host, Message, Timing
from gossipsim.network.protocols.relay import EVERYONE, Relay
from gossipsim.rules.collector import WORD_BYTES, Collector, Table
from gossipsim.rules.records import Payload

_TIME_TO_PASS_ON = 3  # time-outs that a neighbour gets, before it is sent an entry of its own


class Flooding(Relay):
    registers = ("boots", "digest", "serial", "version")

    def __init__(self, rule: Collector, host: Host, timing: Timing, degree: int) -> None:
        super().__init__(rule, host, timing, degree)
        self.boots = 0
        self._begin()

    def _begin(self) -> None:
        self.started = False
        # Sets of entries, with a bit for each owner.
        self.news = 0
        self.lacking = [0] * self.degree
        self.their_boots = [0] * self.degree
        self.open: dict[int, tuple[int, Table]] = {}  # by slot, a SEND's id and its entries
        self._lacking_bytes = self._open_words = 0  # running sums, since every message needs them

    def on_reboot(self, now: float) -> None:
        super().on_reboot(now)
        self.boots += 1
        self._begin()

    def on_tick(self, now: float, slot: int) -> None:
        if not self.started:
            self.on_new_reading()

    def on_new_reading(self) -> None:
        self.started = True
        self._spread(1 << self.rule.id)

    def on_reach(self, now: float, slot: int, near: bool) -> None:
        """It keeps no account of those out of range, so a newcomer may lack anything."""
        self._set_lacking(slot, _set_of(self.rule.table) if near and self.started else 0)
        self._close(slot)
        self.answered(slot)
        if self.lacking[slot]:
            self.serve_soon(slot)

    def _spread(self, entries: int) -> None:
        self.news |= entries
        for slot in self.host.outward[: self.host.out_degree]:
            self.lacking[slot] |= entries
        self._lacking_bytes = sum([(lacking.bit_length() + 7) // 8 for lacking in self.lacking])
        self.serve_soon(EVERYONE)

    def _set_lacking(self, slot: int, entries: int) -> None:
        self._lacking_bytes += _bytes_of(entries) - _bytes_of(self.lacking[slot])
        self.lacking[slot] = entries

    def _close(self, slot: int) -> None:
        if slot in self.open:
            self._open_words -= _words_of(self.open.pop(slot)[1])

    def on_message(self, now: float, slot: int, message: Message) -> None:
        theirs = message.offer
        assert theirs is not None
        if not self.started:
            self.on_new_reading()
        if theirs.boots < self.their_boots[slot]:
            return
        if theirs.boots > self.their_boots[slot]:
            self.their_boots[slot] = theirs.boots
            self._set_lacking(slot, _set_of(self.rule.table))
            self._close(slot)
        if message.kind != ACK:
            self.count_arrival()
            self._take(slot, theirs.entries)
            if message.kind == SEND:
                self.host.send(slot, ACK, message.exchange, 0, self._message())
        elif slot in self.open and self.open[slot][0] == message.exchange:
            self._take(slot, self.open[slot][1])
            self._close(slot)
            self.answered(slot)
            self.serve_soon(slot)
        if theirs.digest == self.rule.digest:
            self._set_lacking(slot, 0)
        # A neighbour that is still passing entries on, or is back after a silence, starts afresh.
        if message.kind == BROADCAST or self.unanswered.get(slot, 0) > _TIME_TO_PASS_ON:
            self.answered(slot)
        if self.lacking[slot]:
            self.serve_soon(slot, _TIME_TO_PASS_ON)
        self._count_memory()

    def _take(self, slot: int, entries: Table) -> None:
        """The neighbour is known to hold these, though some may be out of date."""
        table, news, held = self.rule.table, 0, 0
        for owner, entry in entries.items():
            known = table.get(owner)
            if known is None or known[0] < entry[0]:
                self.rule.learn(owner, entry)
                news |= 1 << owner
            elif known[0] == entry[0]:
                held |= 1 << owner
        if news:
            self._spread(news)
        self._set_lacking(slot, self.lacking[slot] & ~(news | held))

    def serve(self, now: float, slot: int) -> None:
        if slot == EVERYONE:
            self._pass_on()
        elif overdue := self.lacking[slot] & ~self.news:
            entries = self.rule.batch(_owners(overdue))
            if slot not in self.open or self.open[slot][1] != entries:
                self._close(slot)
                self.open[slot] = self.serial, entries
                self._open_words += _words_of(entries)
            payload = self._message(entries=entries)
            self.host.send(slot, SEND, self.open[slot][0], 0, payload)
            self.await_answer(slot)
        else:
            self._close(slot)
        self._count_memory()

    def _pass_on(self) -> None:
        """An entry that no broadcast can hold goes to each neighbour that lacks it."""
        self.news &= ~self.rule.too_long
        if self.news:
            self._broadcast()
        for slot, lacking in enumerate(self.lacking):
            if lacking:
                self.serve_soon(slot, _TIME_TO_PASS_ON)

    def _broadcast(self) -> None:
        # It starts at a random owner, so that none is starved while readings keep changing.
        passed_over = _lowest(self.news, int(self.host.draw() * self.news.bit_count()))
        owners = chain(_owners(self.news ^ passed_over), _owners(passed_over))
        entries = self.rule.batch(owners, broadcast=True)
        self.news &= ~_set_of(entries)
        self.broadcast(self._message(entries=entries))
        if self.news:
            self.serve_soon(EVERYONE)

    def _message(self, **content: Table) -> Payload:
        return self.rule.message(boots=self.boots, digest=self.rule.digest, **content)

    def _count_memory(self) -> None:
        words = self.host.out_degree + len(self.timers) + len(self.unanswered) + self._open_words
        held = _bytes_of(self.news) + self._lacking_bytes + WORD_BYTES * words
        if held > self.buffer_bytes:
            self.buffer_bytes = held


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
