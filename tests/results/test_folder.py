"""The results folder and the Python API."""

import csv
import json
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, SMALL, column, python, scenario, write
from scipy import stats

import gossipsim

STORED = ROOT / "tests/stored"
LOSSY = {"latency": {"kind": "exponential", "mean": 0.01}, "drop": 0.1}


@pytest.mark.slow
def test_any_number_of_jobs_gives_the_same_files():
    given = scenario(algorithms=["asyl-admm", "dapd"], network=LOSSY, trials=5)
    for jobs in (1, 3):
        gossipsim.run(given, f"jobs-{jobs}", jobs=jobs, report=False)
    for name in ("trials.csv", "curves.csv", "nodes.csv", "summary.json"):
        assert Path("jobs-1", name).read_bytes() == Path("jobs-3", name).read_bytes()


def test_an_algorithms_numbers_do_not_depend_on_its_company(simulate):
    alone = simulate(algorithms=["dapd"], network=LOSSY).trials
    assert simulate(algorithms=["asyl-admm", "dapd"], network=LOSSY).trials[1:] == alone
    assert simulate(algorithms=["dapd"], network=LOSSY, seed=1).trials != alone


def test_the_fixed_names_and_strict_json(simulate):
    entries = [{"kind": "ols", "rate": 50}, "lts"]
    folder = simulate(
        data={"kind": "linear", "features": 2}, problem="regression", algorithms=entries
    ).folder
    summary = json.loads((folder / "summary.json").read_text(), parse_constant=pytest.fail)
    assert (summary["format"], summary["topology"]) == (1, {"nodes": 15, "edges": 30})
    fixed = {
        "trials": "algorithm trial status rate rho mae gap f2 leak ticks exchanges messages bytes",
        "curves": "algorithm trial ticks time messages bytes mae gap f2 leak",
        "nodes": "algorithm node degree estimate_0 estimate_1 state_floats messages bytes",
    }
    for name, columns in fixed.items():
        assert set(columns.split()) <= set(pd.read_csv(folder / f"{name}.csv").columns)
    with (folder / "trials.csv").open() as file:
        assert [row["f2"] for row in csv.DictReader(file)] == ["", ""]
    assert not any(path.read_bytes().startswith(b"\x80") for path in folder.rglob("*.*"))  # pickle


def test_intervals_match_scipy(simulate):
    results = simulate(algorithms=["asyl-admm", "dapd"], trials=6)
    first, second = (
        column(results.trials, "mae", algorithm=name) for name in ("asyl-admm", "dapd")
    )
    row, (paired,) = results.accuracy[0], results.differences
    assert (row["mae_ci_low"], row["mae_ci_high"]) == pytest.approx(
        stats.ttest_1samp(first, 0).confidence_interval()
    )
    assert (paired["ci_low"], paired["ci_high"]) == pytest.approx(
        stats.ttest_rel(second, first).confidence_interval()
    )


def test_the_cost_of_reaching_the_target(simulate):
    results = simulate(trials=6, measure={"target": 0.1})
    for trial in results.trials:
        curve = [row for row in results.curves if row["trial"] == trial["trial"]]
        good = [
            row for k, row in enumerate(curve) if all(later["mae"] <= 0.1 for later in curve[k:])
        ]
        assert [trial["target_ticks"], trial["target_bytes"]] == (
            [good[0]["ticks"], good[0]["bytes"]] if good else [None] * 2
        )
    assert results.communication[0]["reached"] == np.mean(
        np.array(column(results.trials, "mae")) <= 0.1
    )


@pytest.mark.parametrize("engine", ["actors", "compiled"])
def test_stopping_by_time(simulate, engine):
    by_time = simulate(engine=engine, stop={"time": 2000}).trials[0]
    by_ticks = simulate(engine=engine, stop={"ticks": by_time["ticks"]}).trials[0]
    assert by_time["time"] == 2000 > by_ticks["time"]
    assert by_time["mae"] == by_ticks["mae"]


