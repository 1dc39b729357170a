"""What Windows does differently, injected here: open files, code pages, shells and processes."""

import ctypes
import io
import json
import os
import runpy
import shutil
import sys
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import pytest
from conftest import SMALL_YAML, Killed, scenario, write

import gossipsim
from gossipsim import cli as command_line
from gossipsim.base import errors
from gossipsim.experiment import workers
from gossipsim.scenario.files import examples

RUN = ("run", "small.yaml", "--out", "out", "--jobs=1", "--engine=actors", "--no-report")
ADVICE = "If it is open in another program, close it and try again."


@pytest.fixture
def held(monkeypatch):
    """A list of files that are open: neither they nor their folders can be moved or deleted."""
    files = []

    def guarded(step):
        def call(*paths, **options):
            for path in (Path(path).absolute() for path in paths):
                if path.exists() and any(
                    Path(one).absolute().is_relative_to(path) for one in files
                ):
                    raise PermissionError(13, "Access is denied", str(paths[0]))
            return step(*paths, **options)

        return call

    for name in ("rename", "replace", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    return files


@pytest.fixture
def finished(cli):
    write("small.yaml", SMALL_YAML.replace("500", "40") + "trials: 2\n")
    assert cli(*RUN)[0] == 0
    write("out/report.html", "an earlier page")
    write("out/figures/memory.pdf", "an earlier figure")
    return contents("out")


def contents(folder):
    paths = (path for path in Path(folder).rglob("*") if path.is_file() and path.name != ".lock")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def on_windows(monkeypatch, module):
    monkeypatch.setattr(module, "sys", SimpleNamespace(**vars(sys) | {"platform": "win32"}))


@pytest.mark.parametrize("name", ["trials.csv", "summary.json", "nodes.csv", "figures/memory.pdf"])
@pytest.mark.parametrize("flag", ["--overwrite", "--resume"])
def test_an_open_file_costs_nothing_and_the_message_says_to_close_it(
    cli, held, finished, name, flag
):
    held.append(f"out/{name}")
    status, _, said = cli(*RUN, flag, "--set", "trials=3")
    assert status == 1
    assert said.splitlines()[:2] == [
        f"error: {Path('out', name.partition('/')[0])}: Access is denied",
        ADVICE,
    ]
    left = contents("out")
    if flag == "--resume":  # the new trial is kept too
        assert left["journal.jsonl"].startswith(finished["journal.jsonl"])
        left |= {one: finished[one] for one in ("journal.jsonl", "manifest.json", "scenario.yaml")}
    assert left == finished
    held.clear()
    assert cli(*RUN, flag, "--set", "trials=3")[0] == 0
    assert len(gossipsim.Results("out").trials) == 6
    assert {path.name for path in Path("out").glob(".*")} <= {".lock"}


def test_an_open_file_costs_the_folder_of_another_version_nothing(cli, held, finished):
    write(
        "out/manifest.json", json.dumps(json.loads(finished["manifest.json"]) | {"version": "0.3"})
    )
    held.append("out/nodes.csv")
    assert ADVICE in cli(*RUN, "--resume")[2]
    assert contents("out").items() >= (
        finished.items() - {("manifest.json", finished["manifest.json"])}
    )
    held.clear()
    assert cli(*RUN, "--resume")[0] == 0
    assert contents("out/from-0.3")["nodes.csv"] == finished["nodes.csv"]


@pytest.mark.slow
def test_an_open_figure_is_named_and_kept(cli, held, finished):
    held.append("out/figures/memory.pdf")
    said = cli("report", "out")[2]
    assert said == f"error: {Path('out/figures/memory.pdf')}: Access is denied\n{ADVICE}\n"
    assert contents("out")["figures/memory.pdf"] == finished["figures/memory.pdf"]


def test_results_that_are_overwritten_stay_whole_until_the_new_ones_are(cli, finished, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(workers.Job, "execute", interrupt)
        status, _, said = cli(*RUN, "--overwrite", "--set", "seed=1")
    assert status == 130
    assert f"the results before it are kept in {Path('out/.replaced')}" in said
    assert contents("out/.replaced") == finished
    assert len(gossipsim.Results("out/.replaced").trials) == 4
    assert cli(*RUN, "--resume", "--set", "seed=1")[0] == 0
    assert not Path("out/.replaced").exists()


def test_a_kill_at_any_step_of_overwriting_leaves_the_old_results_or_the_new(finished, kill_after):
    def overwrite(folder):
        changed = gossipsim.Scenario.load("small.yaml", {"seed": 1})
        gossipsim.run(changed, folder, overwrite=True, jobs=1, engine="actors", report=False)

    overwrite("fresh")
    for steps in count(1):
        folder = shutil.copytree("out", f"killed-{steps}")
        kill_after(steps)
        try:
            overwrite(folder)
            break
        except Killed:
            left = contents(folder)
        assert (
            set(finished.values()) <= set(left.values())
            or contents("fresh").items() <= left.items()
        )
        if "summary.json" in left:  # it vouches for the tables
            tables = [
                (one["summary.json"], one["trials.csv"]) for one in (finished, contents("fresh"))
            ]
            assert (left["summary.json"], left["trials.csv"]) in tables
    assert steps > 20


def test_redirected_output_is_utf_8(monkeypatch):
    write("small.yaml", SMALL_YAML)
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    monkeypatch.setattr(sys, "argv", ["gossipsim", "trace", "small.yaml"])
    monkeypatch.setattr(sys, "stdout", redirected := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    on_windows(monkeypatch, command_line)
    command_line.main()
    assert "→" in redirected.buffer.getvalue().decode("utf-8")


def test_a_printed_command_has_the_quotes_of_its_shell(cli, monkeypatch):
    assert "run 'my study/a.yaml'\n" in cli("init", "--out", "my study/a.yaml")[1]
    on_windows(monkeypatch, errors)
    assert 'run "my study/b.yaml"\n' in cli("init", "--out", "my study/b.yaml")[1]
    assert "run study/c.yaml\n" in cli("init", "--out", "study/c.yaml")[1]


def test_a_worker_waits_on_the_handle_of_its_parent(monkeypatch):
    waits = []
    kernel = SimpleNamespace(
        OpenProcess=lambda access, inherit, process: f"handle of {process}",
        WaitForSingleObject=lambda handle, milliseconds: waits.append((handle, milliseconds)),
    )
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
    on_windows(monkeypatch, workers)
    workers._wait_for_the_end_of(1234)
    assert waits == [("handle of 1234", -1)]


@pytest.mark.slow
def test_no_wait_for_a_worker_is_endless_since_ctrl_c_could_not_end_it(monkeypatch):
    limits, wait = [], workers.wait

    def noted(futures, timeout=None, *rest):
        limits.append(timeout)
        return wait(futures, timeout, *rest)

    monkeypatch.setattr(workers, "wait", noted)
    gossipsim.run(scenario(), jobs=2, report=False)
    assert limits and max(limits) <= 1


def test_a_compiler_may_be_named_with_backslashes():
    build = runpy.run_path(str(examples()["device"].parent / "firmware/median.py"))["build"]
    build.__globals__["os"] = SimpleNamespace(sep="\\", environ={"CC": r"C:\tools\gcc.exe -O1"})
    with pytest.raises(gossipsim.InputError, match=r"install `C:/tools/gcc\.exe`"):
        build([])
