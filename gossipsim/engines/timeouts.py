"""How long a message may take, and so how long a protocol waits for an answer."""

import math

import numpy as np

from gossipsim.base.arrays import Floats
from gossipsim.network.protocols.acting import machine_of
from gossipsim.network.protocols.machine import Timing
from gossipsim.network.settings import LinkFacts, Network
from gossipsim.rules.program import Program
from gossipsim.rules.rule import Style
from gossipsim.rules.running import RunningRule

LONGEST_BACKOFF = 16  # time-outs
_RARELY = 1e-3


def timing(network: Network, trip: float, rate: float, acknowledged_from: float) -> Timing:
    """`trip` is that of a slow message, and `rate` a node's ticks a second."""
    # Even on links that take no time, resending much faster than nodes tick gains nothing.
    enough = 2.5 * trip if trip else 0.01 / rate
    timeout = network.timeout or enough
    return Timing(
        timeout=timeout,
        longest=LONGEST_BACKOFF * max(timeout, enough),
        retries=math.inf if network.retries == "unlimited" else network.retries,
        acknowledged_from=acknowledged_from,
        deadline=network.deadline or math.inf,
    )


def slow_trip(program: Program, network: Network, facts: LinkFacts | None, rates: Floats) -> float:
    """The seconds that a slow message takes. `rates` are the nodes' ticks a second."""
    delay = network.slow_delay(facts)
    if network.bandwidth:
        delay += _long_message(program, network) / network.bandwidth
    if network.uplink:
        each = _long_message(program, network) / network.uplink
        delay += each * _long_queue(program, rates, each)
    if (radio := network.radio) is not None:
        style, graph = program.rule.style, program.graph
        degrees = graph.degrees * (graph.usual_edges / len(graph.edges))
        turns = 2.0  # a message may have to wait for another
        if style is Style.ROUNDS:
            turns = float(degrees.max()) + 1
        elif style is Style.ACTOR:  # all neighbours may speak at once, but for a duty cycle
            crowd = float(degrees.mean()) * machine_of(program.rule).crowd
            turns = max(turns, crowd * radio.pace)
        delay += turns * radio.slow_send(_long_message(program, network))
    return delay


def _long_queue(program: Program, rates: Floats, each: float) -> float:
    """The messages behind the busiest uplink, if `each` takes so many seconds to send."""
    graph = program.graph
    degrees = graph.degrees * (graph.usual_edges / len(graph.edges))
    from_all = 2 * float(degrees.max()) + 1  # its own to each neighbour, and an answer
    if program.rule.style is not Style.PAIRS:
        return from_all
    meetings = 2 * rates
    if graph.changes is None:
        meetings = rates + np.bincount(graph.targets, (rates / graph.degrees)[graph.sources])
    # Under `reliable`, each end sends twice. A queue busy for the share b exceeds k with chance bᵏ.
    busy = 2 * float(meetings.max()) * each
    return min(from_all, 2 + math.log(_RARELY, busy)) if 0 < busy < 1 else from_all


def _long_message(program: Program, network: Network) -> int:
    if program.rule.style is Style.ACTOR:
        return network.bytes_of(1, machine_of(program.rule).long_payload(program, network))
    offer = RunningRule(program, 0).example_message()
    return network.bytes_of(1, 2 * offer.size_)  # with room for a follow-up
