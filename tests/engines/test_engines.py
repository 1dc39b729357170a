"""The compiled engine gives the numbers that the actors define."""

import json

import numpy as np
import pytest
from conftest import SMALL, assert_same_tables, column, scenario, stored_lines, write
from random_networks import random_keys

import gossipsim
from gossipsim.experiment.engine_choice import choose_engines
from gossipsim.experiment.tasks import Job, Task


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(120))
def test_the_engines_agree_on_a_random_scenario(simulate, seed):
    keys = random_keys(seed)
    assert_same_tables(simulate(**keys), simulate(engine="compiled", **keys))


LOSSY = {"latency": 0.01, "drop": 0.1}
WORTH_COMPILING = {
    "network": LOSSY,
    "trials": 40,
    "stop": {"ticks": 3000},
    "measure": {"points": 2},
}


def engines_chosen(**keys):
    plan = scenario(**keys)._plan
    return list(choose_engines(Job(plan.cases), plan.trials, "auto").engines.values())


@pytest.mark.slow
def test_auto_allows_for_degree_and_dimension(monkeypatch):
    monkeypatch.setattr("gossipsim.experiment.cross_check.rehearse", lambda trial: None)
    short = {"algorithms": ["dapd"], "stop": {"ticks": 10_000}}
    vectors = {"data": {"kind": "normal", "dimension": 500}, "problem": "mean"}
    assert engines_chosen(**short) == ["actors"]
    assert engines_chosen(**short, **vectors) == ["compiled"]
    vectors["data"]["dimension"] = 50_000
    assert engines_chosen(**short, **vectors) == ["actors"]
    assert engines_chosen(**short, topology={"kind": "complete", "nodes": 1000}) == ["compiled"]


def test_a_longer_study_gets_a_longer_check_and_compiling_shows_its_progress(monkeypatch):
    monkeypatch.setattr("gossipsim.experiment.cross_check.rehearse", lambda trial: None)
    job, shown = Job(gossipsim.Scenario.load("median_geometric")._plan.cases), []
    few, some, many = (choose_engines(job, count, "auto").opening_ticks for count in (5, 40, 300))
    assert 20_000 < few < some < many == 50_000
    choose_engines(job, 20, "auto", progress=lambda *step: shown.append(step))
    assert shown == [("Compiling, which is slow only once", done, 4) for done in range(4)]


@pytest.mark.slow
@pytest.mark.parametrize("report", [False, True])
def test_auto_says_which_engine_did_what(report, monkeypatch):
    monkeypatch.setattr("gossipsim.api.Results._write_report", lambda *arguments: None)
    results = gossipsim.run(scenario(**WORTH_COMPILING), jobs=1, report=report)
    assert set(column(results.trials, "engine")) == {"compiled"}
    assert results.summary["notes"] == [
        "The compiled engine ran the trials; the actors repeated the first, and agree."
    ]
    assert (results.folder / "replay.json").exists() == report


def test_a_mismatch_is_named_and_no_compiled_result_is_stored(cli, monkeypatch):
    def wrong(world, name):
        return world._columns[name] + (name == "dropped")

    monkeypatch.setattr("gossipsim.engines.compiled.world.CompiledWorld.counts", wrong)
    path = write("lossy.yaml", json.dumps(SMALL | WORTH_COMPILING))
    status, _, errors = cli("run", path, "--out", "out", "--jobs", 1)
    assert status == 1
    assert "the engines disagree on the first trial of 'asyl-admm': `dropped` is" in errors
    assert stored_lines("out") == 0


def test_a_network_too_large_for_the_actors_is_checked_on_a_piece(simulate, monkeypatch):
    monkeypatch.setattr("gossipsim.experiment.cross_check._MOST_NODES", 14)
    monkeypatch.setattr("gossipsim.experiment.cross_check._PIECE_NODES", 10)
    network = LOSSY | {
        "faults": [{"kind": "death", "nodes": [14], "at": 5}],
        "clock": {"rates": {0: 2}},
    }
    (note,) = simulate(engine="auto", **WORTH_COMPILING | {"network": network}).summary["notes"]
    assert "on a piece of 10 nodes, and agree" in note


@pytest.mark.long
def test_a_rule_that_outgrows_its_struct_goes_back_to_the_actors(simulate):
    def start(node):
        node.x, node.met, node.scratch = node.data, 0, np.zeros(1)

    def absorb(node, mine, theirs):
        node.met += 1
        node.scratch = np.zeros(1 if node.met < 500 else 9)

    rule = gossipsim.Rule("late", start=start, absorb=absorb)
    results = simulate(engine="auto", algorithms=[rule], stop={"ticks": 4000}, trials=12)
    assert set(column(results.trials, "status")) == {"ok"}
    assert column(results.memory, "floats_max", part="state") == [11]
    assert not results.summary["notes"]  # it did compile


@pytest.mark.long
def test_a_long_run_uses_its_pools_again(simulate):
    keys = {
        "topology": {"kind": "complete", "nodes": 30},
        "algorithms": ["dapd", "sync-admm"],
        "network": {"latency": {"kind": "exponential", "mean": 1}, "drop": 0.2, "duplicate": 0.2},
        "stop": {"ticks": 20_000},
        "measure": {"points": 3},
    }
    assert_same_tables(simulate(**keys), simulate(engine="compiled", **keys))


def test_a_network_with_too_many_links_for_the_actors_is_checked_on_a_piece(simulate, monkeypatch):
    monkeypatch.setattr("gossipsim.experiment.cross_check._MOST_LINKS", 300)
    monkeypatch.setattr("gossipsim.experiment.cross_check._PIECE_LINKS", 100)
    moving = {"topology": {"kind": "moving", "nodes": 20}}
    (note,) = simulate(engine="auto", **WORTH_COMPILING | moving).summary["notes"]
    assert "on a piece of 10 nodes, and agree" in note


def run_out_of_memory(*arguments):
    raise MemoryError


def test_a_check_that_runs_out_of_memory_is_no_disagreement(simulate, monkeypatch):
    monkeypatch.setattr("gossipsim.engines.actors.world.ActorWorld._links", run_out_of_memory)
    results = simulate(engine="auto", **WORTH_COMPILING)
    assert set(column(results.trials, "status")) == {"ok"}
    assert results.summary["notes"] == [
        "A first trial ran out of memory, so the two engines were not compared on it."
    ]


def test_a_trial_that_runs_out_of_memory_says_so_and_is_not_left_to_the_actors(monkeypatch):
    monkeypatch.setattr("gossipsim.engines.compiled.assembly.Assembly.__init__", run_out_of_memory)
    job = Job(scenario(network=LOSSY)._plan.cases)
    line = json.loads(job.execute(Task(0, 0, 0, "compiled", may_fall_back=True)))
    assert (line["engine"], line["final"]["status"]) == ("compiled", "failed")
    assert line["final"]["error"].endswith("out of memory")
