"""What a run stores, it can read again."""

import json
import shutil
import tempfile
from itertools import pairwise
from pathlib import Path

import pytest
from conftest import ROOT, column, scenario, write
from hypothesis import given, settings
from hypothesis import strategies as st

import gossipsim
from gossipsim import InputError, Scenario
from gossipsim.base import limits
from gossipsim.readers.source import Source
from gossipsim.scenario import document

AWKWARD = [
    *("::1", "?baseline", "- a", "a: b", "a #b", "[", "{a}", "a, b", "*a", "&a", "!a", "%a", "|"),
    *("null", "~", "True", "no", "007", "1e3", "0o17", "1_000", ".inf", "2020-01-01", "<<", "="),
    *(" a", "a ", "a\nb", "a\r\n", "\t", "'", '"', "\\", "---", "ρ", "e\u0301", "\u212b", "😀"),
    *("\x85", "\u2028", "\u200b", "\ufeff", "\ufffd", "\0", "\x1a", "[" * 200, "a  b " * 39),
]
texts = st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=8)

CASE = """\
topology: {kind: edges, edges: [["::1", "::2"], ["::2", "::3"]]}
data: normal
problem: mean
algorithms: [{kind: pairwise-average, label: "?baseline"}]
network: {clock: {rates: {"::1": 10}}}
stop: {ticks: 100}
"""


def run(given, out, **options):
    return gossipsim.run(given, out, jobs=1, engine="actors", report=False, **options)


def assert_reloads(given, folder):
    first, second = run(given, folder / "first"), run(folder / "first", folder / "second")
    assert Scenario.load(first.folder)._plan.stored() == given._plan.stored()
    assert column(first.trials, "status") == ["ok"] * len(first.trials)
    for name in ("mae", "bytes", "time", "algorithm"):
        assert column(second.trials, name) == column(first.trials, name)
    assert column(second.nodes, "node") == column(first.nodes, "node")
    for again in (given, first.folder):
        run(again, first.folder, resume=True)
    return first


def test_ids_and_labels_that_look_like_syntax(tmp_path):
    assert_reloads(Scenario.load(write("case.yaml", CASE)), tmp_path)


@pytest.mark.parametrize(
    "sweep",
    [
        {"algorithms.dapd.rho": [0.1, 2]},
        {"algorithms.dapd.kind": ["asyl-admm"]},
        {"stop.time": [1]},
        {"algorithms.0": [{"kind": "file", "path": path} for path in ("rule.py", "./rule.py")]},
    ],
    ids=lambda sweep: next(iter(sweep)),
)
def test_filling_in_defaults_does_not_change_what_a_sweep_sets(sweep, tmp_path):
    write("rule.py", "import gossipsim\nrule = gossipsim.Rule('r', absorb=lambda a, b, c: None)")
    entries = ["dapd", {"kind": "dapd", "label": "other"}]
    assert_reloads(scenario(algorithms=entries, stop={"ticks": 50}, sweep=sweep), tmp_path)


@st.composite
def scenarios(draw):
    ids = draw(st.lists(texts, min_size=3, max_size=5, unique=True))
    labels = draw(st.lists(texts, min_size=2, max_size=2, unique=True))
    edges = [list(pair) for pair in pairwise(ids)]
    clocks = [{"rates": {ids[0]: draw(st.floats(0.1, 9))}}, {"kind": "replay", "meetings": edges}]
    faults = [{"kind": "sleep", "nodes": ids[:1], "start": 1, "end": 2}]
    sweeps = [
        {},
        {"network.drop": [0, 1e-7]},
        {"problem": ["mean", {"kind": "quantile", "alpha": 0.3}]},
        {"data.kind, seed": [["normal", 1], ["cauchy", 2]]},
        {"stop": [{"ticks": 9}, {"time": 2.5}]},
        {"algorithms.0.label": [f"{labels[0][:9]} {number}" for number in (1, 2)]},
    ]
    return {
        "name": draw(texts),
        "description": "".join(draw(st.lists(texts, max_size=4))),
        "seed": draw(st.integers(0, 2**63 - 1)),
        "topology": {"kind": "edges", "edges": edges},
        "data": "normal",
        "problem": "median",
        "algorithms": [
            {"kind": "asyl-admm", "label": labels[0]},
            {"kind": "dapd", "label": labels[1], "rho": draw(st.floats(1e-9, 1))},
        ],
        "network": {
            "clock": draw(st.sampled_from(clocks)),
            "drop": draw(st.sampled_from([0, 0.1])),
            "faults": draw(st.sampled_from([[], faults])),
        },
        "stop": {"ticks": 20},
        "measure": {"points": 2},
        "sweep": draw(st.sampled_from(sweeps)),
    }


