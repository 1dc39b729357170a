"""What a node on a changing graph knows of its neighbours, at no cost. Both engines run this."""

from gossipsim.base.arrays import by_slot
from gossipsim.network.clock import AS_LISTED
from gossipsim.network.protocols.machine import Host, Machine
from gossipsim.rules.running import NOBODY, UNMET


class Neighbours:
    host: Host
    machine: Machine
    one_way: bool  # it may hear a neighbour that it cannot reach
    places: list[int]  # by slot: its place in `host.outward`, counted from 1; or else 0

    def __init__(self, host: Host, machine: Machine, one_way: bool) -> None:
        self.host, self.machine, self.one_way = host, machine, one_way
        self.places = by_slot(0, machine.degree)

    def pick(self, slot: int, draw: float) -> int:
        """The slot that a tick picks."""
        if draw == AS_LISTED:
            return slot if self.places[slot] else NOBODY
        count = self.host.out_degree
        return self.host.outward[int(draw * count)] if count else NOBODY

    def reach(self, now: float, slot: int, neighbour: int, near: bool) -> None:
        """The link to this neighbour comes into range, or leaves it."""
        host, places = self.host, self.places
        if near == (places[slot] > 0):
            return
        if near:
            host.outward[host.out_degree] = slot
            places[slot] = host.out_degree = host.out_degree + 1
        else:
            host.out_degree -= 1
            last = host.outward[host.out_degree]
            host.outward[places[slot] - 1], places[last] = last, places[slot]
            places[slot] = 0
        self.machine.on_reach(now, slot, near)
        self._tell_rule(now, slot, neighbour, near)

    def hear(self, now: float, slot: int, neighbour: int, near: bool) -> None:
        """The same for the link from this neighbour."""
        if near and self.one_way:
            self._tell_rule(now, slot, neighbour, self.places[slot] > 0)
        self.machine.on_hearing(now, slot, near)

    def _tell_rule(self, now: float, slot: int, neighbour: int, in_range: bool) -> None:
        rule = self.machine.rule
        stranger = rule.places[slot] == UNMET
        if stranger:
            rule.places[slot] = rule.met
            rule.meet(neighbour)
        rule.see(slot, in_range)
        if stranger and now > 0.0:
            rule.greet()
