"""Rounds: a node sends its VALUE to every neighbour, and updates once it holds all of theirs.

Each VALUE is resent until its ACK comes. There is no giving up, since the rule cannot go on
without a neighbour: a dead one stalls it, and soon the whole network. Neighbours are never more
than a round apart, so a node holds the values of two rounds at most.

A value that has been acknowledged is never sent again, so a device must keep it, and its round,
where a reboot does not reach. A reboot then loses only the rule's variables.
"""

from gossipsim.network.protocols.machine import ACK, VALUE, Host, Machine, Message, Timing
from gossipsim.rules.records import Payload
from gossipsim.rules.running import RunningRule


class Rounds(Machine):
    registers = ("finished", "offered")

    finished: int
    offered: int
    held_bytes: int
    # These have an entry for the even round and one for the odd round that the node may hold.
    arrived: list[int]  # how many of the neighbours' values
    outgoing: list[Payload | None]  # its own value, until every neighbour has acknowledged that
    numbers: list[int]  # the round of that value
    resends: list[int]
    acks_due: list[int]
    # These have an entry for each neighbour in the even round, and then for each in the odd one.
    inbox: list[Payload | None]
    acknowledged: list[bool]

    def __init__(self, rule: RunningRule, host: Host, timing: Timing, degree: int) -> None:
        super().__init__(rule, host, timing, degree)
        self.finished = self.offered = self.held_bytes = 0
        self.arrived, self.numbers, self.resends, self.acks_due = ([0, 0] for _ in range(4))
        self.outgoing = [None, None]
        self.inbox = [None for _ in range(2 * degree)]
        self.acknowledged = [False] * 2 * degree

    def on_tick(self, now: float, slot: int) -> None:
        self.offered, self.since = self.finished + 1, now
        self.tried += self.degree / 2  # a round is half an exchange with each neighbour
        mine, side = self.rule.offer(slot), self.offered % 2
        if now >= self.timing.acknowledged_from:
            self.outgoing[side], self.numbers[side] = mine, self.offered
            self.resends[side], self.acks_due[side] = 0, self.degree
            for neighbour in range(self.degree):
                self.acknowledged[side * self.degree + neighbour] = False
            self._hold(mine)
            self.host.set_timer(self.timing.timeout, self.offered)
        for neighbour in range(self.degree):
            self.host.send(neighbour, VALUE, self.offered, 0, mine)
        self._try_to_finish(now)

    def on_message(self, now: float, slot: int, message: Message) -> None:
        number, theirs = message.exchange, message.offer
        side = number % 2
        place = side * self.degree + slot
        if theirs is None:
            if self.numbers[side] == number and not self.acknowledged[place]:
                self.acknowledged[place] = True
                self.acks_due[side] -= 1
                if not self.acks_due[side]:
                    self._stop_resending(side)
            return
        if now >= self.timing.acknowledged_from:
            self.host.send(slot, ACK, number)
        if number > self.finished and self.inbox[place] is None:
            self.inbox[place] = theirs
            self.arrived[side] += 1
            self._hold(theirs)
            self._try_to_finish(now)

    def on_timer(self, now: float, token: int) -> None:
        if not self.wants_timer(token):
            return
        side = token % 2
        self.resends[side] += 1
        self.resent += self.acks_due[side]
        self.host.set_timer(self.timing.backoff(self.resends[side]), token)
        for slot in range(self.degree):
            if not self.acknowledged[side * self.degree + slot]:
                self.host.send(slot, VALUE, token, 0, self.outgoing[side])

    def wants_timer(self, token: int) -> bool:
        return self.numbers[token % 2] == token

    def _hold(self, payload: Payload) -> None:
        self.held_bytes += payload.size_
        if self.held_bytes > self.buffer_bytes:
            self.buffer_bytes = self.held_bytes

    def _release(self, payload: Payload | None) -> None:
        if payload is not None:
            self.held_bytes -= payload.size_

    def _stop_resending(self, side: int) -> None:
        self._release(self.outgoing[side])
        self.outgoing[side], self.numbers[side] = None, 0

    def _try_to_finish(self, now: float) -> None:
        side = self.offered % 2
        if self.offered == self.finished or self.arrived[side] < self.degree:
            return
        self.rule.absorb_round(self.inbox, side * self.degree, self.degree)
        for place in range(side * self.degree, (side + 1) * self.degree):
            self._release(self.inbox[place])
            self.inbox[place] = None
        self.arrived[side] = 0
        self._stop_resending(1 - side)  # all have sent this round, so they had our last one
        self.finished += 1
        self.begun = self.completed = self.tried
        self.blocked += now - self.since
        self.host.nudge()

    def busy(self, now: float) -> bool:
        return self.offered > self.finished

    def awaits(self, slot: int) -> bool:
        """Whether the node's next update still lacks this neighbour's value."""
        return self.inbox[(self.finished + 1) % 2 * self.degree + slot] is None
