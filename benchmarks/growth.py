"""How the processor time for a message grows with the network, and when its nodes move."""

import time
from collections.abc import Callable, Iterator
from typing import Any

from event_loop_by_hand import hand_written_reliable
from timing import against
from trials import LATENCY, job, whole_trial

from gossipsim.engines.driver import Engine
from gossipsim.experiment.tasks import Job, Task
from gossipsim.scenario.plan import Plan

Rows = Iterator[list[str]]
Work = Callable[[], float]  # returns how much it did, such as the number of messages

COMPILED_TICKS = {101: 1_000_000, 10_001: 1_000_000, 100_001: 5_000_000}  # by the number of nodes
ACTOR_TICKS, MOVING_TICKS = 100_000, 500_000
REPEATS = 4


def growth() -> Rows:
    """Processor time as the network grows"""
    yield ["", "nodes", "µs", "compared with", "µs", "ratio", "target"]
    for nodes, ticks in COMPILED_TICKS.items():
        work = _lossy(nodes, ticks)
        costs = _microseconds(_messages(work, "compiled"), _by_hand(work))
        yield _row("a message, compiled", nodes, "the hand-written loop", costs, 1.5)
    large, small = (_messages(_lossy(nodes, ACTOR_TICKS), "actors") for nodes in (10_001, 101))
    yield _row("a message, actors", 10_001, "101 nodes", _microseconds(large, small), 4)
    for algorithm, nodes in (("flooding", 400), ("tree", 1_600)):
        costs = _microseconds(_bytes_heard(algorithm, nodes), _bytes_heard(algorithm, 100))
        yield _row(f"100 bytes heard, `{algorithm}`", nodes, "100 nodes", costs, 1)


def moving() -> Rows:
    """A compiled message among 101 moving nodes"""
    yield ["links", "radius, speed", "µs", "on a fixed graph", "ratio", "with new paths", "target"]
    for name, network in (("perfect", {}), ("lossy", {"latency": LATENCY, "drop": 0.05})):
        fixed = _messages(job(MOVING_TICKS, network=network), "compiled")
        for radius, speed in ((0.08, 0.005), (0.2, 0.005), (0.04, 0.02)):
            topology = {"kind": "moving", "radius": radius, "speed": speed}
            works = [job(MOVING_TICKS, network=network, topology=topology) for _ in range(2)]
            first, second = (_messages(work, "compiled") for work in works)
            # Only the changes of the latest graph are kept, so `second` never finds its own.
            anew, _, own, other = _microseconds(second, first, first, fixed)
            costs = (f"{own:.3f}", f"{other:.3f}", f"{own / other:.1f}×", f"{anew / other:.1f}×")
            yield [name, f"{radius}, {speed}", *costs, against(own / other, 3)]


def _row(name: str, nodes: int, other: str, costs: list[float], target: float) -> list[str]:
    own, others = (f"{cost:.2f}" for cost in costs)
    ratio = costs[0] / costs[1]
    return [name, f"{nodes:,}", own, other, others, f"{ratio:.2f}×", against(ratio, target)]


def _microseconds(*works: Work) -> list[float]:
    """The least processor time for a unit of each work. They take turns."""

    def cost(work: Work) -> float:
        start = time.process_time()
        units = work()
        return 1e6 * (time.process_time() - start) / units

    turns = [list(map(cost, works)) for _ in range(REPEATS)]
    return list(map(min, zip(*turns)))


def _lossy(nodes: int, ticks: int) -> Job:
    topology, network = (
        {"kind": "watts-strogatz", "nodes": nodes},
        {"latency": LATENCY, "drop": 0.05},
    )
    return job(ticks, topology=topology, problem="median", network=network)


def _messages(work: Job, engine: Engine) -> Work:
    run = whole_trial(work, engine)
    return lambda: run().final.messages


def _by_hand(work: Job) -> Work:
    run = hand_written_reliable(work.trial(Task(0, 0, 0)))
    return lambda: run()[0]


def _bytes_heard(algorithm: str, nodes: int) -> Work:
    """In hundreds. Bytes count both messages and entries, and many nodes hear a broadcast."""
    keys: dict[str, Any] = {"data": "normal", "problem": "median", "stop": {"time": 10}}
    keys |= {"topology": {"kind": "geometric", "nodes": nodes}, "algorithms": [algorithm]}
    trial = whole_trial(Job(Plan.build(keys).cases), "actors")

    def run() -> float:
        final = trial().final
        return final.received * final.bytes / final.messages / 100

    return run
