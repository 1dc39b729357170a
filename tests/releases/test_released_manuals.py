"""What each release's manual showed, and the scenarios that it shipped, still work."""

from dataclasses import replace
from itertools import islice

import pytest
from release_archives import ARCHIVES, names_in, unpack

import gossipsim
from gossipsim.engines.schedule import Schedule
from gossipsim.experiment import run, workers
from gossipsim.scenario import sweep
from gossipsim.scenario.case import Case

pytestmark = pytest.mark.long


@pytest.fixture
def in_a_hurry(monkeypatch):
    """What counts is that every call, flag and key still works, so the runs are cut very short."""
    spread, longest = Schedule.spread, {"ticks": 40, "rounds": 1, "time": 1.0}

    def briefly(unit, end, points, power=1):
        return replace(spread(unit, min(end, longest[unit]), min(points, 2), power), settles=False)

    def run_here(job, tasks, seconds):
        return workers.run_here(job, tasks)

    monkeypatch.setattr(Schedule, "spread", staticmethod(briefly))
    monkeypatch.setattr(Case, "tuning_trials", 1)
    monkeypatch.setattr(sweep, "expand", lambda tree, whole=sweep.expand: islice(whole(tree), 2))
    monkeypatch.setattr(run, "_runner", lambda *arguments: run_here)


@pytest.mark.parametrize(("release", "page"), list(names_in("manual")))
def test_the_examples_of_its_manual_run(release, page, run_examples, in_a_hurry):
    run_examples(unpack(release, f"manual/{page}").read_text("utf-8"), compare_output=False)


@pytest.mark.parametrize("archive", sorted(ARCHIVES.iterdir()), ids=lambda path: path.name)
def test_its_scenarios_load(archive):
    paths = list(unpack(archive.name.removesuffix(".tar.xz"), "scenarios").rglob("*.yaml"))
    assert paths
    for path in paths:
        gossipsim.Scenario.load(path)
