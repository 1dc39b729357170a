"""The tracking error and battery life are those of the long term, however the run is measured."""

import math
from random import Random

import pytest
from conftest import column, write
from random_networks import random_keys

SAWTOOTH = """\
from gossipsim import Rule
import numpy as np
def start(node):
    node.x, node.since = node.data, 0.0
def absorb(node, mine, theirs): ...
def new_reading(node, previous):
    node.since = node.now
def observe(node, out):
    out.estimate = node.data + np.exp((node.since - node.now) / node.fade)
rule = Rule("fading", solves=["mean"], start=start, absorb=absorb, observe=observe,
            new_reading=new_reading, timed=True, parameters={"fade": 1.0})
"""
WALK = {"kind": "random-walk", "std": 1}
SITE = {
    "topology": {"kind": "geometric", "nodes": 12},
    "data": {"kind": "normal", "mean": 15, "std": 1.5},
    "algorithms": ["flooding"],
    "measure": {"target": 0.25, "points": 10},
}


def on_batteries(check_interval=0.05, **keys):
    radio = {"kind": "ieee-802.15.4", "check_interval": check_interval}
    return {"protocol": "push-pull", "clock": {"rate": 0.1}, "radio": radio, "drop": 0.05, **keys}


def said(results):
    return " ".join(one["text"] for one in results.summary["findings"])


@pytest.mark.parametrize(("every", "fade"), [(0.1, 0.01), (1.25, 0.1), (10, 1), (250, 0.1)])
def test_the_mean_of_an_error_that_fades_after_each_reading(simulate, every, fade):
    """All nodes read the same, and are off by exp(−age/fade), whose mean has a closed form."""
    write("rule.py", SAWTOOTH)
    (trial,) = simulate(
        topology={"kind": "cycle", "nodes": 3},
        data={
            "kind": "values",
            "values": [0] * 3,
            "drift": WALK | {"every": every, "shared": True},
        },
        problem="mean",
        algorithms=[{"kind": "file", "path": "rule.py", "fade": fade}],
        network={"clock": {"rate": 0.01}},
        stop={"time": 1000},
    ).trials
    expected = fade / every * (1 - math.exp(-every / fade))
    assert trial["tracking_mae"] == pytest.approx(expected, rel=0.05)


@pytest.mark.long
def test_checkpoints_on_the_instants_of_new_readings_reverse_no_verdict(simulate):
    results = simulate(
        trials=6,
        topology={"kind": "complete", "nodes": 10},
        data={"kind": "normal", "drift": WALK | {"every": 10}},
        problem="mean",
        algorithms=["pairwise-average", {"kind": "asyl-admm", "rho": 0.5}],
        stop={"time": 1000},
        sweep={"measure.points": [100, 997]},
    )
    assert column(results.accuracy, "tracking_mae") == pytest.approx([0.11, 0.15] * 2, abs=0.01)
    assert column(results.differences, "verdict") == ["worse"] * 2


def test_rounds_track_the_same_whether_they_stop_by_number_or_by_time(simulate):
    keys = {
        "topology": {"kind": "cycle", "nodes": 12},
        "data": {
            "kind": "normal",
            "drift": {"kind": "sine", "amplitude": 5, "period": 400, "every": 0.37},
        },
        "problem": "mean",
        "algorithms": [{"kind": "extra", "step": 0.5}],
        "network": {"clock": {"stragglers": {"nodes": [0], "slowdown": 5}}},
    }
    (by_number,) = simulate(stop={"rounds": 60}, **keys).trials
    by_time = simulate(stop={"time": by_number["time"]}, measure={"points": 2000}, **keys)
    errors = column(by_time.curves, "mae")[1000:]
    assert by_number["tracking_mae"] == pytest.approx(by_time.trials[0]["tracking_mae"])
    assert by_number["tracking_mae"] == pytest.approx(sum(errors) / len(errors), rel=0.03)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(16))
def test_the_number_of_checkpoints_changes_no_verdict(simulate, seed):
    keys = random_keys(seed)
    keys |= {"algorithms": [*keys["algorithms"], "async-admm", "p-extra"], "trials": 3}
    by = Random(seed).choice([None, None, "tracking_mae"])
    few, many = (simulate(**keys | {"measure": {"points": n, "by": by}}) for n in (2, 37))
    for name in ("verdict", "obstacle", "lower"):
        assert column(few.differences, name) == column(many.differences, name)
    assert column(few.differences, "ratio") == pytest.approx(column(many.differences, "ratio"))


def test_the_start_up_is_charged_once(simulate):
    """Flooding is silent after its start, so the rest of the battery goes on checking."""
    sweep = {"stop.time": [1000, 10_000]}
    results = simulate(**SITE, network=on_batteries(0.5), stop={"time": 1}, sweep=sweep)
    idle = 0.002 * 18.8 + 0.998 * 0.02
    assert column(results.trials, "battery_days") == pytest.approx([2500 / idle / 24] * 2, rel=1e-3)
    assert results.trials[0]["current_ma"] > 2 * idle
    assert "extrapolated" not in said(results)


@pytest.mark.parametrize(
    "algorithm", ["flooding", {"kind": "asyl-admm", "quiet": {"tolerance": 1}}]
)
def test_a_run_with_no_steady_part_says_so_and_a_later_stop_mends_it(simulate, algorithm):
    keys = SITE | {"algorithms": [algorithm], "network": on_batteries(0.5), "trials": 2}
    short, long = (simulate(**keys, stop={"time": time}) for time in (60, 15_000))
    assert "extrapolated" in said(short)
    assert "extrapolated" not in said(long)
    assert long.energy[0]["battery_days"] > 2 * short.energy[0]["battery_days"]


def test_a_fault_that_strikes_once_in_the_second_half_leaves_no_steady_part(simulate):
    keys = SITE | {"network": on_batteries(faults=[{"kind": "join", "nodes": [5], "at": 1950}])}
    short, long = (simulate(**keys, stop={"time": time}) for time in (2000, 5000))
    assert ("struck once" in said(short), "struck once" in said(long)) == (True, False)
    assert long.energy[0]["battery_days"] > short.energy[0]["battery_days"]


def test_a_node_that_a_fault_killed_sets_no_battery_life(simulate):
    death = {"kind": "death", "nodes": [3], "at": 20}
    results = simulate(**SITE, network=on_batteries(faults=[death]), stop={"time": 4000})
    lives = column(results.nodes, "battery_days")
    assert lives.pop(3) is None
    assert results.trials[0]["battery_days"] == min(lives) > 0.9 * max(lives)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(8))
def test_a_longer_steady_run_moves_battery_life_by_under_a_tenth(simulate, seed):
    rng = Random(seed)
    algorithm = ["asyl-admm", "flooding", "tree", "sync-admm"][seed % 4]
    stop = "ticks" if seed > 3 else "time"
    results = simulate(
        **SITE | {"algorithms": [algorithm], "topology": {"kind": "grid", "nodes": 6}},
        seed=seed,
        trials=2,
        network=on_batteries(rng.choice([0.02, 0.1]), drop=rng.choice([0, 0.1])),
        stop={stop: 1},
        sweep={f"stop.{stop}": [4000, 12_000]},
    )
    short, long = column(results.energy, "battery_days")
    assert short == pytest.approx(long, rel=0.1)
