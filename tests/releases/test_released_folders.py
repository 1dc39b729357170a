"""A folder from any release opens, and resumes to what a fresh run gives, with nothing lost."""

import json
import shlex
import shutil
from itertools import count
from pathlib import Path

import pytest
from conftest import ROOT, Killed, column, long_but, scenario, write
from release_archives import names_in, unpack

import gossipsim
from gossipsim import InputError, Scenario

pytestmark = pytest.mark.slow


def contents(folder):
    files = (path for path in Path(folder).rglob("[!.]*") if path.is_file())
    return {path.relative_to(folder): path.read_bytes() for path in files}


def resume(given, folder, **changes):
    return gossipsim.run(Scenario.load(given, changes), folder, resume=True, jobs=1, report=False)


def interrupt(folder):
    for path in [folder / "summary.json", *folder.glob("*.csv")]:
        path.unlink()
    journal = (folder / "journal.jsonl").read_bytes()
    write(folder / "journal.jsonl", journal[: 2 * len(journal) // 3])


def assert_equal_to_a_fresh_run(results, given, **changes):
    fresh = gossipsim.run(Scenario.load(given, changes), jobs=1, report=False)
    for path in fresh.folder.glob("*.csv"):
        assert (results.folder / path.name).read_bytes() == path.read_bytes()
    notes = [note for note in results.summary["notes"] if "Another version" not in note]
    assert results.summary | {"notes": notes} == fresh.summary


@pytest.mark.parametrize("finished", [True, False])
@pytest.mark.parametrize("run", long_but(["0.1.0 own code"], list(names_in("runs")), " ".join))
def test_it_opens_and_is_extended(run, finished):
    release, name = run
    home = unpack(release, f"runs/{name}")
    # The scenario that began it has today's defaults, and the folder's own has those of its day.
    folder, given = home / "out", home / ("given.yaml" if finished else "out")
    if finished:
        assert gossipsim.Results(folder).to_markdown()
    else:
        interrupt(folder)
    before = contents(folder)
    results = resume(given, folder, trials=9)
    assert contents(folder / f"from-{release}") == before
    assert f"from-{release}/" in results.summary["notes"][0]
    assert_equal_to_a_fresh_run(results, given, trials=9)


@pytest.mark.parametrize("stored", sorted((ROOT / "tests/stored").iterdir()), ids=lambda p: p.name)
def test_the_command_that_report_advises_finishes_it(no_figures, cli, stored):
    interrupt(folder := shutil.copytree(stored, Path("old")))
    advice = cli("report", folder)[2].partition("with: gossipsim")[2]
    assert cli(*shlex.split(advice))[0] == 0
    results = gossipsim.Results(folder)
    assert_equal_to_a_fresh_run(results, folder)
    assert "Replay" in (folder / "report.html").read_text("utf-8")


def test_it_grows_by_an_algorithm_and_a_case():
    home = unpack("0.3.0", "runs/own code")
    entries = json.loads((home / "given.yaml").read_text())["algorithms"]
    changes = {"algorithms": ["push-sum", *entries], "sweep": {"network.drop": [0.2, 0.1]}}
    results = resume(home / "given.yaml", home / "out", **changes)
    assert_equal_to_a_fresh_run(results, home / "given.yaml", **changes)
    assert "the curve of mae" not in results.summary["notes"][0]  # each was held to its own


def test_trials_that_hold_are_not_run_again_and_corrected_ones_are(executed):
    folder = gossipsim.run(scenario(trials=4), jobs=1, report=False).folder
    manifest = json.loads((folder / "manifest.json").read_text())
    write(folder / "manifest.json", json.dumps(manifest | {"version": "0.3.9"}))
    executed.clear()
    (note,) = resume(folder, folder).summary["notes"]
    assert len(executed) < 4
    assert f"{4 - len(executed)} kept, and {len(executed)} run again. None of their" in note
    folder = unpack("0.2.0", "runs/drift") / "out"
    (note,) = resume(folder, folder).summary["notes"]
    assert "0 kept, and 4 run again. 4 gave other numbers, for " in note
    assert "tracking_mae" in note


@pytest.mark.parametrize(
    ("faults", "name", "value"),
    [([], "gave_up", 1), ([{"kind": "death", "nodes": [0], "at": 1}], "mae", 7.0)],
)
def test_a_correction_that_shows_in_one_trial_is_found(simulate, faults, name, value):
    given = scenario(trials=6, stop={"ticks": 100}, network={"faults": faults})
    fresh, folder = simulate(given), simulate(given).folder
    lines = list(map(json.loads, (folder / "journal.jsonl").read_text().splitlines()))
    lines[4]["final"][name] = value
    write(folder / "journal.jsonl", "\n".join(map(json.dumps, lines)))
    manifest = json.loads((folder / "manifest.json").read_text())
    write(folder / "manifest.json", json.dumps(manifest | {"version": "0.2.9"}))
    results = resume(folder, folder)
    assert results.trials == fresh.trials
    assert f"1 gave other numbers, for {name}" in results.summary["notes"][0]


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("given.yaml", ', "drop": 0.1', "", "changed at network.drop"),
        ("given.yaml", '"trials": 4', '"trials": 3', "it has 4 trials"),
        ("rule.py", "theirs.x - mine.x", "theirs.x", "'rule.py' has changed"),
    ],
)
def test_a_change_is_still_refused(release, file, old, new, message):
    home = unpack(release, "runs/own code")
    before = contents(home / "out")
    write(home / file, (home / file).read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        resume(home / "given.yaml", home / "out")
    assert contents(home / "out") == before


@pytest.mark.long
def test_a_kill_at_any_step_of_the_upgrade_loses_nothing(kill_after):
    original = unpack("0.2.0", "runs/own code") / "out"
    before = contents(original)
    whole = resume(*[shutil.copytree(original, "whole")] * 2)

    for steps in count(1):
        folder = shutil.copytree(original, Path(f"killed-{steps}"))
        kill_after(steps)
        try:
            resume(folder, folder)
            break
        except Killed:
            results = resume(folder, folder)
        assert contents(folder / "from-0.2.0") == before
        assert results.trials == whole.trials
        assert results.summary["tables"] == whole.summary["tables"]
    assert steps > 20
    assert set(column(whole.trials, "status")) == {"ok"}
