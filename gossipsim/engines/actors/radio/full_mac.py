"""The MAC for `acks`, `capture` and `strobe`, which keeps to the timing of IEEE 802.15.4."""

import math
from functools import cache
from typing import Any

from gossipsim.engines.actors.node import GossipNode, RoundNode
from gossipsim.engines.actors.queueing import Flight
from gossipsim.engines.actors.radio.budget import TOO_LONG
from gossipsim.engines.actors.radio.node import CHANNEL_BUSY, COLLISION, Air, RadioNode
from gossipsim.engines.actors.radio.transceiver import HEARD, Transceiver
from gossipsim.engines.actors.simpy_internals import Scheduled
from gossipsim.engines.actors.world import OUT_OF_RANGE
from gossipsim.network.link import LOST, Link
from gossipsim.network.radio import ALOHA_SPREAD, BACKOFF_WINDOWS

Route = Any  # one whose receiver is a `FullMac`


class FullMac(RadioNode):
    """Each step that an alarm leads to is given that alarm, and ignores it."""

    antenna: Transceiver
    # Of the frame that is being sent:
    _air: float  # its seconds, with a whole preamble or strobe
    _is_last_frame: bool
    _acknowledger: Route | None  # its route, if it is to be acknowledged

    def equip(self, air: Air) -> None:
        super().equip(air)
        radio = air.radio
        self.antenna = Transceiver(self.env, air)
        self._interval = radio.check_interval or 0.0
        self._ack = radio.seconds_for(radio.ack_bytes) if radio.acks else 0.0
        self._sensing, self._ack_wait = radio.sensing_time(), radio.ack_wait()
        self._gap_after = cache(radio.gap_after)
        self._ready_at = self._last_frame_ended = self._ack_due = 0.0
        self._lead = 0.0  # the seconds of preamble or strobe that the frame is to get
        self._lead_ends = 0.0  # when the last copy of a strobe begins
        self._retried = 0  # how often the frame that is being sent has been sent again
        self._why_lost = ""  # at the latest try
        self._awaiting_ack = False
        self._answering: Route | None = None
        self._answer_alarm = Scheduled()

    def forget_queue(self) -> None:
        self._answer_alarm.callbacks, self._answer_alarm = [], Scheduled()
        self._awaiting_ack, self._answering, self._retried = False, None, 0
        if self.antenna.sending is not None:
            self._end_signal()
        self.antenna.fall_silent()
        super().forget_queue()

    # Taking the channel

    def _await_turn(self, follows_another: bool) -> None:
        now, (_, frames, _, slot) = self.env.now, self.queue[0]
        air = self._air = frames[self._frame]
        self._is_last_frame = self._frame == len(frames) - 1
        self._acknowledger = self.routes[slot] if self._ack and slot is not None else None
        if follows_another and not self._csma:
            frame = air - self._interval if self._radio.strobe else air
            self._hold(self._draw() * ALOHA_SPREAD * frame)
        if self._answering:  # it starts again once it has answered
            return
        # It keeps enough of its duty cycle to acknowledge a reply.
        if self._silence:
            pause = air * self._silence
            allowed = max(self._last_frame_ended + pause, self._affordable_from(air + self._ack))
            if allowed > max(now, self._ready_at):  # the random part keeps nodes out of step
                self._ready_at = allowed + self._draw() * (
                    pause / 10 if self.antenna.sent else pause
                )
        wait, self._tries = self._ready_at - now if self._ready_at > now else 0.0, 0
        if self._budget is not None:
            wait = max(wait, self._wait_for_the_budget(air + self._ack))
        if wait == math.inf:
            self.env.call_after(0.0, lambda _: self._leave_unsent(TOO_LONG), self._alarm)
        elif self._csma:
            self._back_off(wait, self._unit)
        else:
            self.env.call_after(wait, self._take_turn, self._alarm)

    def _hold(self, seconds: float) -> None:
        if (until := self.env.now + seconds) > self._ready_at:
            self._ready_at = until

    def _affordable_from(self, air: float) -> float:
        """When the duty cycle of the run so far allows it to begin sending for so long."""
        return self.antenna.sent + (self.antenna.sent + air) * self._silence

    def _back_off(self, wait: float, unit: float) -> None:
        wait += int(self._draw() * BACKOFF_WINDOWS[self._tries]) * unit
        self.env.call_after(wait + self._sensing, self._take_turn, self._alarm)

    def _take_turn(self, _: object) -> None:
        if not (self._csma and self.antenna.senses_a_signal()):
            self.retries += self._retried > 0
            self._lead_ends = self.env.now + self._turnaround + self._interval
            self._turn_and_send(self._interval)
            return
        self._tries += 1
        if self._tries < len(BACKOFF_WINDOWS):
            self._back_off(0.0, self._radio.backoff_step(self._air))
        else:
            self._leave_unsent(CHANNEL_BUSY)

    def _leave_unsent(self, why: str) -> None:
        self.unsent += bool(self.queue[0][0])
        self._give_up(why)

    # Sending a frame

    def _turn_and_send(self, lead: float) -> None:
        self._lead = lead
        self.antenna.turn_to_send()
        self.env.call_after(self._turnaround, self._begin_frame, self._alarm)

    def _begin_frame(self, _: object) -> None:
        frame, lead = self._air - self._interval, self._lead
        if (route := self._acknowledger) is None:
            self.antenna.begin(frame, lead, [flight.antenna for flight in self.queue[0][0]])
            self.env.call_after(lead + frame, self._end_unacknowledged, self._alarm)
        else:
            self.antenna.begin(frame, lead, [route.receiver.antenna], self._end_strobe)
            self.env.call_after(lead + frame, self._end_acknowledged, self._alarm)

    def _end_signal(self, is_a_frame: bool = True) -> dict[Transceiver, str]:
        if is_a_frame:
            self._last_frame_ended = self.env.now
        if self._budget is not None and self.antenna.sending is not None:
            self._budget.spend(self.antenna.sending.begins, self.env.now)
        return self.antenna.end()

    def _crossing(self, link: Link, size: int) -> float:
        """The frame's delay, or LOST. A link's loss is a message's, so its last frame bears it."""
        if self._is_last_frame:
            return link.carry(size)
        return LOST if link.cuts or link.out_of_range else 0.0

    def _end_unacknowledged(self, _: object) -> None:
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
            signal.fates[route.receiver.antenna] = ""
            return
        self._cancel_alarm()
        self._end_signal()
        self._await_ack(route, delay)

    def _end_acknowledged(self, _: object) -> None:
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
        self._hold(self._gap_after(self._air - self._interval))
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
        self._awaiting_ack, self._ack_due = True, self.env.now + self._ack_wait
        self.antenna.stay_awake(self._ack_due)
        self.env.call_after(self._ack_wait, self._miss_ack, self._alarm)
        if delay == LOST:
            return
        self._why_lost = "no acknowledgement came"
        route.receiver.acknowledge(route.slot)
        if flights and self._is_last_frame:  # a frame that arrives again has no flight left
            self._pass_up(flights.pop(), delay, size)

    def acknowledge(self, slot: int) -> None:
        """Answer without sensing the channel, unless the duty cycle forbids it."""
        begins = self.env.now + self._turnaround
        if self._silence and self._affordable_from(self._ack) > begins:
            return
        if self._budget is not None and self._budget.allows_from(self._ack) > begins:
            return
        if self.queue and not self._awaiting_ack:
            self._cancel_alarm()
        self._answering = self.routes[slot]
        self.antenna.turn_to_send()
        self.env.call_after(self._turnaround, self._begin_ack, self._answer_alarm)

    def _begin_ack(self, _: object) -> None:
        assert self._answering is not None
        self.antenna.begin(self._ack, 0.0, [self._answering.receiver.antenna])
        self.env.call_after(self._ack, self._end_ack, self._answer_alarm)

    def _end_ack(self, _: object) -> None:
        route, self._answering = self._answering, None
        assert route is not None
        (fate,) = self._end_signal(is_a_frame=False).values()
        self._hold(self._turnaround)
        if self.queue and not self._awaiting_ack:
            self._await_turn(False)
        if fate == HEARD:
            route.receiver.take_ack(route.link)

    def take_ack(self, link: Link) -> None:
        if not self._awaiting_ack or self._crossing(link, 0) == LOST:
            return
        route, self._awaiting_ack = self._acknowledger, False
        self._cancel_alarm()
        self.antenna.doze_before(self._ack_due)
        self._go_on()
        # A strobed frame says if another follows, and the receiver then waits up for it.
        if self.queue and self._radio.strobe and not self._silence and self._acknowledger is route:
            assert route is not None
            backoff = BACKOFF_WINDOWS[0] * self._unit + self._sensing
            begins_by = max(self._ready_at, self.env.now) + self._turnaround + backoff
            route.receiver.antenna.stay_awake(begins_by)

    def _miss_ack(self, _: object) -> None:
        self._awaiting_ack = False
        lead = self._lead_ends - self.env.now - self._turnaround
        if lead > 0 and not self._answering:
            self._turn_and_send(lead)  # the strobe had only paused
        elif self._retried < self._radio.frame_retries:
            self._retried += 1
            self._hold(self._draw() * self._radio.retry_spread(self._air))
            self._await_turn(False)
        else:
            self._give_up(self._why_lost)


class FullGossipNode(FullMac, GossipNode):
    pass


class FullRoundNode(FullMac, RoundNode):
    pass
