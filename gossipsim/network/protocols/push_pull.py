"""Request and reply, with nothing resent.

    REQUEST(offer)  →  the responder updates
    ←  REPLY(offer)    the initiator updates;  or BUSY, if the responder awaits a reply itself

A lost reply or a doubled request updates one end alone, which breaks the rule's conserved sum.
A rule's follow-ups ride on the REPLY and on one more message, FOLLOW-UP.
"""

from gossipsim.network.protocols.machine import NOBODY, Host, Machine, Message, Timing, compose
from gossipsim.rules.running import Payload, RunningRule


class PushPull(Machine):
    registers = ("partner", "exchange", "since")

    def __init__(self, rule: RunningRule, host: Host, timing: Timing) -> None:
        super().__init__(rule, host, timing)
        self.partner = NOBODY
        self.exchange = 0
        self.since = 0.0
        self.mine: Payload

    def on_tick(self, now: float, slot: int) -> None:
        if self.partner != NOBODY and self.busy(now):
            return
        self.tried = self.exchange = self.exchange + 1
        self.partner, self.since = slot, now
        self.mine = mine = self.rule.offer(slot)
        if mine[1] > self.buffer_bytes:
            self.buffer_bytes = mine[1]
        self.host.send(slot, ("REQUEST", self.exchange, 0, mine, None, mine[1]))

    def on_message(self, now: float, slot: int, message: Message) -> None:
        kind, exchange, _, theirs, follow_up, _ = message
        rule = self.rule
        if kind == "REQUEST":
            if self.partner != NOBODY and self.busy(now):
                self.host.send(slot, compose("BUSY", exchange))
                return
            assert theirs is not None
            mine = rule.offer(slot)
            rule.absorb(slot, mine, theirs)
            self.begun += 1
            if rule.follows_up:
                self.host.send(slot, compose("REPLY", exchange, 0, mine, rule.follow_up()))
            else:
                self.host.send(slot, ("REPLY", exchange, 0, mine, None, mine[1]))
        elif kind == "FOLLOW-UP":
            assert follow_up is not None
            rule.note(slot, follow_up)
        elif (
            slot == self.partner
            and exchange == self.exchange
            and now <= self.since + self.timing.timeout
        ):
            self.partner = NOBODY
            self.blocked += now - self.since
            if theirs is not None:
                rule.absorb(slot, self.mine, theirs)
                self.completed += 1
            if follow_up is not None:
                rule.note(slot, follow_up)
                self.host.send(slot, compose("FOLLOW-UP", exchange, 0, None, rule.follow_up()))

    def busy(self, now: float) -> bool:
        """A wait that has run out ends here, at the next event: it needs no timer."""
        if self.partner != NOBODY and now > self.since + self.timing.timeout:
            self.partner = NOBODY
            self.blocked += self.timing.timeout
        return self.partner != NOBODY

    def waited(self, now: float) -> float:
        waiting = self.busy(now)
        return self.blocked + (now - self.since if waiting else 0.0)
