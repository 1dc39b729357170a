"""How long a message may take, and so how long a protocol waits for an answer."""

import math

from gossipsim.network.protocols.machine import Timing
from gossipsim.network.settings import LinkFacts, Network
from gossipsim.rules.collector import WORD_BYTES, Room
from gossipsim.rules.program import Program
from gossipsim.rules.rule import Style
from gossipsim.rules.running import RunningRule

LONGEST_BACKOFF = 16  # time-outs
_FULL_REPORT = 104  # bytes of payload, for flooding and the tree; with a header, an 802.15.4 frame
_FLOOD_ROOM = 4  # any faster, and a flood loses more to hidden senders than it gains
_RELAY_BYTES = 2 * WORD_BYTES  # the most that they send beside entries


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


def slow_trip(program: Program, network: Network, facts: LinkFacts | None) -> float:
    """The seconds that a slow message takes."""
    delay = network.slow_delay(facts)
    if network.bandwidth:
        delay += _long_message(program, network) / network.bandwidth
    if (radio := network.radio) is not None:
        style, graph = program.rule.style, program.graph
        degrees = graph.degrees * (graph.usual_edges / len(graph.edges))
        turns = 2.0  # a message may have to wait for another
        if style is Style.ROUNDS:
            turns = float(degrees.max()) + 1
        elif style.collects:  # all the neighbours speak at once, unless a duty cycle stops them
            crowd = float(degrees.mean()) * (_FLOOD_ROOM if style is Style.FLOODING else 1)
            turns = max(turns, crowd * radio.duty_cycle)
        delay += turns * radio.slow_send(_long_message(program, network))
    return delay


def room_for_entries(network: Network) -> Room:
    """The bytes of nodes' data that flooding and the tree put in one message."""
    addressed = broadcast = _FULL_REPORT
    if (radio := network.radio) is not None:
        _, broadcast_payload = radio.framing(broadcast=True)
        addressed = min(addressed, radio.max_payload - network.header_bytes)
        broadcast = min(addressed, broadcast_payload - network.header_bytes)
    return Room(addressed - _RELAY_BYTES, broadcast - _RELAY_BYTES)


def _long_message(program: Program, network: Network) -> int:
    if program.rule.style.collects:
        entry = 2 * WORD_BYTES + program.float_bytes * int(program.data.floats_held().max())
        return network.bytes_of(1, _RELAY_BYTES + max(entry, room_for_entries(network).addressed))
    offer = RunningRule(program, 0).example_message()
    return network.bytes_of(1, 2 * offer.size_)  # with room for a follow-up
