import json

import pytest

from gossipsim.base.errors import InputError
from gossipsim.experiment.run import Options, experiment
from gossipsim.results.stored import StoredResults
from gossipsim.scenario.plan import Plan

BASE = {
    "topology": {"kind": "geometric", "nodes": 11},
    "data": "normal",
    "problem": "median",
    "stop": {"ticks": 300},
    "trials": 2,
}


def run(plan, out, progress=lambda *_: None, **options):
    options = Options(out, "actors", report=False, **{"jobs": 1} | options)
    with experiment(plan, options, progress):
        return StoredResults(out)


def tuned(values, **keys):
    algorithms = ["dapd", {"kind": "asyl-admm", "rho": {"tune": values}}]
    return Plan.build(BASE | {"algorithms": algorithms, "tuning_trials": 2} | keys)


def errors(results):
    return [row["mae"] for row in results.trials]


@pytest.mark.slow
def test_the_best_value_runs_as_if_it_had_been_given(tmp_path):
    results = run(tuned([1e-4, 1, 1e4]), tmp_path / "a")
    fixed = Plan.build(BASE | {"algorithms": ["dapd", {"kind": "asyl-admm", "rho": 1}]})
    assert results.accuracy[1]["tuned"] == {"rho": 1}
    assert errors(results) == errors(run(fixed, tmp_path / "b"))
    assert errors(results) == errors(run(Plan.load(tmp_path / "a"), tmp_path / "c", jobs=2))
    assert results.summary["tables"]["tuning"][1]["error"] != results.accuracy[1]["mae"]
    assert "edge of the list" not in json.dumps(results.summary)


def test_a_best_value_at_the_edge_is_a_warning_and_a_wider_list_does_better(tmp_path):
    narrow, wider = run(tuned([1e4, 100]), tmp_path / "a"), run(tuned([100, 1]), tmp_path / "b")
    assert "beyond: for asyl-admm, rho below 100." in json.dumps(narrow.summary["findings"])
    assert wider.accuracy[1]["mae"] < narrow.accuracy[1]["mae"]


def test_interrupted_tuning_loses_nothing_and_more_trials_keep_the_choice(tmp_path):
    def interrupt(stage, done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(tuned([1e4, "auto"]), tmp_path, interrupt)
    first = run(tuned([1e4, "auto"]), tmp_path, resume=True).summary["tables"]["tuning"]
    more = run(tuned([1e4, "auto"], trials=3), tmp_path, resume=True)
    assert more.summary["tables"]["tuning"] == first
    assert more.trials[-1]["rho"] == "auto"
    assert len((tmp_path / "tuning.jsonl").read_text().splitlines()) == 4


def test_a_value_that_diverges_is_not_best(tmp_path):
    entry = {"kind": "extra", "step": {"tune": [50, 0.1]}}
    results = run(
        Plan.build(BASE | {"problem": "mean", "algorithms": [entry], "stop": {"rounds": 30}}),
        tmp_path,
    )
    rows = results.summary["tables"]["tuning"]
    assert [(row["diverged"], row["best"]) for row in rows] == [(5, False), (0, True)]


@pytest.mark.parametrize("values", [[], [1], [1, 1], [1, -1], [1, [2]], [1, "x"], [1, True], 3])
def test_a_bad_list_is_refused(values):
    with pytest.raises(InputError, match="rho"):
        tuned(values)
