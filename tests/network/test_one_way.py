"""One-way rules, and directed graphs."""

import math
from itertools import permutations, product

import pytest
from conftest import assert_same_tables, column, long_but, scenario
from hypothesis import given
from hypothesis import strategies as st
from lone_node import LoneNode
from random_networks import random_keys

from gossipsim import InputError, Rule
from gossipsim.network.protocols.one_way import OneWay
from gossipsim.rules.running import NOBODY, TO_ALL, TO_EACH, TO_ONE

ARCS = [[0, 1], [1, 2], [2, 3], [3, 4], [4, 0], [0, 2], [2, 0], [0, 3]]
DIRECTED = {"kind": "edges", "edges": ARCS, "directed": True}
LOSSY = {"drop": 0.3, "duplicate": 0.1, "latency": {"kind": "exponential", "mean": 0.05}}
MEAN = {"problem": "mean", "stop": {"ticks": 6000}, "measure": {"points": 2}}
RULES = [
    "push-sum",
    "robust-push-sum",
    "flow-updating",
    {"kind": "rumour", "problem": "rumour", "fanout": 2},
]


@pytest.mark.slow
@pytest.mark.parametrize("number", long_but(["0", "4"], range(24)))
def test_the_engines_agree(simulate, number):
    keys = random_keys(number, changing=0.5 * (RULES[number % 4] != "robust-push-sum"))
    keys |= {"problem": "mean", "algorithms": [RULES[number % 4]]}
    if number % 4 != 2 and number % 3 == 0:
        arcs = [[k, (k + step) % 8] for k in range(8) for step in (1, 2, 3)]
        keys |= {"topology": DIRECTED | {"edges": arcs}}
        keys["network"] |= {"clock": {}, "latency": 0}
    assert_same_tables(simulate(**keys), simulate(engine="compiled", **keys))


def test_push_sum_is_exact_on_a_directed_graph_and_biased_by_loss(simulate):
    rules = ["push-sum", "robust-push-sum"]
    sweep = {"network.drop": [0, 0.002]}
    results = simulate(
        topology=DIRECTED,
        algorithms=rules,
        sweep=sweep,
        trials=5,
        **MEAN | {"stop": {"ticks": 1500}},
    )
    assert max(column(results.trials, "mae", cell=0)) < 1e-9
    assert max(column(results.trials, "mae", cell=1, algorithm="robust-push-sum")) < 1e-9
    assert results.summary["topology"] == {"nodes": 5, "edges": 8}
    lossy = simulate(
        topology=DIRECTED,
        algorithms=rules[:1],
        network={"drop": 0.3},
        trials=5,
        **MEAN | {"stop": {"ticks": 400}},
    )
    assert (
        max(column(lossy.trials, "disagreement")) < 1e-6 < 1e-3 < min(column(lossy.trials, "mae"))
    )


@pytest.mark.parametrize("rule", ["robust-push-sum", "flow-updating"])
def test_these_are_exact_under_loss_and_follow_a_step(simulate, rule):
    data = {"kind": "normal", "dimension": 2, "drift": {"kind": "step", "at": 50, "by": 5}}
    assert simulate(data=data, algorithms=[rule], network=LOSSY, **MEAN).trials[0]["mae"] < 1e-6


def test_nothing_travels_against_an_arc_and_a_broadcast_counts_once(simulate):
    clock = {"kind": "replay", "meetings": [[0, 1]] * 2000}
    network = {"clock": clock, "drop": 0.25}
    results = simulate(topology=DIRECTED, algorithms=["robust-push-sum"], network=network, **MEAN)
    assert (results.trials[0]["messages"], results.trials[0]["payload_bytes"]) == (2000, 2000 * 16)
    received = column(results.nodes, "received")
    assert (received[0], received[4], len(set(received[1:4]))) == (0, 0, 3)
    assert received[1:4] == pytest.approx([1500] * 3, abs=80)


@pytest.mark.long
def test_a_rumour_reaches_a_complete_graph_in_about_2_ln_n(simulate):
    """From k who know, one more hears at the rate k(n − k)/(n − 1), which gives the mean time."""
    sizes = [16, 128]
    results = simulate(
        engine="compiled",
        topology="complete",
        data="normal",
        problem="rumour",
        algorithms=["rumour"],
        trials=60,
        stop={"time": 24},
        measure={"points": 240, "target": 1e-9},
        sweep={"topology.nodes": sizes},
    )
    for n, time in zip(sizes, column(results.communication, "target_time")):
        expected = sum((n - 1) / (k * (n - k)) for k in range(1, n))
        assert time == pytest.approx(expected, abs=0.8)
        assert expected == pytest.approx(2 * math.log(n), abs=1.2)


