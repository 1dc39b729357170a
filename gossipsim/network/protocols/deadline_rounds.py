"""Rounds with a deadline: a node waits only so long, and then updates with what has arrived.

Nothing is acknowledged or resent, and nothing can stall. Neighbours may drift rounds apart, so a
value that comes late, or from far ahead, counts for the round that its receiver is in. A node that
is down lets its rounds pass, without sending or updating.
"""

from gossipsim.network.protocols.machine import Host, Message, Timing
from gossipsim.network.protocols.rounds import Rounds
from gossipsim.rules.running import RunningRule


class DeadlineRounds(Rounds):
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

    def waited(self, now: float) -> float:
        waiting = self.busy(now) and not self.host.down
        return self.blocked + (now - self.since if waiting else 0.0)
