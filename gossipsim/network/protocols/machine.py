"""What all protocols share: messages, time-outs, counters, and the way out to the network."""

from dataclasses import dataclass
from typing import Protocol

from gossipsim.algorithms.program import Member, Payload

# kind, exchange id or round, the responder's nonce, an offer, a follow-up. A plain tuple, since
# making messages is much of what the actor engine does.
Message = tuple[str, int, int, Payload | None, Payload | None]

NOBODY = -1


class Host(Protocol):
    """The node that a machine runs on. Neighbours are known by their slot alone."""

    def send(self, slot: int, message: Message) -> None: ...

    def set_timer(self, delay: float, token: int) -> None: ...


@dataclass(frozen=True)
class Timing:
    timeout: float
    longest: float  # the cap on back-off
    retries: float  # may be infinite

    def backoff(self, resends: int) -> float:
        return min(self.timeout * 2.0 ** min(resends, 64), self.longest)


class Machine:
    # The integers that a device would have to store for this protocol, beside payloads.
    registers: tuple[str, ...] = ()

    def __init__(self, member: Member, host: Host, degree: int, timing: Timing) -> None:
        self.member = member
        self.host = host
        self.degree = degree
        self.timing = timing
        # Counters for the report; the protocols never read them.
        self.tried = 0.0
        self.begun = 0.0  # exchanges in which this end updated first
        self.completed = 0.0  # and those in which it updated second
        self.resent = 0
        self.gave_up = 0
        self.blocked = 0.0
        self.buffer_floats = 0  # the most ever held

    def on_tick(self, now: float, slot: int) -> None:
        raise NotImplementedError

    def on_message(self, now: float, slot: int, message: Message) -> None:
        raise NotImplementedError

    def on_timer(self, now: float, token: int) -> None:
        raise NotImplementedError

    def busy(self, now: float) -> bool:
        raise NotImplementedError

    def waited(self, now: float) -> float:
        """All the time spent waiting for others, the present wait included."""
        raise NotImplementedError
