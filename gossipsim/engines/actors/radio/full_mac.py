"""The MAC for `acks`, `capture` and `strobe`, which keeps to the timing of IEEE 802.15.4."""

from collections.abc import Callable
from typing import cast

from simpy.events import NORMAL

from gossipsim.engines.actors.node import GossipNode, RoundNode, Route
from gossipsim.engines.actors.queueing import Flight
from gossipsim.engines.actors.radio.node import COLLISION, Air, RadioNode
from gossipsim.engines.actors.radio.transceiver import HEARD, Transceiver
from gossipsim.engines.actors.simpy_internals import Scheduled
from gossipsim.engines.actors.world import OUT_OF_RANGE
from gossipsim.network.link import LOST, Link
from gossipsim.network.radio import ALOHA_SPREAD, BACKOFF_WINDOWS


class FullMac(RadioNode):
    antenna: Transceiver

    def equip(self, air: Air) -> None:
        super().equip(air)
        radio = air.radio
        self.antenna = Transceiver(self.env, air)
        self._interval = radio.check_interval or 0.0
        self._ack = radio.seconds_for(radio.ack_bytes) if radio.acks else 0.0
        self._ready_at = self._last_frame_ended = self._ack_due = 0.0
        self._lead_ends = 0.0  # when the last copy of a strobe begins
        self._retried = 0  # how often the frame that is being sent has been sent again
        self._why_lost = ""  # at the latest try
        self._awaiting_ack = self._answering = False
        self._answer_alarm = Scheduled()

    def forget_queue(self) -> None:
        self._answer_alarm.callbacks, self._answer_alarm = [], Scheduled()
        self._awaiting_ack = self._answering = False
        self._retried = 0
        if self.antenna.sending is not None:
            self._last_frame_ended = self.env.now
        self.antenna.fall_silent()
        super().forget_queue()

    def _after(self, delay: float, step: Callable[[], None], alarm: Scheduled) -> None:
        alarm.callbacks = [lambda _: step()]
        self.env.schedule(alarm, NORMAL, delay)

    @property
    def _air(self) -> float:
        """Of the frame that is being sent, with a whole preamble or strobe."""
        return self.queue[0][1][self._frame]

    @property
    def _is_last_frame(self) -> bool:
        return self._frame == len(self.queue[0][1]) - 1

    @property
    def _acknowledger(self) -> Route | None:
        """The route of the message that is being sent, if its frames are to be acknowledged."""
        slot = self.queue[0][3]
        return self.routes[slot] if self._radio.acks and slot is not None else None

    # Taking the channel

    def _await_turn(self, follows_another: bool) -> None:
        now, air = self.env.now, self._air
        if follows_another and not self._csma:
            frame = air - self._interval if self._radio.strobe else air
            self._hold(self._draw() * ALOHA_SPREAD * frame)
        if self._answering:  # it starts again once it has answered
            return
        pause = air * self._silence
        # It keeps enough of its duty cycle to acknowledge a reply.
        allowed = max(self._last_frame_ended + pause, self._affordable_from(air + self._ack))
        if allowed > max(now, self._ready_at):  # the random part keeps nodes out of step
            self._ready_at = allowed + self._draw() * (pause / 10 if self.antenna.sent else pause)
        wait, self._tries = max(self._ready_at - now, 0.0), 0
        if self._csma:
            self._back_off(wait, self._unit)
        else:
            self._after(wait, self._take_turn, self._alarm)

    def _hold(self, seconds: float) -> None:
        self._ready_at = max(self._ready_at, self.env.now + seconds)

    def _affordable_from(self, air: float) -> float:
        """When the duty cycle of the run so far allows it to begin sending for so long."""
        return self.antenna.sent + (self.antenna.sent + air) * self._silence

    def _back_off(self, wait: float, unit: float) -> None:
        wait += int(self._draw() * BACKOFF_WINDOWS[self._tries]) * unit
        self._after(wait + self._radio.sensing_time(), self._take_turn, self._alarm)

    def _take_turn(self) -> None:
        if not (self._csma and self.antenna.senses_a_signal()):
            self.retries += self._retried > 0
            self._lead_ends = self.env.now + self._turnaround + self._interval
            self._turn_and_send(self._interval)
            return
        self._tries += 1
        if self._tries < len(BACKOFF_WINDOWS):
            self._back_off(0.0, self._radio.backoff_step(self._air))
            return
        self.unsent += bool(self.queue[0][0])
        self._give_up("the channel stayed busy")

    # Sending a frame

    def _turn_and_send(self, lead: float) -> None:
        self.antenna.turn_to_send()
        self._after(self._turnaround, lambda: self._begin_frame(lead), self._alarm)

    def _begin_frame(self, lead: float) -> None:
        frame = self._air - self._interval
        if (route := self._acknowledger) is None:
            self.antenna.begin(frame, lead, [flight.antenna for flight in self.queue[0][0]])
            self._after(lead + frame, self._end_unacknowledged, self._alarm)
        else:
            self.antenna.begin(frame, lead, [_receiver(route).antenna], self._end_strobe)
            self._after(lead + frame, self._end_acknowledged, self._alarm)

    def _end_signal(self) -> dict[Transceiver, str]:
        self._last_frame_ended = self.env.now
        return self.antenna.end()

    def _crossing(self, link: Link, size: int) -> float:
        """The frame's delay, or LOST. A link's loss is a message's, so its last frame bears it."""
        if self._is_last_frame:
            return link.carry(size)
        return LOST if link.cuts or link.out_of_range else 0.0

    def _end_unacknowledged(self) -> None:
        fates = self._end_signal()
        flights, _, size, _ = self.queue[0]
        for flight in flights[:]:
            fate = fates[flight.antenna]
            delay = self._crossing(flight.route.link, size) if fate == HEARD else LOST
            if delay == LOST:
                flights.remove(flight)
                self._lose_flight(flight, fate)
            elif self._is_last_frame:
                flights.remove(flight)
                self._pass_up(flight, delay, size)
        self._go_on()

    def _end_strobe(self) -> None:
        """The receiver has a copy. If the link loses it, the strobe runs its course."""
        route, signal = self._acknowledger, self.antenna.sending
        assert route is not None and signal is not None
        if (delay := self._crossing(route.link, self.queue[0][2])) == LOST:
            signal.fates[_receiver(route).antenna] = ""
            return
        self._cancel_alarm()
        self._end_signal()
        self._await_ack(route, delay)

    def _end_acknowledged(self) -> None:
        route = self._acknowledger
        assert route is not None
        (self._why_lost,) = self._end_signal().values()
        heard = self._why_lost == HEARD
        self._await_ack(route, self._crossing(route.link, self.queue[0][2]) if heard else LOST)

    def _lose_flight(self, flight: Flight, why: str) -> None:
        if flight.route.link.out_of_range:
            why = OUT_OF_RANGE
        flight.antenna.collisions += why == COLLISION
        self.lose(flight, "" if why == HEARD else why)

    def _go_on(self) -> None:
        """To the next frame, of this message or of the next."""
        self._hold(self._radio.gap_after(self._air - self._interval))
        if self._is_last_frame:
            self._next_message()
        else:
            self._frame, self._retried = self._frame + 1, 0
            self._await_turn(True)

    def _give_up(self, why: str) -> None:
        flights = self.queue[0][0]
        while flights:
            self._lose_flight(flights.pop(), why)
        self._next_message()

    def _next_message(self) -> None:
        self.queue.popleft()
        self._frame = self._retried = 0
        if self.queue:
            self._await_turn(True)

    # Acknowledgements

    def _await_ack(self, route: Route, delay: float) -> None:
        """`delay` is that of the frame that has just ended, or LOST."""
        flights, _, size, _ = self.queue[0]
        wait, self._awaiting_ack = self._radio.ack_wait(), True
        self._ack_due = self.env.now + wait
        self.antenna.stay_awake(self._ack_due)
        self._after(wait, self._miss_ack, self._alarm)
        if delay == LOST:
            return
        self._why_lost = "no acknowledgement came"
        _receiver(route).acknowledge(route.slot)
        if flights and self._is_last_frame:  # a frame that arrives again has no flight left
            self._pass_up(flights.pop(), delay, size)

    def acknowledge(self, slot: int) -> None:
        """Answer without sensing the channel, unless the duty cycle forbids it."""
        if self._affordable_from(self._ack) > self.env.now + self._turnaround:
            return
        if not self._awaiting_ack:
            self._cancel_alarm()
        self._answering, route = True, self.routes[slot]
        self.antenna.turn_to_send()
        self._after(self._turnaround, lambda: self._begin_ack(route), self._answer_alarm)

    def _begin_ack(self, route: Route) -> None:
        self.antenna.begin(self._ack, 0.0, [_receiver(route).antenna])
        self._after(self._ack, lambda: self._end_ack(route), self._answer_alarm)

    def _end_ack(self, route: Route) -> None:
        (fate,) = self.antenna.end().values()
        self._answering = False
        self._hold(self._turnaround)
        if self.queue and not self._awaiting_ack:
            self._await_turn(False)
        if fate == HEARD:
            _receiver(route).take_ack(route.link)

    def take_ack(self, link: Link) -> None:
        if not self._awaiting_ack or self._crossing(link, 0) == LOST:
            return
        route, self._awaiting_ack = self._acknowledger, False
        self._cancel_alarm()
        self.antenna.doze_before(self._ack_due)
        self._go_on()
        # A strobed frame says if another follows, and the receiver then waits up for it.
        if self._radio.strobe and not self._silence and self.queue and self._acknowledger is route:
            assert route is not None
            backoff = BACKOFF_WINDOWS[0] * self._unit + self._radio.sensing_time()
            begins_by = max(self._ready_at, self.env.now) + self._turnaround + backoff
            _receiver(route).antenna.stay_awake(begins_by)

    def _miss_ack(self) -> None:
        self._awaiting_ack = False
        lead = self._lead_ends - self.env.now - self._turnaround
        if lead > 0 and not self._answering:  # the strobe had only paused
            self._turn_and_send(lead)
        elif self._retried < self._radio.frame_retries:
            self._retried += 1
            self._hold(self._draw() * self._radio.retry_spread(self._air))
            self._await_turn(False)
        else:
            self._give_up(self._why_lost)


def _receiver(route: Route) -> FullMac:
    return cast(FullMac, route.receiver)


class FullGossipNode(FullMac, GossipNode):
    pass


class FullRoundNode(FullMac, RoundNode):
    pass
