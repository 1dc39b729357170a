"""A node with a radio. A MAC (medium access control) sends the messages in its queue."""

from collections.abc import Callable
from typing import NamedTuple

from gossipsim.engines.actors.queueing import Frames, QueueingNode
from gossipsim.engines.actors.radio.antenna import Channel
from gossipsim.engines.actors.radio.budget import Budget
from gossipsim.network.radio import ALOHA_SPREAD, Radios

COLLISION, RECEIVER_DOWN = "a collision", "the receiver is down"
CHANNEL_BUSY = "the channel stayed busy"

_TIMER_SPREAD = 0.5  # so that two nodes whose frames collided do not resend together


class Air(NamedTuple):
    """What all the radios of a trial share."""

    radio: Radios
    channel: Channel
    frames: Frames
    draw: Callable[[], float]


class RadioNode(QueueingNode):
    def equip(self, air: Air) -> None:
        radio = self._radio = air.radio
        self.make_queue(air.frames, radio.queue)
        self._draw, self._unit = air.draw, radio.backoff_unit
        self._csma, self._turnaround = radio.access == "csma", radio.turnaround
        self._silence = 1 / radio.pace - 1  # the silence that a second of sending takes
        window = radio.duty_window
        self._budget = Budget(radio.duty_cycle, window) if window and radio.duty_cycle < 1 else None
        self.retries = self._tries = 0

    def _wait_for_the_budget(self, air: float) -> float:
        """Infinite if it never allows so much. The random part keeps nodes out of step."""
        assert self._budget is not None
        wait = self._budget.allows_from(air) - self.env.now
        return wait + self._draw() * ALOHA_SPREAD * air if wait > 0 else 0.0

    def set_timer(self, delay: float, token: int) -> None:
        if not self.machine.keeps_time():
            delay *= 1 + _TIMER_SPREAD * self._draw()
        super().set_timer(delay, token)
