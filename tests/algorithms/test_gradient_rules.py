"""The gradient rules and CHOCO, against their matrix forms and what is known to hold of them."""

from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from conftest import column, first_trial, scenario
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

from gossipsim import InputError, Metric
from gossipsim.algorithms import choco
from gossipsim.rules.running import RunningRule

EDGES = [[0, 1], [1, 2], [2, 3], [3, 4], [4, 0], [0, 2], [2, 5]]
RNG = np.random.default_rng(0)
POINTS = RNG.normal(3, 2, (6, 5))
FEATURES = [RNG.normal(size=(rows, 3)) for rows in (4, 7, 2, 5, 9, 3)]
LABELS = [RNG.integers(0, 2, len(rows)).astype(float) for rows in FEATURES]
RULES = ("dgd", "extra", "gradient-tracking")


def metropolis():
    graph, weights = nx.Graph(EDGES), np.zeros((6, 6))
    for k, other in EDGES:
        weights[k, other] = weights[other, k] = 1 / (1 + max(graph.degree[k], graph.degree[other]))
    return weights + np.diag(1 - weights.sum(axis=1))


W = metropolis()


def gradients(problem, x):
    if problem == "mean":
        return x - POINTS
    link = expit if problem == "logistic" else np.positive
    sums = [a.T @ (link(a @ w) - b) + 0.1 * len(b) * w for a, b, w in zip(FEATURES, LABELS, x)]
    return np.array(sums) / 5  # the mean number of rows


def matrix_form(rule, problem, step, rounds):
    x = POINTS if problem == "mean" else np.zeros((6, 3))
    y, before = gradients(problem, x), None
    for _ in range(rounds):
        slopes = gradients(problem, x)
        if rule == "gradient-tracking":
            new = W @ x - step * y
            y = W @ y + gradients(problem, new) - slopes
        elif rule == "dgd" or before is None:
            new = W @ x - step * slopes
        else:  # EXTRA as its paper prints it, with two steps of history
            new = x + W @ x - (before + W @ before) / 2
            new -= step * (slopes - gradients(problem, before))
        before, x = x, new
    return x


def keys(algorithm, problem="mean", rounds=25):
    rows = {"kind": "values", "features": FEATURES, "targets": LABELS}
    return {
        "topology": {"kind": "edges", "edges": EDGES},
        "data": POINTS if problem == "mean" else rows,
        "problem": problem if problem == "mean" else {"kind": problem, "penalty": 0.1},
        "algorithms": [algorithm],
        "stop": {"rounds": rounds},
        "measure": {"points": 5},
    }


def estimates(results):
    return np.array([[v for k, v in row.items() if "estimate" in k] for row in results.nodes])


@pytest.mark.parametrize("problem", ["mean", "least-squares", "logistic"])
@pytest.mark.parametrize("rule", RULES)
def test_a_rule_is_its_matrix_form_also_on_lossy_links(simulate, rule, problem):
    expected = matrix_form(rule, problem, 0.1, 25)
    for network in ({}, {"drop": 0.3, "duplicate": 0.2, "latency": 0.01}):
        results = simulate(**keys({"kind": rule, "step": 0.1}, problem), network=network)
        np.testing.assert_allclose(estimates(results), expected, rtol=0, atol=1e-9)


@pytest.mark.long
@pytest.mark.parametrize(("rule", "problem"), [("extra", "logistic"), ("dgd", "least-squares")])
def test_uneven_rows_compile_to_the_matrix_form(simulate, rule, problem):
    results = simulate(engine="compiled", **keys({"kind": rule, "step": 0.1}, problem))
    expected = matrix_form(rule, problem, 0.1, 25)
    np.testing.assert_allclose(estimates(results), expected, rtol=0, atol=1e-9)


