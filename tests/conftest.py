import gc
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import gossipsim
from gossipsim.experiment.tasks import Job
from gossipsim.readers import columns, times
from gossipsim.rules.running import RunningRule
from gossipsim.scenario.document import parse

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# With so many libraries loaded, Python's usual pace of collecting takes a tenth of the time.
gc.set_threshold(50_000)

FEW_SEEDS = 4  # of a test with a `seed`, for `make test`; the rest are marked `long`
ROOT = Path(__file__).resolve().parent.parent

CONTAMINATED = {
    "kind": "normal",
    "mean": 10,
    "std": 3,
    "contamination": {"fraction": 0.2, "kind": "normal", "mean": 30, "std": 5},
}
SMALL = {
    "topology": {"kind": "watts-strogatz", "nodes": 15},
    "data": CONTAMINATED,
    "problem": "median",
    "algorithms": ["asyl-admm"],
    "stop": {"ticks": 1000},
}
SMALL_YAML = """\
topology: {kind: watts-strogatz, nodes: 15}
data: {kind: normal, mean: 10, std: 3}
problem: {kind: median}
algorithms:
  - {kind: asyl-admm, rho: 0.5}
  - dapd
stop: {ticks: 500}
"""


def scenario(**keys):
    return gossipsim.Scenario(**(SMALL | keys))


def case(**keys):
    return scenario(**keys)._plan.cases[0]


def first_trial(**keys):
    built = case(**keys)
    return built.trial(built.algorithms[0], 0, built.data(0))


def after_one_wild_offer(program, wild, at, meetings):
    """The estimates on a complete graph, where the offer of one meeting gets the `wild` fields."""
    size = program.graph.size
    nodes = [RunningRule(program, index) for index in range(size)]
    pairs = np.random.default_rng(0).integers((size, size - 1), size=(meetings, 2)).tolist()
    for meeting, (one, slot) in enumerate(pairs):
        other = slot + (slot >= one)
        back = one - (one > other)
        mine, theirs = nodes[one].offer(slot), nodes[other].offer(back)
        nodes[other].absorb(back, theirs, mine)
        if meeting == at:
            vars(theirs).update(wild)
        nodes[one].absorb(slot, mine, theirs)
    return [node.observe().estimate for node in nodes]


def column(table, name, **where):
    return [row[name] for row in table if all(row[key] == value for key, value in where.items())]


def assert_same_tables(one, other):
    for table in ("trials", "curves", "nodes", "memory"):
        for mine, theirs in zip(getattr(one, table), getattr(other, table), strict=True):
            for key in mine.keys() - {"engine"}:
                close = isinstance(mine[key], float) and math.isclose(
                    mine[key], theirs[key], rel_tol=1e-9, abs_tol=1e-9
                )
                assert close or mine[key] == theirs[key], (table, key)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        params = item.callspec.params if hasattr(item, "callspec") else {}
        compiled = params.get("engine") == "compiled"
        # Each rule takes seconds to compile, and the engine is the same for all.
        one_more_rule = compiled and item.path.parent.name == "algorithms"
        if one_more_rule or params.get("seed", 0) >= FEW_SEEDS:
            item.add_marker(pytest.mark.long)
        if compiled or item.get_closest_marker("long"):
            item.add_marker(pytest.mark.slow)


def long_but(chosen, values, name=str):
    """Parameters, of which `make test` runs only those with the chosen names."""
    assert set(chosen) <= set(map(name, values))
    return [
        pytest.param(one, id=name(one), marks=[] if name(one) in chosen else pytest.mark.long)
        for one in values
    ]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def simulate(tmp_path):
    """Runs SMALL with some keys changed, or a whole scenario, in this process."""
    numbers = count()

    def simulate(given=None, engine="actors", **keys):
        out = tmp_path / f"run-{next(numbers)}"
        return gossipsim.run(given or scenario(**keys), out, engine=engine, jobs=1, report=False)

    return simulate


@pytest.fixture
def executed(monkeypatch):
    """The case, algorithm and trial of each task that is run."""
    tasks, execute = [], Job.execute
    monkeypatch.setattr(
        Job, "execute", lambda job, task: tasks.append(task[:3]) or execute(job, task)
    )
    return tasks


class Killed(BaseException):
    pass


