"""What a node of the user's own costs, in time and in memory."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from timing import against, in_a_new_process
from trials import LATENCY, PAPER, whole_trial

import gossipsim
from gossipsim.experiment.tasks import Job

REPEATS = 5
CYCLON = str(Path(__file__).resolve().parent.parent / "scenarios" / "actors" / "cyclon.py")


class Average(gossipsim.Actor):
    def start(self) -> None:
        self.x = self.data

    def on_tick(self) -> None:
        self.send(self.rng.choice(self.neighbours), "REQUEST", x=self.x)

    def on_message(self, sender: int, message: Any) -> None:
        if message.kind == "REQUEST":
            self.send(sender, "REPLY", x=self.x)
        self.x = (self.x + message.x) / 2


class AverageOfFloats(Average):
    def start(self) -> None:
        self.x = float(self.data[0])


def _absorb(node: Any, mine: Any, theirs: Any) -> None:
    node.x = (mine.x + theirs.x) / 2


def _start_with_a_float(node: Any) -> None:
    node.x = float(node.data[0])


OWN = gossipsim.Rule("own", solves=["mean"], absorb=_absorb)
OF_FLOATS = gossipsim.Rule("floats", solves=["mean"], start=_start_with_a_float, absorb=_absorb)


def _microseconds_a_message(algorithm: Any) -> float:
    network = {"protocol": "push-pull", "latency": LATENCY}
    keys = {"problem": "mean", "algorithms": [algorithm], "network": network}
    scenario = gossipsim.Scenario(**PAPER | keys, stop={"ticks": 50_000})
    trial = whole_trial(Job(scenario._plan.cases), "actors")
    start = time.process_time()
    messages = trial().final.messages
    return 1e6 * (time.process_time() - start) / messages


def actor_message() -> Iterator[list[str]]:
    """Averaging by push-pull: an actor's message, and a rule's"""
    yield ["the actor holds", "µs", "compared with", "µs", "ratio", "target"]
    rows = [
        ("a vector", Average, "the same as a rule of your own", OWN),
        ("a float", AverageOfFloats, "the same as a rule of your own", OF_FLOATS),
        ("a float", AverageOfFloats, "`pairwise-average`", "pairwise-average"),
    ]
    for holds, actor, name, rule in rows:
        turns = [list(map(_microseconds_a_message, (actor, rule))) for _ in range(REPEATS)]
        own, other = map(min, zip(*turns))
        costs = (f"{own:.1f}", name, f"{other:.1f}", f"{own / other:.2f}×")
        yield [holds, *costs, against(own / other, 1.5)]


def actor_memory() -> Iterator[list[str]]:
    """Large networks on the actor engine"""
    yield ["", "run", "peak memory", "target"]
    cyclon = {
        "topology": {"kind": "cycle", "nodes": 10_000},
        "problem": "none",
        "algorithms": [{"kind": "file", "path": CYCLON}],
        "network": {"clock": {"kind": "periodic"}},
        "stop": {"time": 100},
        "measure": {"metrics": [{"path": CYCLON}], "by": "clustering", "better": "lower"},
    }
    cyclon["measure"]["points"] = 10
    moving = PAPER | {"topology": {"kind": "moving", "nodes": 3000}, "stop": {"time": 20}}
    cases = {
        "Cyclon, 10,000 nodes, 100 cycles": (cyclon, 1000),
        "3,000 moving nodes, `reliable`, 20 s": (moving | {"network": {"latency": LATENCY}}, 500),
    }
    for name, (keys, most) in cases.items():
        found = in_a_new_process(keys, "actors")
        met = "met" if (peak := found["peak"] / 1e6) <= most else "**missed**"
        yield [name, f"{found['run']:.0f} s", f"{peak:,.0f} MB", f"≤ {most:,} MB: {met}"]
