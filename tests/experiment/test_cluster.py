"""A real Dask scheduler and its workers, all on loopback."""

import json
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest
from code_samples import AWKWARD, lay_out, own
from conftest import SMALL_YAML, column, stored_lines, wait_until, write

import gossipsim
from gossipsim.experiment import cluster
from gossipsim.experiment.tasks import Task

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed")

RULE = """
from gossipsim import Rule
from own_helper import middle
def absorb(node, mine, theirs):
    node.x = middle(node.x, theirs.x)
rule = Rule("own", absorb=absorb)
"""


@pytest.fixture
def dask(tmp_path, request):
    """The scheduler's address and the workers, which run in a folder that has none of our files."""
    count = getattr(request, "param", 2)
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    card = elsewhere / "scheduler.json"
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1"]
            command += [
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
                "--scheduler-file",
                card,
            ]
            process = stack.enter_context(
                subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        wait_until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(count)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=120)
        yield address, workers


@pytest.mark.long
def test_a_cluster_that_loses_a_worker_gives_the_local_numbers(dask, monkeypatch):
    address, workers = dask
    write("code/own_helper.py", "def middle(a, b):\n    return (a + b) / 2\n")
    monkeypatch.syspath_prepend("code")
    files = [write("rule.py", RULE), write("data.csv", "\n".join(map(str, range(15))))]
    text = SMALL_YAML.replace("- dapd", "- {kind: file, path: rule.py}").replace("500", "3000")
    text = text.replace("normal, mean: 10, std: 3", "file, path: data.csv")
    scenario = gossipsim.Scenario.load(write("own.yaml", text + "trials: 15\nnetwork: {drop: 0.1}"))
    for file in files:
        file.unlink()
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(
            gossipsim.run, scenario, "remote", engine="actors", cluster=address, report=False
        )
        wait_until(lambda: stored_lines("remote") >= 3 or running.done())
        workers[0].kill()
        assert stored_lines("remote") < 30
        running.result(timeout=200)
    gossipsim.run(scenario, "local", engine="actors", jobs=1, report=False)
    for name in ("trials.csv", "curves.csv", "nodes.csv"):
        assert Path("remote", name).read_bytes() == Path("local", name).read_bytes()


CRASHING = """
import os
from gossipsim import Rule
def absorb(node, mine, theirs):
    if node.crash: os._exit(1)
    print("what a rule prints must not be taken for its result")
    node.x = (mine.x + theirs.x) / 2
rule = Rule("mine", solves=["mean"], absorb=absorb, parameters={"crash": 0.0})
"""


@pytest.mark.long
@pytest.mark.parametrize("dask", [1], indirect=True)
def test_a_crashing_trial_takes_no_other_with_it(dask):
    address, (worker,) = dask
    entry = {"kind": "file", "path": write("rule.py", CRASHING)}
    entries = [entry | {"label": "crashes", "crash": 1}, entry | {"label": "sound"}]
    given = own().changed({"algorithms": [*entries, "pairwise-average"], "trials": 2})
    trials = gossipsim.run(given, "out", cluster=address, report=False).trials
    assert column(trials, "algorithm", status="failed") == ["crashes"] * 2
    assert column(trials, "status").count("ok") == 4
    assert worker.poll() is None


@pytest.mark.parametrize("dask", [1], indirect=True)
def test_whatever_runs_here_runs_on_a_cluster_without_our_files(dask):
    given = own(*(lay_out(name, files) for name, files in AWKWARD.items()))
    shutil.rmtree("code")
    remote = gossipsim.run(given, "remote", cluster=dask[0], report=False).trials
    assert set(column(remote, "status")) == {"ok"}
    assert remote == gossipsim.run(given, "local", jobs=1, report=False).trials


def test_tasks_blamed_for_a_dead_worker_are_tried_again_alone(monkeypatch):
    def attempt(parcel, tasks, client):
        return [(task, None if guilty in tasks else "done") for task in tasks]

    guilty, *others = tasks = [Task(0, algorithm, 0) for algorithm in range(3)]
    monkeypatch.setattr(cluster, "_attempt", attempt)
    lines = dict(cluster.run_on_cluster(None, tasks, None))
    assert "workers died" in lines.pop(guilty)
    assert lines == dict.fromkeys(others, "done")


def test_no_scheduler_at_the_address(cli, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, but not listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        status, _, errors = cli("run", write("small.yaml", SMALL_YAML), "--cluster", address)
    assert status == 2
    assert "no Dask scheduler answers" in errors
    assert not Path("results").exists()
