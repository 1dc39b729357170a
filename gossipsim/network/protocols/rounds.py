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


class InRounds(Machine):
    """A node waits for its tick, begins its round when it may, and is busy until that is over."""

    registers = ("finished", "offered")

    finished: int
    offered: int
    held_bytes: int

    def __init__(self, rule: RunningRule, host: Host, timing: Timing, degree: int) -> None:
        super().__init__(rule, host, timing, degree)
        self.finished = self.offered = self.held_bytes = 0

    def may_begin(self) -> bool:
        return not self.host.down or self.keeps_time()

    def open_round(self, now: float) -> None:
        """Only in lockstep: all the nodes have had their ticks."""

    def busy(self, now: float) -> bool:
        return self.offered > self.finished

    def waited(self, now: float) -> float:
        """A node that lets its rounds pass while it is down waits for nobody."""
        waiting = self.busy(now) and not (self.host.down and self.keeps_time())
        return self.blocked + (now - self.since if waiting else 0.0)

    def awaits(self, slot: int) -> bool:
        """Whether the node's next update still lacks this neighbour's value."""
        raise NotImplementedError

    def _hold(self, payload: Payload) -> None:
        self.held_bytes += payload.size_
        if self.held_bytes > self.buffer_bytes:
            self.buffer_bytes = self.held_bytes


class Rounds(InRounds):
    # These have an entry for the even round and one for the odd round that the node may hold.
    arrived: list[int]  # how many of the neighbours' values
    numbers: list[int]  # the round of its own value, until every neighbour has acknowledged that
    outgoing_bytes: list[int]
    resends: list[int]
    acks_due: list[int]
    # These have an entry for each neighbour in the even round, and then for each in the odd one.
    inbox: list[Payload | None]
    outgoing: list[Payload | None]  # until it is acknowledged

    def __init__(self, rule: RunningRule, host: Host, timing: Timing, degree: int) -> None:
        super().__init__(rule, host, timing, degree)
        self.arrived, self.numbers, self.outgoing_bytes = [0, 0], [0, 0], [0, 0]
        self.resends, self.acks_due = [0, 0], [0, 0]
        self.inbox = [None for _ in range(2 * degree)]
        self.outgoing = [None for _ in range(2 * degree)]

    def on_tick(self, now: float, slot: int) -> None:
        self.offered, self.since = self.finished + 1, now
        acknowledged, side = now >= self.timing.acknowledged_from, self.offered % 2
        if acknowledged:
            self.numbers[side], self.resends[side] = self.offered, 0
            self.acks_due[side] = self.degree
            self.host.set_timer(self.timing.timeout, self.offered)
        self._send_values(acknowledged)
        self._try_to_finish(now)

    def _send_values(self, keep: bool) -> None:
        self.tried += self.degree / 2  # a round is half an exchange with each neighbour
        mine, side = self.rule.offer(0), self.offered % 2
        for slot in range(self.degree):
            its_own = slot > 0 and self.rule.per_neighbour
            if its_own:
                mine = self.rule.offer(slot)
            if keep:
                self.outgoing[side * self.degree + slot] = mine
                if its_own or not slot:
                    self.outgoing_bytes[side] += mine.size_
                    self._hold(mine)
            self.host.send(slot, VALUE, self.offered, 0, mine)

    def on_message(self, now: float, slot: int, message: Message) -> None:
        number, theirs = message.exchange, message.offer
        side = number % 2
        place = side * self.degree + slot
        if theirs is None:
            if self.numbers[side] == number and self.outgoing[place] is not None:
                self.outgoing[place] = None
                self.acks_due[side] -= 1
                if not self.acks_due[side]:
                    self._stop_resending(side)
            return
        if now >= self.timing.acknowledged_from:
            self.host.send(slot, ACK, number)
        if number > self.finished and self.inbox[place] is None:
            self._store(side, slot, theirs)
            self._try_to_finish(now)

    def on_timer(self, now: float, token: int) -> None:
        if not self.wants_timer(token):
            return
        side = token % 2
        self.resends[side] += 1
        self.resent += self.acks_due[side]
        self.host.set_timer(self.timing.backoff(self.resends[side]), token)
        for slot in range(self.degree):
            mine = self.outgoing[side * self.degree + slot]
            if mine is not None:
                self.host.send(slot, VALUE, token, 0, mine)

    def wants_timer(self, token: int) -> bool:
        return self.numbers[token % 2] == token

    def _store(self, side: int, slot: int, theirs: Payload) -> None:
        self._release(side, slot)
        self.inbox[side * self.degree + slot] = theirs
        self.arrived[side] += 1
        self._hold(theirs)

    def _release(self, side: int, slot: int) -> None:
        theirs = self.inbox[side * self.degree + slot]
        if theirs is not None:
            self.inbox[side * self.degree + slot] = None
            self.arrived[side] -= 1
            self.held_bytes -= theirs.size_

    def _stop_resending(self, side: int) -> None:
        self.held_bytes -= self.outgoing_bytes[side]
        self.outgoing_bytes[side] = self.numbers[side] = 0

    def _try_to_finish(self, now: float) -> None:
        if self.offered > self.finished and self.arrived[self.offered % 2] == self.degree:
            self._update(now)
            self._leave_round()

    def _update(self, now: float) -> None:
        side = self.offered % 2
        self.rule.absorb_round(self.inbox, side * self.degree, self.degree)
        self.begun = self.completed = self.completed + self.arrived[side] / 2
        self.blocked += now - self.since

    def _leave_round(self) -> None:
        side = self.offered % 2
        for slot in range(self.degree):
            self._release(side, slot)
        self._stop_resending(1 - side)  # all have sent this round, so they had our last one
        self.finished += 1
        self.host.nudge()

    def awaits(self, slot: int) -> bool:
        return self.inbox[(self.finished + 1) % 2 * self.degree + slot] is None


class DeadlineRounds(Rounds):
    """A node waits only so long, and then updates with what has arrived.

    Nothing is acknowledged or resent, and nothing can stall. Neighbours may drift rounds apart, so
    a value that comes late, or from far ahead, counts for the round that its receiver is in. A node
    that is down lets its rounds pass, without sending or updating.
    """

    newest: list[int]  # for each neighbour, the latest round that has counted

    def __init__(self, rule: RunningRule, host: Host, timing: Timing, degree: int) -> None:
        super().__init__(rule, host, timing, degree)
        self.newest = [0] * degree

    def keeps_time(self) -> bool:
        return True

    def on_tick(self, now: float, slot: int) -> None:
        self.offered, self.since = self.finished + 1, now
        self.host.set_timer(self.timing.deadline, self.offered)
        if not self.host.down:
            self._send_values(False)
            self._try_to_finish(now)

    def on_message(self, now: float, slot: int, message: Message) -> None:
        number, theirs = message.exchange, message.offer
        if theirs is None or number <= self.newest[slot]:
            return
        if number == self.finished + 2:
            self._store(number % 2, slot, theirs)
        else:
            self.newest[slot] = number
            self._store((self.finished + 1) % 2, slot, theirs)
            self._try_to_finish(now)

    def on_timer(self, now: float, token: int) -> None:
        if self.wants_timer(token):
            if not self.host.down:
                self._update(now)
            self._leave_round()

    def wants_timer(self, token: int) -> bool:
        return token > self.finished

    def _leave_round(self) -> None:
        for slot in range(self.degree):
            self._release(self.offered % 2, slot)
            if self.inbox[(self.offered + 1) % 2 * self.degree + slot] is not None:
                self.newest[slot] = max(self.newest[slot], self.offered + 1)
        self.finished += 1
        self.host.nudge()
