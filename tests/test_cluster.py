"""A real Dask scheduler and two workers, all on loopback."""

import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest
from conftest import SMALL_YAML, stored_lines, wait_until, write

import gossipsim
from gossipsim.experiment import cluster

distributed = pytest.importorskip("distributed")

RULE = """
from gossipsim import Rule
from own_helper import middle
def absorb(node, mine, theirs):
    node.x = middle(node.x, theirs.x)
rule = Rule("own", absorb=absorb)
"""


@pytest.fixture
def dask(tmp_path):
    """The scheduler's address and the workers, which run in a folder that has none of our files."""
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
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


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
        running = pool.submit(gossipsim.run, scenario, "remote", cluster=address, report=False)
        wait_until(lambda: stored_lines("remote") >= 3 or running.done())
        workers[0].kill()
        assert stored_lines("remote") < 30
        running.result(timeout=200)
    gossipsim.run(scenario, "local", jobs=1, report=False)
    for name in ("trials.csv", "curves.csv", "nodes.csv"):
        assert Path("remote", name).read_bytes() == Path("local", name).read_bytes()


def test_no_scheduler_at_the_address(cli, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, but not listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        status, _, errors = cli("run", write("small.yaml", SMALL_YAML), "--cluster", address)
    assert status == 2
    assert "no Dask scheduler answers" in errors
    assert not Path("results").exists()
