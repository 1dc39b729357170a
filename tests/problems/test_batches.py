"""Minibatches, for the built-in rules and for users' own."""

from itertools import combinations

import numpy as np
import pytest
from conftest import assert_same_tables, case, column, first_trial, scenario
from random_networks import learning_keys

from gossipsim import InputError, Problem, Rule, gradient
from gossipsim.base.vectors import add, average, dot
from gossipsim.rules.running import RunningRule

ROWS = {"kind": "classes", "features": 3, "rows": 5}
SMALL = {"topology": {"kind": "cycle", "nodes": 4}, "stop": {"ticks": 40}, "measure": {"points": 2}}


def estimates(results):
    return [[value for name, value in row.items() if "estimate" in name] for row in results.nodes]


def mean_slope(node, point):
    slope = np.zeros(len(point))  # by a loop, which compiles sooner than products of arrays
    for row in range(len(node.targets)):
        residual = dot(node.features[row], point) - node.targets[row]
        add(slope, node.features[row], node.gain * residual / len(node.targets))
    return slope


def answer(features, targets, gain):
    return np.linalg.lstsq(np.vstack(features), np.hstack(targets))[0]


SQUARES = Problem("squares", rows=True, gradient=mean_slope, answer=answer, parameters={"gain": 1})
PROBLEMS = {
    "least squares": {"data": ROWS, "problem": {"kind": "least-squares", "penalty": 0.1}},
    "two classes": {"data": ROWS, "problem": "logistic"},
    "three classes": {"data": ROWS | {"classes": 3}, "problem": "logistic"},
    "own": {"data": ROWS, "problem": SQUARES},
}


@pytest.mark.parametrize(
    ("rule", "problem"),
    [
        *(("gossip-sgd", problem) for problem in PROBLEMS),
        *((rule, "two classes") for rule in ("dgd", "extra", "gradient-tracking")),
        ("local-subgradient", "own"),
    ],
)
def test_a_batch_of_all_rows_is_the_full_gradient_and_a_smaller_one_is_not(simulate, rule, problem):
    entries = [{"kind": rule, "label": str(size), "batch": size} for size in (None, 5, 99, 4)]
    results = simulate(**SMALL, **PROBLEMS[problem], algorithms=entries)
    full, all_rows, more, fewer = np.split(np.array(estimates(results)), 4)
    assert full.tolist() == all_rows.tolist() == more.tolist() != fewer.tolist()
    assert column(results.trials, "batch") == [None, 5, 99, 4]


@pytest.mark.parametrize("problem", PROBLEMS)
def test_every_batch_is_as_likely_and_their_mean_is_the_full_gradient(problem):
    entry = {"kind": "gossip-sgd", "batch": 2}
    node = RunningRule(
        first_trial(**SMALL, **PROBLEMS[problem], algorithms=[entry]).program, 0
    ).node
    point = np.linspace(-1, 1, len(node.x))
    drawn = np.array([gradient(node, point) for _ in range(1000)])
    _, first, counts = np.unique(drawn.round(9), axis=0, return_index=True, return_counts=True)
    assert len(counts) == len(list(combinations(range(5), 2)))
    assert counts.min() > 60  # of 100 ± 9.5
    assert drawn[first].mean(axis=0) == pytest.approx(gradient(node, point, 0), abs=1e-12)


def test_gossip_sgd_averages_and_then_steps(simulate):
    meetings = [[0, 1], [1, 2], [3, 0], [1, 0]]
    keys = SMALL | PROBLEMS["own"] | {"algorithms": [{"kind": "gossip-sgd", "step": 0.2}]}
    data, x = case(**keys).data(0), np.zeros((4, 3))
    for pair in meetings:
        middle = x[pair].mean(axis=0)
        for k in pair:
            a, b = data.features[k], data.values[k]
            x[k] = middle - 0.2 * a.T @ (a @ middle - b) / 5
    results = simulate(**keys, network={"clock": {"kind": "replay", "meetings": meetings}})
    np.testing.assert_allclose(estimates(results), x, rtol=0, atol=1e-12)


def stepping(node, mine, theirs):
    middle = (mine.x + theirs.x) / 2
    node.x = middle - 0.1 * gradient(node, middle)


def stepping_by_two(node, mine, theirs):
    average(node.x, theirs.x)
    add(node.x, gradient(node, node.x, node.batch), -0.1)


BY_KEY = Rule("by key", solves=["gradient"], absorb=stepping)
BY_ITSELF = Rule(
    "by itself", solves=["gradient"], absorb=stepping_by_two, parameters={"batch": 2}, random=True
)


@pytest.mark.long
@pytest.mark.parametrize("engine", ["actors", "compiled"])
def test_an_own_rule_gets_the_batches_of_the_built_in_one(simulate, engine):
    keys = SMALL | PROBLEMS["own"]
    expected = estimates(simulate(**keys, algorithms=[{"kind": "gossip-sgd", "batch": 2}]))
    for entry in [BY_ITSELF, {"kind": BY_KEY, "batch": 2}][: 1 if engine == "compiled" else 2]:
        found = estimates(simulate(engine=engine, **keys, algorithms=[entry]))
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)


def test_a_rules_own_parameter_called_batch_keeps_its_meaning(simulate):
    own = Rule("own", solves=["gradient"], absorb=stepping, parameters={"batch": 2})
    one, other = simulate(**SMALL, **PROBLEMS["own"], algorithms=[own, BY_KEY]).trials
    assert one["mae"] == other["mae"]


def test_a_batch_can_be_tuned_and_costs_no_memory(simulate):
    entries = [{"kind": "gossip-sgd", "batch": {"tune": [1, 5]}}]
    results = simulate(**SMALL, **PROBLEMS["own"], algorithms=entries, tuning_trials=2)
    tried = results.summary["tables"]["tuning"]
    assert [row["values"] for row in tried] == [{"batch": 1}, {"batch": 5}]
    assert tried[0]["error"] != tried[1]["error"]
    assert set(column(results.nodes, "state_floats")) == {3}


@pytest.mark.long
@pytest.mark.parametrize("seed", range(12))
def test_the_engines_draw_the_same_batches_on_a_random_network(simulate, seed):
    keys = learning_keys(seed)
    keys["measure"]["by"] = "tracking_mae"  # so that all run in the event loop, compiled only once
    assert_same_tables(simulate(**keys), simulate(engine="compiled", **keys))


@pytest.mark.parametrize(
    ("keys", "entry", "message"),
    [
        ({"problem": "mean"}, {"kind": "dgd", "batch": 2}, "batch: needs data with rows"),
        (PROBLEMS["two classes"], {"kind": "asyl-admm", "batch": 2}, "solve through `gradient`"),
        (PROBLEMS["own"], {"kind": "dgd", "batch": 0}, "must be greater than 0"),
        (PROBLEMS["own"], {"kind": "dgd", "batch": 2.5}, "must be a whole number"),
        (PROBLEMS["own"], {"kind": "dgd", "batches": 2}, "did you mean 'batch'"),
    ],
)
def test_a_batch_that_cannot_be_is_refused(keys, entry, message):
    with pytest.raises(InputError, match=message):
        scenario(**keys, algorithms=[entry])


def test_a_rule_with_no_generator_is_told_that_it_needs_one(simulate):
    rule = Rule("own", solves=["gradient"], absorb=stepping_by_two, parameters={"batch": 2})
    (trial,) = simulate(**SMALL, **PROBLEMS["own"], algorithms=[rule]).trials
    assert "a rule with random=True" in trial["error"]
