"""The actors with a radio: the shared channel, the nodes' queues, and their batteries."""

import math
from collections import deque
from collections.abc import Callable
from functools import cache
from operator import attrgetter
from typing import Any, NamedTuple, Protocol, cast

import numpy as np
from simpy.events import NORMAL

from gossipsim.base.arrays import Floats, Ints
from gossipsim.engines.actors.node import GossipNode, Message, Node, Process, RoundNode
from gossipsim.engines.actors.simpy_internals import Scheduled
from gossipsim.engines.actors.world import OUT_OF_RANGE, ActorWorld
from gossipsim.engines.trial import Trial
from gossipsim.metrics.energy import (
    FLAT,
    HOUR,
    LISTEN,
    OFF,
    RECEIVE,
    SEND,
    SLEEP,
    STATES,
    RadioUse,
    currents,
)
from gossipsim.network.faults import Change
from gossipsim.network.link import LOST, Draws, Link
from gossipsim.network.radio import BACKOFF_WINDOWS, Radios
from gossipsim.rules.records import Payload
from gossipsim.rules.rule import Style

_LONE_TIME, _LONE_FRAMES = attrgetter("lone_time"), attrgetter("lone_frames")


class Reception(Protocol):
    ends: float  # of the frame that is on the air
    ruined: bool


class Channel:
    """Most frames are alone on the air in the whole network, and need not visit every neighbour.

    Such a frame is spread to them only if someone looks at the channel before it ends. Otherwise
    it goes into its sender's totals, which the neighbours add up when they are measured.
    """

    __slots__ = ("busy_until", "lone_sender")

    def __init__(self) -> None:
        self.busy_until = 0.0
        self.lone_sender: Antenna | None = None

    def catch_up(self, now: float) -> None:
        """Call this before looking at any antenna's spell."""
        sender, self.lone_sender = self.lone_sender, None
        if sender is None:
            return
        if self.busy_until > now:
            sender.spread(now)
        else:
            sender.lone_time += self.busy_until - sender.sends_from
            sender.lone_frames += 1


class Antenna:
    """A spell is a stretch of time in which frames, its own or its neighbours', are on the air.

    A frame is booked whole, a turnaround before it begins, so the totals may run ahead of now.
    """

    __slots__ = (
        *("_booked", "_radio", "_settled", "_settled_at", "audience", "collisions", "incoming"),
        *("resting", "sending", "sends_from", "sends_until", "spell_from", "spell_until"),
        *("channel", "hears", "lone_frames", "lone_time", "spell_time", "spells"),
    )

    def __init__(self, radio: Radios, channel: Channel) -> None:
        self._radio, self.channel = radio, channel
        self.hears: list[Antenna] = []
        self.lone_time, self.lone_frames = 0.0, 0
        self.audience = [self]  # where its frames are heard; it cannot receive while it sends
        self.incoming: list[Reception] = []  # the frames on the air that are meant for it
        self.collisions = 0
        self.spells = 0  # those that a neighbour began
        self.spell_from = self.spell_until = self.spell_time = 0.0
        self.sends_from = self.sends_until = self.sending = 0.0
        self.resting: int | None = None  # SLEEP or OFF, while the node is down
        self._settled, self._settled_at = [0.0] * len(STATES), 0.0
        self._booked = (0.0, 0.0)

    def transmit(self, now: float, start: float, end: float) -> None:
        self.sends_from, self.sends_until = start, end
        self.sending += end - start
        channel = self.channel
        if channel.busy_until <= now:
            channel.lone_sender = self
        else:
            self.spread(now)
        if end > channel.busy_until:
            channel.busy_until = end

    def spread(self, now: float) -> None:
        """Make its latest frame known wherever it is heard."""
        start, end = self.sends_from, self.sends_until
        length = end - start
        if self.spell_until <= now:
            self.spells -= 1  # the loop counts it, but this one is its own
        for other in self.audience:
            if other.spell_until <= now:
                other.spell_from, other.spell_until = start, end
                other.spell_time += length
                other.spells += 1
                continue
            if end > other.spell_until:
                other.spell_time += end - other.spell_until
                other.spell_until = end
            for reception in other.incoming:
                if reception.ends > start:
                    other.garble(reception)

    def garble(self, reception: Reception) -> None:
        if not reception.ruined and self.resting is None:
            self.collisions += 1
        reception.ruined = True

    def rest(self, now: float, state: int | None) -> None:
        """From now on it is in this state; None wakes it."""
        self._settled = self.seconds(now)
        self._settled_at, self._booked, self.resting = now, self._on_the_air(now), state

    def seconds(self, now: float) -> list[float]:
        """The time so far in each of the `STATES`."""
        seconds, passed = self._settled[:], now - self._settled_at
        if self.resting is not None:
            seconds[self.resting] += passed
            return seconds
        sent, heard = (total - before for total, before in zip(self._on_the_air(now), self._booked))
        heard, radio = max(heard, 0.0), self._radio
        idle = max(passed - sent - heard, 0.0)
        listening = idle * radio.listening_share()
        seconds[SEND] += sent
        seconds[RECEIVE] += heard
        seconds[LISTEN] += listening
        seconds[SLEEP] += idle - listening
        return seconds

    def _on_the_air(self, now: float) -> tuple[float, float]:
        """The seconds so far of its own frames, and of others' that would keep it receiving."""
        self.channel.catch_up(now)
        sent = self.sending - max(self.sends_until - max(now, self.sends_from), 0.0)
        spell_time = self.spell_time - max(self.spell_until - max(now, self.spell_from), 0.0)
        heard = spell_time + self.lone_time + sum(map(_LONE_TIME, self.hears)) - sent
        if self._radio.check_interval is None:
            return sent, heard
        doze = self._radio.check_interval / 2  # it sleeps through half a preamble, on average
        dozed = (self.spells + sum(map(_LONE_FRAMES, self.hears))) * doze
        if self.spell_until > now and self.spell_from != self.sends_from:
            dozed -= min(max(self.spell_from + doze - now, 0.0), doze)
        return sent, heard - dozed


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
        flight.route, flight.antenna = self.routes[slot], self.antennas[slot]
        flight.ruined = flight.route.link.out_of_range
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

    def intercept(self, message: Message, why: str) -> None:
        """One that is queued, or on the air, still takes up the channel."""
        if isinstance(message, Flight):
            for flights in (message.antenna.incoming, *(flights for flights, _, _ in self.queue)):
                if message in flights:
                    flights.remove(message)
        super().intercept(message, why)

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
                why = "the receiver is down" if route.receiver.down else "a collision"
                self.lose(flight, OUT_OF_RANGE if route.link.out_of_range else why)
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


