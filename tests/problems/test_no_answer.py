"""A problem with no central answer is judged by a metric, and never by an error."""

import json
import re
import runpy
from dataclasses import replace

import numpy as np
import pytest
from conftest import ROOT, column, first_trial, scenario, write
from random_networks import learning_keys
from scipy.optimize import approx_fprime
from scipy.special import log_softmax

import gossipsim
from gossipsim import InputError, Metric, Problem, Rule, Scenario
from gossipsim.report import figures
from gossipsim.rules.running import RunningRule

EXAMPLE = runpy.run_path(ROOT / "scenarios/own/small_network.py")
NETWORK = {"kind": "file", "path": str(ROOT / "scenarios/own/small_network.py"), "hidden": 4}
KEYS = {
    "topology": {"kind": "cycle", "nodes": 5},
    "data": {"kind": "classes", "classes": 3, "features": 4, "coefficient_std": 3, "holdout": 0.3},
    "problem": NETWORK,
    "algorithms": [{"kind": "gossip-sgd", "step": 0.3, "batch": 4}],
    "stop": {"ticks": 100},
    "measure": {"by": "test_accuracy", "points": 4},
}


def with_measure(**measure):
    return KEYS | {"measure": KEYS["measure"] | measure}


def speaks_of_an_error(text):
    return re.search(r"\b(errors?|mae|nan)\b|(the|from) answer", text, re.I)


def test_the_examples_gradient_is_that_of_its_loss():
    node = RunningRule(first_trial(**KEYS | {"algorithms": ["gossip-sgd"]}).program, 0).node

    def loss(point):
        scores = EXAMPLE["forward"](node.features, *EXAMPLE["layers"](point, node.features, 4))[1]
        return -log_softmax(scores, axis=1)[np.arange(len(scores)), node.targets.astype(int)].mean()

    assert len(node.x) == 5 * 4 + 5 * 3
    assert gossipsim.gradient(node, node.x) == pytest.approx(approx_fprime(node.x, loss), abs=1e-6)


@pytest.mark.long
def test_on_the_digits_the_nodes_come_within_three_points_of_central_training(simulate):
    from sklearn.datasets import load_digits
    from sklearn.neural_network import MLPClassifier

    features, targets = load_digits(return_X_y=True)
    keys = {
        "topology": {"kind": "watts-strogatz", "nodes": 20},
        "data": {"kind": (features / 16, targets), "holdout": 0.2, "split": "dirichlet"},
        "problem": NETWORK | {"hidden": 32},
        "algorithms": [{"kind": "gossip-sgd", "step": 0.3, "batch": 16}],
        "network": {"latency": 0.01, "drop": 0.1},
        "stop": {"ticks": 8000},
        "measure": {"by": "test_accuracy", "points": 1},
    }
    given = scenario(**keys)
    data, (trial,) = given._plan.cases[0].data(0), simulate(given).trials
    central = MLPClassifier([32], "tanh", solver="lbfgs", random_state=0).fit(*data.pooled())
    assert trial["dropped"] / trial["messages"] == pytest.approx(0.1, abs=0.01)
    assert trial["test_accuracy"] > central.score(*data.held_out) - 0.03 > 0.9


def test_the_metrics_are_those_of_the_nodes_models_and_there_is_no_error(simulate):
    seen = []
    results = simulate(**with_measure(metrics=[Metric("all", seen.append)], target=0.6))
    for checkpoint, row in zip(seen, results.curves, strict=True):
        models, rows = checkpoint.estimates, checkpoint.test_features
        right = [EXAMPLE["classify"](rows, x, 4) == checkpoint.test_targets for x in models]
        apart = np.linalg.norm(models - models.mean(axis=0), axis=1)
        assert row["test_accuracy"] == pytest.approx(np.mean(right))
        assert row["disagreement"] == pytest.approx(apart.mean())
        assert row["mae"] is checkpoint.answer is None
    (trial,) = results.trials
    assert column(results.nodes, "disagreement") == pytest.approx(apart)
    assert trial["disagreement"] == row["disagreement"] > results.curves[0]["disagreement"] == 0
    assert trial["mae"] is trial["max_error"] is trial["tracking_mae"] is None
    last_miss = max(k for k, row in enumerate(results.curves) if row["test_accuracy"] < 0.6)
    before, after = column(results.curves, "bytes")[last_miss : last_miss + 2]
    assert before < trial["target_bytes"] <= after


def test_tuning_and_verdicts_go_by_an_own_metric_and_not_by_who_moved_least(simulate):
    def held_out_loss(checkpoint):
        guesses = checkpoint.estimates @ checkpoint.test_features.T
        return np.mean((guesses - checkpoint.test_targets) ** 2)

    def slope(node, point):
        return (node.features @ point - node.targets) @ node.features / len(node.targets)

    results = simulate(
        **KEYS
        | {
            "data": {"kind": "linear", "features": 3, "rows": 10, "holdout": 0.3},
            "problem": Problem("squares", rows=True, gradient=slope),
            "algorithms": [
                {"kind": "gossip-sgd", "step": {"tune": [1e-6, 0.1, 100]}, "label": "tuned"},
                {"kind": "gossip-sgd", "step": 1e-6, "label": "untrained"},
            ],
            "measure": {"by": "loss", "metrics": [Metric("loss", held_out_loss)], "points": 1},
        },
        trials=6,
        tuning_trials=1,
    )
    tables = results.summary["tables"]
    assert [(row["best"], row["diverged"]) for row in tables["tuning"]] == [(0, 0), (1, 0), (0, 1)]
    assert column(tables["standings"], "standing") == ["best", "worse"]
    assert "tuned ends with the lowest mean `loss`" in results.summary["findings"][0]["text"]
    assert not speaks_of_an_error(results.to_markdown())


