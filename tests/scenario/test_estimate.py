"""A job's cost is estimated before the work. Only what is sure refuses it, and the rest warns."""

import json
import re
import sys
import warnings
from itertools import takewhile

import numpy as np
import pytest
from conftest import SMALL, case, python, scenario, write

import gossipsim
from gossipsim import InputError, Rule
from gossipsim.base import limits
from gossipsim.base.errors import InputWarning
from gossipsim.experiment.peak_memory import peak_memory
from gossipsim.scenario.case import CaseBuilder

RING = {"topology": {"kind": "cycle", "nodes": 10}, "data": "normal", "problem": "mean"}
ROUNDS = RING | {"algorithms": ["dgd"], "stop": {"rounds": 1000}}
NAPS = [{"kind": "random-sleep", "fraction": 0.5, "awake": 0.01, "asleep": 0.001}]
DRIFTING = {"kind": "normal", "drift": {"kind": "sine", "amplitude": 1, "period": 9, "every": 1e-3}}
TUNED = {"kind": "asyl-admm", "rho": {"tune": list(range(1, 201))}}
SEEDS = list(range(1000))


pytestmark = pytest.mark.filterwarnings("error::gossipsim.base.errors.InputWarning")


@pytest.fixture(autouse=True)
def on_a_small_machine(monkeypatch):
    monkeypatch.setattr(limits, "memory_here", lambda: 16e9)


def estimate(**keys):
    return scenario(**keys)._plan.estimate


def hoarder(node):
    node.x, node.room = node.data, np.zeros(10**6)


HOARDER = Rule("own", start=hoarder, absorb=lambda node, mine, theirs: None)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (RING | {"network": {"faults": NAPS}, "stop": {"time": 10**8}}, r"0: .* 9.1e\+10 changes"),
        (ROUNDS | {"stop": {"rounds": 10**7}, "data": DRIFTING}, r"drift: .* 1e\+11 new readings"),
        (
            RING | {"algorithms": [{"kind": "dapd", "clock": {"rate": 1e-6}}], "data": DRIFTING},
            "drift: .* new readings",
        ),
        (
            {
                "algorithms": [{"kind": "dapd", "clock": {"rate": {"tune": [1, 1e9]}}}],
                "stop": {"time": 100},
            },
            r"stop: .* 1.5e\+12 ticks",
        ),
        ({"stop": {"ticks": 10**10}, "trials": 10**5}, "trials: .* events in all"),
        (
            RING | {"topology": {"kind": "cycle", "nodes": 10**4}, "algorithms": [HOARDER]},
            "80.1 GB",
        ),
        (
            RING
            | {
                "topology": {"kind": "complete", "nodes": 2100},
                "data": {"kind": "normal", "dimension": 1000},
                "algorithms": ["flow-updating"],
            },
            r"algorithms.0: the job needs 7\d(\.\d)? GB",  # two vectors for each of 4.4M links
        ),
        (
            RING | {"topology": {"kind": "cycle", "nodes": 60_000}, "algorithms": ["flooding"]},
            "GB of memory",
        ),
    ],
)
def test_a_job_that_surely_costs_too_much_is_refused(keys, message):
    with pytest.raises(InputError, match=message + ".*past the limit"):
        scenario(**keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (ROUNDS | {"network": {"latency": 1000, "faults": NAPS}}, r"faults.0: .* 9.1e\+08 changes"),
        (ROUNDS | {"network": {"latency": 1000}, "data": DRIFTING}, r"drift: .* 1e\+10 new read"),
        (ROUNDS | {"network": {"bandwidth": 0.01, "faults": NAPS}}, "faults.0: .* changes"),
        (
            ROUNDS | {"topology": {"kind": "complete", "nodes": 500}, "stop": {"time": 10**5}},
            r"stop: .* 1.2e\+10 ticks",
        ),
    ],
)
def test_a_job_that_is_merely_large_gets_one_warning(cli, keys, message):
    path = write("large.yaml", json.dumps(SMALL | keys | {"sweep": {"seed": [1, 2]}}))
    with warnings.catch_warnings(action="always"):
        status, printed, errors = cli("validate", path)
    assert (status, "is valid" in printed) == (0, True)
    assert re.fullmatch(f"warning: large.yaml:1: .*{message}.*very long\n", errors)


