"""What all protocols share: messages, time-outs, counters, and the way out to the network.

Both engines run these classes. The actors run them as they are, and the compiled engine compiles
their methods, so every field and argument has a type: a number, another such class, or a list.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, Protocol

from gossipsim.rules.records import Payload
from gossipsim.rules.running import RunningRule

KINDS = (
    *("REQUEST", "REPLY", "FOLLOW-UP", "BUSY"),
    *("PROPOSE", "ACCEPT", "COMMIT", "ABORT", "DONE", "VALUE", "ACK", "SEND", "BROADCAST"),
)
REQUEST, REPLY, FOLLOW_UP, BUSY, PROPOSE, ACCEPT, COMMIT, ABORT, DONE, VALUE, ACK = range(11)
SEND, BROADCAST = range(11, 13)


class Message(Protocol):
    """A machine may keep a message's payloads, but not the message, which is used again."""

    kind: int
    exchange: int  # its id, or the number of the round
    nonce: int
    offer: Payload | None
    follow_up: Payload | None


class Host(Protocol):
    """The node that a machine runs on. Neighbours are known by their slot alone."""

    down: int  # how many faults hold it down
    out_degree: int
    # The first `out_degree` are the slots that it can send to. Pairs on a fixed graph go without.
    outward: list[int]

    def send(
        self,
        slot: int,
        kind: int,
        exchange: int,
        nonce: int = 0,
        offer: Payload | None = None,
        follow_up: Payload | None = None,
    ) -> object: ...

    def broadcast(self, kind: int, offer: Payload) -> None:
        """Send to all at once. It counts as one message, and each link may lose it."""

    def draw(self) -> float:
        """A random number between 0 and 1."""

    def set_timer(self, delay: float, token: int) -> None: ...

    def nudge(self) -> None:
        """Tell the node that what it was waiting for may have happened."""


@dataclass
class Timing:
    timeout: float
    longest: float  # where back-off stops doubling
    retries: float  # may be infinite
    acknowledged_from: float = 0.0  # the time from which rounds send ACKs
    deadline: float = math.inf  # of a round

    def backoff(self, resends: int) -> float:
        """After 30 resends it grows again, by a tenth each time, so a long outage costs few."""
        doubled = min(self.timeout * 2.0 ** float(min(resends, 64)), self.longest)
        return doubled * 1.1 ** float(min(max(resends - 30, 0), 72))


class Counters:
    """What a protocol counts for the report, and never acts on. `metrics/columns.py` reads each."""

    tried: float
    begun: float  # exchanges in which this end updated first
    completed: float  # and those in which it updated second
    resent: int
    gave_up: int


class Machine(Counters):
    # The integers that a device would have to store for this protocol, beside payloads.
    registers: ClassVar[tuple[str, ...]] = ()

    rule: RunningRule
    host: Host
    timing: Timing
    degree: int
    since: float  # when the present wait began
    blocked: float
    buffer_bytes: int  # the most ever held

    def __init__(self, rule: RunningRule, host: Host, timing: Timing, degree: int) -> None:
        self.rule, self.host, self.timing, self.degree = rule, host, timing, degree
        self.since, self.blocked, self.buffer_bytes = 0.0, 0.0, 0
        for name, kind in Counters.__annotations__.items():
            setattr(self, name, kind(0))

    def on_tick(self, now: float, slot: int) -> None:
        raise NotImplementedError

    def on_message(self, now: float, slot: int, message: Message) -> None:
        raise NotImplementedError

    def on_reach(self, now: float, slot: int, near: bool) -> None:
        """The link to this neighbour has come into range, or has left it."""
        self.rule.count_in_range(self.host.out_degree)

    def on_hearing(self, now: float, slot: int, near: bool) -> None:
        """The same for the link from this neighbour."""

    def on_timer(self, now: float, token: int) -> None:
        """Timers cannot be cancelled, so this must do nothing for one that is not wanted."""

    def wants_timer(self, token: int) -> bool:
        """Once false for a token, it stays false."""
        return False

    def keeps_time(self) -> bool:
        """Whether it gets its ticks and timers even while its node is down."""
        return False

    def on_reboot(self, now: float) -> None:
        """Forget the open exchange. Ids go on counting, so that no stale message fits a new one."""

    def busy(self, now: float) -> bool:
        raise NotImplementedError

    def waited(self, now: float) -> float:
        """All the time spent waiting for others, the present wait included."""
        waiting = self.busy(now)
        return self.blocked + (now - self.since if waiting else 0.0)