def actor_world(trial: Trial) -> ActorWorld:
    return ActorWorld(trial) if trial.network.radio is None else RadioWorld(trial)


class RadioWorld(ActorWorld):
    def __init__(self, trial: Trial) -> None:
        network, radio = trial.network, trial.network.radio
        assert radio is not None

        @cache
        def frames(size: int, broadcast: bool) -> list[float]:
            return radio.frames(network.header_bytes + size, broadcast)

        draws = Draws(trial.program.seeds.stream("radio").random)
        self._air = Air(radio, Channel(), frames, draws.draw)
        self._seconds_at_the_stop: Floats | None = None
        if trial.graph_changes:  # who hears a frame must be settled when it is sent
            self._air.channel.busy_until = math.inf
        super().__init__(trial)
        self._drains = [self.env.process(self._drain(index)) for index in range(self.graph.size)]

    def _links(self) -> list[Link]:
        self._radios, graph = cast(list[RadioNode], self.nodes), self.graph
        fixed = graph.outward & (graph.changes is None)
        for source, target, carries in zip(graph.sources.data, graph.targets.data, fixed.data):
            node, antenna = self._radios[source], self._radios[target].antenna
            node.antennas.append(antenna)
            if carries:
                node.antenna.audience.append(antenna)
                antenna.hears.append(node.antenna)
        return super()._links()

    def change_range(self, link: int, near: bool) -> None:
        sender, receiver = self.graph.sources[link], self.graph.targets[link]
        audience, antenna = self._radios[sender].antenna.audience, self._radios[receiver].antenna
        if near and antenna not in audience:
            audience.append(antenna)
        elif antenna in audience and not near:
            audience.remove(antenna)
        super().change_range(link, near)

    def _host(self, spare: list[Message]) -> Node:
        kind = RadioRoundNode if self.trial.style is Style.ROUNDS else RadioGossipNode
        node = kind(self.env, spare)
        node.equip(self._air)
        return node

    def _drain(self, index: int) -> Process:
        """Looks at the battery again when it could be flat at the soonest."""
        radio, antenna = self._air.radio, self._radios[index].antenna
        full, drawn = radio.battery_mah * HOUR, currents(radio)
        left = full - float(drawn @ antenna.seconds(self.now))
        while left > FLAT * full:
            yield self.env.timeout(max(left / float(drawn.max()), 1e-12 * self.now))
            if self._seconds_at_the_stop is not None or not self.outages.alive[index]:
                return
            left = full - float(drawn @ antenna.seconds(self.now))
        self.undergo(Change(self.now, "die", np.array([index]), lasting=True))

    def take_down(self, nodes: Ints) -> None:
        self._forget_queues(nodes)
        super().take_down(nodes)
        self._switch_radios(nodes)

    def restart(self, nodes: Ints) -> None:
        self._forget_queues(nodes)
        super().restart(nodes)
        self._switch_radios(nodes)

    def bring_up(self, nodes: Ints) -> None:
        super().bring_up(nodes)
        self._switch_radios(nodes)
        for index in nodes[self.outages.alive[nodes]].tolist():
            if not self._drains[index].is_alive:  # it was dead, and may be flat still
                self._drains[index] = self.env.process(self._drain(index))

    def _forget_queues(self, nodes: Ints) -> None:
        for index in nodes.tolist():
            self._radios[index].forget_queue()

    def _switch_radios(self, nodes: Ints) -> None:
        """On, asleep or off, as each node now is. What it was receiving is lost."""
        present = self.outages.present
        for index in nodes.tolist():
            node = self._radios[index]
            resting = SLEEP if present[index] else OFF
            node.antenna.rest(self.now, resting if node.down else None)
            for reception in node.antenna.incoming:
                reception.ruined = True

    def stop(self) -> None:
        super().stop()
        self._seconds_at_the_stop = self._seconds()

    def _seconds(self) -> Floats:
        if self._seconds_at_the_stop is not None:
            return self._seconds_at_the_stop
        now = self.now if self.now > 1e-300 else 0.0  # time 0 is run through to just after it
        return np.array([node.antenna.seconds(now) for node in self._radios])

    def radio_use(self) -> RadioUse:
        collisions = np.array([node.antenna.collisions for node in self._radios])
        unsent = np.array([node.unsent for node in self._radios])
        return RadioUse(self._air.radio, self._seconds(), collisions, unsent, self.outages.alive)

    def messages(self) -> list[Message]:
        queued = (one for node in self._radios for flights, _, _ in node.queue for one in flights)
        return [*queued, *super().messages()]
