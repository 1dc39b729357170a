"""The code that users wrote is the code that runs, is stored, and is compared on resuming."""

import shutil
import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

import pytest
from code_samples import AWKWARD, IMPORTED, PLAIN, RULE, WRAPPED, lay_out, own
from conftest import column, python, write

import gossipsim
from gossipsim import InputError, Scenario
from gossipsim.base.fingerprint import fingerprint


def with_gain(gain):
    def absorb(node, mine, theirs):
        node.x = mine.x + gain(node.degree) * (theirs.x - mine.x)

    return gossipsim.Rule("mine", solves=["mean"], absorb=absorb)


def defined(text):
    notebook = {"__name__": "__main__"}
    exec(text, notebook)
    return notebook["gain"]


@pytest.fixture
def error_at(simulate):
    return lambda gain: simulate(own(with_gain(lambda degree: gain))).trials[0]["mae"]


@pytest.mark.parametrize("engine", ["actors", "compiled"])
def test_each_rule_gets_the_helper_beside_it(simulate, error_at, engine):
    rule = RULE.format(top="import helper", inside="").replace("gain(node.degree)", "helper.GAIN")
    a = lay_out("a", {"rule.py": rule, "helper.py": "GAIN = 0.5"})
    b = lay_out("b", {"rule.py": rule, "helper.py": "GAIN = 0.01"})
    errors = column(simulate(own(a, b), engine).trials, "mae")
    assert errors == pytest.approx([error_at(0.5), error_at(0.01)])
    assert errors[1] == pytest.approx(0.453, abs=5e-4)


@pytest.mark.long
def test_awkward_code_runs_on_workers_and_from_the_folder_alone(simulate, error_at):
    given = own(*(lay_out(name, files) for name, files in AWKWARD.items()))
    shutil.rmtree("code")
    expected = [error_at(0.25)] * len(AWKWARD)
    assert column(gossipsim.run(given, "out", jobs=2, report=False).trials, "mae") == expected
    Path("out").rename("moved")
    assert column(simulate("moved").trials, "mae") == expected
    more = Scenario.load("moved", {"trials": 2})
    assert len(gossipsim.run(more, "moved", resume=True, jobs=1, report=False).trials) == 2 * len(
        AWKWARD
    )


@pytest.mark.long
@pytest.mark.parametrize("name", AWKWARD)
def test_an_edit_shows_in_the_same_process_and_stops_a_resume(simulate, error_at, name):
    entry = lay_out(name, AWKWARD[name])
    first = own(entry)
    folder = simulate(first).folder
    assert gossipsim.run(own(entry), folder, resume=True, jobs=1, report=False).trials
    lay_out(name, {file: text.replace("0.25", "0.75") for file, text in AWKWARD[name].items()})
    assert simulate(own(entry)).trials[0]["mae"] == error_at(0.75)
    assert simulate(first).trials[0]["mae"] == error_at(0.25)
    with pytest.raises(InputError, match=r"the file '.*' has changed"):
        gossipsim.run(own(entry), folder, resume=True)


def test_a_neighbour_that_is_not_imported_is_not_kept(simulate):
    entry = lay_out("a", {"rule.py": IMPORTED, "helper.py": PLAIN, "plot.py": ""})
    kept = (simulate(own(entry)).folder / "inputs").iterdir()
    assert sorted(path.name for path in kept) == ["helper.py", "rule.py"]


def test_a_changed_scenario_keeps_the_code_as_it_was_read(simulate, error_at):
    given = own(lay_out("late", AWKWARD["late"]))
    shutil.rmtree("code")
    assert simulate(given.changed({"name": "other"})).trials[0]["mae"] == error_at(0.25)


def test_a_rule_may_have_the_name_of_a_module_that_it_imports(simulate):
    write(
        "random.py", RULE.format(top="import random\ngain = lambda _: random.random()", inside="")
    )
    assert simulate(own({"kind": "file", "path": "random.py"})).trials[0]["status"] == "ok"


@pytest.mark.slow
def test_a_constant_drawn_on_loading_is_the_same_on_workers(simulate):
    helper = "import random\nGAIN = random.SystemRandom().random()\ndef gain(degree): return GAIN"
    given = own(lay_out("a", {"rule.py": IMPORTED, "helper.py": helper}))
    assert gossipsim.run(given, "out", report=False).trials == simulate(given).trials


@pytest.mark.parametrize(
    ("helper", "message"),
    [("\ndef gain(:", "helper.py:2: SyntaxError"), ("\n1 / 0", "helper.py:2: ZeroDivisionError")],
)
def test_a_broken_helper_is_named_with_its_line(helper, message):
    with pytest.raises(InputError, match=message):
        own(lay_out("a", {"rule.py": IMPORTED, "helper.py": helper}))


