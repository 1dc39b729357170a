"""numba's cache, and numba as other machines have it: turned off, or with that cache damaged."""

import os
from pathlib import Path

import pytest
from conftest import SMALL_YAML, python, write

from gossipsim.engines.compiled.loop_compiler import family_of
from gossipsim.network.lie import Lie
from gossipsim.network.link import Link
from gossipsim.network.neighbours import Neighbours
from gossipsim.network.protocols import one_way
from gossipsim.network.protocols.acting import Acting
from gossipsim.network.protocols.lockstep import Lockstep
from gossipsim.network.protocols.machine import Timing
from gossipsim.network.protocols.one_way import OneWay
from gossipsim.network.protocols.push_pull import PushPull
from gossipsim.network.protocols.reliable import Reliable
from gossipsim.network.protocols.rounds import DeadlineRounds, Rounds
from gossipsim.rules.precision import Rounding

pytestmark = pytest.mark.slow

COMPILE_ANYTHING = """
import gossipsim
from gossipsim.experiment import engine_choice
engine_choice._WORTH_A_RULE = engine_choice._WORTH_COMPILING = 0
print(gossipsim.run("long.yaml", report=False).summary["notes"])
"""
COUNT_HITS = """
from gossipsim.engines.compiled.jit import cached
def double(x):
    return 2 * x
compiled = cached(double, "int64(int64)")
print(compiled(21), len(compiled.stats.cache_hits))
"""


@pytest.mark.long
def test_with_the_compiler_off_the_actors_run():
    write("long.yaml", SMALL_YAML.replace("500", "2000"))
    assert (
        "actor engine: NUMBA_DISABLE_JIT"
        in python("-c", COMPILE_ANYTHING, NUMBA_DISABLE_JIT="1").stdout
    )
    done = python("-m", "gossipsim", "run", "long.yaml", "--engine=compiled", NUMBA_DISABLE_JIT="1")
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert "NUMBA_DISABLE_JIT" in line


@pytest.mark.long
def test_one_run_repairs_a_damaged_cache():
    def run():
        return python(script, NUMBA_CACHE_DIR=str(Path("cache").resolve())).stdout

    script = write("script.py", COUNT_HITS)
    assert run() == "42 0\n"
    for ending in ("nbc", "nbi"):  # the code, and its index
        (file,) = Path("cache").rglob(f"*.{ending}")
        os.truncate(file, 100)
        assert [run(), run()] == ["42 0\n", "42 1\n"]


MACHINES = [PushPull, Reliable, Rounds, DeadlineRounds, Lockstep, OneWay]


@pytest.fixture(scope="module")
def before():
    return {machine: family_of(machine).name for machine in MACHINES}


@pytest.mark.parametrize(
    ("owner", "name", "value", "stale"),
    [
        (Lockstep, "awaits", Rounds.awaits, [Lockstep]),
        (Rounds, "_release", Rounds._stop_resending, [Rounds, DeadlineRounds]),
        (one_way, "TO_EACH", 7, [OneWay]),
        (Link, "delay", Link.doubles, MACHINES),
        (Timing, "backoff", Link.doubles, MACHINES),
        (Neighbours, "pick", Link.doubles, MACHINES),
        (Rounding, "apply", Link.doubles, MACHINES),
        (Lie, "about", Link.doubles, MACHINES),
        (Acting, "on_tick", Link.doubles, []),
    ],
)
def test_an_edit_has_just_those_protocols_compiled_again_that_it_touches(
    owner, name, value, stale, monkeypatch, before
):
    monkeypatch.setattr(owner, name, value)
    assert [one for one in MACHINES if family_of(one).name != before[one]] == stale


@pytest.mark.long
def test_another_process_finds_the_same_compiled_protocol():
    code = f"from {family_of.__module__} import *; from {Lockstep.__module__} import *"
    printed = python("-c", f"{code}; print(family_of(Lockstep).name)").stdout
    assert printed == f"{family_of(Lockstep).name}\n"
