"""Users' rules and problems, and the cache of compiled code."""

import os
from collections import deque
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT, SMALL_YAML, column, python, scenario, write

import gossipsim
from gossipsim import InputError, Rule, Scenario
from gossipsim.algorithms.catalog import catalog

TRACKING = {"kind": "file", "path": ROOT / "scenarios/own/gradient_tracking.py"}


def averaging(node, mine, theirs):
    node.x = (node.x + theirs.x) / 2


@pytest.mark.slow
def test_the_examples_rule_finds_the_mean_on_both_engines_and_under_faults(simulate):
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


def test_the_examples_rule_keeps_its_numbers_beside_the_built_in_one_of_its_name(simulate):
    alone = Scenario.load("own_algorithm", {"trials": 1, "stop.ticks": 300})
    beside = simulate(alone.changed({"algorithms": [TRACKING, "gradient-tracking"]}))
    assert column(beside.trials, "algorithm") == ["gradient-tracking (own)", "gradient-tracking"]
    errors = [simulate(alone).trials[1]["mae"], beside.trials[0]["mae"]]
    assert errors == pytest.approx([0.24556231946371893] * 2, rel=1e-12)
    assert simulate(Scenario.load(beside.folder)).trials == beside.trials


def test_the_guides_rule_is_exact_and_is_not_built_in(simulate):
    guide = (ROOT / "docs/guides/own-algorithm.md").read_text("utf-8")
    code = guide.partition("```python file=own/integral.py\n")[2].partition("```")[0]
    entry = {"kind": "file", "path": write("integral.py", code)}
    (trial,) = simulate(problem="mean", algorithms=[entry], stop={"ticks": 4000}).trials
    assert trial["mae"] < 1e-9
    assert trial["algorithm"] not in catalog()


@pytest.mark.long
@pytest.mark.parametrize("engine", ["actors", "compiled"])
def test_the_guides_problem_is_solved_by_a_built_in_rule(simulate, engine):
    given = Scenario.load(
        "own_problem", {"trials": 1, "algorithms": ["asyl-admm"], "stop.ticks": 8000}
    )
    assert simulate(given, engine).trials[0]["mae"] < 1e-3


@pytest.mark.long
@pytest.mark.parametrize("name", ["async-admm", "dapd", "edge-admm", "sync-admm", "p-extra"])
def test_every_prox_rule_compiles_with_an_own_problem(simulate, name):
    given = Scenario.load("own_problem", {"trials": 1, "algorithms": [name], "stop.ticks": 500})
    actors, compiled = (simulate(given, engine).trials[0] for engine in ("actors", "compiled"))
    assert actors["mae"] == pytest.approx(compiled["mae"], abs=1e-9)


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.long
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


@pytest.mark.long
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
from gossipsim.engines.compiled import jit
def absorb(node, mine, theirs):
    node.x[0] = helper.value()
scenario = gossipsim.Scenario(topology={"kind": "cycle", "nodes": 3}, data="normal", problem="mean",
    algorithms=[gossipsim.Rule("constant", absorb=absorb)], stop={"ticks": 50})