@pytest.fixture
def kill_after(monkeypatch):
    """Has this process seem to be killed, once, in place of a chosen step on the disk."""
    steps_left = [-1]

    def mortal(step):
        def call(*arguments, **options):
            steps_left[0] -= 1
            if steps_left[0] == 0:
                raise Killed
            return step(*arguments, **options)

        return call

    for name in ("link", "rename", "replace", "unlink", "fsync"):
        monkeypatch.setattr(os, name, mortal(getattr(os, name)))
    return lambda steps: steps_left.__setitem__(0, steps)


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs a command in this process; returns its status, output and errors."""
    from gossipsim.cli import main

    def cli(*arguments):
        monkeypatch.setenv("COLUMNS", "80")
        monkeypatch.setattr(sys, "argv", ["gossipsim", *map(str, arguments)])
        try:
            main()
            status = 0
        except SystemExit as stop:
            status = stop.code
        return (status, *capsys.readouterr())

    return cli


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("gossipsim.report.figures.write_figures", lambda results: None)
    monkeypatch.setattr("gossipsim.report.figure_process.FigureProcess.__enter__", lambda one: one)


@pytest.fixture
def shortcuts(monkeypatch):
    """Tuning tries only its first and last values, and a run is looked at only a few times."""

    def ends(*lists):
        return [[values[end] for values in lists] for end in (0, -1)]

    monkeypatch.setattr("gossipsim.scenario.algorithms.product", ends)
    monkeypatch.setattr("gossipsim.engines.second_half._SAMPLES", 10)
    monkeypatch.setattr("gossipsim.replay.recording.MOST_FRAMES", 8)
    monkeypatch.setattr("gossipsim.replay.recording.MOST_MESSAGES", 100)


@pytest.fixture
def run_examples(cli, simulate, no_figures, shortcuts, monkeypatch, request):
    """Runs the blocks of code on a page of the manual, shortened."""
    monkeypatch.setattr("webbrowser.open", lambda address: None)
    short = {"trials": 1, "tuning_trials": 1, "stop.ticks": 200, "measure.points": 2}

    def run_examples(text, compare_output=True):
        if "gossipsim run device" in text:
            request.getfixturevalue("compiler")
        scope, printed = {}, ""
        for language, note, code in re.findall(r"^```(\w+) ?(.*)\n((?:.*\n)*?)```", text, re.M):
            if note.startswith("file="):
                write(note.removeprefix("file="), code)
            elif note == "output":
                assert code == printed or not compare_output
            elif language == "yaml":
                results = simulate(scenario(**parse(code, "example").tree).changed(short))
                assert {row["status"] for row in results.trials} == {"ok"}
            elif language == "python":
                exec(code, scope)
            for line in code.splitlines() if language == "sh" else []:
                program, *arguments = shlex.split(line, comments=True)
                if program == "gossipsim" and "--cluster" not in arguments:
                    if arguments[0] in ("run", "replay"):
                        arguments[2:2] = ["--set", "trials=2", "--set", "tuning_trials=1"]
                        arguments += ["--set", "stop.ticks=200"]
                    if "median_on_the_move" in arguments:
                        arguments += ["--set", "topology.nodes=12"]
                    status, printed, errors = cli(*arguments)
                    assert status == 0, errors

    return run_examples


@pytest.fixture(params=["short", "long"])
def either_parser(request, monkeypatch):
    """The readers take small files as long ones too, in many pieces."""
    if request.param == "long":
        monkeypatch.setattr(columns, "LONG", 0)
        monkeypatch.setattr(columns, "PIECE", 300)
        monkeypatch.setattr(times, "_MANY", 0)


BROWSERS = (
    os.environ.get("GOSSIPSIM_CHROMIUM", ""),
    "chromium",
    "chromium-browser",
    "google-chrome",
)


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        stop = pytest.fail if os.environ.get("GOSSIPSIM_NEED_BROWSER") else pytest.skip
        stop("the page's tests need Chromium: install it, or set GOSSIPSIM_CHROMIUM")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"])


def needed(compiler):
    if not shutil.which(compiler):
        stop = pytest.fail if os.environ.get("GOSSIPSIM_NEED_COMPILER") else pytest.skip
        stop(f"the median for a device needs the C compiler {compiler}")
    return compiler


@pytest.fixture(scope="session")
def compiler():
    program, *options = shlex.split(os.environ.get("CC", "")) or ["cc"]
    return [needed(program), *options]


def python(*arguments, **environment):
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=240,
    )


def write(name, content):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def stored_lines(folder):
    journal = Path(folder, "journal.jsonl")
    return journal.read_bytes().count(b"\n") if journal.exists() else 0
