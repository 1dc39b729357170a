"""A study that gains algorithms and cases runs only those, and ends as a fresh run of it all."""

import json
import shutil
from itertools import count
from pathlib import Path
from random import Random

import pytest
from conftest import SMALL_YAML, Killed, scenario, write

import gossipsim
from gossipsim import InputError

SHORT = {"trials": 2, "stop": {"ticks": 60}, "measure": {"points": 2}, "tuning_trials": 2}
TUNED = [{"kind": kind, "rho": {"tune": [0.1, 1, 10]}} for kind in ("dapd", "async-admm")]
ENTRIES = ["asyl-admm", "interval", "flooding", *TUNED]
RULE = """
import gossipsim, helper
def absorb(node, mine, theirs): node.x = node.x + helper.PULL * (theirs.x - node.x)
rule = gossipsim.Rule("own", absorb=absorb)
"""


def run(given, folder, **options):
    options = {"resume": True, "jobs": 1, "engine": "actors", "report": False} | options
    return gossipsim.run(given, folder, **options)


def files(folder):
    """The journal's lines come in the order in which their trials ended."""
    paths = (path for path in Path(folder).rglob("*") if path.is_file() and path.name != ".lock")
    return {
        path.relative_to(folder): sorted(path.read_bytes().splitlines())
        if path.suffix == ".jsonl"
        else path.read_bytes()
        for path in paths
        if path.suffix != ".pdf"  # which holds the time of day
    }


def some_of(rng, values):
    return rng.sample(values, rng.randint(1, len(values)))


@pytest.mark.parametrize("seed", range(12))
def test_a_random_study_grows_to_a_fresh_one(executed, seed):
    rng = Random(seed)
    algorithms = rng.sample(ENTRIES, 3)
    sweep = {"topology.nodes": [6, 9], "network.drop": rng.sample([0, 0.1, 0.3], 2)}
    part = {key: some_of(rng, sweep[key]) for key in rng.sample(list(sweep), 2)}
    run(scenario(algorithms=some_of(rng, algorithms), sweep=part, **SHORT), "grown")
    whole = scenario(algorithms=algorithms, sweep=sweep, **SHORT | {"trials": rng.choice([2, 3])})
    run(whole, "grown")
    in_two_steps = len(executed)
    run(whole, "fresh")
    assert len(executed) == 2 * in_two_steps
    assert files("grown") == files("fresh")


def test_the_command_adds_an_algorithm_and_gives_joint_verdicts(cli, executed):
    write("study.yaml", SMALL_YAML + "trials: 3\n")
    _, printed, _ = cli("run", "study.yaml", "--out", "out", "--no-report", "--jobs", 1)
    assert printed.endswith("Results: out\n")
    assert not {"figures", "report.html", "replay.json"} & {
        one.name for one in Path("out").iterdir()
    }
    executed.clear()
    more = "algorithms=[interval, {kind: asyl-admm, rho: 0.5}, dapd]"
    assert cli("run", "out", "--resume", "--set", more, "--no-report", "--jobs", 1)[0] == 0
    assert executed == [(0, 0, trial) for trial in range(3)]
    assert len(gossipsim.Results("out").differences) == 3


@pytest.mark.slow
def test_the_replay_and_the_report_grow_too(shortcuts):
    run(scenario(**SHORT), "grown", report=True)
    whole = scenario(algorithms=["dapd", "asyl-admm"], **SHORT)
    run(whole, "grown", report=True)
    run(whole, "fresh", report=True)
    assert files("grown") == files("fresh")
    assert (run(whole, "grown").folder / "report.html").exists()
    assert not (run(whole.changed({"trials": 3}), "grown").folder / "report.html").exists()


def test_a_key_may_begin_to_be_swept(executed):
    run(scenario(**SHORT), "out")
    executed.clear()
    run(scenario(sweep={"topology.nodes": [9, 15]}, **SHORT), "out")
    assert executed == [(0, 0, 0), (0, 0, 1)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"algorithms": ["interval", TUNED[0]]}, "no longer has 'asyl-admm'"),
        (
            {"sweep.topology.nodes": [6, 12]},
            "it holds the case 'nodes=9', which this scenario lacks",
        ),
        ({"sweep.topology.nodes": [6, 9, 12], "seed": 1}, "changed at seed;"),
        ({"algorithms.dapd.rho.tune": [0.1, 1, 10, 100]}, "changed at algorithms.1.rho.tune;"),
        ({"algorithms.asyl-admm.rho": 2}, "changed at algorithms.0.rho;"),
        ({"tuning_trials": 3}, "changed at tuning_trials;"),
        ({"measure.target": 1}, "changed at measure.target;"),
    ],
)
def test_whatever_would_change_a_stored_trial_is_refused(changes, message):
    given = scenario(algorithms=["asyl-admm", TUNED[0]], sweep={"topology.nodes": [6, 9]}, **SHORT)
    before = files(run(given, "out").folder)
    with pytest.raises(InputError, match=message):
        run(given.changed(changes), "out")
    assert files("out") == before


