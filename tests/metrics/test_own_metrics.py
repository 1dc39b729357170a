"""Tests on held-out rows, and users' metrics, from the checkpoints to the reports."""

import numpy as np
import pytest
from conftest import SMALL_YAML, case, column, scenario, write
from sklearn.metrics import accuracy_score, mean_squared_error

import gossipsim
from gossipsim import InputError, Metric, Rule, Scenario

METRICS = """\
import numpy as np
from gossipsim import Metric

worst = Metric("worst", lambda at: np.abs(at.estimates - at.answer).max())
debt = Metric("debt", lambda at: -at.ticks)
"""


def worst(checkpoint):
    return np.abs(checkpoint.estimates - checkpoint.answer).max()


@pytest.mark.parametrize(
    ("data", "problem", "name"),
    [("classes", "logistic", "test_accuracy"), ("linear", "least-squares", "test_mse")],
)
@pytest.mark.parametrize("time", [1e6, 0])
def test_the_held_out_result_is_scikit_learns(simulate, monkeypatch, data, problem, name, time):
    monkeypatch.setattr("gossipsim.metrics.meter._NANOSECONDS", time)
    keys = {"data": {"kind": data, "rows": 10, "holdout": 0.3}, "problem": problem}
    keys |= {"algorithms": ["dgd"], "stop": {"rounds": 10}}
    results, (features, targets) = simulate(**keys), case(**keys).data(0).held_out

    def result(model):
        if problem == "logistic":
            return accuracy_score(targets, np.sign(features @ model))
        return mean_squared_error(targets, features @ model)

    models = [[v for k, v in row.items() if "estimate" in k] for row in results.nodes]
    expected = pytest.approx(np.mean([result(model) for model in models]))
    assert results.trials[0][name] == results.accuracy[0][name] == expected
    assert results.curves[-1][name] == expected
    (answer,) = results.summary["cells"][0]["answers"]
    assert answer["tests"] == {name: pytest.approx(result(answer["value"]))}


@pytest.mark.slow
def test_metrics_from_a_file_reach_the_curves_tables_and_figures(cli):
    write("mine.py", METRICS)
    write("s.yaml", SMALL_YAML + "trials: 2\nmeasure: {points: 5, metrics: [{path: mine.py}]}\n")
    status, printed, _ = cli("run", "s.yaml", "--out", "out", "--jobs", "2")
    assert status == 0
    results = gossipsim.Results("out")
    assert column(results.trials, "worst") == column(results.trials, "max_error")
    assert column(results.curves, "debt") == [-ticks for ticks in column(results.curves, "ticks")]
    assert results.mean_curves[-1]["worst_low"] < results.accuracy[-1]["worst"]
    page = (results.folder / "report.html").read_text("utf-8")
    assert all("debt" in text for text in (printed, page, results.to_latex()))
    assert (results.folder / "figures/worst.png").exists()
    (axes,) = results.plot("bytes", "debt").axes
    assert (axes.get_yscale(), axes.lines[0].get_ydata()[-1]) == ("linear", -500)
    write("mine.py", "")  # the folder keeps its own copy
    assert gossipsim.run("out", jobs=1, report=False).trials == results.trials


@pytest.mark.parametrize("engine", ["actors", "compiled"])
def test_a_metric_from_python_sees_the_live_nodes_and_cannot_change_them(simulate, engine):
    def vandal(checkpoint):
        checkpoint.estimates[:] = checkpoint.data[:] = checkpoint.answer[:] = 0
        return len(checkpoint.nodes) if checkpoint.ticks else None

    keys = {"network": {"faults": [{"kind": "death", "nodes": [3], "at": 1}]}, "engine": engine}
    metrics = [Metric("alive", vandal), Metric("worst", worst)]
    results = simulate(**keys, measure={"metrics": metrics})
    (trial,) = results.trials
    assert (results.curves[0]["alive"], trial["alive"]) == (None, 14)
    assert trial["worst"] == trial["max_error"]
    assert trial["mae"] == simulate(**keys).trials[0]["mae"]


@pytest.mark.long
def test_a_metric_reaches_workers_reads_what_observe_sets_and_guards_a_resume():
    def observe(node, out):
        out.estimate, out.degree = node.x, node.degree

    def build(factor):
        rule = Rule("still", absorb=lambda node, mine, theirs: None, observe=observe)
        metric = Metric("edges", lambda at: at.observed["degree"].sum() * factor)
        return scenario(algorithms=[rule], measure={"metrics": [metric]}, trials=2)

    results = gossipsim.run(build(0.5), "out", jobs=2, report=False)
    assert column(results.trials, "edges") == [results.summary["topology"]["edges"]] * 2
    assert results.summary["notes"] == []
    with pytest.raises(InputError, match="metrics has changed"):
        gossipsim.run(build(1), "out", resume=True, report=False)


def test_a_bad_metric_is_named(simulate):
    (trial,) = simulate(measure={"metrics": [Metric("all", lambda at: at.estimates)]}).trials
    assert "the metric all must return one number" in trial["error"]
    for name in ("mae", "gap_low", "memory"):
        with pytest.raises(InputError, match=f"already use the name '{name}'"):
            simulate(measure={"metrics": [Metric(name, worst)]})
    with pytest.raises(ValueError, match="cannot be called"):
        Metric("../up", worst)
    with pytest.raises(InputError, match=r"measure.metrics.0.path: .* no gossipsim.Metric"):
        Scenario.load("own_problem", {"measure.metrics": [{"path": "own/huber_centre.py"}]})


def test_a_large_network_has_a_whole_learning_curve(simulate):
    """At most checkpoints, it is that of an evenly spaced sample of the nodes."""

    def accuracies(checkpoint):
        guesses = checkpoint.estimates @ checkpoint.test_features.T > 0
        by_node.append((guesses == (checkpoint.test_targets > 0)).mean(axis=1))

    by_node = []
    results = simulate(
        topology={"kind": "cycle", "nodes": 2000},
        data={"kind": "classes", "features": 20, "rows": 2, "holdout": 0.1, "split": "even"},
        problem="logistic",
        algorithms=["gossip-sgd"],
        stop={"ticks": 4000},
        measure={"points": 4, "metrics": [Metric("each", accuracies)]},
    )
    curve = column(results.curves, "test_accuracy")
    assert None not in curve + column(results.curves, "gap")
    means = [[one[::stride].mean() for one in by_node] for stride in range(1, 63)]
    assert any(curve[1:-1] == pytest.approx(mean[1:-1], abs=1e-12) for mean in means[2:])
    assert curve == pytest.approx(means[0], abs=0.01)


def test_a_metric_with_a_sample_sees_the_same_few_nodes_while_they_live(simulate):
    seen = []
    few = Metric("few", lambda checkpoint: seen.append(checkpoint.nodes), sample=3)
    faults = [{"kind": "death", "nodes": [5], "at": 30}]
    simulate(network={"faults": faults}, measure={"points": 3, "metrics": [few]})
    assert seen == [["0", "5", "10"]] * 2 + [["0", "10"]] * 2
    with pytest.raises(ValueError, match="a number of nodes"):
        Metric("none", len, sample=0)
