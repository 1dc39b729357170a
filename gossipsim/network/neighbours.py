"""What a node on a changing graph knows of its neighbours, at no cost. Both engines run this."""

from gossipsim.network.clock import AS_LISTED
from gossipsim.network.protocols.machine import Host, Machine
from gossipsim.rules.running import NOBODY, UNMET


class Neighbours:
    host: Host
    machine: Machine
    places: list[int]  # by slot: its place in `host.outward`, counted from 1; or else 0

    def __init__(self, host: Host, machine: Machine) -> None:
        self.host, self.machine, self.places = host, machine, [0] * machine.degree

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
            self._meet(now, slot, neighbour)
        else:
            host.out_degree -= 1
            last = host.outward[host.out_degree]
            host.outward[places[slot] - 1], places[last] = last, places[slot]
            places[slot] = 0
        self.machine.rule.see(slot, near)
        self.machine.on_reach(now, slot, near)

    def hear(self, now: float, slot: int, neighbour: int, near: bool) -> None:
        """The same for the link from this neighbour."""
        if near:
            self._meet(now, slot, neighbour)
        self.machine.on_hearing(now, slot, near)

    def _meet(self, now: float, slot: int, neighbour: int) -> None:
        rule = self.machine.rule
        if rule.places[slot] == UNMET:
            rule.places[slot] = rule.met
            rule.meet(neighbour, now > 0.0)