results = gossipsim.run(scenario, engine="compiled", jobs=1, report=False)
hits = sum(len(one.stats.cache_hits) for one in jit._compiled.values())
print(results.nodes[0]["estimate"], hits)
"""


@pytest.mark.long
def test_compiled_code_is_cached_across_processes_and_never_stale():
    def run(constant):
        write("helper.py", f"VALUE = {constant}\ndef value():\n    return VALUE\n")
        return python(
            "-B", write("script.py", CACHED), NUMBA_CACHE_DIR=str(Path("cache").resolve())
        ).stdout

    assert [run(1.0), run(1.0), run(2.0)] == ["1.0 0\n", "1.0 1\n", "2.0 0\n"]


@pytest.mark.long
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


def with_previous(node):
    node.x = node.previous = node.data
    node.count, node.order = 0, np.arange(len(node.data))


def late_momentum(node, mine, theirs):
    old = node.x
    averaging(node, mine, theirs)
    node.count += 1
    if node.count > 60:
        node.x = node.x + 0.3 * (node.x - old)


def swapping(node, mine, theirs):
    node.x, node.previous = (node.x + theirs.x) / 2, node.x


def slicing(node, mine, theirs):
    old = node.x[:]
    node.x = theirs.x
    node.previous = old


def decaying(node, mine, theirs):
    node.gain /= 2


def widening(node, mine, theirs):
    if node.count > 1000:
        node.count = node.x


def sometimes(node, out):
    out.x = node.x
    if node.count < 100:
        out.previous = node.previous


@pytest.mark.slow
@pytest.mark.parametrize(
    ("hooks", "message"),
    [
        ({"absorb": late_momentum}, r"test_own_code.py:\d+ uses a vector taken from node.x"),
        ({"absorb": swapping}, r"take node.x.copy\(\) instead"),
        ({"absorb": slicing}, r"take node.x.copy\(\) instead"),
        ({"absorb": widening}, "'count' starts as a number and is given a vector"),
        ({"absorb": decaying}, "changes node.gain, which is given"),
        ({"absorb": averaging, "offer": sometimes}, "does not always set out.previous"),
    ],
)
def test_code_that_would_mean_something_else_is_not_compiled(simulate, hooks, message):
    rule = Rule("own", start=with_previous, parameters={"gain": 1}, **hooks)
    with pytest.raises(InputError, match=message):
        simulate(engine="compiled", algorithms=[rule])


@pytest.mark.long
def test_copies_index_arrays_and_a_prox_of_a_message_compile(simulate):
    def absorb(node, mine, theirs):
        old, pulled = node.x.copy(), gossipsim.prox(node, theirs.x, 0.01)
        node.x += 0.5 * (theirs.x - node.x)
        for i in node.order:
            node.x[i] += 0.1 * (pulled[i] - old[i])
        node.previous = node.x

    entries = [Rule("own", start=with_previous, absorb=absorb)]
    actors, compiled = (
        simulate(engine=engine, algorithms=entries).trials[0] for engine in ("actors", "compiled")
    )
    assert actors["mae"] == pytest.approx(compiled["mae"], abs=1e-9)


def test_natural_mistakes_are_named(simulate):
    def halving(node, out):
        node.x /= 2
        out.x = node.x

    forgetful = gossipsim.Problem("none", prox=lambda node, point, step: None, answer=np.mean)
    entries = [
        Rule("halving", offer=halving, absorb=averaging),
        {"kind": "dapd", "problem": forgetful},
    ]
    first, second = column(simulate(algorithms=entries).trials, "error")
    assert "offer must not change the node" in first
    assert "prox must return a point" in second
    with pytest.raises(TypeError, match=r"needs a function start\(node, link\)"):
        Rule("linked", absorb=averaging, per_neighbour=True)


def test_numpys_global_generator_is_repeatable_and_left_as_it_was(simulate):
    def absorb(node, mine, theirs):
        node.x = node.x + np.random.rand() * (theirs.x - node.x)

    entries, before = [Rule("dice", absorb=absorb)], np.random.get_state()[1].tolist()
    assert simulate(algorithms=entries).trials == simulate(algorithms=entries).trials
    assert np.random.get_state()[1].tolist() == before


@pytest.mark.slow
def test_a_rule_file_may_import_its_neighbour():
    write("own/beside_the_rule.py", "def absorb(node, mine, theirs):\n    node.x = theirs.x\n")
    write(
        "own/rule.py",
        "import gossipsim, beside_the_rule as b\nrule = gossipsim.Rule('r', absorb=b.absorb)",
    )
    results = gossipsim.run(
        scenario(algorithms=[{"kind": "file", "path": "own/rule.py"}]), report=False
    )
    assert column(results.trials, "status") == ["ok"]


@pytest.mark.long
@pytest.mark.parametrize("engine", ["actors", "compiled"])
def test_a_misspelt_field_in_observe_gets_a_note(simulate, engine):
    def observe(node, out):
        out.estimate = out.conserverd = node.x

    results = simulate(engine=engine, algorithms=[Rule("own", absorb=averaging, observe=observe)])
    (note,) = results.summary["notes"]
    assert "out.conserverd" in note
    assert "did you mean 'conserved'?" in note


DECLINES = """
import gossipsim
def start(node):
    node.x, node.met = node.data, 0