@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "random-sleep", "awake": 1e-3, "asleep": 1e-3, "end": 1},
        {"kind": "reboot", "every": 1e-3, "downtime": 1e-3, "end": 1},
        {"kind": "sleep", "start": 3e7 - 1, "end": 3e7 - 0.999, "every": 2e-3},
        {"kind": "partition", "start": 4e7, "end": 4e7 + 1e-4, "every": 2e-4},
    ],
    ids=lambda fault: fault["kind"],
)
def test_a_fault_counts_only_while_it_lasts(fault):
    network = {"clock": {"rate": 1e-6}, "faults": [fault | {"nodes": [0, 1]}]}
    keys = RING | {"network": network, "stop": {"time": 3e7}}
    made = sum(
        len(change.members)
        for timeline in case(**keys).timelines(0)
        for change in takewhile(lambda change: change.time <= 3e7, timeline.changes)
    )
    assert (estimate(**keys).events - 300) / 100 == pytest.approx(made, rel=0.1)


def test_a_larger_machine_takes_a_larger_job_and_a_smaller_one_warns(monkeypatch, cli):
    keys = RING | {"topology": {"kind": "cycle", "nodes": 10**4}, "algorithms": [HOARDER]}
    monkeypatch.setattr(limits, "memory_here", lambda: 1e12)
    assert peak_memory(scenario(**keys)._plan, "auto") > 80e9
    monkeypatch.setattr(limits, "memory_here", lambda: 50e6)
    with pytest.warns(InputWarning, match=r"may need 1\d\d MB of memory, and there is 50 MB"):
        assert gossipsim.run(scenario(), report=False).trials


def test_one_large_node_is_not_taken_for_all():
    def start(node):
        node.x, node.room = node.data, np.zeros(10**6 if node.degree > 1 else 1)

    rule = Rule("hub", start=start, absorb=lambda node, mine, theirs: None)
    assert scenario(topology={"kind": "star", "nodes": 10**4}, algorithms=[rule])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"algorithms": [TUNED], "sweep": {"seed": SEEDS}}, "checkpoints in tuning"),
        (
            {
                "algorithms": [TUNED | {"label": f"a{k}"} for k in range(32)],
                "tuning_trials": 1,
                "measure": {"points": 1},
                "sweep": {"seed": SEEDS},
            },
            "values to tune",
        ),
        ({"trials": 1000, "sweep": {"seed": SEEDS}}, "checkpoints in all"),
        (
            {
                "topology": {"kind": "watts-strogatz", "nodes": 10**6},
                "sweep": {"topology.seed": SEEDS},
            },
            "GB of memory",
        ),
    ],
)
def test_a_sweep_that_is_too_large_is_refused_before_any_case_is_built(keys, message, monkeypatch):
    monkeypatch.delattr(CaseBuilder, "build")
    with pytest.raises(InputError, match=message + ".*past the limit"):
        scenario(**keys)


def test_the_events_are_those_that_happen(simulate):
    keys = ROUNDS | {"stop": {"rounds": 50}, "trials": 2, "network": {"latency": 10}}
    results = simulate(**keys)
    assert estimate(**keys).events == sum(row["ticks"] for row in results.trials)
    drift = DRIFTING | {"drift": DRIFTING["drift"] | {"every": 1}}
    readings = (estimate(**keys | {"data": drift}).events - estimate(**keys).events) / 100
    assert readings == pytest.approx(10 * sum(row["time"] for row in results.trials), rel=0.2)


def test_jobs_at_the_earlier_limits_are_still_accepted():
    assert estimate(stop={"ticks": 10**10}).events == 10**10
    assert peak_memory(scenario(trials=10**5, measure={"points": 200})._plan, "auto") < 4e9


WIDE = {
    "topology": {"kind": "complete", "nodes": 100},
    "data": {"kind": "normal", "dimension": 500},
    "problem": "mean",
    "algorithms": ["asyl-admm", "dapd"],
    "network": {"quiet": {"tolerance": 0.1}},
    "stop": {"ticks": 5},
}
MOVING = {"topology": {"kind": "moving", "nodes": 1000}, "network": {"drop": 0.05}}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's count of peak memory")
@pytest.mark.parametrize("keys", [WIDE, pytest.param(MOVING, marks=pytest.mark.long)])
def test_validate_prints_about_the_memory_that_a_run_takes(cli, keys):
    write("it.yaml", json.dumps(SMALL | {"measure": {"points": 1}} | keys))
    figure, prefix = re.search(r"Cost: about ([\d.]+) (.)B", cli("validate", "it.yaml")[1]).groups()
    printed = float(figure) * {"M": 1e6, "G": 1e9}[prefix]
    run = "import gossipsim; gossipsim.run('it.yaml', jobs=1, report=False)"
    done = python("-c", f"{run}; print(open('/proc/self/status').read())")
    assert 0.5 < int(re.search(r"VmHWM:\s*(\d+)", done.stdout)[1]) * 1024 / printed < 2
