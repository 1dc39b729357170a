"""Rounds on a changing or directed graph, where a node cannot keep in step by its neighbours.

A round opens at all nodes at once, when the last has finished the one before and has had its tick.
That costs no messages, as if the nodes' clocks were set alike. The round's graph is that of this
moment. A node sends its VALUE over its links, and updates once it holds the value of every link
that leads to it and has stayed in range; or else at the deadline, if there is one.

Without a deadline, a VALUE is resent until its ACK comes, unless the graph is directed.
"""

import math

from gossipsim.base.arrays import by_slot
from gossipsim.network.protocols.machine import ACK, VALUE, Host, Message, Timing
from gossipsim.network.protocols.rounds import InRounds
from gossipsim.rules.records import Payload
from gossipsim.rules.running import RunningRule


class Lockstep(InRounds):
    opened: int
    missing: int  # how many values it awaits
    unacknowledged: int
    resends: int
    # By slot.
    hears: list[int]
    awaited: list[int]
    addressed: list[int]  # it is yet to get this round's value
    outgoing: list[Payload | None]
    inbox: list[Payload | None]  # in the order in which the neighbours were met

    def __init__(self, rule: RunningRule, host: Host, timing: Timing, degree: int) -> None:
        super().__init__(rule, host, timing, degree)
        self.opened = self.missing = self.unacknowledged = self.resends = 0
        self.hears, self.awaited, self.addressed = (by_slot(0, degree) for _ in range(3))
        self.outgoing = [None for _ in range(degree)]
        self.inbox = [None for _ in range(degree)]

    def keeps_time(self) -> bool:
        return self.timing.deadline < math.inf

    def may_begin(self) -> bool:
        return self.opened > self.finished and (not self.host.down or self.keeps_time())

    def open_round(self, now: float) -> None:
        host = self.host
        self.blocked += 0.0 if host.down else now - self.since
        self.opened += 1
        self.missing = self.unacknowledged = self.resends = self.held_bytes = 0
        for slot in range(self.degree):
            self.awaited[slot], self.addressed[slot] = self.hears[slot], 0
            self.missing += self.hears[slot]
            self.outgoing[slot] = None
        for place in range(host.out_degree):
            self.addressed[host.outward[place]] = 1
        self.rule.count_in_range(host.out_degree)
        host.nudge()

    def on_tick(self, now: float, slot: int) -> None:
        self.offered, self.since = self.opened, now
        acknowledged = self._acknowledges(now)
        if acknowledged or self.keeps_time():
            delay = self.timing.timeout if acknowledged else self.timing.deadline
            self.host.set_timer(delay, self.offered)
        if not self.host.down:
            self._send_values(acknowledged)
            self._try_to_finish(now)

    def _acknowledges(self, now: float) -> bool:
        return now >= self.timing.acknowledged_from and not self.keeps_time()

    def _send_values(self, keep: bool) -> None:
        first = -1  # unless each neighbour gets an offer of its own, all share that one's
        for slot in range(self.degree):
            if not self.addressed[slot]:
                continue
            its_own = first < 0 or self.rule.per_neighbour
            mine = self.rule.offer(slot) if its_own else self.outgoing[first]
            assert mine is not None
            self.outgoing[slot], first = mine, slot
            if keep and its_own:
                self._hold(mine)
            self.tried += 0.5
            self.unacknowledged += keep
            self.host.send(slot, VALUE, self.offered, 0, mine)

    def on_message(self, now: float, slot: int, message: Message) -> None:
        theirs, current = message.offer, message.exchange == self.opened
        if theirs is None:
            if current:
                self._stop_sending(slot)
            return
        if self._acknowledges(now):
            self.host.send(slot, ACK, message.exchange)
        if current and self.awaited[slot]:
            self.inbox[self.rule.places[slot]] = theirs
            self._hold(theirs)
            self._stop_awaiting(now, slot)

    def on_reach(self, now: float, slot: int, near: bool) -> None:
        if not near:
            self._stop_sending(slot)

    def on_hearing(self, now: float, slot: int, near: bool) -> None:
        self.hears[slot] = near
        if not near and self.awaited[slot]:
            self._stop_awaiting(now, slot)

    def _stop_sending(self, slot: int) -> None:
        if self.addressed[slot] and self.unacknowledged:
            self.unacknowledged -= 1
        self.addressed[slot] = 0

    def _stop_awaiting(self, now: float, slot: int) -> None:
        self.awaited[slot] = 0
        self.missing -= 1
        self._try_to_finish(now)

    def wants_timer(self, token: int) -> bool:
        return token == self.opened and (token > self.finished or self.unacknowledged > 0)

    def on_timer(self, now: float, token: int) -> None:
        if not self.wants_timer(token):
            return
        if self.keeps_time():
            self._finish(now)
            return
        self.resends += 1
        self.resent += self.unacknowledged
        self.host.set_timer(self.timing.backoff(self.resends), token)
        for slot in range(self.degree):
            if self.addressed[slot]:
                self.host.send(slot, VALUE, token, 0, self.outgoing[slot])
        self._try_to_finish(now)  # the last awaited neighbour may have left while it slept

    def _try_to_finish(self, now: float) -> None:
        if self.busy(now) and not self.missing and not self.host.down:
            self._finish(now)

    def _finish(self, now: float) -> None:
        updates = not self.host.down
        if updates:
            self.rule.absorb_round(self.inbox, 0, self.rule.met)
            self.blocked += now - self.since
        for place in range(self.degree):
            if updates and self.inbox[place] is not None:
                self.begun = self.completed = self.completed + 0.5
            self.inbox[place], self.awaited[place] = None, 0
        self.finished += 1
        self.host.nudge()

    def awaits(self, slot: int) -> bool:
        return self.awaited[slot] > 0
