"""Memory is the most that a node held, and sizes go by type."""

from dataclasses import dataclass

import numpy as np
import pytest
from conftest import column

from gossipsim import Rule
from gossipsim.rules.sizes import bytes_in

SMALL_MEAN = {
    "topology": {"kind": "complete", "nodes": 4},
    "problem": "mean",
    "stop": {"ticks": 400},
}


@dataclass(slots=True)
class Pair:
    low: float
    flags: bytes


@pytest.mark.parametrize(
    ("value", "size"),
    [
        (1.5, 6),
        (7, 6),
        (2**100, 12),
        (True, 1),
        (1j, 12),
        (np.zeros((2, 3)), 36),
        (np.zeros(3, complex), 36),
        (np.zeros(100, np.int8), 100),
        (np.float32(1), 4),
        (np.zeros(5, np.float16), 10),
        (np.array([1.0, "ab"], object), 8),
        ({"ρ": [1.0, None, (2.0, 3.0)]}, 20),
        (Pair(1.0, b"abc"), 9),
    ],
)
def test_sizes_go_by_type(value, size):
    assert bytes_in(value, float_bytes=6) == size


def start(node):
    node.x, node.met = node.data, 0


def offer(node, out):
    out.x, out.sketch = node.x, np.zeros(100, np.int8)


def test_state_that_grows_and_shrinks_counts_at_its_largest(simulate):
    def absorb(node, mine, theirs):
        node.x = (mine.x + theirs.x) / 2
        node.met += 1
        node.scratch = np.zeros(1000 if node.met < 50 else 0)

    rule = Rule("growing", start=start, offer=offer, absorb=absorb)
    results = simulate(algorithms=[rule], **SMALL_MEAN)
    assert column(results.nodes, "state_floats") == [1002] * 4
    assert results.trials[0]["payload_bytes"] == 800 * 108


def test_other_neighbours_records_count_at_their_largest_too(simulate):
    def start_link(node, link):
        start(node)

    def absorb(node, mine, theirs, link, links):
        node.met += 1
        for other in links if node.met in (10, 11) else ():
            other.scratch = np.zeros(100 if node.met == 10 else 0)

    def observe(node, out, links):
        out.estimate = node.x

    hooks = {"start": start_link, "offer": lambda *arguments: None, "observe": observe}
    rule = Rule("linked", absorb=absorb, per_neighbour=True, **hooks)
    assert column(simulate(algorithms=[rule], **SMALL_MEAN).nodes, "state_floats") == [302] * 4


@pytest.mark.parametrize("engine", ["actors", "compiled"])
def test_narrow_types_cost_their_own_bytes_on_both_engines(simulate, engine):
    def start_narrow(node):
        node.x, node.votes, node.sure = node.data, np.zeros(3, np.int8), False

    def offer_narrow(node, out):
        out.x, out.votes = node.x, node.votes

    def absorb(node, mine, theirs):
        node.x = (mine.x + theirs.x) / 2

    rule = Rule("narrow", start=start_narrow, offer=offer_narrow, absorb=absorb)
    results = simulate(engine=engine, algorithms=[rule], **SMALL_MEAN)
    assert column(results.memory, "bytes_max", part="state") == [12]
    assert results.trials[0]["payload_bytes"] == 800 * 11


def test_stalled_rounds_count_the_values_that_they_hold(simulate):
    results = simulate(
        topology={"kind": "complete", "nodes": 6},
        algorithms=["sync-admm"],
        network={"latency": 0.01, "faults": [{"kind": "death", "nodes": [0], "at": 0}]},
        stop={"rounds": 10},
    )
    assert column(results.nodes, "buffer_floats", alive=True) == [5] * 5


def test_a_costly_gap_is_exact_at_few_checkpoints_and_sampled_at_the_others(simulate, monkeypatch):
    keys = {
        "topology": {"kind": "watts-strogatz", "nodes": 400},
        "data": {"kind": "normal", "dimension": 40},
        "problem": "geometric-median",
        "measure": {"points": 10},
    }
    sparse = column(simulate(**keys).curves, "gap")
    monkeypatch.setattr("gossipsim.metrics.meter._NANOSECONDS", 1e12)
    full = column(simulate(**keys).curves, "gap")
    assert [k for k in range(11) if sparse[k] == full[k]] == [0, 4, 8, 10]
    assert sparse == pytest.approx(full, rel=0.2)
