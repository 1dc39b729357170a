"""A node with a radio: its queue of messages. A MAC (medium access control) sends them."""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from simpy.events import NORMAL

from gossipsim.engines.actors.node import Message, Node
from gossipsim.engines.actors.radio.antenna import Channel
from gossipsim.engines.actors.simpy_internals import Scheduled
from gossipsim.network.radio import Radios
from gossipsim.rules.records import Payload

COLLISION, RECEIVER_DOWN = "a collision", "the receiver is down"

_TIMER_SPREAD = 0.5  # so that two nodes whose frames collided do not resend together


class Air(NamedTuple):
    """What all the radios of a trial share."""

    radio: Radios
    channel: Channel
    frames: Callable[[int, bool], list[float]]  # of a payload's size, and whether it is broadcast
    draw: Callable[[], float]


class Flight(Message):
    """A message to one receiver. A broadcast is one transmission, with a flight for each."""

    antenna: Any  # the receiver's
    ends: float
    ruined: bool


# With its frames, its payload's size, and its receiver's slot, which a broadcast lacks.
Transmission = tuple[list[Flight], list[float], int, int | None]


class RadioNode(Node):
    antenna: Any  # of the kind that its MAC uses

    def equip(self, air: Air) -> None:
        radio = self._radio = air.radio
        self._frames, self._draw = air.frames, air.draw
        self._csma, self._turnaround = radio.access == "csma", radio.turnaround
        self._room, self._unit = radio.queue, radio.backoff_unit
        self._silence = 1 / radio.duty_cycle - 1  # the silence that a second of sending takes
        self.queue: deque[Transmission] = deque()  # the first is being sent
        self.unsent = self.retries = 0
        self._frame = self._tries = 0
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
        flight.offer, flight.follow_up = offer, follow_up
        if self.listener is not None:
            self.listener.sent(flight)
        queue = self.queue
        if len(queue) >= self._room:
            self.unsent += self._addressees is None
            self.drop(flight)
        elif self._addressees is not None:
            self._addressees.append(flight)
        else:
            queue.append(([flight], self._frames(size, False), size, slot))
            if len(queue) == 1:
                self._await_turn(False)

    def broadcast(self, kind: int, offer: Payload) -> None:
        flights = self._addressees = []
        super().broadcast(kind, offer)
        self._addressees = None
        if not flights:
            self.unsent += 1
            return
        self.queue.append((flights, self._frames(offer.size_, True), offer.size_, None))
        if len(self.queue) == 1:
            self._await_turn(False)

    def set_timer(self, delay: float, token: int) -> None:
        if not self.machine.keeps_time():
            delay *= 1 + _TIMER_SPREAD * self._draw()
        super().set_timer(delay, token)

    def intercept(self, message: Message, why: str) -> None:
        """One that is queued, or on the air, still takes up the channel."""
        for flights, *_ in self.queue:
            if message in flights:
                flights.remove(message)
        super().intercept(message, why)

    def forget_queue(self) -> None:
        """The node went down or rebooted."""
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
