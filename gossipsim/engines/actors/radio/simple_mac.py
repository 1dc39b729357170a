"""The MAC without `acks` or `capture`: each frame is sent once, and any overlap ruins it."""

import math
from collections.abc import Callable
from typing import Any

from simpy.events import NORMAL

from gossipsim.engines.actors.node import GossipNode, Message, RoundNode
from gossipsim.engines.actors.queueing import Flight
from gossipsim.engines.actors.radio.antenna import Antenna
from gossipsim.engines.actors.radio.budget import TOO_LONG
from gossipsim.engines.actors.radio.node import (
    CHANNEL_BUSY,
    COLLISION,
    RECEIVER_DOWN,
    Air,
    RadioNode,
)
from gossipsim.engines.actors.world import OUT_OF_RANGE
from gossipsim.network.link import LOST
from gossipsim.network.radio import ALOHA_SPREAD, BACKOFF_WINDOWS


class SimpleMac(RadioNode):
    antenna: Antenna

    def equip(self, air: Air) -> None:
        super().equip(air)
        self.antenna = Antenna(air.radio, air.channel)
        self._on_turn: list[Callable[[Any], None]] = [self._take_turn]
        self._on_end: list[Callable[[Any], None]] = [self._end_frame]

    def intercept(self, message: Message, why: str) -> None:
        if isinstance(message, Flight) and message in message.antenna.incoming:
            message.antenna.incoming.remove(message)
        super().intercept(message, why)

    def forget_queue(self) -> None:
        """A frame of its own still takes up the channel."""
        for flight in self.queue[0][0] if self.queue else ():
            if flight in flight.antenna.incoming:
                flight.antenna.incoming.remove(flight)
        super().forget_queue()

    def _await_turn(self, follows_another: bool) -> None:
        now, antenna = self.env.now, self.antenna
        _, frames, _, _ = self.queue[0]
        air = frames[self._frame]
        # The silence comes before the frame, so the limit holds at whatever time the run stops.
        pause = air * self._silence
        wait = antenna.sends_until + pause - now
        if wait > 0:  # the random part keeps nodes that all wait from falling into step
            wait += self._draw() * (pause / 10 if antenna.sending else pause)
        else:
            wait = 0.0
        if self._budget is not None and (wait := wait + self._wait_for_the_budget(air)) == math.inf:
            self._alarm.callbacks = [lambda _: self._give_up(TOO_LONG)]
            self.env.schedule(self._alarm, NORMAL, 0)
            return
        if self._csma:
            self._tries = 0
            wait += int(self._draw() * BACKOFF_WINDOWS[0]) * self._unit
        elif follows_another:
            wait += self._draw() * ALOHA_SPREAD * air
        elif not wait:
            self._take_turn(None)
            return
        self._alarm.callbacks = self._on_turn
        self.env.schedule(self._alarm, NORMAL, wait)

    def _take_turn(self, _: object) -> None:
        now, antenna = self.env.now, self.antenna
        flights, frames, _, _ = self.queue[0]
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
        if self._budget is not None:
            self._budget.spend(start, end)
        for flight in flights:
            flight.antenna.incoming.append(flight)
        self._alarm.callbacks = self._on_end
        self.env.schedule(self._alarm, NORMAL, length)

    def _back_off(self, air: float) -> None:
        self._tries += 1
        if self._tries < len(BACKOFF_WINDOWS):
            unit = self._radio.backoff_step(air)
            self._alarm.callbacks = self._on_turn
            steps = 1 + int(self._draw() * BACKOFF_WINDOWS[self._tries])
            self.env.schedule(self._alarm, NORMAL, steps * unit)
        else:
            self._give_up(CHANNEL_BUSY)

    def _give_up(self, why: str) -> None:
        flights, _, _, _ = self.queue.popleft()
        self._frame = 0
        self.unsent += 1
        for flight in flights:
            self.lose(flight, why)
        if self.queue:
            self._await_turn(True)

    def _end_frame(self, _: object) -> None:
        queue = self.queue
        flights, frames, size, _ = queue[0]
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
                why = RECEIVER_DOWN if route.receiver.down else COLLISION
                self.lose(flight, OUT_OF_RANGE if route.link.out_of_range else why)
                continue
            delay = route.next_latency() if route.next_latency else route.link.carry(size)
            if delay == LOST:
                self.lose(flight, "")
            else:
                self._pass_up(flight, delay, size)


class SimpleGossipNode(SimpleMac, GossipNode):
    pass


class SimpleRoundNode(SimpleMac, RoundNode):
    pass
