"""Memory and traffic, node by node, at the end of a trial."""

from dataclasses import dataclass

from gossipsim.base.arrays import Floats, Ints, Mask
from gossipsim.metrics.energy import RadioUse
from gossipsim.network.protocols.machine import Counters
from gossipsim.rules.sizes import WORD_BYTES

# What the protocols count, and then what their nodes do. Of the messages that a node received,
# some were `duplicates`; of those that it sent, some were `dropped`.
COUNTERS = (
    *Counters.__annotations__,
    *("sent", "received", "duplicates", "dropped", "payload_sent", "payload_received"),
)


def protocol_bytes(buffer_bytes: Floats, control_words: Floats) -> Floats:
    return buffer_bytes + WORD_BYTES * control_words


@dataclass(frozen=True, eq=False)
class Tally:
    state_bytes: Floats
    buffer_bytes: Floats  # the most that the protocol ever held
    control_words: Floats
    counts: dict[str, Floats]  # for each of COUNTERS
    blocked: Floats  # seconds
    met: Ints  # each node's neighbours; on a changing graph, all that have been in range
    present: Mask  # the nodes that have joined and have not died
    died_at: Floats  # infinite for the living
    in_flight: int = 0
    timeout: float | None = None
    stalled: bool = False
    stuck: int = 0  # live nodes still in a reliable exchange, after the time given to finish
    reboots: int = 0
    liars: int = 0
    pieces: int = 1  # into which deaths and partitions have cut the live nodes
    radio: RadioUse | None = None
    skipped_ticks: int | None = None  # by quiet nodes
    queue_depths: Floats | None = None  # the most messages that each radio or uplink has held

    @property
    def memory(self) -> Floats:
        """The bytes that each node needs: room for its largest state, and its fullest buffers."""
        return self.state_bytes + protocol_bytes(self.buffer_bytes, self.control_words)

    @property
    def dead(self) -> Mask:
        return self.died_at < float("inf")
