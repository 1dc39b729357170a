"""Users' rules and problems, and the cache of compiled code."""

import os
from collections import deque
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT, SMALL_YAML, column, python, scenario, write

import gossipsim
from gossipsim import InputError, Rule, Scenario

TRACKING = {"kind": "file", "path": ROOT / "scenarios/own/gradient_tracking.py"}


def averaging(node, mine, theirs):
    node.x = (node.x + theirs.x) / 2


def test_the_guides_rule_finds_the_mean_on_both_engines_and_under_faults(simulate):
    keys = {"problem": "mean", "algorithms": [TRACKING], "stop": {"ticks": 3000}}
    actors, compiled = (simulate(engine=engine, **keys) for engine in ("actors", "compiled"))
    assert column(compiled.nodes, "estimate") == pytest.approx(
        column(actors.nodes, "estimate"), abs=1e-9
    )
    faults = [{"kind": "partition", "fraction": 0.3, "start": 5, "end": 30}]
    lossy = simulate(
        network={"drop": 0.2, "latency": 0.01, "faults": faults, "retries": "unlimited"}, **keys
    )
    for results in (actors, compiled, lossy):
        assert results.trials[0]["mae"] < 1e-3
        assert set(column(results.nodes, "state_floats")) == {2}


@pytest.mark.parametrize("engine", ["actors", "compiled"])
def test_the_guides_problem_is_solved_by_a_built_in_rule(simulate, engine):
    given = Scenario.load(
        "own_problem", {"trials": 1, "algorithms": ["asyl-admm"], "stop.ticks": 8000}
    )
    assert simulate(given, engine).trials[0]["mae"] < 1e-3


def test_objects_reach_workers_and_equal_the_built_in_rule():
    def start(node):
        node.x, node.dual = node.data, np.zeros_like(node.data)

    def absorb(node, mine, theirs):
        z = (node.x + theirs.x) / 2
        node.dual += node.rho * (z - node.x) / node.degree
        node.x = gossipsim.prox(node, z + node.dual / node.rho, 1 / (node.rho * node.degree))

    mine = Rule("mine", start=start, absorb=absorb, parameters={"rho": 1.0})
    squares = gossipsim.Problem(
        "squares",
        prox=lambda node, point, step: (point + step * node.data) / (1 + step),
        answer=lambda values: values.mean(axis=0),
        loss=lambda values, point: ((values - point) ** 2).sum() / 2,
    )
    entries = [{"kind": mine, "rho": 0.4}, {"kind": "asyl-admm", "rho": 0.4, "problem": "mean"}]
    given = scenario(problem=squares, algorithms=entries, stop={"ticks": 200})
    own, built_in = gossipsim.run(given, jobs=2, report=False).trials
    assert [own["mae"], own["gap"]] == pytest.approx([built_in["mae"], built_in["gap"]])


def test_ordinary_python_runs_is_counted_and_gets_a_clear_word_from_the_compiler(simulate):
    def start(node):
        node.x, node.window = node.data, deque(maxlen=5)

    def absorb(node, mine, theirs):
        node.window.append(float(theirs.x[0]))
        node.x = np.array([np.median(node.window)])

    entries = [Rule("window", start=start, absorb=absorb)]
    assert set(column(simulate(algorithms=entries).nodes, "state_floats")) == {6}
    with pytest.raises(InputError, match=r"cannot run 'window'.*'window' is a deque"):
        simulate(engine="compiled", algorithms=entries)


def test_auto_compiles_what_pays_and_says_what_it_could_not(simulate):
    def absorb(node, mine, theirs):
        node.x = np.array([float(format((node.x[0] + theirs.x[0]) / 2))])

    assert column(simulate(engine="auto").trials, "engine") == ["actors"]
    entries = ["asyl-admm", Rule("wordy", absorb=absorb)]
    results = simulate(engine="auto", algorithms=entries, stop={"ticks": 110_000})
    assert column(results.trials, "engine") == ["compiled", "actors"]
    assert (
        "wordy ran on the actor engine: numba cannot compile it at" in results.summary["notes"][0]
    )


def test_the_compiled_engine_refuses_what_it_cannot_simulate(simulate):
    with pytest.raises(InputError, match="only the instant protocol"):
        simulate(engine="compiled", network={"drop": 0.1})