@pytest.mark.parametrize("seed", range(6))
def test_on_a_random_network_no_table_or_finding_speaks_of_an_error(simulate, seed):
    keys = learning_keys(seed)
    radio = {"radio": "ble", "bandwidth": None, "protocol": "reliable"}
    keys["network"] |= [{}, radio, {"quiet": {"tolerance": 0.1}}][seed % 3]
    keys["algorithms"] += ["gradient-tracking"] * (seed % 2)
    results = simulate(**keys | {"problem": NETWORK, "measure": KEYS["measure"]})
    assert set(column(results.trials, "status")) == {"ok"}
    assert "test\\_accuracy" in (text := results.to_markdown())
    assert "disagreement" in text
    assert not speaks_of_an_error(text)


def test_readings_may_change_under_a_problem_with_no_answer(simulate):
    centre = Problem("centre", gradient=lambda node, point: point - node.data)
    results = simulate(
        data={"kind": "normal", "std": 0, "drift": {"kind": "step", "at": 5, "by": 3}},
        problem=centre,
        algorithms=["gossip-sgd"],
        measure={"by": "level", "metrics": [Metric("level", lambda one: one.estimates.mean())]},
    )
    assert results.trials[0]["level"] == pytest.approx(3, abs=0.01)
    assert "`level` ended worse than it began" in results.summary["findings"][0]["text"]


@pytest.mark.long
def test_every_command_takes_it_and_a_resumed_run_is_the_same(cli, no_figures):
    path = write("net.yaml", json.dumps(KEYS | {"trials": 2}))
    status, printed, _ = cli("run", path, "--out", "whole", "--jobs", 1)
    assert status == 0
    assert "test_accuracy  disagreement" in printed
    assert "reached" not in printed  # it has no target
    cli("run", path, "--out", "parts", "--set", "trials=1")
    for command in (["run", "parts", "--resume", "--set", "trials=2"], ["report", "parts"]):
        status, printed, _ = cli(*command)
        assert status == 0
        assert not speaks_of_an_error(printed)
    whole, parts = map(gossipsim.Results, ("whole", "parts"))
    assert whole.trials == parts.trials
    assert whole.summary["tables"] == parts.summary["tables"]
    assert "→" in cli("trace", path)[1]
    assert {"test_accuracy_bytes", "disagreement"} < figures.wanted(whole).keys()
    assert not any(name.startswith("error") for name in figures.wanted(whole))
    assert whole.plot("bytes").axes[0].get_ylabel() == "test accuracy"
    with pytest.raises(InputError, match="no central answer"):
        whole.plot("bytes", "mae")
    (run,) = json.loads((whole.folder / "replay.json").read_text())["runs"]
    ends = [whole.curves[0]["test_accuracy"], whole.trials[0]["test_accuracy"]]
    assert [run["frames"][k]["score"] for k in (0, -1)] == pytest.approx(ends, abs=1e-3)


def test_it_can_stand_beside_a_problem_that_has_an_answer(simulate):
    entries = [*KEYS["algorithms"], {"kind": "dgd", "problem": "logistic"}]
    results = simulate(**KEYS | {"algorithms": entries})
    network, linear = results.accuracy
    assert network["mae"] is None is not linear["mae"]
    assert min(network["test_accuracy"], linear["test_accuracy"]) > 0.5
    assert column(results.communication, "target") == [None, 0.1]
    assert "Different problems get no verdict" in results.to_markdown()


def changed(**parts):
    return {"problem": replace(EXAMPLE["problem"], **parts)}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"measure": {}}, "no central answer, so `measure.by` must name .*: test_accuracy"),
        (with_measure(by="mae"), "measure.by: small-network has no central answer"),
        (with_measure(by="bytes"), "must name a metric"),
        (changed(classify=None), "give the problem a `classify`, or add a Metric"),
        ({"data": {"kind": "classes", "classes": 2}}, "needs rows that are held out"),
        ({"data": "classes"}, "must be numbered from 0"),
        ({"algorithms": ["flooding"]}, "flooding does not solve small-network"),
        (changed(start=lambda *_, hidden: 1 / 0), "problem: its start failed: .*ZeroDivision"),
        (changed(start=lambda *_, hidden: np.ones((2, 2))), "one vector of finite numbers"),
    ],
)
def test_what_cannot_be_judged_or_started_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        scenario(**KEYS | keys)


def test_a_function_that_returns_the_wrong_shape_is_named(simulate):
    scores = changed(classify=lambda features, point, hidden: features)
    assert "one class for each row" in simulate(**KEYS | scores).trials[0]["error"]
    short = Rule("short", solves="gradient", absorb=print, start=lambda node: setattr(node, "x", 0))
    (trial,) = simulate(**KEYS | {"algorithms": [short]}).trials
    assert "an estimate has 1 numbers, the problem's `start` 35" in trial["error"]


@pytest.mark.slow
def test_the_guides_pytorch_module_learns(simulate):
    pytest.importorskip("torch")
    guide = (ROOT / "docs/guides/learning.md").read_text("utf-8")
    (code,) = re.findall(r"```python file=torch_network.py\n(.*?)```", guide, re.S)
    problem = {"kind": "file", "path": str(write("torch_network.py", code).resolve())}
    changes = {"problem": problem, "trials": 1, "measure.points": 2}
    results = simulate(Scenario.load("neural_network", changes))
    assert results.curves[0]["test_accuracy"] < 0.4
    assert results.trials[0]["test_accuracy"] > 0.8
