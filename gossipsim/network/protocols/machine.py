"""What all protocols share: messages, time-outs, counters, and the way out to the network."""

from dataclasses import dataclass
from typing import Protocol

from gossipsim.rules.running import Payload, RunningRule

# kind, exchange id or round, the responder's nonce, an offer, a follow-up, and the size in
# those two. A plain tuple, since making messages is much of what the actor engine does.
Message = tuple[str, int, int, Payload | None, Payload | None, int]

NOBODY = -1


def compose(
    kind: str,
    exchange: int,
    nonce: int = 0,
    offer: Payload | None = None,
    follow_up: Payload | None = None,
) -> Message:
    return (
        kind,
        exchange,
        nonce,
        offer,
        follow_up,
        (offer[1] if offer else 0) + (follow_up[1] if follow_up else 0),
    )


class Host(Protocol):
    """The node that a machine runs on. Neighbours are known by their slot alone."""

    def send(self, slot: int, message: Message) -> object: ...

    def set_timer(self, delay: float, token: int) -> None: ...


@dataclass(frozen=True)
class Timing:
    timeout: float
    longest: float  # where back-off stops doubling
    retries: float  # may be infinite

    def backoff(self, resends: int) -> float:
        """After 30 resends it grows again, by a tenth each time, so a long outage costs few."""
        doubled = min(self.timeout * 2.0 ** min(resends, 64), self.longest)
        return doubled * 1.1 ** min(max(resends - 30, 0), 72)


class Machine:
    # The integers that a device would have to store for this protocol, beside payloads.
    registers: tuple[str, ...] = ()

    def __init__(self, rule: RunningRule, host: Host, timing: Timing) -> None:
        self.rule = rule
        self.host = host
        self.timing = timing
        # Counters for the report; the protocols never read them.
        self.tried: float = 0
        self.begun: float = 0  # exchanges in which this end updated first
        self.completed: float = 0  # and those in which it updated second
        self.resent = 0
        self.gave_up = 0
        self.blocked = 0.0
        self.buffer_bytes = 0  # the most ever held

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
