"""The commands, and what they print and draw."""

import csv
import json
import re
from pathlib import Path

import pytest
from conftest import SMALL_YAML, column, python, write

import gossipsim
from gossipsim.report.palette import styles
from gossipsim.scenario.files import examples

AWKWARD = ["</script>", "[red]", "$x_{", "=1+1", "a|b\x1b[2J", "_hidden"]


@pytest.mark.slow
def test_a_run_prints_its_tables_in_80_columns_and_report_repeats_them(cli, monkeypatch):
    shorter = ("--set", "trials=2", "--set", "stop.ticks=300")
    status, out, _ = cli("run", "median_geometric", *shorter, "--out", "out", "--full")
    assert status == 0
    assert max(map(len, out.splitlines())) <= 80
    for text in (
        "101 nodes, 507 edges",
        "engine: actors",
        "Central answer",
        "Accuracy",
        "Memory",
        "Communication",
    ):
        assert text in out
    assert re.search(r"async-admm +state +21.1 +39 +2,129", out)
    names = [
        f"{name}.{kind}"
        for name in ("error_ticks", "error_time", "error_bytes", "memory")
        for kind in ("png", "pdf")
    ]
    assert set(names) <= {path.name for path in Path("out/figures").iterdir()}
    page = Path("out/report.html").read_bytes()
    Path("out/report.html").unlink()
    monkeypatch.delattr("gossipsim.experiment.tasks.Job.execute")
    assert cli("report", "out")[1].partition("Report:")[0] == out.partition("Results:")[0]
    assert Path("out/report.html").read_bytes() == page


def test_a_sweep_fits_80_columns_and_is_drawn_in_facets(simulate, capsys, monkeypatch):
    sweep = {
        "topology.kind": ["watts-strogatz", "cycle"],
        "data.contamination.fraction": [0.1, 0.2],
    }
    results = simulate(algorithms=["asyl-admm", "local-subgradient"], trials=2, sweep=sweep)
    monkeypatch.setenv("COLUMNS", "80")
    results.show()
    out = capsys.readouterr().out
    assert max(map(len, out.splitlines())) <= 80
    assert "topology=watts-strogatz, fraction=0.1" in out
    figure = results.plot("bytes")
    assert [(len(axes.lines), axes.get_yscale()) for axes in figure.axes] == [(2, "log")] * 4
    assert list(figure.axes[3].lines[0].get_xdata()) == column(
        results.mean_curves, "bytes", cell=3, algorithm="asyl-admm"
    )


def test_an_algorithm_keeps_its_colour_in_any_company():
    def colours(*kinds):
        found = styles([{"algorithm": f"{kind} {k}", "kind": kind} for k, kind in enumerate(kinds)])
        return [style.colour for style in found.values()]

    assert colours("dapd") == colours("asyl-admm", "mine", "dapd")[2:]
    assert len(set(colours("asyl-admm", "asyl-admm", "mine", "dapd", "async-admm"))) == 5


@pytest.mark.slow
def test_users_text_stays_text(cli):
    keys = {
        "name": "[bold]:smile: </title>",
        "topology": {"kind": "edges", "edges": [[AWKWARD[0], name] for name in AWKWARD[1:]]},
        "data": "normal",
        "problem": "mean",
        "algorithms": [{"kind": "asyl-admm", "label": label} for label in AWKWARD],
        "stop": {"ticks": 50},
    }
    status, out, _ = cli("run", write("odd.yaml", json.dumps(keys)), "--out", "out")
    assert status == 0
    assert all(text in out for text in ("[bold]:smile:", "[red]", "$x_{", "\\x1b[2J"))
    assert "\x1b" not in out + cli("trace", "odd.yaml")[1] + cli("validate", "odd.yaml")[1]
    with Path("out/nodes.csv").open() as file:
        assert "'=1+1" in [row["node"] for row in csv.DictReader(file)]
    results = gossipsim.Results("out")
    assert column(results.nodes, "node", algorithm="=1+1") == AWKWARD
    assert len(results.plot().legends[0].get_texts()) == len(AWKWARD)
    assert r"\$x\_\{ &" in cli("report", "out", "--format", "latex")[1]
    assert r"| \</script\> |" in cli("report", "out", "--format", "markdown")[1]
    assert "</script>" not in results._repr_html_()