def test_a_fan_out_picks_different_neighbours_evenly(simulate):
    def run(ticks):
        results = simulate(
            topology={"kind": "star", "nodes": 6},
            data={"kind": "values", "values": [1, 0, 0, 0, 0, 0]},
            problem="rumour",
            algorithms=[{"kind": "rumour", "fanout": 3}],
            network={"clock": {"kind": "replay", "meetings": [[0, 1]] * ticks}},
            stop=None,
        )
        return column(results.nodes, "received")[1:]

    assert sorted(run(1)) == [0, 0, 1, 1, 1]
    assert run(1000) == pytest.approx([600] * 5, abs=60)


@pytest.mark.parametrize("engine", ["actors", "compiled"])
def test_an_own_rule_may_stay_silent_and_knows_the_senders_link(simulate, engine):
    def start(node, link):
        node.x, link.heard = node.data, 0

    def send(node, out, link, links):
        if link.heard > 0:
            return False
        out.x = node.x

    def receive(node, theirs, link, links):
        link.heard += 1

    def observe(node, out, links):
        out.estimate = links[len(links) - 1].heard

    hooks = {"start": start, "send": send, "receive": receive, "observe": observe}
    results = simulate(
        engine=engine,
        topology={"kind": "edges", "edges": [[0, 1], [1, 2]]},
        algorithms=[Rule("shy", to="each", per_neighbour=True, **hooks)],
        network={"clock": {"kind": "replay", "meetings": [[2, 1], [2, 1], [1, 2]]}},
        stop=None,
    )
    assert column(results.nodes, "estimate") == [1, 2, 0]
    assert column(results.nodes, "messages") == [0, 1, 2]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"algorithms": ["asyl-admm"]}, "algorithms.0: asyl-admm needs replies"),
        ({"algorithms": ["flow-updating"]}, "needs replies"),
        ({"algorithms": ["sync-admm"]}, "needs replies"),
        ({"topology": DIRECTED | {"edges": ARCS[:4]}}, "not connected in both directions"),
        (
            {"network": {"clock": {"kind": "replay", "meetings": [[1, 0]]}}},
            "'1' cannot send to '0'",
        ),
        ({"problem": "rumour", "algorithms": [{"kind": "rumour", "fanout": 1.5}]}, "whole number"),
    ],
)
def test_what_cannot_work_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        scenario(**{"topology": DIRECTED, "algorithms": ["push-sum"], **MEAN} | keys)


def test_half_a_one_way_rule_is_named():
    with pytest.raises(TypeError, match=r"needs a function receive\(node, theirs\)"):
        Rule("half", send=lambda node, out: None)


def addressees(node, *draws, slot=0):
    node.draws = list(draws)
    node.machine.on_tick(0, slot)
    assert node.draws == []
    return [slot for slot, *_ in node.take_sent()]


@pytest.mark.parametrize(
    ("audience", "fanout", "expected", "tried"),
    [
        (TO_ONE, 1, [2], 1),
        (TO_ONE, 3, [0, 3, 2], 3),
        (TO_EACH, 1, [0, 3, 2], 3),
        (TO_ALL, 1, ["all"], 3),
    ],
)
def test_whom_a_tick_addresses(audience, fanout, expected, tried):
    node = LoneNode(OneWay, degree=4)
    node.audience, node.fanout = audience, fanout
    node.move(0, 1, near=False)
    assert addressees(node, slot=2) == expected
    assert (node.machine.tried, node.ticks, node.degree) == (tried, 1, 3)


@pytest.mark.parametrize("audience", [TO_ONE, TO_EACH, TO_ALL])
def test_a_rule_with_nothing_to_say_sends_nothing(audience):
    node = LoneNode(OneWay)
    node.audience, node.offer = audience, lambda slot: None
    assert (addressees(node), node.machine.tried, node.ticks) == ([], 0, 1)


@pytest.mark.parametrize(("chosen", "expected"), [(1, [1]), (NOBODY, [])])
def test_a_rule_that_chooses_overrides_the_tick(chosen, expected):
    node = LoneNode(OneWay)
    node.chooses, node.choose = True, lambda: chosen
    assert addressees(node) == expected


def test_a_message_is_taken_in_at_once_and_not_answered():
    node = LoneNode(OneWay)
    node.hear(0, 1, 0, "news")
    assert (node.updates, node.sent, node.machine.busy(0)) == ([(1, "news")], [], False)
    assert (node.machine.begun, node.machine.completed) == (1, 1)


@given(st.lists(st.tuples(st.integers(2, 5), st.floats(0, 0.99), st.floats(0, 0.99)), max_size=12))
def test_a_fan_out_is_a_fair_draw_from_those_in_range_whoever_came_and_went(history):
    node = LoneNode(OneWay, degree=7)
    node.fanout, near = 2, set(range(7))
    for slot, *draws in history:  # three always stay, so there is always a choice
        addressees(node, *draws)
        near ^= {slot}
        node.move(0, slot, slot in near)
    shuffle, count, pairs = node.machine.shifts, len(near), []
    for first, second in product(range(count), range(count - 1)):
        node.machine.shifts = shuffle[:]
        pairs.append(tuple(addressees(node, (first + 0.5) / count, (second + 0.5) / (count - 1))))
    assert sorted(pairs) == list(permutations(sorted(near), 2))
