"""Nothing lost: interruptions, dying workers, and folders that hold something else."""

import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import SMALL_YAML, column, long_but, python, scenario, stored_lines, wait_until, write

import gossipsim

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

LONG = SMALL_YAML.replace("500", "1500") + "trials: 12\nnetwork: {drop: 0.1}\n"
OWN = SMALL_YAML.replace("- dapd", "- {kind: file, path: rule.py}") + "trials: 6\n"
RULE = """
import os, gossipsim
def absorb(node, mine, theirs):
    {trouble}
    node.x = (node.x + theirs.x) / 2
rule = gossipsim.Rule("own", absorb=absorb, parameters={{"luck": gossipsim.Parameter((0, 1))}})
"""


def assert_same_as_unbroken(folder, path):
    gossipsim.run(path, "unbroken", jobs=1, engine="actors", report=False)
    for name in ("trials.csv", "curves.csv", "nodes.csv", "summary.json"):
        assert Path(folder, name).read_bytes() == Path("unbroken", name).read_bytes()


@pytest.mark.slow
@posix
@pytest.mark.parametrize("how", long_but(["SIGINT"], ["SIGINT", "SIGKILL"]))
def test_an_interrupted_run_resumes_to_the_same_numbers(cli, how):
    command = [
        sys.executable,
        "-m",
        "gossipsim",
        "run",
        write("long.yaml", LONG),
        "--out",
        "out",
        "--jobs=2",
        "--engine=actors",  # slow enough to interrupt
    ]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_until(lambda: stored_lines("out") >= 2)
        assert (
            "another run is writing here" in cli("run", "long.yaml", "--out", "out", "--resume")[2]
        )
        (os.killpg if how == "SIGINT" else os.kill)(process.pid, getattr(signal, how))
        errors = process.communicate(timeout=60)[1]  # ends only once the workers are gone too
    if how == "SIGINT":
        assert process.returncode == 130
        assert "--resume" in errors
        assert "Traceback" not in errors
    assert "unfinished run" in cli("report", "out")[2]
    gossipsim.run("long.yaml", "out", resume=True, engine="actors", jobs=1, report=False)
    assert stored_lines("out") == 24  # none was run twice
    assert_same_as_unbroken("out", "long.yaml")


@pytest.mark.long
@posix
def test_a_write_that_fails_loses_nothing():
    """A limit on file size cuts a write short in mid-line, as a full disk does."""
    write("small.yaml", SMALL_YAML + "trials: 6\n")
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))"
    done = python(
        "-B", "-c", f"{limit}; import gossipsim.__main__", "run", "small.yaml", "--out", "out"
    )
    assert done.returncode == 1
    assert "--resume" in done.stderr
    assert "Traceback" not in done.stderr
    assert 0 < stored_lines("out") < 12
    gossipsim.run("out", "out", resume=True, report=False)
    assert_same_as_unbroken("out", "small.yaml")


def test_resuming_adds_trials(simulate):
    first = simulate(trials=2)
    more = gossipsim.run(scenario(trials=4), first.folder, resume=True, report=False)
    assert stored_lines(more.folder) == 4
    assert more.trials == simulate(trials=4).trials
    with pytest.raises(gossipsim.InputError, match="it has 4 trials"):
        gossipsim.run(scenario(trials=3), first.folder, resume=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("own.yaml", "rho: 0.5", "rho: 0.6", "the scenario has changed at algorithms.0.rho"),
        ("data.csv", "14", "41", "the file 'data.csv' has changed"),
        ("rule.py", "/ 2", "/ 3", "the file 'rule.py' has changed"),
    ],
)
def test_resuming_refuses_a_change(cli, simulate, file, old, new, message):
    write("own.yaml", OWN.replace("normal, mean: 10, std: 3", "file, path: data.csv"))
    write("data.csv", "\n".join(map(str, range(15))))
    write("rule.py", RULE.format(trouble=""))
    folder = simulate("own.yaml").folder
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    write(file, Path(file).read_text().replace(old, new))
    status, _, errors = cli("run", "own.yaml", "--out", folder, "--resume")
    assert status == 2
    assert message in errors
    assert before == {path: path.read_bytes() for path in folder.rglob("*.*")}


def test_resuming_refuses_a_changed_rule_object(simulate):
    def damped(factor):
        def absorb(node, mine, theirs):
            node.x = node.x + factor * (theirs.x - node.x)

        return scenario(algorithms=[gossipsim.Rule("damped", absorb=absorb)])

    folder = simulate(damped(0.5)).folder
    assert gossipsim.run(damped(0.5), folder, resume=True, report=False).trials
    with pytest.raises(gossipsim.InputError, match="the code of 'damped'"):
        gossipsim.run(damped(0.4), folder, resume=True)


