"""Memory and traffic, node by node, at the end of a trial."""

from dataclasses import dataclass

from gossipsim.base.arrays import Floats, Mask
from gossipsim.metrics.energy import RadioUse


@dataclass(frozen=True, eq=False)
class Tally:
    state_bytes: Floats
    buffer_bytes: Floats  # the most that the protocol ever held
    control_words: Floats
    tried: Floats
    begun: Floats  # exchanges in which this node updated first
    completed: Floats  # and those in which it updated second
    gave_up: Floats
    sent: Floats
    received: Floats
    duplicates: Floats  # of those that it received
    dropped: Floats  # of those that it sent
    resent: Floats
    payload_sent: Floats
    blocked: Floats  # seconds
    present: Mask  # the nodes that have joined and have not died
    in_flight: int = 0
    timeout: float | None = None
    stalled: bool = False
    stuck: int = 0  # live nodes still in a reliable exchange, after the time given to finish
    dead: int = 0
    pieces: int = 1  # into which deaths and partitions have cut the live nodes
    radio: RadioUse | None = None
    skipped_ticks: int | None = None  # by quiet nodes
