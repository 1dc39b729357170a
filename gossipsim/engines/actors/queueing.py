"""A node whose messages leave one by one: through a radio, or through an uplink."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

from simpy.events import NORMAL

from gossipsim.engines.actors.node import GossipNode, Message, Node, RoundNode
from gossipsim.engines.actors.simpy_internals import Scheduled
from gossipsim.network.link import LOST
from gossipsim.network.settings import Network
from gossipsim.rules.records import Payload

# The seconds that each frame takes, for a payload's size and whether it is broadcast.
Frames = Callable[[int, bool], list[float]]


class Flight(Message):
    """A message to one receiver. A broadcast is one transmission, with a flight for each."""

    antenna: Any  # the receiver's, if it has a radio
    ends: float
    ruined: bool


# With its frames, its payload's size, and its receiver's slot, which a broadcast lacks.
Transmission = tuple[list[Flight], list[float], int, int | None]


class QueueingNode(Node):
    antenna: Any = None

    def make_queue(self, frames: Frames, room: float) -> None:
        self._frames, self._room = frames, room
        self.queue: deque[Transmission] = deque()  # the first is being sent
        self.unsent = self.deepest = self._frame = 0
        self._addressees: list[Flight] | None = None  # while a broadcast is put together
        self._alarm = Scheduled()

    def send(
        self,
        slot: int,
        kind: int,
        exchange: int,
        nonce: int = 0,
        offer: Payload | None = None,
        follow_up: Payload | None = None,
    ) -> None:
        size = 0 if offer is None else offer.size_
        if follow_up is not None:
            size += follow_up.size_
        self.sent += 1
        self.payload_sent += size
        flight: Any = self.spare.pop() if self.spare else Flight()
        route: Any = self.routes[slot]
        flight.route, flight.antenna = route, route.receiver.antenna
        flight.ruined = route.link.out_of_range
        flight.kind, flight.exchange, flight.nonce = kind, exchange, nonce
        flight.offer, flight.follow_up, flight.size = offer, follow_up, size
        if self.listener is not None:
            self.listener.sent(flight)
        if len(self.queue) >= self._room:
            self.unsent += self._addressees is None
            self.drop(flight)
        elif self._addressees is not None:
            self._addressees.append(flight)
        else:
            self._enqueue(([flight], self._frames(size, False), size, slot))

    def broadcast(self, kind: int, offer: Payload) -> None:
        flights = self._addressees = []
        super().broadcast(kind, offer)
        self._addressees = None
        if not flights:
            self.unsent += 1
            return
        self._enqueue((flights, self._frames(offer.size_, True), offer.size_, None))

    def _enqueue(self, transmission: Transmission) -> None:
        self.queue.append(transmission)
        if (depth := len(self.queue)) > self.deepest:
            self.deepest = depth
        if depth == 1:
            self._await_turn(False)

    def intercept(self, message: Message, why: str) -> None:
        """One that is queued, or is being sent, still takes its time."""
        for flights, *_ in self.queue:
            if message in flights:
                flights.remove(message)
        super().intercept(message, why)

    def forget_queue(self) -> None:
        self._cancel_alarm()
        queue, self.queue, self._frame = self.queue, deque(), 0
        for flights, *_ in queue:
            for flight in flights:
                self.lose(flight, "the sender went down")

    def _pass_up(self, flight: Flight, delay: float, size: int) -> None:
        """Its frames have arrived, and the link's delay is yet to pass."""
        if (link := flight.route.link).doubles():
            self.send_duplicate(flight, link.delay(size))
        if delay:
            flight.callbacks = self.on_arrival
            self.env.schedule(flight, NORMAL, delay)
        else:
            self.deliver(flight)

    def _cancel_alarm(self) -> None:
        self._alarm.callbacks, self._alarm = [], Scheduled()

    def _await_turn(self, follows_another: bool) -> None:
        """Set about sending the next frame of the first message in the queue."""
        raise NotImplementedError


class UplinkNode(QueueingNode):
    """A message meets its link's loss and latency once its last byte has left."""

    def limit(self, network: Network) -> None:
        rate = network.uplink or math.inf
        self.make_queue(lambda size, broadcast: [network.bytes_of(1, size) / rate], math.inf)

    def _await_turn(self, follows_another: bool) -> None:
        _, (seconds,), _, _ = self.queue[0]
        self._alarm.callbacks = [self._let_go]
        self.env.schedule(self._alarm, NORMAL, seconds)

    def _let_go(self, _: object) -> None:
        flights, _, size, _ = self.queue.popleft()
        if self.queue:
            self._await_turn(True)
        for flight in flights:
            if (delay := flight.route.link.carry(size)) == LOST:
                self.lose(flight, "")
            else:
                self._pass_up(flight, delay, size)


class UplinkGossipNode(UplinkNode, GossipNode):
    pass


class UplinkRoundNode(UplinkNode, RoundNode):
    pass