def test_results_are_never_overwritten_unasked(simulate):
    folder = simulate().folder
    notes = write(folder / "notes.txt", "mine")
    with pytest.raises(gossipsim.InputError, match="already holds results"):
        gossipsim.run(scenario(), folder)
    assert (
        len(gossipsim.run(scenario(trials=2, seed=5), folder, overwrite=True, report=False).trials)
        == 2
    )
    assert notes.read_text() == "mine"
    with pytest.raises(gossipsim.InputError, match="not part of a run"):
        gossipsim.run(scenario(), write("other/trials.csv", "mine").parent, overwrite=True)


@pytest.mark.long
@pytest.mark.parametrize(
    ("trouble", "message"),
    [
        ("raise KeyError('oops')", "rule.py:4: KeyError: 'oops'"),
        ("os._exit(9)", "its worker process died twice"),
        pytest.param(
            "os.kill(os.getpid(), 9)",
            "its worker process was killed twice, as the system does when out of memory",
            marks=[posix, pytest.mark.long],
        ),
    ],
)
def test_a_trial_that_fails_costs_no_other(simulate, trouble, message):
    write("own.yaml", OWN)
    write("rule.py", RULE.format(trouble=""))
    sound = simulate("own.yaml").trials
    worst = max(column(sound, "luck", algorithm="own"))
    write("rule.py", RULE.format(trouble=f"if node.luck == {worst}: {trouble}"))
    trials = gossipsim.run("own.yaml", "out", jobs=2, report=False).trials
    for before, after in zip(sound, trials, strict=True):
        assert after == before or before["luck"] == worst
    assert column(trials, "error", status="failed") == [message]


@pytest.mark.long
def test_a_worker_killed_once_costs_nothing():
    write("own.yaml", OWN)
    write(
        "rule.py", RULE.format(trouble="if os.path.exists('bait'): os.remove('bait'); os._exit(9)")
    )
    write("bait", "")
    gossipsim.run("own.yaml", "out", jobs=2, report=False)
    assert not Path("bait").exists()
    assert_same_as_unbroken("out", "own.yaml")


def test_resuming_refuses_a_rule_whose_object_has_changed(simulate):
    class Pull:
        weight = 0.5

        def absorb(self, node, mine, theirs):
            node.x = node.x + self.weight * (theirs.x - node.x)

    pull = Pull()
    given = scenario(algorithms=[gossipsim.Rule("pull", absorb=pull.absorb)])
    folder = simulate(given).folder
    assert gossipsim.run(given, folder, resume=True, report=False).trials
    pull.weight = 0.1
    with pytest.raises(gossipsim.InputError, match="the code of 'pull'"):
        gossipsim.run(given, folder, resume=True)


@pytest.mark.long
@pytest.mark.parametrize("example", ["own_algorithm", "own_problem", "own.yaml"])
def test_own_code_resumes_in_another_process(example):
    write("own.yaml", OWN)
    write("rule.py", RULE.format(trouble="assert USED.above < 0") + "USED = gossipsim.Parameter(1)")
    for trials in (1, 2):
        given = f"gossipsim.Scenario.load('{example}', {{'trials': {trials}, 'stop.ticks': 20}})"
        code = f"import gossipsim; gossipsim.run({given}, 'out', resume=True, jobs=1, report=False)"
        assert python("-c", code, PYTHONHASHSEED=str(trials)).stderr == ""
    assert column(gossipsim.Results("out").trials, "status") == ["ok"] * 4


def test_a_global_that_only_shares_an_attributes_name_is_not_part_of_the_rule(simulate):
    notebook = {"x": 1}
    exec("def absorb(node, mine, theirs): node.x = theirs.x", notebook)
    given = scenario(algorithms=[gossipsim.Rule("swap", absorb=notebook["absorb"])])
    first = simulate(given)
    trials, notebook["x"] = first.trials, 2
    assert gossipsim.run(given, first.folder, resume=True, report=False).trials == trials


def test_report_advises_only_a_command_that_works(no_figures, cli, simulate):
    rule = gossipsim.Rule("swap", absorb=lambda node, mine, theirs: setattr(node, "x", theirs.x))
    passed = simulate(algorithms=[rule]).folder
    plain = simulate().folder.rename("a folder")
    for folder in (passed, plain):
        (folder / "summary.json").unlink()
    assert "the command or script that began it" in cli("report", passed)[2]
    assert cli(*shlex.split(cli("report", plain)[2].partition("with: gossipsim")[2]))[0] == 0
    (plain / "summary.json").unlink()
    (plain / "scenario.yaml").unlink()  # it was killed as it began
    assert "the command or script that began it" in cli("report", plain)[2]