@pytest.mark.long
@pytest.mark.parametrize("problem", ["mean", "logistic"])
def test_dgd_is_biased_in_proportion_to_its_step(simulate, problem):
    long, short = (
        simulate(**keys({"kind": "dgd", "step": step}, problem, int(50 / step))).trials[0]["mae"]
        for step in (0.04, 0.02)
    )
    assert short > 1e-3
    assert long / short == pytest.approx(2, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("problem", ["mean", "least-squares", "logistic"])
@pytest.mark.parametrize("rule", RULES[1:])
def test_extra_and_tracking_are_exact_and_keep_their_sums(simulate, rule, problem):
    results = simulate(**keys(rule, problem, 1200))
    assert results.trials[0]["mae"] < 1e-9
    assert max(column(results.curves, "leak")) < 1e-11


@pytest.mark.parametrize("rule", RULES)
def test_a_missing_message_counts_as_one_that_agrees(rule):
    program = first_trial(**keys(rule)).program
    short, whole = RunningRule(program, 0), RunningRule(program, 0)
    heard = RunningRule(program, 1).offer(0)
    echo = SimpleNamespace(**vars(whole.offer(0)))
    program.rule.absorb(short.node, [heard])
    program.rule.absorb(whole.node, [heard, echo, echo])
    assert short.state() == whole.state() != RunningRule(program, 0).state()


def choco_matrix_form(compress, gamma, rounds):
    x, public = POINTS, np.zeros_like(POINTS)
    for _ in range(rounds):
        x = x + gamma * (W @ public - public)
        public = public + [compress(node, row) for node, row in enumerate(x - public)]
    return x


@pytest.mark.parametrize(("engine", "drop"), [("actors", 0), ("actors", 0.3), ("compiled", 0)])
def test_choco_by_top_k_is_its_matrix_form(simulate, engine, drop):
    expected = choco_matrix_form(lambda _, v: v * (abs(v) >= np.sort(abs(v))[-2]), 0.3, 25)
    given = keys({"kind": "choco", "k": 2, "gamma": 0.3})
    results = simulate(engine=engine, network={"drop": drop}, **given)
    np.testing.assert_allclose(estimates(results), expected, rtol=0, atol=1e-9)


def test_choco_on_its_papers_ring_is_its_matrix_form(simulate):
    keys = {
        "topology": {"kind": "cycle", "nodes": 25},
        "data": {"kind": "normal", "dimension": 2000},
        "problem": "mean",
        "algorithms": [{"kind": "choco", "k": 20, "gamma": 0.046}],
    }
    seen = []
    last = Metric("last", lambda checkpoint: seen.append(checkpoint.estimates))
    simulate(**keys, stop={"rounds": 40}, measure={"points": 1, "metrics": [last]})
    x, public = seen[0], np.zeros((25, 2000))
    for _ in range(40):
        x = x + 0.046 * (np.roll(public, 1, 0) + np.roll(public, -1, 0) - 2 * public) / 3
        sizes = abs(x - public)
        public = public + (x - public) * (sizes >= np.sort(sizes)[:, [-20]])
    assert abs(x - seen[0]).max() > 1
    np.testing.assert_allclose(seen[-1], x, rtol=0, atol=1e-12)


@pytest.mark.parametrize("engine", ["actors", "compiled"])
def test_quantised_choco_is_its_matrix_form(simulate, engine):
    given = keys({"kind": "choco", "rule": "quantised", "bits": 3, "gamma": 0.3})
    seeds = first_trial(**given).program.seeds
    streams = [seeds.stream(f"rule {node}") for node in range(6)]

    def qsgd(node, vector):
        unit = np.linalg.norm(vector) / 3
        return unit * np.floor(vector / unit + streams[node].random(5)) / (1 + 5 / 9)

    expected = choco_matrix_form(qsgd, 0.3, 25)
    results = simulate(engine=engine, **given)
    np.testing.assert_allclose(estimates(results), expected, rtol=0, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("how", [{"k": 1}, {"k": 99}, {"rule": "quantised", "bits": 2}], ids=str)
def test_choco_finds_the_exact_mean(simulate, how):
    results = simulate(**keys({"kind": "choco", "gamma": 0.25, **how}, rounds=600))
    assert results.trials[0]["mae"] < 1e-9
    assert max(column(results.curves, "leak")) < 1e-11


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["extra", "gradient-tracking", "choco"])
def test_the_exact_rules_follow_a_change_of_the_readings(simulate, rule):
    data = {"kind": "normal", "drift": {"kind": "step", "at": 20, "by": 5}}
    results = simulate(**keys(rule, rounds=900) | {"data": data})
    assert results.trials[0]["mae"] < 1e-6


@pytest.mark.parametrize(("step", "words"), [(0.3, "the error is level"), (3, "diverged. Try a")])
def test_the_findings_on_a_long_step(simulate, step, words):
    results = simulate(**keys({"kind": "dgd", "step": step}, rounds=100))
    assert any(words in finding["text"] for finding in results.summary["findings"])


@pytest.mark.parametrize(
    ("dimension", "how", "size"),
    [
        (256, {"k": 3}, 3 * (8 + 1)),
        (257, {"k": 3}, 3 * (8 + 2)),
        (100, {"rule": "quantised", "bits": 3}, 8 + 38),
    ],
)
def test_compressed_messages_count_their_indices_and_bits(simulate, dimension, how, size):
    given = keys({"kind": "choco", **how}, rounds=2)
    given["data"] = {"kind": "normal", "dimension": dimension}
    (trial,) = simulate(**given, network={"float_bytes": 8}).trials
    assert trial["payload_bytes"] == trial["messages"] * (size + 8)  # and the degree


@pytest.mark.slow
@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=20), st.integers(2, 32))
def test_quantising_rounds_to_a_neighbouring_level(values, bits):
    vector = np.array(values)
    unit, packed = choco.quantise(vector, bits, np.random.default_rng(0))
    assert packed.nbytes == -(-bits * len(vector) // 8)
    level = np.linalg.norm(vector) / (2 ** (bits - 1) - 1)
    restored = choco.restore(level, packed, bits, len(vector))
    assert np.abs(restored - vector).max() <= level * 1.0001 + 1e-150
    assert unit <= level


@pytest.mark.parametrize(
    ("entry", "problem", "words"),
    [
        ({"kind": "choco", "k": 1.5}, "mean", "k: must be a whole number"),
        ({"kind": "choco", "rule": "quantised", "bits": 1}, "mean", "must be greater than 1"),
        ("dgd", "median", "dgd does not solve median"),
    ],
)
def test_what_does_not_fit_is_refused(entry, problem, words):
    with pytest.raises(InputError, match=words):
        scenario(algorithms=[entry], problem=problem)


STAR = {"topology": {"kind": "star", "nodes": 10}, "data": np.eye(10)[0] * 10, "problem": "mean"}


@pytest.mark.parametrize(
    ("entry", "power"),
    [({"kind": "gossip-sgd", "step": 0.002}, 1), ({"kind": "local-subgradient", "rho": 0.1}, 0.5)],
)
def test_a_rule_that_steps_at_each_meeting_finds_a_weighted_mean(simulate, entry, power):
    results = simulate(algorithms=[entry], stop={"ticks": 20_000}, measure={"points": 1}, **STAR)
    meetings = np.array([1 + 9] + [1 + 1 / 9] * 9)
    expected = np.average(STAR["data"], weights=meetings**power)
    assert column(results.nodes, "estimate") == pytest.approx([expected] * 10, abs=0.1)
    (note,) = results.summary["notes"]
    assert note.startswith(f"With {entry['kind']}, each node is weighted by")
    assert "meet 0.556 to 5 times as often as the average node" in note


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, None),
        ({"network": {"drop": 0.2}}, None),
        ({"network": {"clock": {"rates": {0: 3}}}}, "0.833 to 1.67 times"),
        ({"network": {"clock": {"kind": "replay", "meetings": [[0, 1]]}}}, "0 to 5 times"),
        ({"network": {"faults": [{"kind": "sleep", "nodes": [0]}]}}, "may let some nodes"),
        ({"topology": {"kind": "moving", "nodes": 10}}, "the graph changes"),
    ],
)
def test_the_weights_get_a_note_wherever_nodes_may_meet_unequally_often(keys, words):
    ring = STAR | {"topology": {"kind": "cycle", "nodes": 10}, "algorithms": ["gossip-sgd", "dgd"]}
    notes = [note for note in scenario(**ring | keys)._plan.notes() if "is weighted by" in note]
    assert [words in note and "dgd" not in note for note in notes] == ([True] if words else [])