@pytest.mark.long
@settings(max_examples=30)
@given(scenarios())
def test_a_stored_scenario_reloads_to_the_same_numbers(keys):
    with tempfile.TemporaryDirectory() as folder:
        assert_reloads(Scenario(**keys), Path(folder))


@pytest.mark.parametrize("padding", ["", "#" * 30_000], ids=["short", "long"])
def test_any_text_is_read_back_as_key_and_as_value(padding):
    for text in AWKWARD:
        tree = {"flow": [text, 1e-9, 1e22], "keys": {text: 1}, "block": {text: [text], "a": text}}
        source = Source("", (document.dump(tree) + padding).encode())
        assert document.parse(source.text(), "").tree == tree


@pytest.mark.parametrize(
    "text",
    [
        "a: [no, 1e3, 0o17, 017, 1_0, 1:30, 0x1f, ~, TRUE, .5, 2020-01-01, '1', =, a:b]",
        "a: [::1, b]",
        "a: &x {b: 1}\nc: {<<: *x, d: !!str 2}\ne:\n  - |\n    text\n  -\n",
        "a: &x {b: 1}\nc: {<<: *x}\ne:\n  - >\n    text\n  -\n",
    ],
)
def test_a_long_text_means_what_a_short_one_does(text):
    assert document.parse(f"{text}\n{'#' * 30_000}", "") == document.parse(f"{text}\n#", "")


def test_a_fault_in_a_long_text_is_placed():
    with pytest.raises(InputError, match=r"long\.yaml:3: not valid YAML"):
        document.parse(f"{'#' * 30_000}\na: 1\nb: [2]]\n", "long.yaml")


def test_a_long_text_may_not_nest_deeply():
    for opening in ("[", "- "):
        with pytest.raises(InputError, match="nest"):
            document.parse(opening * 100_000, "")


@pytest.mark.long
def test_a_replay_clock_past_the_size_of_a_scenario_file_reopens():
    ids = ["sensor-a", "sensor-b", "sensor-c"]
    meetings = [[ids[k % 3], ids[(k + 1) % 3]] for k in range(60_000)]
    given = scenario(
        topology={"kind": "edges", "edges": meetings[:3]},
        data="normal",
        network={"clock": {"kind": "replay", "meetings": meetings}},
        stop={"ticks": 10},
    )
    folder = run(given, "out").folder
    copy = Path(shutil.copy(folder / "scenario.yaml", "copy.yaml"))
    assert copy.stat().st_size > limits.SCENARIO_BYTES
    assert Scenario.load(copy)._plan.cases[0].settings.network.clock.meetings == meetings


def test_an_unknown_node_in_a_meeting_is_placed():
    with pytest.raises(InputError, match=r"meetings\.1: the graph has no node 'x'"):
        scenario(network={"clock": {"kind": "replay", "meetings": [[0, 1], [1, "x"]]}})


def test_files_whose_names_clash_are_all_kept(tmp_path):
    names = ["a/data.csv", "a/Data.csv", "b/DATA.csv", "c/data.csv", "d/2-data.csv"]
    paths = [write(name, f"{number % 3}\n" * 15) for number, name in enumerate(names)]
    rule = "import gossipsim\nrule = gossipsim.Rule('{}', absorb=lambda node, mine, theirs: None)"
    rules = [write(f"{name}.py", rule.format(name)) for name in ("rule", "Rule")]
    if rules[0].samefile(rules[1]):
        pytest.skip("this file system does not tell names apart by case")
    given = scenario(
        data="file",
        algorithms=[{"kind": "file", "path": path} for path in rules],
        sweep={"data.path": paths},
        stop={"ticks": 5},
    )
    first = assert_reloads(given, tmp_path)
    assert column(first.trials, "answer", algorithm="Rule") == [0, 1, 2, 0, 1]
    kept = [str(path).casefold() for path in (first.folder / "inputs").rglob("*.*")]
    assert len(set(kept)) == len(kept) == 7


def test_what_the_first_release_wrote_wrongly_still_runs():
    old = shutil.copytree(ROOT / "tests/stored/format-1", Path("old"))
    manifest = json.loads((old / "manifest.json").read_text())
    manifest["scenario"]["algorithms"][0]["label"] = "?baseline"
    write(old / "manifest.json", json.dumps(manifest))
    write(old / "scenario.yaml", "algorithms:\n- {kind: asyl-admm, label: ?baseline}\n")
    again = run(old, "new")
    assert again.trials[0]["algorithm"] == "?baseline"
    assert "manifest.json" in again.summary["notes"][0]
