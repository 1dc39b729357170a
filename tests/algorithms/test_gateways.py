"""With `measure.nodes`, only some nodes need the answer."""

import json

import numpy as np
import pytest
from conftest import SMALL, column, scenario, write

from gossipsim import InputError

VALUES = [4.0, 9, 1, 7, 3, 8, 2, 20, 5]
GRID = {"topology": {"kind": "grid", "nodes": 9}, "data": {"kind": "values", "values": VALUES}}
TREE = GRID | {"algorithms": ["tree"], "stop": {"time": 300}}


@pytest.mark.parametrize("engine", ["actors", "compiled"])
@pytest.mark.parametrize("network", [{}, {"latency": 0.01}])
def test_only_their_errors_count_and_gossip_runs_as_before(simulate, engine, network):
    keys = GRID | {"engine": engine, "network": network, "stop": {"ticks": 60}}
    everywhere, some = simulate(**keys), simulate(measure={"nodes": [7, 2]}, **keys)
    assert some.nodes == everywhere.nodes
    errors = np.abs(np.array(column(some.nodes, "estimate"))[[7, 2]] - 5)
    assert some.trials[0]["mae"] == pytest.approx(errors.mean())
    assert some.trials[0]["max_error"] == pytest.approx(errors.max())
    assert some.curves[0]["mae"] == (15 + 4) / 2


def answers_sent(cli, nodes, **network):
    keys = SMALL | TREE | {"measure": {"nodes": nodes}, "network": {"latency": 0.01} | network}
    lines = cli("trace", write("s.yaml", json.dumps(keys)), "--jsonl", "--ticks", 2000)[1]
    events = list(map(json.loads, lines.splitlines()))
    assert any(one["kind"] == "REPORT" for one in events)
    return {(one["sender"], one["receiver"]) for one in events if one["kind"] == "ANSWER"}


def test_the_tree_sends_the_answer_only_towards_other_gateways(cli):
    assert not answers_sent(cli, [8], drop=0.2)
    senders, receivers = map(set, zip(*answers_sent(cli, [8, 0])))
    assert (senders - receivers, receivers - senders) == ({"8"}, {"0"})
    assert len(receivers) < 8


@pytest.mark.parametrize("nodes", [[8], [4, 0, 6]])
def test_the_tree_is_exact_at_its_gateways_through_loss_and_reboots(simulate, nodes):
    faults = [{"kind": "reboot", "fraction": 1, "at": 40, "downtime": 3}]
    faults += [{"kind": "reading", "nodes": [2, 6], "at": 100, "value": 30}]
    network = {"latency": 0.01, "drop": 0.3, "faults": faults}
    results = simulate(network=network, measure={"nodes": nodes}, trials=4, **TREE)
    assert column(results.trials, "max_error") == [0] * 4
    assert results.nodes[nodes[0]]["estimate"] == 8
    assert max(results.nodes, key=lambda node: node["state_floats"]) == results.nodes[nodes[0]]


def test_the_next_gateway_takes_over_from_a_dead_one(simulate):
    network = {"latency": 0.01, "faults": [{"kind": "death", "nodes": [8], "at": 20}]}
    results = simulate(network=network, measure={"nodes": [8, 3]}, **TREE)
    assert results.trials[0]["survivor_mae"] == 0
    assert results.nodes[3]["state_floats"] >= 8 * 2


def test_a_dead_gateway_keeps_the_error_that_it_had(simulate):
    network = {"faults": [{"kind": "death", "nodes": [7], "at": 0}]}
    assert simulate(network=network, measure={"nodes": [7]}, **GRID).trials[0]["mae"] == 15


def test_an_unknown_gateway_is_refused():
    with pytest.raises(InputError, match=r"measure\.nodes: the graph has no node 'gateway'"):
        scenario(measure={"nodes": ["gateway"]})


def test_reboots_cost_a_tree_far_less_if_nothing_must_come_down(simulate):
    faults = [{"kind": "reboot", "nodes": list(range(1, 9)), "every": 40, "downtime": 0.1}]
    keys = TREE | {"network": {"latency": 0.01, "faults": faults}}
    everywhere, one = simulate(**keys).trials[0], simulate(measure={"nodes": [0]}, **keys).trials[0]
    assert one["mae"] == 0
    assert one["messages"] < everywhere["messages"] / 3
