"""Request and reply, with nothing resent.

    REQUEST(offer)  →  the responder updates
    ←  REPLY(offer)    the initiator updates;  or BUSY, if the responder awaits a reply itself

A lost reply or a doubled request updates one end alone, which breaks the rule's conserved sum.
A rule's follow-ups ride on the REPLY and on one more message, FOLLOW-UP.
"""

from gossipsim.network.protocols.machine import (
    BUSY,
    FOLLOW_UP,
    REPLY,
    REQUEST,
    Host,
    Machine,
    Message,
    Timing,
)
from gossipsim.rules.records import Payload
from gossipsim.rules.running import NOBODY, RunningRule


class PushPull(Machine):
    registers = ("partner", "exchange", "since")

    partner: int
    exchange: int
    mine: Payload

    def __init__(self, rule: RunningRule, host: Host, timing: Timing, degree: int) -> None:
        super().__init__(rule, host, timing, degree)
        self.partner, self.exchange = NOBODY, 0

    def on_tick(self, now: float, slot: int) -> None:
        if self.partner != NOBODY and self.busy(now):
            return
        if self.rule.chooses:
            slot = self.rule.choose()
            if slot == NOBODY:
                return
        self.tried = self.exchange = self.exchange + 1
        self.partner, self.since = slot, now
        self.mine = mine = self.rule.offer(slot)
        if mine.size_ > self.buffer_bytes:
            self.buffer_bytes = mine.size_
        self.host.send(slot, REQUEST, self.exchange, 0, mine, None)

    def on_message(self, now: float, slot: int, message: Message) -> None:
        kind, rule, theirs = message.kind, self.rule, message.offer
        if kind == REQUEST:
            if self.partner != NOBODY and self.busy(now):
                self.host.send(slot, BUSY, message.exchange)
                return
            assert theirs is not None
            mine = rule.offer(slot)
            rule.absorb(slot, mine, theirs)
            self.begun += 1.0
            follow_up = rule.follow_up() if rule.follows_up else None
            self.host.send(slot, REPLY, message.exchange, 0, mine, follow_up)
        elif kind == FOLLOW_UP:
            assert message.follow_up is not None
            rule.note(slot, message.follow_up)
        elif (
            slot == self.partner
            and message.exchange == self.exchange
            and now <= self.since + self.timing.timeout
        ):
            self.partner = NOBODY
            self.blocked += now - self.since
            if theirs is not None:
                rule.absorb(slot, self.mine, theirs)
                self.completed += 1.0
            if message.follow_up is not None:
                rule.note(slot, message.follow_up)
                self.host.send(slot, FOLLOW_UP, self.exchange, 0, None, rule.follow_up())

    def on_reboot(self, now: float) -> None:
        self.blocked, self.partner = self.waited(now), NOBODY

    def busy(self, now: float) -> bool:
        """A wait that has run out ends here, at the next event: it needs no timer."""
        if self.partner != NOBODY and now > self.since + self.timing.timeout:
            self.partner = NOBODY
            self.blocked += self.timing.timeout
        return self.partner != NOBODY
