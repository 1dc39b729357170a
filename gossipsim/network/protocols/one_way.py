"""One-way messages: a node sends at its tick, and never learns whether anything arrived."""

from gossipsim.base.arrays import by_slot
from gossipsim.network.protocols.machine import BROADCAST, SEND, Host, Machine, Message, Timing
from gossipsim.rules.running import NOBODY, TO_ALL, TO_EACH, RunningRule


class OneWay(Machine):
    # A shuffle of the neighbours, for a fan-out. Place k holds neighbour k + shifts[k].
    shifts: list[int]

    def __init__(self, rule: RunningRule, host: Host, timing: Timing, degree: int) -> None:
        super().__init__(rule, host, timing, degree)
        self.shifts = by_slot(0, degree)

    def on_tick(self, now: float, slot: int) -> None:
        rule, host = self.rule, self.host
        rule.tick()
        if rule.audience == TO_ALL:
            payload = rule.send(slot)
            if payload is not None:
                self.tried += host.out_degree
                host.broadcast(BROADCAST, payload)
        elif rule.chooses:
            slot = rule.choose()
            if slot != NOBODY:
                self._send(slot)
        elif rule.audience == TO_EACH or rule.fanout >= host.out_degree:
            for place in range(host.out_degree):
                self._send(host.outward[place])
        elif rule.fanout == 1:
            self._send(slot)
        else:
            for place in range(rule.fanout):
                self._send(host.outward[self._pick(place)])

    def _pick(self, place: int) -> int:
        """Swap a random one of the neighbours not yet picked into this place, and return it."""
        other = place + int(self.host.draw() * (self.host.out_degree - place))
        picked, displaced = other + self.shifts[other], place + self.shifts[place]
        self.shifts[other], self.shifts[place] = displaced - other, picked - place
        return picked

    def _send(self, slot: int) -> None:
        payload = self.rule.send(slot)
        if payload is not None:
            self.tried += 1.0
            self.host.send(slot, SEND, 0, 0, payload)

    def on_reach(self, now: float, slot: int, near: bool) -> None:
        self.rule.count_in_range(self.host.out_degree)
        for place in range(self.host.out_degree):
            self.shifts[place] = 0

    def on_message(self, now: float, slot: int, message: Message) -> None:
        assert message.offer is not None
        self.rule.receive(slot, message.offer)
        self.begun = self.completed = self.completed + 1.0

    def busy(self, now: float) -> bool:
        return False
