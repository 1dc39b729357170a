"""What flooding and the tree share: passing news on soon, and again until it is acknowledged.

They act on timers and on what they hear, and do not wait for ticks. Only the actors run them.
"""

from gossipsim.network.protocols.machine import BROADCAST, Host, Machine, Timing
from gossipsim.rules.collector import Collector
from gossipsim.rules.records import Payload

EVERYONE = -1  # stands in for a slot, for the timer of a broadcast


class Relay(Machine):
    rule: Collector

    def __init__(self, rule: Collector, host: Host, timing: Timing, degree: int) -> None:
        super().__init__(rule, host, timing, degree)
        self.stopped = False
        self.serial = 0  # the source of ids and timer tokens; it outlasts a reboot
        self.timers: dict[int, int] = {}  # the token of each slot's timer
        self._slots: dict[int, int] = {}  # the slot of each timer that has yet to ring
        self.unanswered: dict[int, int] = {}  # how often it has sent to each slot in vain
        rule.on_new_reading = self.on_new_reading

    def on_new_reading(self) -> None:
        """Also follows a reboot, once the node has its reading again."""
        raise NotImplementedError

    def serve(self, now: float, slot: int) -> None:
        """Send what is due to this slot, if anything."""
        raise NotImplementedError

    def on_timer(self, now: float, token: int) -> None:
        slot = self._slots.pop(token)
        if self.timers.get(slot) == token and not self.stopped:
            del self.timers[slot]
            self.serve(now, slot)

    def on_reboot(self, now: float) -> None:
        self.timers, self.unanswered = {}, {}

    def busy(self, now: float) -> bool:
        return False

    def serve_in(self, slot: int, delay: float) -> None:
        self.timers[slot] = self.serial = self.serial + 1
        self._slots[self.serial] = slot
        self.host.set_timer(delay, self.serial)

    def serve_soon(self, slot: int, timeouts: float = 0.0) -> None:
        """The random wait lets news gather, and keeps neighbours from all speaking at once."""
        if slot not in self.timers:
            self.serve_in(slot, (timeouts + self.host.draw()) * self.timing.timeout)

    def broadcast(self, payload: Payload) -> None:
        if self.host.out_degree:
            self.tried += self.host.out_degree
            self.host.broadcast(BROADCAST, payload)

    def await_answer(self, slot: int) -> None:
        resends = self.unanswered.get(slot, 0)
        self.unanswered[slot] = resends + 1
        self.tried += 1.0
        self.resent += resends > 0
        self.serve_in(slot, self.timing.backoff(resends))

    def answered(self, slot: int) -> None:
        self.unanswered.pop(slot, None)
        self.timers.pop(slot, None)

    def count_arrival(self) -> None:
        self.begun = self.completed = self.completed + 1.0
