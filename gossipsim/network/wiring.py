"""A trial's links as they start, for either engine to build its own from."""

from functools import partial
from random import Random
from typing import NamedTuple

import numpy as np

from gossipsim.base.arrays import Floats, Mask
from gossipsim.base.graph import Graph
from gossipsim.base.seeds import Seeds
from gossipsim.network.link import Draws, Medium
from gossipsim.network.settings import Burst, LinkFacts, Network


class Wiring(NamedTuple):
    medium: Medium
    # These describe each `Link`: there is one for every link of the graph, or one for all.
    drop: Floats
    latency: Floats
    bad: Mask


def wire(
    network: Network, facts: LinkFacts | None, graph: Graph, seeds: Seeds, apart: bool
) -> Wiring:
    """`apart` gives every link a `Link` of its own. That changes no number."""
    burst = network.burst or Burst(enter=0, leave=1)
    medium = Medium(
        Draws(_mersenne_twister(seeds).random),
        Draws(partial(network.latency_model.sample, seeds.stream("latencies"))),
        bursty=network.burst is not None,
        turn_bad=burst.enter,
        turn_good=burst.leave,
        drop_while_bad=burst.drop,
        duplicate=network.duplicate,
        bandwidth=network.bandwidth or 0.0,
        header_bytes=network.header_bytes,
    )
    count = graph.link_count if facts or medium.bursty or apart else 1
    facts = facts or LinkFacts(np.broadcast_to(network.drop, count), np.broadcast_to(np.nan, count))
    bad = np.zeros(count, bool)
    if medium.bursty:
        bad = medium.chances.sample(count) < burst.share_bad
    return Wiring(medium, facts.drop, facts.latency, bad)


def _mersenne_twister(seeds: Seeds) -> np.random.Generator:
    """Gives in blocks the numbers of Python's own generator, on which stored results rest."""
    *key, position = Random(int(seeds.stream("losses").integers(2**63))).getstate()[1]
    twister, state = np.random.MT19937(0), {"key": np.array(key, np.uint32), "pos": position}
    twister.state = {"bit_generator": "MT19937", "state": state}  # type: ignore[typeddict-item]
    return np.random.Generator(twister)
