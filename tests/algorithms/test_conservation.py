"""What a rule conserves, it conserves: with latency, changing readings and rounding together."""

from random import Random

import numpy as np
import pytest
from conftest import column, first_trial
from random_networks import LATENCIES, NODES, RULES, name_of, using

from gossipsim.experiment.cross_check import Witness
from gossipsim.rules.rule import Style
from gossipsim.rules.running import RunningRule

DRIFTS = [
    None,
    {"kind": "step", "at": 5, "by": 3},
    {"kind": "sine", "amplitude": 4, "period": 7, "every": 0.3},
    {"kind": "random-walk", "std": 1, "every": 0.7},
]


def conserves(rule):
    if rule.collects:
        return False
    return hasattr(RunningRule(first_trial(**using(rule)).program, 0).observe(), "conserved")


def nothing_lost_for_good(rule, seed):
    rng = Random(f"{name_of(rule)} {seed}")
    keys = using(rule, dimension=rng.choice([1, 3]))
    network = {
        "protocol": "reliable",
        "retries": "unlimited",
        "latency": rng.choice(LATENCIES[1:]),
        "precision": [None, "float32", "float16"][seed % 3],
        "faults": [],
    }
    if keys["data"]["kind"] == "normal":
        keys["data"]["drift"] = rng.choice(DRIFTS)
        network["faults"] += [{"kind": "reading", "nodes": [1], "at": 9, "value": 25.1}]
    if rule.style is not Style.ONE_WAY:  # which resends nothing, and cannot tell a duplicate
        network |= {"drop": rng.choice([0, 0.2]), "duplicate": rng.choice([0, 0.3])}
        outage = {"kind": rng.choice(["sleep", "partition"]), "start": 3, "end": 8}
        network["faults"] += [outage | {"fraction": 0.25}]
    network["clock"] = {"rate": 0.5}
    if "forget_after" in rule.parameters:  # to forget a neighbour is to let its share go
        keys["algorithms"][0]["forget_after"] = 1e6
    return keys | {
        "seed": seed,
        "topology": {"kind": "grid", "nodes": NODES},
        "network": network,
        "stop": {"rounds": 15} if rule.style is Style.ROUNDS else {"ticks": 600},
        "measure": {"points": 1},
    }


@pytest.mark.slow
@pytest.mark.parametrize("rule", list(filter(conserves, RULES)), ids=name_of)
def test_the_sum_is_kept_in_random_scenarios(rule):
    for seed in range(6):
        trial = first_trial(**nothing_lost_for_good(rule, seed))
        found = Witness.of(trial, "actors").numbers()
        first, last = found["conserved"].sum(axis=1)
        assert found["exchanges"][-1] > 20
        np.testing.assert_allclose(last, first, rtol=0, atol=1e-10, err_msg=f"seed {seed}")


@pytest.mark.long
@pytest.mark.parametrize("engine", ["actors", "compiled"])
def test_float32_is_enough_to_follow_the_air_pressure(simulate, engine):
    """Its steps of 0.008 Pa are far below the error of following the drift."""
    entry = {"kind": "asyl-admm", "rho": "auto"}
    drift = {"kind": "sine", "amplitude": 100, "period": 43200, "every": 300}
    results = simulate(
        engine=engine,
        data={"kind": "normal", "mean": 101325, "std": 3, "drift": drift},
        algorithms=[entry, entry | {"label": "float32", "precision": "float32"}],
        network={"latency": 0.01, "drop": 0.2, "retries": "unlimited"},
        stop={"time": 590},
        measure={"points": 2},
    )
    assert max(column(results.trials, "leak")) < 1e-7  # even float64 has steps of 1e-11 here
    assert max(column(results.trials, "mae")) < 0.1


@pytest.mark.parametrize("compressor", [{"k": 2}, {"rule": "quantised"}], ids=str)
def test_choco_makes_up_for_rounding(simulate, compressor):
    """Near 100, float16 has steps of 0.06. Its smallest number is 6e-8."""
    (trial,) = simulate(
        topology={"kind": "cycle", "nodes": 6},
        data={"kind": "normal", "dimension": 4, "mean": 100},
        problem="mean",
        algorithms=[{"kind": "choco", "gamma": 0.3, "precision": "float16", **compressor}],
        stop={"rounds": 250},
        measure={"points": 2},
    ).trials
    assert trial["leak"] < 1e-10
    assert trial["mae"] < 1e-6


def test_mixing_in_rounds_keeps_the_mean(simulate):
    """`dgd` names no conserved sum, but on the mean its steps cancel over the nodes."""
    keys = {"problem": "mean", "network": {"precision": "float16"}, "stop": {"rounds": 20}}
    results = simulate(algorithms=["dgd"], **keys)
    mean = np.mean(column(results.nodes, "estimate"))
    assert mean == pytest.approx(results.trials[0]["answer"], abs=1e-12)


def test_a_rounded_reading_does_not_count_as_below_itself(simulate):
    """float16 rounds all three down."""
    values = np.array([0.1, 0.2, 0.4])
    keys = {"topology": {"kind": "complete", "nodes": 3}, "data": values, "problem": "rank"}
    full, half = (
        column(simulate(algorithms=[entry], **keys).nodes, "estimate")
        for entry in ("go-rank", {"kind": "go-rank", "precision": "float16"})
    )
    assert half == full
