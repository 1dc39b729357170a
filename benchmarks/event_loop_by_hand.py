"""`reliable` and AsylADMM as one numba event loop, with nothing general about it.

It has one binary heap for messages and timers, and draws from numba's own generator. So it gives
the engine's numbers only on average.
"""

from collections.abc import Callable

import numba
import numpy as np

from gossipsim.engines.trial import Trial

IDLE, PROPOSE, ACCEPT, COMMIT, DONE, BUSY, ABORT, TIMER = range(8)
EVENT = np.dtype(
    [
        ("time", "f8"),
        ("x", "f8"),
        *((name, "i4") for name in ("kind", "to", "sender", "exchange", "nonce", "unused")),
    ]
)
NODE = np.dtype(
    [
        *((name, "f8") for name in ("x", "dual", "datum", "degree", "theirs")),
        *((name, "i4") for name in ("awaiting", "partner", "exchange", "nonce", "serial", "tries")),
    ]
)


@numba.njit(_nrt=False)
def _push(heap, length, time, kind, to, sender, exchange, nonce, x):
    place = length
    while place and heap[(place - 1) >> 1].time > time:
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    event = heap[place]
    event.time, event.kind, event.to, event.sender = time, kind, to, sender
    event.exchange, event.nonce, event.x = exchange, nonce, x
    return length + 1


@numba.njit(_nrt=False)
def _drop_first(heap, length):
    length -= 1
    time, place = heap[length].time, 0
    while 2 * place + 1 < length:
        child = 2 * place + 1
        child += heap[child + 1].time < heap[child].time
        if heap[child].time >= time:
            break
        heap[place] = heap[child]
        place = child
    heap[place] = heap[length]
    return length


@numba.njit(error_model="numpy")
def _update(node, other, rho):
    z = (node.x + other) / 2
    node.dual += rho * (z - node.x) / node.degree
    point, step = z + node.dual / rho, 1 / (rho * node.degree)
    node.x = min(max(node.datum, point - step), point + step)


@numba.njit(error_model="numpy")
def _run(nodes, offsets, targets, ticks, rho, drop, low, high, timeout):
    heap, length, messages = np.zeros(16 * len(nodes), EVENT), 0, 0
    next_tick = np.random.exponential(1 / len(nodes))
    while ticks or length:
        reply, wait, x = IDLE, 0.0, 0.0
        if ticks and (not length or next_tick < heap[0].time):
            now, at, ticks = next_tick, np.random.randint(len(nodes)), ticks - 1
            next_tick += np.random.exponential(1 / len(nodes))
            node = nodes[at]
            if node.awaiting != IDLE:
                continue
            other = node.partner = targets[offsets[at] + int(np.random.random() * node.degree)]
            node.serial += 1
            exchange, nonce, node.exchange = node.serial, 0, node.serial
            node.awaiting, reply, wait, x = ACCEPT, PROPOSE, 2 * timeout, node.x
        else:
            event = heap[0]
            now, kind, at, other = event.time, event.kind, event.to, event.sender
            exchange, nonce, theirs = event.exchange, event.nonce, event.x
            length, node = _drop_first(heap, length), nodes[at]
            ours = other == node.partner and exchange == node.exchange
            ours &= node.awaiting == ACCEPT or nonce == node.nonce
            awaiting = node.awaiting if ours else IDLE
            if kind == TIMER:
                if nonce != node.serial or node.awaiting == IDLE:
                    continue
                if node.awaiting == ACCEPT or node.tries == 30:
                    node.awaiting = IDLE
                    continue
                node.tries += 1
                other, exchange, nonce, x = node.partner, node.exchange, node.nonce, node.x
                reply = ACCEPT if node.awaiting == COMMIT else COMMIT
                wait = timeout * min(1 << node.tries, 16)
            elif kind == PROPOSE and node.awaiting == IDLE:
                node.serial += 1
                node.partner, node.exchange, node.theirs = other, exchange, theirs
                nonce, node.nonce, node.tries = node.serial, node.serial, 0
                node.awaiting, reply, wait, x = COMMIT, ACCEPT, timeout, node.x
            elif kind == PROPOSE:
                reply = BUSY
            elif kind == ACCEPT and awaiting == ACCEPT:
                _update(node, theirs, rho)
                node.serial += 1
                node.awaiting, node.nonce, node.tries, reply, wait = DONE, nonce, 0, COMMIT, timeout
            elif kind == ACCEPT:
                reply = IDLE if awaiting == DONE else ABORT
            elif kind == COMMIT:
                if awaiting == COMMIT:
                    _update(node, node.theirs, rho)
                    node.awaiting = IDLE
                reply = DONE
            elif awaiting == (DONE if kind == DONE else ACCEPT if kind == BUSY else COMMIT):
                node.awaiting = IDLE
        if wait:
            length = _push(heap, length, now + wait, TIMER, at, at, 0, node.serial, 0.0)
        if reply != IDLE:
            messages += 1
            if np.random.random() >= drop:
                arrival = now + low + (high - low) * np.random.random()
                length = _push(heap, length, arrival, reply, other, at, exchange, nonce, x)
    return messages


def hand_written_reliable(trial: Trial) -> Callable[[], tuple[int, np.ndarray]]:
    """For the median, with uniform latency. The callable returns the messages and estimates."""
    graph, network = trial.program.graph, trial.network
    start = np.zeros(graph.size, NODE)
    start["x"] = start["datum"] = trial.program.data.values[:, 0]
    start["degree"] = graph.degrees
    links = (network.drop, network.latency.low, network.latency.high, trial.timing.timeout)
    ticks, rho = int(trial.schedule.end), trial.program.constants["rho"]

    def run() -> tuple[int, np.ndarray]:
        nodes = start.copy()
        return _run(nodes, graph.offsets, graph.targets, ticks, rho, *links), nodes["x"]

    return run