def test_own_code_may_be_added_but_not_changed():
    def with_rules(*folders):
        entries = [{"kind": "file", "path": f"{one}/rule.py", "label": one} for one in folders]
        return scenario(algorithms=entries, **SHORT)

    for folder, pull in (("first", 0.5), ("second", 0.2)):
        write(f"{folder}/rule.py", f"{RULE}# {folder}")
        write(f"{folder}/helper.py", f"PULL = {pull}")
    shutil.copytree(run(with_rules("first"), "grown").folder, "other")
    run(with_rules("second", "first"), "grown")
    assert files("grown") == files(run(with_rules("second", "first"), "fresh").folder)
    write("first/helper.py", "PULL = 0.2")
    with pytest.raises(InputError, match=r"the file 'helper.py' has changed"):
        run(with_rules("second", "first"), "other")


def test_a_rule_from_python_may_be_added_but_not_changed():
    def pulling(name, pull):
        def absorb(node, mine, theirs):
            node.x = node.x + pull * (theirs.x - node.x)

        return gossipsim.Rule(name, absorb=absorb)

    run(scenario(algorithms=[pulling("old", 0.5)], **SHORT), "out")
    with pytest.raises(InputError, match="the code of 'old'"):
        run(scenario(algorithms=[pulling("new", 0.5), pulling("old", 0.1)], **SHORT), "out")
    whole = scenario(algorithms=[pulling("new", 0.1), pulling("old", 0.5)], **SHORT)
    assert run(whole, "out").trials == run(whole, "fresh").trials


@pytest.mark.slow
@pytest.mark.parametrize("version", [None, pytest.param("0.3.9", marks=pytest.mark.long)])
def test_a_kill_at_any_step_of_growing_loses_nothing(kill_after, executed, version):
    whole = scenario(algorithms=[TUNED[1], "interval", TUNED[0], "asyl-admm"], **SHORT)
    fresh = run(whole, "fresh")
    in_all = len(executed)
    run(scenario(algorithms=["asyl-admm", TUNED[0]], **SHORT), "first")
    stored = len(executed) - in_all
    if version:
        manifest = json.loads(Path("first/manifest.json").read_text())
        write("first/manifest.json", json.dumps(manifest | {"version": version}))
    for steps in count(1):
        folder = shutil.copytree("first", f"killed-{steps}")
        executed.clear()
        kill_after(steps)
        try:
            run(whole, folder)
            break
        except Killed:
            if Path(folder, "summary.json").exists():  # which marks the tables as whole
                left = gossipsim.Results(folder)
                assert len({one["algorithm"] for one in left.trials}) == len(left.accuracy)
            results = run(whole, folder)
        assert (results.trials, results.summary["tables"]) == (
            fresh.trials,
            fresh.summary["tables"],
        )
        again = len(executed) - (in_all - stored)
        assert 0 < again < stored if version else again == 0  # another version's are sampled
    assert steps > 12


@pytest.mark.parametrize("steps", range(1, 12))
def test_a_growth_that_was_killed_may_go_further(kill_after, steps):
    run(scenario(**SHORT), "out")
    kill_after(steps)
    with pytest.raises(Killed):
        run(scenario(algorithms=["dapd", "asyl-admm"], **SHORT), "out")
    whole = scenario(algorithms=["interval", "dapd", "asyl-admm"], **SHORT)
    assert run(whole, "out").trials == run(whole, "fresh").trials


def test_a_growth_that_was_killed_may_be_given_up(kill_after):
    first = scenario(algorithms=["asyl-admm", "dapd"], **SHORT)
    before = files(run(first, "out").folder)
    kill_after(3)
    with pytest.raises(Killed):
        run(scenario(algorithms=["interval", "asyl-admm", "dapd"], **SHORT), "out")
    assert files(run(first, "out").folder) == before
