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


def microseconds_a_message(topology: dict[str, Any], network: dict[str, Any], **more: Any) -> float:
    keys = {"data": "normal", "problem": "median", "algorithms": ["asyl-admm"]}
    keys |= {"topology": topology, "network": network, "stop": {"ticks": 15_000}}
    plan = Plan.build(keys | more)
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


def strobes() -> Iterator[list[str]]:
    """Low-power listening: processor time for a message, on 54 nodes with 6 neighbours each"""
    yield ["algorithm", "preambles", "`acks`, `capture`, `strobe`", "ratio", "target"]
    site = {"kind": "geometric", "nodes": 54, "radius": 0.21}
    simple = {"kind": "ieee-802.15.4", "check_interval": 0.125}
    walk = {"kind": "normal", "drift": {"kind": "random-walk", "std": 0.02, "every": 30}}
    ledger = {"kind": "asyl-admm-ledger", "rho": "auto", "protocol": "push-pull"}
    studies: dict[str, Any] = {
        "`asyl-admm`, `reliable`": {},
        "the ledger, `push-pull`, readings that drift": {"algorithms": [ledger], "data": walk},
    }
    for name, keys in studies.items():
        networks = [
            {"radio": one, "clock": {"rate": 0.05}}
            for one in (simple, simple | FULL | {"strobe": True})
        ]
        turns = [
            [microseconds_a_message(site, one, **keys) for one in networks] for _ in range(REPEATS)
        ]
        plain, strobed = map(min, zip(*turns))
        ratio = strobed / plain
        yield [name, f"{plain:.1f} µs", f"{strobed:.1f} µs", f"{ratio:.1f}×", against(ratio, 2.5)]
