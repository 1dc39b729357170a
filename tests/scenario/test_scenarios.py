"""Scenario files: what they mean, and the message when they mean nothing."""

import json
from pathlib import Path

import jsonschema
import pytest
from conftest import SMALL_YAML, column, long_but, scenario, write

import gossipsim
from gossipsim import Scenario
from gossipsim.scenario.document import parse
from gossipsim.scenario.files import examples

BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{k}: &a{k} [{', '.join([f'*a{k - 1}'] * 9)}]\n" for k in range(1, 12)
)
RING = "{kind: watts-strogatz, nodes: 15}"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("stop:", "stpo:", "7: stpo: unknown key; did you mean 'stop'?"),
        ("std:", "stdev:", "2: data.stdev: unknown key; did you mean 'std'?"),
        ("rho: 0.5", "roh: 0.5", "5: algorithms.0.roh: unknown key; did you mean 'rho'?"),
        ("rho: 0.5", "rho: 0", "5: algorithms.0.rho: must be greater than 0, not 0"),
        ("rho: 0.5", "rho: {uniform: [-1, 1]}", "5: algorithms.0.rho: must be greater than 0"),
        ("rho: 0.5", "rho: .nan", "5: algorithms.0.rho: must be a number"),
        ("rho: 0.5", "rho: true", "5: algorithms.0.rho: must be a number"),
        (
            "- dapd",
            "- dadp",
            "6: algorithms.1.kind: unknown algorithm 'dadp'; did you mean 'dapd'?",
        ),
        ("- dapd", "- go-rank", "6: algorithms.1: go-rank does not solve median; these do: asyl"),
        (
            "- dapd",
            "- asyl-admm",
            "6: algorithms.1: two are called 'asyl-admm'; give one a `label`",
        ),
        (
            "- dapd",
            "- subgradient\nnetwork: {drop: 0.1}",
            "6: algorithms.1: subgradient needs a network-wide",
        ),
        (
            "kind: median",
            "kind: meidan",
            "3: problem.kind: unknown kind 'meidan'; did you mean 'median'?",
        ),
        ("kind: median", "kind: quantile", "3: problem.alpha: this key is required"),
        ("mean: 10", "mean: [1, 2]", "3: problem.kind: median needs one number a node, not 2"),
        ("mean: 10", "mean: ten", "2: data.mean: must be a number or a list, not 'ten'"),
        ("nodes: 15", "nodes: 1", "1: topology.nodes: must be at least 2, not 1"),
        ("nodes: 15", "nodes: 1e9", "1: topology.nodes: must be at most 1,000,000"),
        (
            RING,
            "{kind: complete, nodes: 100000}",
            "1: topology.nodes: 4,999,950,000 edges is past the limit",
        ),
        (RING, "{kind: geometric, nodes: 50000, radius: 1}", "1: topology.radius: 1,"),
        (
            RING,
            "{kind: geometric, nodes: 50, radius: 0.01}",
            "1: topology: the graph was not connected with any of 30",
        ),
        (RING, "{kind: edges, edges: [[0, 1], [2, 3]]}", "1: topology: the graph is not connected"),
        (
            RING,
            "{kind: edges, edges: [[0, 1], [2]]}",
            "1: topology.edges.1: list should have at least 2",
        ),
        (RING, "{kind: file, path: lost.gml}", "1: topology.path: lost.gml: cannot be read"),
        ("ticks: 500", "ticks: 1e30", "7: stop.ticks: must be at most 10,000,000,000"),
        ("ticks: 500", "ticks: 2.5", "7: stop.ticks: must be a whole number, not 2.5"),
        ("ticks: 500", "ticks: 5, time: 5", "7: stop: give exactly one of ticks, time, rounds"),
        ("stop:", "network: {drop: 5}\nstop:", "7: network.drop: must be at most 1, not 5"),
        ("stop:", "network: {latency: -1}\nstop:", "7: network.latency: must be at least 0"),
        (
            "stop:",
            "network: {protocol: instant, drop: 0.1}\nstop:",
            "7: network.protocol: instant has no drop",
        ),
        (
            "stop:",
            "network: {protocol: reliabel}\nstop:",
            "7: network.protocol: must be 'instant', 'push-pull' or",
        ),
        (
            "stop:",
            "network:\n  faults:\n  - {kind: death, at: 1, nodes: [99]}\nstop:",
            "9: network.faults.0.nodes: the graph has no node '99'",
        ),
        (
            "stop:",
            "network: {clock: {kind: replay, meetings: [[0, 0]]}}\nstop:",
            "7: network.clock.meetings.0: '0' and '0' are not",
        ),
        (
            "stop:",
            "sweep:\n  network.drop:\n  - 0\n  - 7\nstop:",
            "10: network.drop: must be at most 1",
        ),
        (
            "stop:",
            "sweep: {network.dorp: [0]}\nstop:",
            "7: network.dorp: unknown key; did you mean 'drop'?",
        ),
        ("stop:", "sweep: {seed: [1, 1]}\nstop:", "7: sweep.seed: lists a value twice"),
        ("stop:", "problem: mean\nstop:", "7: the key 'problem' is repeated (first on line 3)"),
        ("  - dapd", "\t- dapd", "6: not valid YAML: indent with spaces, not tabs"),
        ("kind: median}", "kind: median", "4: not valid YAML"),
        ("{kind: median}", "!!python/object:os.system {}", "3: the tag"),
        (SMALL_YAML, BOMB, "6: more than 250,000 values, with aliases expanded"),
        (SMALL_YAML, "a: &a [*a]", "1: nesting deeper than 30"),
        (SMALL_YAML, "[" * 5000, "1: nesting deeper than 30"),
        (SMALL_YAML, "", " must hold keys such as topology"),
        (SMALL_YAML, "#" * 1_000_001, " 1,000,001 bytes is past the limit"),
    ],
    ids=lambda text: text[:25],
)
def test_a_bad_scenario_gets_one_line_with_file_and_line(cli, old, new, message):
    write("bad.yaml", SMALL_YAML.replace(old, new))
    status, out, err = cli("run", "bad.yaml")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert err.startswith(f"error: bad.yaml:{message}")
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("network.drop=2", "--set: network.drop: must be at most 1"),
        ("netwrok.drop=0", "--set: netwrok: unknown key; did you mean 'network'?"),
        ("algorithms.7.rho=1", "--set: algorithms.7.rho: the list has no entry '7'"),
        ("trials", "--set: expected KEY=VALUE"),
        ("seed=[", "--set: seed: not valid YAML"),
    ],
)
def test_a_bad_change_is_blamed_on_the_option(cli, change, message):
    status, _, err = cli("validate", write("good.yaml", SMALL_YAML), "--set", change)
    assert status == 2
    assert err.startswith(f"error: {message}")


