"""Commands as a user types them, each in a new process."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from timing import against

SMALL = """\
topology: {kind: cycle, nodes: 8}
data: normal
problem: median
algorithms: [asyl-admm]
stop: {ticks: 100}
"""


class Seconds(NamedTuple):
    until_tables: float
    in_all: float


def command(line: str, first_ever: bool = False) -> Seconds:
    """`first_ever` starts with no compiled code in the cache."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "small.yaml").write_text(SMALL)
        environment = os.environ | ({"NUMBA_CACHE_DIR": folder} if first_ever else {})
        arguments = [sys.executable, "-m", "gossipsim", *line.split()]
        start = printed = time.perf_counter()
        with subprocess.Popen(
            arguments,
            cwd=folder,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        ) as process:
            for text in process.stdout:
                if text.startswith(b"For every table"):
                    printed = time.perf_counter()
        assert process.returncode == 0, line
        assert printed > start or not line.startswith("run"), "the tables were not recognised"
        return Seconds(printed - start, time.perf_counter() - start)


def small_run() -> Iterator[list[str]]:
    """A run of 100 ticks on 8 nodes"""
    turns = [(command("validate small.yaml"), command("run small.yaml")) for _ in range(7)]
    validating = min(one.in_all for one, _ in turns)
    yield ["", "time", "ratio", "target"]
    yield ["`validate`", f"{validating:.2f} s", "1.00×", ""]
    rows = [("`run`, until its tables are printed", 1.5), ("`run`, with figures and page", 2.5)]
    for (name, target), times in zip(rows, zip(*(run for _, run in turns))):
        ratio = min(times) / validating
        yield [name, f"{min(times):.2f} s", f"{ratio:.2f}×", against(ratio, target)]


def main_scenario() -> Iterator[list[str]]:
    """The main scenario as a whole command"""
    yield ["`gossipsim run median_geometric`", "time", "ratio", "target"]
    line = "run median_geometric"
    command(line)  # fills the cache
    actors = command(f"{line} --engine actors").in_all
    yield ["on the actors", f"{actors:.1f} s", "1.00×", ""]
    for name, first_ever, target in [
        ("compiled", False, 0.333),
        ("compiled for the first time", True, 1),
    ]:
        ratio = (seconds := command(line, first_ever).in_all) / actors
        yield [name, f"{seconds:.1f} s", f"{ratio:.2f}×", against(ratio, target)]
