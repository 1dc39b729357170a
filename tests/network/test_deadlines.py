"""Rounds with state for each neighbour, and with a deadline."""

import numpy as np
import pytest
from conftest import column, first_trial, scenario
from lone_node import LoneNode

from gossipsim import InputError
from gossipsim.network.protocols.machine import VALUE
from gossipsim.network.protocols.rounds import DeadlineRounds

RELAXED = {"kind": "relaxed-admm", "rho": 0.5, "relaxation": 0.7}


@pytest.mark.long
def test_relaxed_admm_equals_its_matrix_form(simulate):
    keys = {"algorithms": [RELAXED], "stop": {"rounds": 25}}
    program = first_trial(**keys).program
    graph, data = program.graph, program.data.values[:, 0]
    owns = np.equal.outer(np.arange(graph.size), graph.sources)  # A, by node and link
    swap, step = np.eye(len(graph.sources))[graph.reverse], 1 / (0.5 * graph.degrees)
    z = np.zeros(len(graph.sources))
    for _ in range(25):
        x = np.clip(data, owns @ z * step - step, owns @ z * step + step)
        z = 0.3 * z + 0.7 * swap @ (2 * 0.5 * owns.T @ x - z)
    for engine in ("actors", "compiled"):
        results = simulate(engine=engine, **keys)
        assert column(results.nodes, "estimate") == pytest.approx(x, abs=1e-9)
        assert all(row["state_floats"] == row["degree"] + 1 for row in results.nodes)


@pytest.mark.long
def test_relaxed_admm_finds_the_median_under_loss_with_nothing_resent(simulate):
    network = {"drop": 0.4, "latency": 0.01, "deadline": 1}
    results = simulate(
        engine="compiled", algorithms=[RELAXED], network=network, stop={"rounds": 3000}, trials=3
    )
    for trial in results.trials:
        assert trial["mae"] < 1e-6
        assert (trial["resent"], trial["messages"]) == (0, 3000 * 60)


@pytest.mark.parametrize("rule", ["sync-admm", "p-extra", "relaxed-admm"])
def test_a_deadline_that_never_comes_changes_no_estimate(simulate, rule):
    results = simulate(
        algorithms=[rule, {"kind": rule, "deadline": 1000, "label": "patient"}],
        network={"latency": {"kind": "exponential", "mean": 1}, "duplicate": 0.3},
        stop={"rounds": 20},
    )
    assert column(results.nodes, "estimate", algorithm="patient") == column(
        results.nodes, "estimate", algorithm=rule
    )


def test_rounds_with_a_deadline_outlive_a_death(simulate):
    network = {"deadline": 2, "faults": [{"kind": "death", "nodes": [0], "at": 0}]}
    (trial,) = simulate(algorithms=[RELAXED], network=network, stop={"rounds": 50}).trials
    assert (trial["stalled"], trial["ticks"]) == (False, 1500)
    assert 0 < trial["exchanges"] < trial["tried"] < 1500


def test_a_deadline_is_refused_where_it_has_no_meaning():
    with pytest.raises(InputError, match=r"algorithms\.0\.deadline: is for rules in rounds"):
        scenario(algorithms=[{"kind": "dapd", "deadline": 1}])
    with pytest.raises(InputError, match=r"algorithms\.0\.deadline: must be at least"):
        scenario(algorithms=[{"kind": "sync-admm", "deadline": -1}])


def in_first_round():
    node = LoneNode(DeadlineRounds, deadline=3)
    node.machine.on_tick(0, 0)
    return node


def test_a_round_ends_with_its_last_value_and_nothing_is_acknowledged():
    node = in_first_round()
    node.hear(1, 0, 1, "a")
    node.hear(2, 1, 1, "b")
    node.machine.on_timer(3, 1)
    assert node.sent == [(0, VALUE, 1, "offer 1"), (1, VALUE, 1, "offer 1")]
    assert (node.timers, node.updates, node.nudges) == ([(3, 1)], [["a", "b"]], 1)
    assert (node.machine.blocked, node.machine.buffer_bytes) == (2, 2 * 8)


def test_at_the_deadline_a_node_updates_with_what_it_has():
    node = in_first_round()
    node.hear(1, 1, 1, "b")
    assert node.machine.waited(2) == 2
    node.machine.on_timer(3, 1)
    assert (node.updates, node.machine.completed, node.machine.waited(9)) == ([[None, "b"]], 0.5, 3)


def test_a_round_whose_values_all_came_early_ends_at_its_tick():
    node = LoneNode(DeadlineRounds, deadline=3)
    node.hear(0, 0, 1, "a")
    node.hear(0, 1, 1, "b")
    assert node.updates == []
    node.machine.on_tick(1, 0)
    assert node.updates == [["a", "b"]]


@pytest.mark.parametrize(
    ("heard", "used"),
    [
        ([[], [1], []], [None, 1, None]),  # late
        ([[9], [], []], [9, None, None]),  # from far ahead
        ([[2, 1], [], []], [1, 2, None]),  # one round ahead, so it is kept for that round
        ([[1], [1], []], [1, None, None]),  # doubled
        ([[2], [1], [2]], [None, 2, None]),  # overtaken by one that was kept, which is doubled
        ([[], [], [1, 2]], [None, None, 2]),  # the later of two
        ([[], [], [2, 1]], [None, None, 2]),
        ([[9, 2], [], []], [9, None, None]),
        ([[2, 9], [], [5]], [9, 2, None]),
    ],
)
def test_the_round_for_which_a_value_counts(heard, used):
    """`heard` has, for each of the node's rounds, the rounds of the values that come in it."""
    node = LoneNode(DeadlineRounds, deadline=3)
    for own, numbers in enumerate(heard, 1):
        node.machine.on_tick(0, 0)
        for number in numbers:
            node.hear(0, 0, number, number)
        node.machine.on_timer(0, own)
    assert [first for first, _ in node.updates] == used
    assert node.machine.held_bytes == 0


def test_a_node_that_is_down_lets_its_rounds_pass():
    node = LoneNode(DeadlineRounds, deadline=3)
    machine = node.machine
    node.hear(0, 0, 1, "a")
    node.down = 1
    assert machine.may_begin()
    machine.on_tick(0, 0)
    assert machine.waited(2) == 0
    machine.on_timer(3, 1)
    assert (node.sent, node.updates, machine.finished, machine.held_bytes) == ([], [], 1, 0)