def test_yaml_is_version_1_2():
    text = "{small: 1e-3, no: no, octal: 010, clock: 1:30, day: 2024-01-02}"
    assert parse(text, "").tree == {
        "small": 0.001,
        "no": "no",
        "octal": 10,
        "clock": "1:30",
        "day": "2024-01-02",
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_saved_on_windows(encoding):
    text = "name: café\n" + SMALL_YAML
    saved = write("saved.yaml", text.replace("\n", "\r\n").encode(encoding))
    assert Scenario.load(saved).to_yaml() == Scenario.load(write("plain.yaml", text)).to_yaml()


def test_the_protocol_defaults_from_the_links():
    assert "protocol: instant" in scenario().to_yaml()
    assert "protocol: reliable" in scenario(network={"latency": 0.1}).to_yaml()


def test_a_sweep_runs_the_product_and_each_cell_equals_its_own_run(simulate):
    sweep = {"network.drop": [0, 0.2], "topology.nodes, algorithms.*.rho": [[9, 0.5], [11, 1]]}
    trials = simulate(sweep=sweep).trials
    cases = [(row["network.drop"], row["topology.nodes"], row["rho"]) for row in trials]
    assert cases == [(0, 9, 0.5), (0, 11, 1), (0.2, 9, 0.5), (0.2, 11, 1)]
    alone = scenario().changed(
        {"network.drop": 0.2, "topology.nodes": 11, "algorithms.asyl-admm.rho": 1}
    )
    assert simulate(alone).trials[0]["mae"] == trials[3]["mae"]


def test_a_change_wins_over_the_sweep(simulate):
    shapes = [{"kind": "cycle", "nodes": 50}, {"kind": "star", "nodes": 60}]
    swept = scenario(sweep={"topology": shapes, "seed, stop.rounds": [[1, 500], [2, 900]]})
    results = simulate(swept.changed({"stop.ticks": 20, "topology.nodes": 5}))
    assert column(results.trials, "topology") == ["cycle", "cycle", "star", "star"]
    assert set(column(results.trials, "ticks")) == {20}
    assert [one["nodes"] for one in results.summary["cells"]] == [5] * 4


@pytest.mark.slow
@pytest.mark.usefixtures("shortcuts")
@pytest.mark.parametrize("name", long_but(["median_geometric", "sensor_network"], examples()))
def test_every_shipped_scenario_runs_and_its_stored_copy_gives_the_same(simulate, name, request):
    if name == "device":
        request.getfixturevalue("compiler")
    changes = {"trials": 1, "tuning_trials": 1, "stop.ticks": 200, "measure.points": 2}
    if name in ("paper/sizes_large", "paper/sizes_huge"):
        changes["topology.nodes"] = 201
    if name == "median_on_the_move":
        changes["topology.nodes"] = 12
    results = simulate(Scenario.load(name, changes))
    assert set(column(results.trials, "status")) <= {"ok", "diverged"}
    again = simulate(results.folder / "scenario.yaml")
    assert again.trials == results.trials
    assert (
        gossipsim.run(again.folder, results.folder, resume=True, report=False).trials
        == again.trials
    )


def test_the_schema_accepts_the_examples_and_rejects_mistakes(cli):
    schema = json.loads(cli("schema")[1])
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for path in examples().values():
        validator.validate(parse(path.read_text("utf-8"), path.name).tree)
    validator.validate(parse(Scenario.load("sensor_network").to_yaml(), "").tree)
    for old, new in [
        ("rho: 0.5", "rho: -1"),
        ("rho", "roh"),
        ("dapd", "dadp"),
        ("std", "stdev"),
        ("nodes: 15", "nodes: 1"),
    ]:
        assert not validator.is_valid(parse(SMALL_YAML.replace(old, new), "").tree)
