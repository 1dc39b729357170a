"""What an exchange of a large model costs, against the same arithmetic in bare numpy."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from timing import against, fastest

from gossipsim import Metric, Problem, Rule, gradient
from gossipsim.engines.driver import Engine
from gossipsim.experiment.simulate import simulate
from gossipsim.experiment.tasks import Job, Task
from gossipsim.scenario.plan import Plan

SIZE, NODES, TICKS, STEP = 100_000, 10, 1000, 0.1


def slope(node: Any, point: np.ndarray) -> np.ndarray:
    """The cheapest gradient that there is, so that it hides none of the simulator's own cost."""
    return point - node.data


def absorb(node: Any, mine: Any, theirs: Any) -> None:
    middle = (mine.x + theirs.x) / 2
    node.x = middle - STEP * gradient(node, middle)


def job(algorithm: Any, problem: Any, **network: Any) -> Job:
    size = Metric("size", lambda checkpoint: np.abs(checkpoint.estimates).mean())
    keys = {
        "topology": {"kind": "cycle", "nodes": NODES},
        "data": {"kind": "normal", "dimension": SIZE},
        "problem": problem,
        "algorithms": [algorithm],
        "network": network,
        "stop": {"ticks": TICKS},
        "measure": {"points": 1, "by": "size", "metrics": [size]},
    }
    return Job(Plan.build(keys).cases)


def simulated(work: Job, engine: Engine) -> Callable[[], tuple[float, float]]:
    """A whole trial, with its set-up. It returns its exchanges, and the size of its estimates."""
    trial, own = work.trial(Task(0, 0, 0)), work.cases[0].algorithms[0].metrics

    def run() -> tuple[float, float]:
        result = simulate(trial, work.target(trial), engine, None, False, own)
        return result.final.exchanges, result.further["size"]

    return run


def bare_numpy(work: Job) -> Callable[[], tuple[float, float]]:
    trial = work.trial(Task(0, 0, 0))
    graph, data = trial.program.graph, trial.program.data.values
    links = np.concatenate([segment.ticks.links for segment in trial.segments()])
    pairs = list(zip(graph.sources[links].tolist(), graph.targets[links].tolist()))

    def run() -> tuple[float, float]:
        x = list(data)
        for one, other in pairs:
            middle = (x[one] + x[other]) / 2
            x[one] = middle - STEP * (middle - data[one])
            x[other] = middle - STEP * (middle - data[other])
        return len(pairs), np.abs(x).mean()

    return run


def large_model() -> Iterator[list[str]]:
    """An exchange of a model of 100,000 parameters"""
    own_problem, own_rule = (
        Problem("own", gradient=slope),
        Rule("own", absorb=absorb, solves="gradient"),
    )
    built_in = job("gossip-sgd", "mean")
    works = {
        "bare numpy": bare_numpy(built_in),
        "`gossip-sgd`, compiled": simulated(built_in, "compiled"),
        "`gossip-sgd` on the actors": simulated(built_in, "actors"),
        "with an own problem": simulated(job("gossip-sgd", own_problem), "actors"),
        "with an own rule too": simulated(job(own_rule, own_problem), "actors"),
    }
    np.testing.assert_allclose([work() for work in works.values()][1:], [works["bare numpy"]()] * 4)
    lossy = job("gossip-sgd", own_problem, latency=0.001, drop=0.1)
    works["an own problem, `reliable`, 10% drops"] = simulated(lossy, "actors")
    each = {name: time / works[name]()[0] for name, time in fastest(works, 5).items()}
    yield ["", "µs an exchange", "ratio", "target"]
    for name, time in each.items():
        ratio = time / each["bare numpy"]
        yield [
            name,
            f"{time * 1e6:.0f}",
            f"{ratio:.2f}×",
            against(ratio, 3) * (name != "bare numpy"),
        ]
