"""A node whose messages queue for one half-duplex radio, and share the air with its neighbours'."""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from simpy.events import NORMAL

from gossipsim.engines.actors.antenna import Antenna, Channel
from gossipsim.engines.actors.node import GossipNode, Message, Node, RoundNode
from gossipsim.engines.actors.simpy_internals import Scheduled
from gossipsim.network.link import LOST
from gossipsim.network.radio import BACKOFF_WINDOWS, Radios
from gossipsim.rules.records import Payload

_TIMER_SPREAD = 0.5  # so that two nodes whose frames collided do not resend together
_ALOHA_SPREAD = 4  # frames' lengths, within which a frame follows the one before it


class Air(NamedTuple):
    """What all the radios of a trial share."""

    radio: Radios
    channel: Channel
    frames: Callable[[int, bool], list[float]]  # of a payload's size, and whether it is broadcast
    draw: Callable[[], float]


class Flight(Message):
    """A message to one receiver. A broadcast is one transmission, with a flight for each."""

    antenna: Antenna  # the receiver's
    ends: float
    ruined: bool


Transmission = tuple[list[Flight], list[float], int]  # with its frames, and its payload's size


class RadioNode(Node):
    def equip(self, air: Air) -> None:
        radio = self._radio = air.radio
        self._frames, self._draw = air.frames, air.draw
        self._csma, self._turnaround = radio.access == "csma", radio.turnaround
        self._room, self._unit = radio.queue, radio.backoff_unit
        self._silence = 1 / radio.duty_cycle - 1  # the silence that a second of sending takes
        self.antenna = Antenna(radio, air.channel)
        self.antennas: list[Antenna] = []  # the neighbours', by slot
        self.queue: deque[Transmission] = deque()  # the first is being sent
        self.unsent = 0
        self._frame = self._tries = 0
        self._addressees: list[Flight] | None = None  # while a broadcast is put together
        self._alarm = Scheduled()
        self._on_turn: list[Callable[[Any], None]] = [self._take_turn]
        self._on_end: list[Callable[[Any], None]] = [self._end_frame]

    def send(
        self,
        slot: int,
        kind: int,
        exchange: int,
        nonce: int = 0,
        offer: Payload | None = None,
        follow_up: Payload | None = None,
    ) -> Message | None:
        size = 0 if offer is None else offer.size_
        if follow_up is not None:
            size += follow_up.size_
        self.sent += 1
        self.payload_sent += size
        queue = self.queue
        if len(queue) >= self._room:
            self.dropped += 1
            self.unsent += self._addressees is None
            return None
        flight: Any = self.spare.pop() if self.spare else Flight()
        flight.route, flight.antenna, flight.ruined = self.routes[slot], self.antennas[slot], False
        flight.kind, flight.exchange, flight.nonce = kind, exchange, nonce
        flight.offer, flight.follow_up = offer, follow_up
        if self._addressees is not None:
            self._addressees.append(flight)
            return flight
        queue.append(([flight], self._frames(size, False), size))
        if len(queue) == 1:
            self._await_turn(False)
        return flight

    def broadcast(self, kind: int, offer: Payload) -> None:
        flights = self._addressees = []
        super().broadcast(kind, offer)
        self._addressees = None
        if not flights:
            self.unsent += 1
            return
        self.queue.append((flights, self._frames(offer.size_, True), offer.size_))
        if len(self.queue) == 1:
            self._await_turn(False)

    def set_timer(self, delay: float, token: int) -> None:
        if not self.machine.keeps_time():
            delay *= 1 + _TIMER_SPREAD * self._draw()
        super().set_timer(delay, token)

    def intercept(self, message: Message) -> None:
        """One that is queued, or on the air, still takes up the channel."""
        if isinstance(message, Flight):
            for flights in (message.antenna.incoming, *(flights for flights, _, _ in self.queue)):
                if message in flights:
                    flights.remove(message)
        super().intercept(message)

    def forget_queue(self) -> None:
        """The node went down or rebooted. A frame of its own still takes up the channel."""
        self._alarm.callbacks, self._alarm = [], Scheduled()
        queue, self.queue, self._frame = self.queue, deque(), 0
        for flights, _, _ in queue:
            for flight in flights:
                if flight in flight.antenna.incoming:
                    flight.antenna.incoming.remove(flight)
                self.lose(flight, "the sender went down")

    def _await_turn(self, follows_another: bool) -> None:
        now, antenna = self.env.now, self.antenna
        _, frames, _ = self.queue[0]
        air = frames[self._frame]
        # The silence comes before the frame, so the limit holds at whatever time the run stops.
        pause = air * self._silence
        wait = antenna.sends_until + pause - now
        if wait > 0:  # the random part keeps nodes that all wait from falling into step
            wait += self._draw() * (pause / 10 if antenna.sending else pause)
        else:
            wait = 0.0
        if self._csma:
            self._tries = 0
            wait += int(self._draw() * BACKOFF_WINDOWS[0]) * self._unit
        elif follows_another:
            wait += self._draw() * _ALOHA_SPREAD * air
        elif not wait:
            self._take_turn(None)
            return
        self._alarm.callbacks = self._on_turn
        self.env.schedule(self._alarm, NORMAL, wait)

    def _take_turn(self, _: object) -> None:
        now, antenna = self.env.now, self.antenna
        flights, frames, _ = self.queue[0]
        air = frames[self._frame]
        antenna.channel.catch_up(now)
        if self._csma and antenna.spell_from <= now < antenna.spell_until:
            self._back_off(air)
            return
        start, length = now + self._turnaround, self._turnaround + air
        end = now + length
        for flight in flights:
            flight.ends = end
            if flight.antenna.spell_until > start or flight.antenna.resting is not None:
                flight.antenna.garble(flight)
        antenna.transmit(now, start, end)
        for flight in flights:
            flight.antenna.incoming.append(flight)
        self._alarm.callbacks = self._on_end
        self.env.schedule(self._alarm, NORMAL, length)

    def _back_off(self, air: float) -> None:
        self._tries += 1
        if self._tries < len(BACKOFF_WINDOWS):
            # Long frames need long steps, or every try would fall within the same frame.
            unit = max(self._unit, air / BACKOFF_WINDOWS[1])
            self._alarm.callbacks = self._on_turn
            steps = 1 + int(self._draw() * BACKOFF_WINDOWS[self._tries])
            self.env.schedule(self._alarm, NORMAL, steps * unit)
            return
        flights, _, _ = self.queue.popleft()
        self._frame = 0
        self.unsent += 1
        for flight in flights:
            self.lose(flight, "the channel stayed busy")
        if self.queue:
            self._await_turn(True)

    def _end_frame(self, _: object) -> None:
        queue = self.queue
        flights, frames, size = queue[0]
        for flight in flights:
            flight.antenna.incoming.remove(flight)
        self._frame += 1
        if self._frame < len(frames):
            self._await_turn(True)
            return
        self._frame = 0
        queue.popleft()
        if queue:
            self._await_turn(True)
        for flight in flights:
            route = flight.route
            if flight.ruined:
                self.lose(flight, "the receiver is down" if route.receiver.down else "a collision")
                continue
            if route.next_latency is not None:
                delay = route.next_latency()
            elif (delay := route.link.carry(size)) == LOST:
                self.lose(flight, "")
                continue
            elif route.link.doubles():
                self.send_duplicate(flight, route.link.delay(size))
            if delay:
                flight.callbacks = self.on_arrival
                self.env.schedule(flight, NORMAL, delay)
            else:
                self.deliver(flight)


class RadioGossipNode(RadioNode, GossipNode):
    pass


class RadioRoundNode(RadioNode, RoundNode):
    pass