def test_networkx_and_numpy_go_in_and_pandas_comes_out(simulate):
    graph, values = nx.grid_2d_graph(3, 3), np.random.default_rng(0).normal(size=(9, 2))
    results = simulate(topology=graph, data=values, problem="mean", trials=np.int64(2))
    nodes = pd.DataFrame(results.nodes)
    assert list(nodes["node"]) == [str(node) for node in graph]
    assert results.summary["cells"][0]["answers"][0]["value"] == list(values.mean(axis=0))
    assert nodes["estimate_1"].to_numpy() == pytest.approx(values[:, 1].mean(), abs=1e-4)
    assert gossipsim.Results(results.folder).trials.to_pandas().equals(pd.DataFrame(results.trials))
    assert simulate(results.folder).trials == results.trials


def test_features_and_targets_as_arrays(simulate):
    features = np.random.default_rng(0).normal(size=(15, 2, 3))
    results = simulate(
        data=(features, features @ [1, 2, 3]), problem="regression", algorithms=["ols"]
    )
    assert results.summary["cells"][0]["answers"][0]["value"] == pytest.approx([1, 2, 3])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"data": [1.0] * 14 + [np.nan]}, "data: row 14 is not finite"),
        ({"data": np.ones(4)}, "4 rows for 15 nodes"),
        ({"topology": nx.empty_graph(3)}, "not connected"),
        ({"seed": object()}, "seed: a scenario cannot hold"),
    ],
)
def test_bad_objects_raise_input_errors(keys, message):
    with pytest.raises(gossipsim.InputError, match=message):
        scenario(**keys)


@pytest.mark.long
def test_a_script_needs_no_main_guard():
    script = (
        f"import gossipsim\nprint('once')\nscenario = gossipsim.Scenario(trials=3, **{SMALL})\n"
    )
    done = python(
        write(
            "plain.py", script + "print(len(gossipsim.run(scenario, jobs=2, report=False).trials))"
        )
    )
    assert (done.stdout, done.stderr) == ("once\n3\n", "")


def test_runs_without_a_folder_each_get_a_new_one():
    folders = {gossipsim.run(scenario(name="../café"), report=False).folder for _ in range(2)}
    assert [folder.parent for folder in folders] == [Path("results")] * 2
    assert all(folder.name.startswith("cafe-") for folder in folders)


def test_the_public_names():
    assert all(hasattr(gossipsim, name) for name in gossipsim.__all__)
    assert not hasattr(gossipsim, "Plan")


@pytest.mark.long
@pytest.mark.parametrize("stored", sorted(STORED.iterdir()), ids=lambda path: path.name)
def test_results_stored_by_a_release_open_whole_and_run_again(simulate, cli, stored):
    results = gossipsim.Results(shutil.copytree(stored, "copy"))
    assert all(
        getattr(results, table)
        for table in ("curves", "nodes", "memory", "communication", "differences")
    )
    assert cli("report", "copy")[0] == 0
    assert "Replay" in Path("copy/report.html").read_text("utf-8")
    again = simulate(results.folder)
    assert column(again.trials, "algorithm") == column(results.trials, "algorithm")


def test_a_folder_from_a_later_format_is_refused(simulate):
    summary = simulate().folder / "summary.json"
    write(summary, summary.read_text().replace('"format": 1', '"format": 2'))
    with pytest.raises(gossipsim.InputError, match="newer gossipsim"):
        gossipsim.Results(summary.parent)


@pytest.mark.parametrize("label", ["a\rb", "\rb", "a\r\nb", "a\nb", "a\r", 'a",\x0bb'])
def test_a_label_with_a_line_break_comes_back_whole(simulate, label):
    results = simulate(algorithms=[{"kind": "dapd", "label": label}], stop={"ticks": 20})
    for table in (results.trials, results.curves, results.mean_curves, results.nodes):
        assert set(column(table, "algorithm")) == {label}
    assert len(pd.read_csv(results.folder / "trials.csv")) == 1