@pytest.mark.slow
def test_objects_from_python_reach_workers_through_their_wrappers(error_at):
    rules = [with_gain(defined(text)) for text in WRAPPED.values()]
    entries = [
        gossipsim.Rule(name, solves="mean", absorb=rule.absorb)
        for name, rule in zip(WRAPPED, rules)
    ]
    trials = gossipsim.run(own(*entries), "out", jobs=2, report=False).trials
    assert column(trials, "mae") == [error_at(0.25)] * len(WRAPPED)


@pytest.mark.parametrize(
    "text",
    [
        *WRAPPED.values(),
        "import functools\n@functools.singledispatch\n" + PLAIN,
        "import numba\n@numba.vectorize\n" + PLAIN,
        "import fractions\nG = fractions.Fraction(0.25)\ndef gain(degree): return G",
        "import numpy as np\ngain = np.polynomial.Polynomial([0.25])",
        "def gain(degree): return gain.value\ngain.value = 0.25",
        "gain = {1: 0.25}.get",
    ],
)
def test_a_fingerprint_sees_through_wrappers_and_not_their_caches(text):
    used = defined(text)
    used(1)
    assert fingerprint(used) == fingerprint(defined(text))
    assert fingerprint(used) != fingerprint(defined(text.replace("0.25", "0.75")))


def test_a_fingerprint_covers_a_module_imported_inside_a_function(monkeypatch):
    monkeypatch.syspath_prepend(write("code/late_helper.py", "GAIN = 0.25").parent)
    gain = defined("def gain(degree):\n    import late_helper\n    return late_helper.GAIN")
    before = fingerprint(gain)
    write("code/late_helper.py", "GAIN = 0.75")
    assert fingerprint(gain) != before


SETTER = """
import gossipsim
{before}
given = gossipsim.Scenario(
    topology={{"kind": "cycle", "nodes": 6}}, data="normal", problem="mean",
    algorithms=[{{"kind": "file", "path": "rule.py"}}], stop={{"ticks": 60}},
)
{after}
results = gossipsim.run(given, "out", jobs={jobs}, report=False)
print(results.trials[0]["mae"], *results.summary["notes"])
"""
HELPER = "PULL, WAY = 0.5, 'plain'\ndef gain(degree): return PULL if WAY == 'plain' else 0.1\n"


@pytest.mark.long
@pytest.mark.parametrize(
    ("before", "after", "jobs"),
    [
        ("import helper; helper.PULL = 0.1", "", 1),
        ("", "import helper; helper.WAY = 'timid'", 2),
        ("import helper; helper.gain = lambda degree: 0.1", "", 2),
    ],
)
def test_a_global_that_the_script_sets_in_a_helper_counts(before, after, jobs):
    write("helper.py", HELPER)
    write("rule.py", IMPORTED)
    done = python(write("script.py", SETTER.format(before=before, after=after, jobs=jobs)))
    error, _, note = done.stdout.partition(" ")
    assert float(error) == pytest.approx(0.19775036180676056), done.stderr  # as 0.1.0 gave
    assert "in the module helper" in note
    with pytest.raises(InputError, match="the code of 'helper'"):
        gossipsim.run("out", "out", resume=True)


def test_an_edit_beats_what_the_script_imported_before_it(simulate, error_at, monkeypatch):
    entry = lay_out("a", {"rule.py": IMPORTED, "helper.py": HELPER})
    spec = spec_from_file_location("helper", Path(entry["path"]).with_name("helper.py"))
    monkeypatch.setitem(sys.modules, "helper", module_from_spec(spec))
    spec.loader.exec_module(sys.modules["helper"])
    lay_out("a", {"rule.py": IMPORTED, "helper.py": HELPER.replace("0.5", "0.2")})
    with pytest.warns(UserWarning, match="own copy of helper, .* values of PULL"):
        assert simulate(own(entry)).trials[0]["mae"] == error_at(0.2)


def test_a_folder_within_an_installed_package_keeps_its_data_as_the_examples_do(simulate, error_at):
    top = "from pathlib import Path\nGAIN = float(Path(__file__).with_name('gain.txt').read_text())"
    rule = RULE.format(top=top, inside="").replace("gain(node.degree)", "GAIN")
    entry = lay_out("site-packages/examples", {"rule.py": rule, "gain.txt": "0.25"})
    folder = simulate(own(entry)).folder
    shutil.rmtree("code")
    assert simulate(Scenario.load(folder)).trials[0]["mae"] == error_at(0.25)