def offer(node, out):
    if node.met >= node.after:
        return False
    out.x = node.x
def absorb(node, mine, theirs):
    node.x, node.met = (mine.x + theirs.x) / 2, node.met + 1
rule = gossipsim.Rule("shy", start=start, offer=offer, absorb=absorb, parameters={"after": 3})
"""


@pytest.mark.parametrize("engine", ["actors", pytest.param("compiled", marks=pytest.mark.long)])
def test_an_offer_that_returns_false_is_not_ignored(simulate, engine):
    shy = {"kind": "file", "path": write("shy.py", DECLINES)}
    with pytest.raises(InputError, match=r"shy.py:5: offer returned False"):
        scenario(algorithms=[shy])
    late, never = (shy | {"after": after, "label": str(after)} for after in (150, 10**6))
    failed, fine = simulate(algorithms=[late, never], stop={"ticks": 2000}, engine=engine).trials
    assert ("offer returned False" in failed["error"], fine["status"]) == (True, "ok")


def test_a_mistake_at_a_tick_names_the_users_line(simulate):
    wrong = DECLINES.replace("return False", "1 / 0").replace('"after": 3', '"after": 0')
    (trial,) = simulate(algorithms=[{"kind": "file", "path": write("shy.py", wrong)}]).trials
    assert trial["error"].startswith("shy.py:7: ZeroDivisionError")


def test_parameters_may_be_text_flags_and_lists(simulate):
    def start(node):
        node.x = np.array([len(node.word) + 10 * node.flag + 100 * sum(node.listed)], float)
        node.listed.append(1)  # its own copy, for which it now pays

    def rule(**parameters):
        return gossipsim.Rule("p", start=start, absorb=lambda *_: None, parameters=parameters)

    entry = {"kind": rule(word="a", flag=False, listed=[]), "word": "=ab", "listed": [1, 2]}
    results = simulate(algorithms=[entry | {"flag": True}], stop={"ticks": 5})
    assert {(row["estimate"], row["state_floats"]) for row in results.nodes} == {(313, 4)}
    assert results.trials[0]["word"] == "=ab"
    for name, wrong, kind in (
        ("word", 1, "text"),
        ("flag", 1, "true or"),
        ("listed", "a", "a list"),
    ):
        with pytest.raises(InputError, match=f"{name}: must be {kind}"):
            scenario(algorithms=[entry | {name: wrong}])
    with pytest.raises(InputError, match="takes no text or list"):
        simulate(algorithms=[entry], engine="compiled")


@pytest.mark.slow
def test_a_file_that_a_rule_leaves_open_is_written_when_the_command_ends():
    write(
        "logging_rule.py",
        "from gossipsim import Rule\n"
        "def make(log):\n"
        "    return lambda node, mine, theirs: print('met', file=log)\n"
        "rule = Rule('logs', absorb=make(open('mine.log', 'w')))\n",
    )
    write(
        "logs.yaml",
        "topology: {kind: cycle, nodes: 4}\ndata: normal\nproblem: median\n"
        "algorithms: [{kind: file, path: logging_rule.py}]\nstop: {ticks: 5}\n",
    )
    assert python("-m", "gossipsim", "trace", "logs.yaml").returncode == 0
    assert Path("mine.log").read_text() == "met\n" * 10  # both ends of five meetings
