"""The compiled engine's nodes. Each does for its machine what the actor of that name does."""

from __future__ import annotations

from collections.abc import Sequence

from gossipsim.engines.compiled.memory import CACHE_LINE, WORD
from gossipsim.engines.compiled.numba_internals.pointers import prefetch
from gossipsim.engines.compiled.queue import DUPLICATE, MESSAGE, TICK, Event, Queue
from gossipsim.engines.compiled.running import PayloadKind, RuleCaller
from gossipsim.network.lie import Lie
from gossipsim.network.link import LOST, Link
from gossipsim.network.protocols.machine import Machine
from gossipsim.network.protocols.rounds import InRounds
from gossipsim.rules.records import Payload

_FETCHED_BYTES = 8 * CACHE_LINE  # the whole row of a node whose vectors are short


class Fetcher:
    """In a large network a node has left the cache by its next event, so we send for it early."""

    nodes: int  # the address of the list of nodes
    first_row: int
    row_bytes: int

    def fetch(self, index: int, route: int) -> None:
        """`route` is the address of the one on which the node is likely to send."""
        prefetch(route)
        prefetch(self.nodes + WORD * index)
        for offset in range(0, _FETCHED_BYTES, CACHE_LINE):
            prefetch(self.first_row + self.row_bytes * index + offset)


class Liar:
    lie: Lie
    # These list only the floats that it alters.
    offers: PayloadKind
    follow_ups: PayloadKind


class Route:
    link: Link
    receiver: int
    slot: int  # the sender's, at the receiver
    back: int  # the address of the route that an answer would take


class Node:
    index: int
    queue: Queue
    fetcher: Fetcher
    machine: Machine
    rule: RuleCaller
    down: int
    liar: Liar | None
    first_overdue: Event | None
    last_overdue: Event
    routes: Sequence[Route]  # by slot
    out_degree: int
    outward: list[int]
    sent: int
    payload_sent: int
    dropped: int
    received: int
    payload_received: int
    duplicates: int

    def send(
        self,
        slot: int,
        kind: int,
        exchange: int,
        nonce: int = 0,
        offer: Payload | None = None,
        follow_up: Payload | None = None,
    ) -> None:
        if self.liar is None:
            self.transmit(slot, kind, exchange, nonce, offer, follow_up)
        else:
            self.transmit_lie(slot, kind, exchange, nonce, offer, follow_up, self.liar)

    def transmit_lie(
        self,
        slot: int,
        kind: int,
        exchange: int,
        nonce: int,
        offer: Payload | None,
        follow_up: Payload | None,
        liar: Liar,
    ) -> None:
        shared = self.rule.shared
        if offer is not None:
            offer = shared.told(offer, liar.offers, liar.lie)
        if follow_up is not None:
            follow_up = shared.told(follow_up, liar.follow_ups, liar.lie)
        self.transmit(slot, kind, exchange, nonce, offer, follow_up)

    def transmit(
        self,
        slot: int,
        kind: int,
        exchange: int,
        nonce: int,
        offer: Payload | None,
        follow_up: Payload | None,
    ) -> None:
        size = 0 if offer is None else offer.size_
        if follow_up is not None:
            size += follow_up.size_
        self.sent += 1
        self.payload_sent += size
        route = self.routes[slot]
        self.fetcher.fetch(route.receiver, route.back)
        link = route.link
        delay = link.carry(size)
        if delay == LOST:
            self.dropped += 1
            return
        what = DUPLICATE if link.doubles() else MESSAGE
        while True:
            own_delay = delay if what == MESSAGE else link.delay(size)
            message = self.queue.schedule(what, route.receiver, own_delay)
            message.sender, message.slot = self.index, route.slot
            message.kind, message.exchange, message.nonce = kind, exchange, nonce
            message.offer, message.follow_up, message.size = offer, follow_up, size
            if what == MESSAGE:
                return
            what = MESSAGE

    def broadcast(self, kind: int, offer: Payload) -> None:
        if self.liar is not None:
            offer = self.rule.shared.told(offer, self.liar.offers, self.liar.lie)
        for place in range(self.out_degree):
            self.transmit(self.outward[place], kind, 0, 0, offer, None)
        self.sent -= self.out_degree - 1
        self.payload_sent -= (self.out_degree - 1) * offer.size_

    def draw(self) -> float:
        return self.routes[0].link.medium.chances.draw()

    def set_timer(self, delay: float, token: int) -> None:
        self.queue.set_timer(self.index, delay, token)

    def hold_back(self, timer: Event) -> None:
        """Keep a timer that rang while the node was down."""
        timer.following = None
        if self.first_overdue is None:
            self.first_overdue = timer
        else:
            self.last_overdue.following = timer
        self.last_overdue = timer

    def wake(self) -> None:
        self.down -= 1
        while not self.down and self.first_overdue is not None:
            timer = self.first_overdue
            self.first_overdue = timer.following
            self.machine.on_timer(self.queue.now, timer.token)
            self.queue.recycle(timer)
        self.nudge()

    def nudge(self) -> None:
        """Only a node in rounds waits in its process."""


class RoundNode(Node):
    machine: InRounds
    ready: bool  # it has had its tick for the present round
    offered: bool
    paused: bool

    def nudge(self) -> None:
        if self.paused:
            self.paused = False
            self.queue.schedule(TICK, self.index, 0.0)

    def resume(self) -> bool:
        """Go on with the present round, and say whether it is over."""
        if not self.offered and self.machine.may_begin():
            self.offered = True
            self.machine.on_tick(self.queue.now, 0)
        if not self.offered or self.machine.busy(self.queue.now):
            self.paused = True
            return False
        self.ready = self.offered = False
        return True
