"""What a radio adds to the cost of a trial on the actors."""

import time
from collections.abc import Iterator
from typing import Any

from timing import against

from gossipsim.experiment.simulate import simulate
from gossipsim.experiment.tasks import Job, Task
from gossipsim.scenario.plan import Plan

GEOMETRIC = {"kind": "geometric", "nodes": 101}
FULL = {"kind": "ieee-802.15.4", "acks": True, "capture": True}
CASES = {
    "`ieee-802.15.4`": (GEOMETRIC, "reliable", "ieee-802.15.4", 1),
    "`ieee-802.15.4`, `push-pull`": (GEOMETRIC, "push-pull", "ieee-802.15.4", 1),
    "`ieee-802.15.4`, `acks` and `capture`": (GEOMETRIC, "reliable", FULL, 1),
    "`ble`": (GEOMETRIC, "reliable", "ble", 1),
    "`lora`": (GEOMETRIC, "reliable", "lora", 0.01),
    "`ieee-802.15.4`, complete graph": (
        {"kind": "complete", "nodes": 101},
        "reliable",
        "ieee-802.15.4",
        0.2,
    ),
}
REPEATS = 5


def microseconds_a_message(topology: dict[str, Any], network: dict[str, Any]) -> float:
    keys = {"data": "normal", "problem": "median", "algorithms": ["asyl-admm"]}
    plan = Plan.build(keys | {"topology": topology, "network": network, "stop": {"ticks": 15_000}})
    job = Job(plan.cases)
    trial = job.trial(Task(0, 0, 0))
    start = time.process_time()
    result = simulate(trial, job.target(trial), "actors", 0.1, detailed=False)
    return 1e6 * (time.process_time() - start) / result.final.messages


def radio() -> Iterator[list[str]]:
    """Radios: processor time for a message, on 101 nodes"""
    yield ["radio", "without", "with", "ratio", "target"]
    for name, (topology, protocol, kind, rate) in CASES.items():
        plain = {"protocol": protocol, "clock": {"rate": rate}, "latency": 0.001}
        turns = [
            [microseconds_a_message(topology, plain | more) for more in ({}, {"radio": kind})]
            for _ in range(REPEATS)
        ]
        without, with_it = map(min, zip(*turns))
        ratio = with_it / without
        target = "" if kind is FULL else against(ratio, 3)
        yield [name, f"{without:.1f} µs", f"{with_it:.1f} µs", f"{ratio:.1f}×", target]
