"""One direction of an edge: what it does to the messages on it."""

from collections.abc import Iterator
from random import Random

from gossipsim.network.settings import Network


class Link:
    """Where all links are alike and remember nothing, one object serves for all of them."""

    __slots__ = ("bad", "cuts", "drop", "latencies", "network", "plain", "random")

    def __init__(
        self, network: Network, rng: Random, drop: float, latencies: Iterator[float]
    ) -> None:
        self.network = network
        self.random = rng.random
        self.drop = drop
        self.latencies = latencies
        burst = network.burst
        self.bad = burst is not None and rng.random() < burst.enter / (burst.enter + burst.leave)
        self.cuts = 0  # partitions that hold this link now
        eventful = drop or burst or network.duplicate or network.bandwidth or network.faults
        self.plain = not eventful  # every message just takes the next latency

    def delays(self, size: int) -> tuple[float, ...]:
        """When a message arrives: never if it is lost, and twice if it is doubled."""
        network, drop = self.network, self.drop
        if (burst := network.burst) is not None:
            if self.random() < (burst.leave if self.bad else burst.enter):
                self.bad = not self.bad
            drop = burst.drop if self.bad else drop
        if (drop and self.random() < drop) or self.cuts:
            return ()
        airtime = network.bytes_of(1, size) / network.bandwidth if network.bandwidth else 0.0
        first = airtime + next(self.latencies)
        if network.duplicate and self.random() < network.duplicate:
            return first, airtime + next(self.latencies)
        return (first,)