@pytest.mark.parametrize("name", [name for name in examples() if not name.startswith("paper/")])
def test_init_writes_an_example_that_is_valid_on_its_own(cli, name):
    assert cli("init", name, "--out", "mine")[0] == 0
    assert "is valid" in cli("validate", Path("mine", f"{Path(name).name}.yaml"))[1]


def test_init_overwrites_nothing(cli):
    mine = write("median_geometric.yaml", "mine")
    assert cli("init")[0] == 2
    assert mine.read_text() == "mine"
    assert cli("init", "other.yaml")[0] == 0
    assert Path("other.yaml").read_text("utf-8").startswith("#")


def test_list_names_everything(cli):
    out = cli("list")[1]
    assert all(
        name in out
        for name in ("p-extra", "depth-quantile", "random-regular", "cauchy", "paper/lasso")
    )
    assert "cauchy" not in cli("list", "algorithms")[1]


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", "nowhere.yaml"],
        ["report", "."],
        ["run"],
        ["list", "x"],
        ["init", "x"],
        ["run", "median_geometric", "--resume"],
        ["replay", "paper/sizes_large"],
        ["trace", "median_geometric", "--algorithm", "x"],
    ],
)
def test_bad_arguments_exit_with_2(cli, arguments):
    status, _, errors = cli(*arguments)
    assert status == 2
    assert errors


@pytest.mark.slow
@pytest.mark.parametrize("arguments", [["--help"], ["validate", "median_geometric"]])
def test_quick_commands_load_no_heavy_library(arguments):
    done = python("-X", "importtime", "-m", "gossipsim", *arguments)
    assert done.returncode == 0
    assert not re.search(r"\| +(numba|matplotlib|distributed|pandas)$", done.stderr, re.M)


PENCIL = """
topology: {kind: edges, edges: [[a, b], [b, c]]}
data: {kind: values, values: [1, 5, 9]}
problem: mean
algorithms: [pairwise-average]
network: {clock: {kind: replay, meetings: [[a, b], [c, b]]}, latency: 0.1}
"""


def test_a_trace_can_be_checked_with_a_pencil(cli):
    lines = [
        " ".join(line.split())
        for line in cli("trace", write("pencil.yaml", PENCIL))[1].splitlines()
    ]
    assert lines[-8:-3] == [
        "1.100 a → b PROPOSE x=1 no change",
        "1.200 b → a ACCEPT x=5 x 1 → 3",
        "1.300 a → b COMMIT x 5 → 3",
        "1.400 b → a DONE no change",
        "2.100 c → b PROPOSE x=9 no change",
    ]


@pytest.mark.parametrize("entry", ["dapd", "sync-admm", "subgradient"])
def test_a_trace_ends_where_a_run_ends(cli, simulate, entry):
    text = SMALL_YAML.replace("{kind: asyl-admm, rho: 0.5}\n  - dapd", entry).replace("500", "60")
    path = write(
        "small.yaml", text + "network: {drop: 0.2, duplicate: 0.2}" * (entry != "subgradient")
    )
    events = [
        json.loads(line) for line in cli("trace", path, "--ticks", 60, "--jsonl")[1].splitlines()
    ]
    states = {}
    for event in events:
        assert event["before"] == states.get(event["receiver"], event["before"])
        states[event["receiver"]] = event["after"]
    assert {row["node"]: row["estimate"] for row in simulate(path).nodes} == {
        node: state["x"] for node, state in states.items()
    }


@pytest.mark.slow
def test_the_tables_are_printed_before_the_figures_are_drawn(cli, capsys, monkeypatch):
    printed = []
    monkeypatch.setattr(
        "gossipsim.report.figure_process.FigureProcess.__enter__",
        lambda figure_process: figure_process,
    )
    monkeypatch.setattr(
        "gossipsim.report.figures.write_figures", lambda _: printed.append(capsys.readouterr().out)
    )
    assert cli("run", write("small.yaml", SMALL_YAML))[0] == 0
    assert "verdict" in printed[0]


@pytest.mark.long
def test_a_small_run_leaves_drawing_to_other_processes_and_loads_little():
    done = python(
        "-X",
        "importtime",
        "-m",
        "gossipsim",
        "run",
        write("small.yaml", SMALL_YAML.replace("watts-strogatz", "cycle")),
        "--out",
        "out",
    )
    assert not re.search(r"\| +(numba|matplotlib|networkx|scipy.optimize)$", done.stderr, re.M)
    assert Path("out/figures/memory.png").read_bytes().startswith(b"\x89PNG")
    assert len(list(Path("out/figures").iterdir())) == 10