def test_assigning_copies_and_messages_cannot_be_changed(simulate):
    def in_place(node, mine, theirs):
        node.x += theirs.x
        node.x /= 2

    def meddling(node, mine, theirs):
        theirs.x[0] = 0

    entries = [
        "pairwise-average",
        Rule("in-place", absorb=in_place),
        Rule("meddling", absorb=meddling),
    ]
    plain, own, meddler = simulate(problem="mean", algorithms=entries).trials
    assert own["mae"] == plain["mae"]
    assert "read-only" in meddler["error"]


def test_random_rules_are_seeded(simulate):
    def offer(node, out):
        out.x = node.x + node.rng.normal(0, 0.01)

    entries = [Rule("noisy", offer=offer, absorb=averaging, random=True)]
    assert simulate(algorithms=entries).trials == simulate(algorithms=entries).trials
    assert simulate(algorithms=entries).trials[0]["status"] == "ok"


@pytest.mark.parametrize("engine", ["actors", "compiled"])
def test_own_rules_may_keep_state_per_neighbour_or_work_in_rounds(simulate, engine):
    def start(node, link):
        node.x, link.meetings = node.data, 0

    def offer(node, out, link, links):
        out.x = node.x

    def absorb(node, mine, theirs, link, links):
        link.meetings += 1
        averaging(node, mine, theirs)

    def observe(node, out, links):
        out.estimate = node.x

    def mix(node, inbox):
        for theirs in inbox:
            node.x = node.x + 0.1 * (theirs.x - node.x)

    linked = Rule(
        "linked", start=start, offer=offer, absorb=absorb, observe=observe, per_neighbour=True
    )
    results = simulate(
        engine=engine, problem="mean", algorithms=[linked, Rule("mix", absorb=mix, in_rounds=True)]
    )
    assert all(row["state_floats"] == 1 + row["degree"] for row in results.nodes[:15])
    assert all(trial["disagreement"] < 0.1 for trial in results.trials)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("def absorb(:\n", "rule.py:1: SyntaxError"),
        ("\nimport no_such_module\n", "rule.py:2: ModuleNotFoundError"),
        ("x = 1\n", "rule.py defines no gossipsim.Rule"),
        ("import gossipsim\nr = gossipsim.Rule('a')\n", "rule.py:2: TypeError"),
    ],
)
def test_a_broken_file_is_named_with_its_line(cli, code, message):
    write("rule.py", code)
    status, _, errors = cli(
        "validate", write("own.yaml", SMALL_YAML.replace("- dapd", "- {kind: file, path: rule.py}"))
    )
    assert status == 2
    assert message in errors


CACHED = """
import gossipsim, helper
from gossipsim.engines import jit
def absorb(node, mine, theirs):
    node.x[0] = helper.value()
scenario = gossipsim.Scenario(topology={"kind": "cycle", "nodes": 3}, data="normal", problem="mean",
    algorithms=[gossipsim.Rule("constant", absorb=absorb)], stop={"ticks": 50})
results = gossipsim.run(scenario, engine="compiled", jobs=1, report=False)
hits = sum(len(one.stats.cache_hits) for one in jit._compiled.values())
print(results.nodes[0]["estimate"], hits)
"""


def test_compiled_code_is_cached_across_processes_and_never_stale():
    def run(constant):
        write("helper.py", f"VALUE = {constant}\ndef value():\n    return VALUE\n")
        return python(
            "-B", write("script.py", CACHED), NUMBA_CACHE_DIR=str(Path("cache").resolve())
        ).stdout

    assert [run(1.0), run(1.0), run(2.0)] == ["1.0 0\n", "1.0 1\n", "2.0 0\n"]


def test_compiling_works_with_nowhere_to_cache():
    write("helper.py", "def value():\n    return 1.0\n")
    # As on a read-only install with no home: numba finds that it can write to no folder.
    nowhere = (
        "from numba.core import caching\n"
        "def refuse(self): raise PermissionError\n"
        "caching._CacheLocator.ensure_cache_path = refuse\n"
    )
    done = python(write("script.py", nowhere + CACHED), NUMBA_CACHE_DIR=os.devnull)
    assert (done.stdout, done.stderr) == ("1.0 0\n", "")
