"""A column is described once, and older folders do without it."""

import json
import re
from dataclasses import replace

import pytest
from conftest import first_trial, write

import gossipsim
from gossipsim.experiment.simulate import simulate as run_trial
from gossipsim.metrics.columns import COLUMNS
from gossipsim.metrics.tally import COUNTERS


def test_some_column_reads_every_counter(monkeypatch):
    read, endings = set(), []

    class Watched(dict):
        def __getitem__(self, name):
            read.add(name)
            return super().__getitem__(name)

    monkeypatch.setitem(COLUMNS, "error", replace(COLUMNS["error"], of=endings.append))
    trial = first_trial()
    run_trial(trial, trial.solve(trial.program.data), "actors", 0.1, False)
    ending = replace(
        endings[0], tally=replace(endings[0].tally, counts=Watched(endings[0].tally.counts))
    )
    for column in COLUMNS.values():
        column.of(ending)
    assert set(COUNTERS) - read == {"sent", "payload_sent", "payload_received"}  # as bytes


def test_a_column_that_a_folder_lacks_shows_a_dash(simulate):
    path = simulate().folder / "summary.json"
    summary = json.loads(path.read_text("utf-8"))
    del summary["tables"]["communication"][0]["resent"]
    write(path, json.dumps(summary))
    assert re.search(r"messages resent \| –", gossipsim.Results(path.parent).to_markdown())


NAMES = list(COLUMNS)
SINCE_0_2, SINCE_0_3 = NAMES[NAMES.index("received") :], NAMES[NAMES.index("steady_ma") :]
ON_A_RADIO = {"network": {"radio": "ieee-802.15.4"}, "stop": {"ticks": 100}}


def taking(names):
    def absorb(node, mine, theirs):
        node.x = (mine.x + theirs.x) / 2

    return [gossipsim.Rule("own", absorb=absorb, parameters=dict.fromkeys(names, 0.5))]


def test_a_parameter_keeps_its_column_when_a_release_adds_one_of_its_name(simulate):
    (plain,) = simulate(algorithms=taking([])).trials
    (row,) = simulate(algorithms=taking(["mae", *SINCE_0_2])).trials
    assert (row["mae"], row["parameter_mae"]) == (plain["mae"], 0.5)
    for name in SINCE_0_2:
        assert (row[name], row[f"builtin_{name}"]) == (0.5, plain[name])
        assert name in SINCE_0_3 or row[f"parameter_{name}"] == 0.5  # as 0.2.0 had it


def test_with_a_radio_the_columns_are_those_of_the_release_that_brought_radios(simulate):
    (plain,) = simulate(algorithms=taking([]), **ON_A_RADIO).trials
    (row,) = simulate(algorithms=taking(["airtime", "steady_ma"]), **ON_A_RADIO).trials
    assert (row["airtime"], row["parameter_airtime"]) == (plain["airtime"], 0.5)
    assert (row["steady_ma"], row["builtin_steady_ma"]) == (0.5, plain["steady_ma"])


@pytest.mark.parametrize("name", SINCE_0_3)
def test_a_metric_keeps_its_name_when_a_release_adds_such_a_column(simulate, name):
    plain = simulate(**ON_A_RADIO)
    results = simulate(measure={"metrics": [gossipsim.Metric(name, lambda at: 7)]}, **ON_A_RADIO)
    assert results.trials[0][name] == results.curves[0][name] == results.accuracy[0][name] == 7
    assert results.trials[0][f"builtin_{name}"] == plain.trials[0][name]
    assert results.energy == plain.energy
