"""Both ends update exactly once, or neither does, with one slot a node whatever its degree.

    PROPOSE(id, offer)  →              never resent; the initiator just stops waiting
    ←  ACCEPT(id, nonce, offer)        resent until answered;  or BUSY
    COMMIT(nonce)  →                   the initiator has updated; resent until answered;  or ABORT
    ←  DONE(nonce)                     the responder has updated

The initiator alone decides, and stays locked until DONE. So an ACCEPT that it does not know was
never committed, or is stale: ABORT is safe. The responder stays locked until it hears the decision,
so a COMMIT that it does not know was applied already: DONE is safe. The nonce tells apart two
ACCEPTs of a PROPOSE that arrived twice. DONE cannot be spared, because without it the initiator
would have to remember a decision for each neighbour.

A node that runs out of retries unlocks. It never updates twice, but its partner may be left as the
only end that updated.
"""

from gossipsim.network.protocols.machine import (
    ABORT,
    ACCEPT,
    BUSY,
    COMMIT,
    DONE,
    PROPOSE,
    Host,
    Machine,
    Message,
    Timing,
)
from gossipsim.rules.records import Payload
from gossipsim.rules.running import NOBODY, RunningRule

NOTHING = -1


class Reliable(Machine):
    registers = ("awaiting", "partner", "exchange", "nonce", "serial", "resends")

    awaiting: int  # the kind of message that would move this node on, or NOTHING
    partner: int
    exchange: int
    nonce: int
    serial: int  # grows with every new wait; the source of ids, nonces and timer tokens
    resends: int
    mine: Payload
    theirs: Payload

    def __init__(self, rule: RunningRule, host: Host, timing: Timing, degree: int) -> None:
        super().__init__(rule, host, timing, degree)
        self.awaiting, self.partner = NOTHING, NOBODY
        self.exchange = self.nonce = self.serial = self.resends = 0

    def on_tick(self, now: float, slot: int) -> None:
        if self.awaiting != NOTHING:
            return
        if self.rule.chooses:
            slot = self.rule.choose()
            if slot == NOBODY:
                return
        self.tried += 1.0
        self.partner, self.since, self.exchange = slot, now, self.serial + 1
        self.mine = self.rule.offer(slot)
        self.buffer_bytes = max(self.buffer_bytes, self.mine.size_)
        # Twice the time-out leaves room for the responder to resend a lost ACCEPT once.
        self._wait_for(ACCEPT, 2 * self.timing.timeout)
        self.host.send(slot, PROPOSE, self.exchange, 0, self.mine)

    def on_message(self, now: float, slot: int, message: Message) -> None:
        kind, exchange, nonce = message.kind, message.exchange, message.nonce
        # What this node awaits in the exchange that the message belongs to.
        awaiting = self.awaiting if slot == self.partner and exchange == self.exchange else NOTHING
        if awaiting != ACCEPT and kind != PROPOSE and nonce != self.nonce:
            awaiting = NOTHING
        if kind == PROPOSE:
            if self.awaiting == NOTHING:
                assert message.offer is not None
                self._accept(now, slot, exchange, message.offer)
            elif awaiting != COMMIT:
                self.host.send(slot, BUSY, exchange)
        elif kind == ACCEPT:
            if awaiting == ACCEPT:
                assert message.offer is not None
                self._commit(nonce, message.offer)
            elif awaiting != DONE:
                self.host.send(slot, ABORT, exchange, nonce)
        elif kind == COMMIT:
            if awaiting == COMMIT:
                self.rule.absorb(slot, self.mine, self.theirs)
                self.completed += 1.0
                self._unlock(now, message.follow_up)
            self.host.send(slot, DONE, exchange, nonce, None, self.rule.follow_up())
        elif (
            (kind == DONE and awaiting == DONE)
            or (kind == BUSY and awaiting == ACCEPT)
            or (kind == ABORT and awaiting == COMMIT)
        ):
            self._unlock(now, message.follow_up)

    def on_timer(self, now: float, token: int) -> None:
        if not self.wants_timer(token):
            return
        if self.awaiting == ACCEPT:
            self._unlock(now)
        elif self.resends >= self.timing.retries:
            self.gave_up += 1
            self._unlock(now)
        else:
            self.resends += 1
            self.resent += 1
            self.host.set_timer(self.timing.backoff(self.resends), token)
            self._send_current()

    def on_reboot(self, now: float) -> None:
        if self.awaiting != NOTHING:
            self._unlock(now)

    def wants_timer(self, token: int) -> bool:
        return token == self.serial and self.awaiting != NOTHING

    def _accept(self, now: float, slot: int, exchange: int, theirs: Payload) -> None:
        self.partner, self.since, self.exchange, self.nonce = slot, now, exchange, self.serial + 1
        self.mine, self.theirs = self.rule.offer(slot), theirs
        self.buffer_bytes = max(self.buffer_bytes, self.mine.size_ + theirs.size_)
        self._wait_for(COMMIT, self.timing.timeout)
        self._send_current()

    def _commit(self, nonce: int, theirs: Payload) -> None:
        self.rule.absorb(self.partner, self.mine, theirs)
        self.begun += 1.0
        self.nonce = nonce
        self._wait_for(DONE, self.timing.timeout)
        self._send_current()

    def _send_current(self) -> None:
        host, partner = self.host, self.partner
        if self.awaiting == COMMIT:
            host.send(partner, ACCEPT, self.exchange, self.nonce, self.mine)
        else:
            host.send(partner, COMMIT, self.exchange, self.nonce, None, self.rule.follow_up())

    def _wait_for(self, kind: int, timeout: float) -> None:
        self.awaiting, self.resends = kind, 0
        self.serial += 1
        self.host.set_timer(timeout, self.serial)

    def _unlock(self, now: float, follow_up: Payload | None = None) -> None:
        if follow_up is not None:
            self.rule.note(self.partner, follow_up)
        self.awaiting = NOTHING
        self.blocked += now - self.since

    def busy(self, now: float) -> bool:
        return self.awaiting != NOTHING
