"""Lies, noise and overflows may ruin an answer, but they crash no rule, on either engine."""

import numpy as np
import pytest
from conftest import first_trial, long_but
from random_networks import RULES, name_of, using

from gossipsim.experiment.cross_check import Witness, difference, obstacle

PROBLEMS = {
    "median": {"problem": "median", "data": {"kind": "normal", "mean": 10}},
    "geometric-median": {"problem": "geometric-median", "data": {"kind": "normal", "dimension": 2}},
    "least-squares": {"problem": "least-squares", "data": {"kind": "linear", "features": 2}},
    "logistic": {"problem": "logistic", "data": {"kind": "classes", "features": 2, "rows": 4}},
    "lasso": {"problem": "lasso", "data": {"kind": "linear", "features": 2}},
    "regression": {"problem": "regression", "data": {"kind": "linear", "features": 2}},
    "trimmed-mean": {"problem": {"kind": "trimmed-mean", "alpha": 0.2}},
    "rank": {"problem": "rank"},
    "depth": {"problem": "depth", "data": {"kind": "normal", "dimension": 2}},
    "rumour": {"problem": "rumour"},
}
# What the liars send, and the precision. Under float16, 1e6 is infinite, and inf − inf is NaN.
GARBLES = [
    ([0], None),
    (["flipped"], None),
    ([{"noise": 1}], None),
    ([1e100, -1e-300], None),
    ([1e6], "float16"),
    ([1e6, -1e6], "float16"),
    ([{"noise": 1e5}], "float16"),
]


def garbled(keys):
    """The liars wait for a while, so that they meet `rho: auto` both listening and stepping."""
    for start in (0, 12):
        for lies, precision in GARBLES:
            faults = [
                {"kind": "lying", "nodes": [node], "sends": sends, "start": start}
                for node, sends in enumerate(lies)
            ]
            yield first_trial(
                topology={"kind": "complete", "nodes": 5},
                network={"faults": faults, "precision": precision},
                stop={"time": 25},
                measure={"points": 2},
                **keys,
            )


# Every rule, and the proxes and the gradient that those leave out.
CASES = {name_of(rule): using(rule) for rule in RULES} | {
    f"{algorithm} on {name}": PROBLEMS[name] | {"algorithms": [algorithm]}
    for algorithm, name in [
        ("asyl-admm", "geometric-median"),
        ("asyl-admm", "least-squares"),
        ("asyl-admm", "logistic"),
        ("local-subgradient", "logistic"),
    ]
}


@pytest.mark.slow
@pytest.mark.parametrize("name", long_but(["dapd prox"], CASES))
def test_no_rule_crashes_and_the_engines_agree(name):
    for trial in garbled(CASES[name]):
        actors = Witness.of(trial, "actors")
        assert actors.numbers()["exchanges"][-1] > 0
        if not obstacle(trial):
            assert difference(actors, Witness.of(trial, "compiled"), 1e-9) is None


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_no_problem_crashes_the_root_of_a_tree(simulate, name):
    """Its root runs the problem's central solver on entries that have overflowed."""
    lie = {"kind": "lying", "nodes": [1], "sends": 1e6, "fields": ["entries"]}
    clock = {"kind": "replay", "meetings": [[0, 1]] * 9}  # so that node 0 is the root
    results = simulate(
        topology={"kind": "complete", "nodes": 3},
        algorithms=["tree"],
        network={"faults": [lie], "precision": "float16", "clock": clock},
        stop=None,
        measure={"points": 1},
        **PROBLEMS[name],
    )
    robust = name in ("median", "rank", "rumour")
    assert results.trials[0]["status"] in (["ok"] if robust else ["ok", "diverged"])


@pytest.mark.parametrize("sends", [{"noise": 1}, 0, "flipped"], ids=str)
def test_a_spoilt_tuning_leaves_rho_auto_among_the_readings(simulate, sends):
    """The liar's x is true, so nothing draws the nodes away from the data."""
    results = simulate(
        topology={"kind": "complete", "nodes": 8},
        data=np.arange(10.0, 18.0),
        algorithms=[{"kind": "asyl-admm", "rho": "auto"}],
        network={"faults": [{"kind": "lying", "nodes": [0], "sends": sends, "fields": ["tuning"]}]},
        stop={"ticks": 500},
    )
    assert all(10 <= row["estimate"] <= 17 for row in results.nodes)
