"""Memory is the most that a node held, and sizes go by type."""

from dataclasses import dataclass

import numpy as np
import pytest
from conftest import column, scenario

from gossipsim import InputError, Rule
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


# Only the leaves ever ask, so only they hold an offer, while the hub has the most variables.
LEAVES_ASK = {
    "topology": {"kind": "star", "nodes": 5},
    "network": {
        "protocol": "push-pull",
        "latency": 0.01,
        "header_bytes": 10,
        "clock": {"kind": "replay", "meetings": [[leaf, 0] for leaf in (1, 2, 3, 4, 1)]},
    },
}


@pytest.mark.parametrize("engine", ["actors", pytest.param("compiled", marks=pytest.mark.long)])
@pytest.mark.parametrize(
    ("algorithm", "hub", "leaf", "offer"),
    [("async-admm", 9, 3, 1), ("dapd", 9, 3, 2), ("edge-admm", 9, 3, 2)],
)
def test_memory_is_what_one_node_needs(simulate, engine, algorithm, hub, leaf, offer):
    results = simulate(algorithms=[algorithm], engine=engine, **LEAVES_ASK)
    by_node = [8 * hub + 12, *[8 * (leaf + offer) + 12] * 4]  # push-pull has three control words
    assert column(results.nodes, "memory_bytes") == by_node
    for row in (*results.trials, *results.communication):
        assert (row["memory_mean"], row["memory_most"]) == (np.mean(by_node), max(by_node))
        assert row["queue_most"] is None


def test_the_root_of_a_tree_is_not_charged_for_another_nodes_buffers(simulate):
    edges = [*(["hub", leaf] for leaf in "abcd"), ["d", "e"], ["e", "f"]]
    results = simulate(
        topology={"kind": "edges", "edges": edges},
        algorithms=["tree", "flooding"],
        network={"latency": 0.0001, "float_bytes": 4},
        stop={"time": 100},
    )
    state, protocol, *_ = column(results.memory, "bytes_max")
    assert results.deployment[0]["memory_bytes"] == 144 < state + protocol


def test_a_peak_is_the_largest_over_the_trials(simulate):
    topology = {"kind": "erdos-renyi", "nodes": 12, "redraw": True}
    results = simulate(topology=topology, algorithms=["dapd"], trials=5, stop={"ticks": 50})
    (row,), most = results.communication, column(results.trials, "memory_most")
    assert row["memory_most"] == max(most) > min(most)
    assert row["memory_mean"] == pytest.approx(np.mean(column(results.trials, "memory_mean")))


def test_the_bytes_that_each_node_received(simulate):
    results = simulate(algorithms=["async-admm"], **LEAVES_ASK)
    assert column(results.nodes, "received_bytes") == [18 * count for count in (5, 2, 1, 1, 1)]
    assert results.trials[0]["received_bytes_most"] == 90


@pytest.mark.parametrize("engine", ["actors", pytest.param("compiled", marks=pytest.mark.long)])
@pytest.mark.parametrize("protocol", ["instant", "reliable"])
def test_on_perfect_links_all_that_is_sent_is_received(simulate, engine, protocol):
    keys = {"algorithms": ["dapd", "sync-admm"], "network": {"protocol": protocol}}
    results = simulate(engine=engine, **keys)
    for row in results.trials:
        heard = column(results.nodes, "received_bytes", algorithm=row["algorithm"])
        assert sum(heard) == row["bytes"]


def test_a_round_queues_a_message_for_each_neighbour(simulate):
    results = simulate(
        topology={"kind": "star", "nodes": 7},
        algorithms=["sync-admm"],
        network={"uplink": 1e6, "protocol": "push-pull"},
        stop={"rounds": 3},
    )
    assert column(results.nodes, "queue_most")[0] == results.trials[0]["queue_most"] == 6


def test_a_queue_as_deep_as_was_reported_is_just_enough(simulate):
    def with_room(queue):
        network = {"radio": {"kind": "lora", "queue": queue}, "clock": {"rate": 0.1}}
        keys = {"topology": {"kind": "complete", "nodes": 20}, "stop": {"time": 300}}
        return simulate(network=network | {"protocol": "push-pull"}, **keys).trials[0]

    deepest = (roomy := with_room(1000))["queue_most"]
    assert with_room(deepest) == roomy
    assert (tight := with_room(deepest - 1))["unsent"] > roomy["unsent"] == 0
    assert tight["queue_most"] == deepest - 1


def test_verdicts_and_tuning_can_go_by_memory(simulate):
    def start_padded(node):
        node.x, node.padding = node.data, np.zeros(node.pad)

    def absorb(node, mine, theirs):
        node.x = (mine.x + theirs.x) / 2

    rule = Rule("padded", start=start_padded, absorb=absorb, parameters={"pad": 1})
    algorithms = [{"kind": rule, "pad": {"tune": [5, 2, 9]}}, "pairwise-average"]
    measure = {"by": "memory_most"}
    results = simulate(algorithms=algorithms, measure=measure, trials=3, **SMALL_MEAN)
    standings = results.summary["tables"]["standings"]
    assert [(row["score"], row["standing"]) for row in standings] == [(24, "worse"), (8, "best")]


def test_judging_by_a_queue_needs_one():
    with pytest.raises(InputError, match=r"by: queue_most needs `network.radio` or"):
        scenario(measure={"by": "queue_most"})
