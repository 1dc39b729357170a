"""One direction of an edge: it loses, delays and doubles messages."""

from collections.abc import Callable
from random import Random

from simpy import Environment, Event, Timeout

from gossipsim.network.latency import Delay
from gossipsim.network.protocols.machine import Message
from gossipsim.network.settings import Network


class Link:
    __slots__ = (
        "bad", "burst", "cuts", "delay", "drop", "dropped", "duplicate", "env",
        "random", "receive", "slot",
    )  # fmt: skip

    def __init__(
        self,
        env: Environment,
        network: Network,
        rng: Random,
        drop: float,
        delay: Delay,
        receive: Callable[[int, Message], bool],
        slot: int,
    ) -> None:
        self.env = env
        self.random = rng.random
        self.drop = drop
        self.delay = delay
        self.duplicate = network.duplicate
        self.burst = burst = network.burst
        self.receive = receive  # false if nobody was listening
        self.slot = slot  # of the sender, at the receiver
        self.bad = burst is not None and rng.random() < burst.enter / (burst.enter + burst.leave)
        self.cuts = 0  # partitions that hold this link now
        self.dropped = 0

    def carry(self, message: Message, transmission: float) -> bool:
        """Put the message on its way, unless it is lost."""
        drop = self.drop if self.burst is None else self._drop_in_bursts()
        if (drop and self.random() < drop) or self.cuts:
            self.dropped += 1
            return False
        self._launch(message, transmission, self._arrive)
        if self.duplicate and self.random() < self.duplicate:
            self._launch(message, transmission, self._arrive_again)
        return True

    def _drop_in_bursts(self) -> float:
        assert self.burst is not None
        if self.random() < (self.burst.leave if self.bad else self.burst.enter):
            self.bad = not self.bad
        return self.burst.drop if self.bad else self.drop

    def _launch(
        self, message: Message, transmission: float, arrive: Callable[[Event], None]
    ) -> None:
        # A time-out with a callback costs a fifth of a process for each message.
        delay = self.delay() if callable(self.delay) else self.delay
        Timeout(self.env, delay + transmission, message).callbacks.append(arrive)

    def _arrive(self, event: Event) -> None:
        if not self.receive(self.slot, event._value):
            self.dropped += 1

    def _arrive_again(self, event: Event) -> None:
        self.receive(self.slot, event._value)
