"""Rounds: a node sends its VALUE to every neighbour, and updates once it holds all of theirs.

Each VALUE is resent until its ACK comes. There is no giving up, since the rule cannot go on
without a neighbour: a dead one stalls it, and soon the whole network. Neighbours are never more
than a round apart, so a node holds the values of two rounds at most.
"""

from collections.abc import Callable

from gossipsim.network.protocols.machine import Host, Machine, Message, Timing, compose
from gossipsim.rules.running import Payload, RunningRule


class Rounds(Machine):
    registers = ("finished", "offered")

    def __init__(
        self,
        rule: RunningRule,
        host: Host,
        timing: Timing,
        degree: int,
        acknowledged_from: float,
        on_finish: Callable[[], None],
    ) -> None:
        super().__init__(rule, host, timing)
        self.degree = degree
        self.acknowledged_from = acknowledged_from
        self.on_finish = on_finish
        self.finished = 0
        self.offered = 0
        self.since = 0.0
        self.inboxes: dict[int, dict[int, Payload]] = {}
        self.unacknowledged: dict[int, _Outgoing] = {}

    def on_tick(self, now: float, slot: int) -> None:
        self.offered, self.since = self.finished + 1, now
        self.tried += self.degree / 2  # a round is half an exchange with each neighbour
        mine = self.rule.offer(slot)
        if now >= self.acknowledged_from:
            self.unacknowledged[self.offered] = _Outgoing(mine, self.degree)
            self.host.set_timer(self.timing.timeout, self.offered)
        for neighbour in range(self.degree):
            self.host.send(neighbour, compose("VALUE", self.offered, 0, mine))
        self._try_to_finish(now)

    def on_message(self, now: float, slot: int, message: Message) -> None:
        _, number, _, theirs, _, _ = message
        if theirs is None:
            if outgoing := self.unacknowledged.get(number):
                outgoing.slots.discard(slot)
                if not outgoing.slots:
                    del self.unacknowledged[number]
            return
        if now >= self.acknowledged_from:
            self.host.send(slot, compose("ACK", number))
        if number > self.finished:
            self.inboxes.setdefault(number, {})[slot] = theirs
            self._try_to_finish(now)

    def on_timer(self, now: float, token: int) -> None:
        if outgoing := self.unacknowledged.get(token):
            outgoing.resends += 1
            self.resent += len(outgoing.slots)
            self.host.set_timer(self.timing.backoff(outgoing.resends), token)
            for slot in sorted(outgoing.slots):
                self.host.send(slot, compose("VALUE", token, 0, outgoing.payload))

    def _try_to_finish(self, now: float) -> None:
        held = [payload for box in self.inboxes.values() for payload in box.values()]
        held += [outgoing.payload for outgoing in self.unacknowledged.values()]
        self.buffer_bytes = max(self.buffer_bytes, sum(size for _, size in held))
        inbox = self.inboxes.get(self.offered, {})
        if self.offered == self.finished or len(inbox) < self.degree:
            return
        self.rule.absorb_round([inbox[slot] for slot in range(self.degree)])
        del self.inboxes[self.offered]
        # Every neighbour has sent this round, so it must have had our last one.
        self.unacknowledged.pop(self.finished, None)
        self.finished += 1
        self.begun = self.completed = self.tried
        self.blocked += now - self.since
        self.on_finish()

    def busy(self, now: float) -> bool:
        return self.offered > self.finished

    def awaits(self, slot: int) -> bool:
        """Whether the node's next update still lacks this neighbour's value."""
        return slot not in self.inboxes.get(self.finished + 1, {})

    def waited(self, now: float) -> float:
        return self.blocked + (now - self.since if self.busy(now) else 0.0)


class _Outgoing:
    def __init__(self, payload: Payload, degree: int) -> None:
        self.payload = payload
        self.slots = set(range(degree))
        self.resends = 0
