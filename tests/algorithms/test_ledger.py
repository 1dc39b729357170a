"""`asyl-admm-ledger`: the paper's rule on perfect links, and one that heals on others."""

import math

import numpy as np
import pytest
from conftest import CONTAMINATED, after_one_wild_offer, column, first_trial

from gossipsim import Scenario
from gossipsim.rules.running import RunningRule

LEDGER = {"kind": "asyl-admm-ledger"}
LOSSY = {"protocol": "push-pull", "latency": 0.01, "drop": 0.3}
READINGS = [1e37, *np.random.default_rng(8).normal(21, 3, 14).tolist()]
WILD = {"kind": "values", "values": READINGS}


@pytest.mark.parametrize(
    ("rho", "problem"),
    [(0.02, "median"), (0.4, "mean"), (0.02, "geometric-median"), ("auto", "median")],
)
def test_it_is_asyl_admm_step_for_step_on_perfect_links(simulate, rho, problem):
    """With a bounded slope, that is only until an entry comes to over one vote."""
    results = simulate(
        algorithms=[{"kind": "asyl-admm", "rho": rho}, LEDGER | {"rho": rho}],
        problem=problem,
        data=CONTAMINATED | {"mean": [10, 10] if problem == "geometric-median" else 10},
        stop={"ticks": 400},
        measure={"points": 400},
    )
    plain, ledger = (
        column(results.curves, "mae", algorithm=name) for name in ("asyl-admm", LEDGER["kind"])
    )
    assert len(plain) > 400
    np.testing.assert_allclose(ledger, plain, rtol=0, atol=1e-10)


@pytest.mark.long
@pytest.mark.parametrize(
    "faults",
    [
        [],
        [{"kind": "reboot", "nodes": [0, 1, 2], "at": 800}],
        [{"kind": "reboot", "fraction": 0.5, "every": 100, "downtime": 5, "end": 1000}],
        [{"kind": "join", "nodes": [0, 7], "at": 800}],
    ],
)
def test_it_heals_where_asyl_admm_stays_wrong(simulate, faults):
    results = simulate(
        algorithms=[LEDGER | {"rho": "auto"}, {"kind": "asyl-admm", "rho": "auto"}],
        data=WILD,
        network=LOSSY | {"duplicate": 0.05, "faults": faults},
        stop={"time": 2500},
    )
    ledger = column(results.nodes, "estimate", algorithm=LEDGER["kind"])
    np.testing.assert_allclose(ledger, np.median(READINGS), atol=1e-4)
    assert column(results.trials, "leak", algorithm="asyl-admm")[0] > 0.01


@pytest.mark.slow
@pytest.mark.parametrize("rho", [0.5, "auto"])
def test_forget_after_leads_to_the_survivors_answer(simulate, rho):
    readings = np.array(READINGS[1:] + READINGS[1:2]) + np.arange(15) / 100
    dead = np.argsort(readings)[:2]
    keys = {
        "algorithms": [
            LEDGER | {"rho": rho, "forget_after": 200, "label": "forgets"},
            LEDGER | {"rho": rho, "label": "keeps"},
        ],
        "topology": {"kind": "complete", "nodes": 15},
        "data": {"kind": "values", "values": readings.tolist()},
        "network": LOSSY | {"faults": [{"kind": "death", "nodes": dead.tolist(), "at": 600}]},
        "stop": {"time": 2500},
    }
    nodes = simulate(**keys).nodes
    forgets, keeps = (
        column(nodes, "estimate", algorithm=name, alive=True) for name in ("forgets", "keeps")
    )
    np.testing.assert_allclose(forgets, np.median(np.delete(readings, dead)), atol=1e-3)
    np.testing.assert_allclose(keeps, np.median(readings), atol=1e-3)


@pytest.mark.long
def test_the_engines_forget_alike(simulate):
    keys = {
        "algorithms": [LEDGER | {"rho": "auto", "forget_after": 10}],
        "data": CONTAMINATED | {"drift": {"kind": "random-walk", "std": 0.1}},
        "network": LOSSY | {"faults": [{"kind": "reboot", "fraction": 0.3, "at": 40}]},
    }
    actors, compiled = (simulate(engine=engine, **keys).nodes for engine in ("actors", "compiled"))
    assert column(compiled, "estimate") == pytest.approx(column(actors, "estimate"), rel=1e-9)


@pytest.mark.parametrize(
    ("keys", "own", "each"),
    [({}, 1, 1), ({"rho": "auto"}, 4, 1), ({"forget_after": 60}, 1, 2)],
)
def test_it_keeps_one_number_for_each_neighbour(simulate, keys, own, each):
    for row in simulate(algorithms=[LEDGER | keys]).nodes:
        assert row["state_floats"] == own + each * row["degree"]


@pytest.mark.long
def test_the_field_median_ranks_its_three_rules(simulate):
    smaller = {"topology.nodes": 21, "data.contamination.fraction": 0.05, "stop.time": 800}
    scenario = Scenario.load("field_median", {"trials": 1, **smaller})
    paper, auto, ledger = column(simulate(scenario).accuracy, "mae")
    assert ledger < 0.02
    assert auto < 1 < paper


def after_a_meeting(entry, x, other_x, **keys):
    """The entry of the first of two nodes whose entries cancel."""
    data = {"kind": "values", "values": [x, other_x]}
    two = {"topology": {"kind": "complete", "nodes": 2}, "algorithms": [LEDGER | {"rho": 1}]}
    program = first_trial(data=data, **two, **keys).program
    one, other = (RunningRule(program, index) for index in (0, 1))
    one.links[0].dual, other.links[0].dual = list(entry), [-number for number in entry]
    mine, theirs = one.offer(0), other.offer(0)
    one.absorb(0, mine, theirs)
    other.absorb(0, theirs, mine)
    assert one.links[0].dual == [-number for number in other.links[0].dual]
    return one.links[0].dual


@pytest.mark.parametrize(
    ("problem", "entry", "other_x", "expected"),
    [
        ("median", [0.9], [2], [1.9]),
        ("median", [1.1], [2], [1.6]),
        ("median", [1.1], [-2], [0.1]),
        ("median", [-1.1], [-2], [-1.6]),
        ({"kind": "quantile", "alpha": 0.9}, [2.9], [2], [3.9]),  # a vote is √(9 × 1) there
        ({"kind": "quantile", "alpha": 0.9}, [3.1], [2], [3.6]),
        ("geometric-median", [0.8, 0.8], [4, -2], [1.8, 0.3]),
        ("geometric-median", [0.8, 0.8], [2, -4], [1.8, -1.2]),
        ("geometric-median", [0.7, 0.7], [4, -2], [2.7, -0.3]),
        ("mean", [50], [2], [51]),
    ],
)
def test_a_transfer_is_halved_if_it_adds_to_an_entry_of_over_one_vote(
    problem, entry, other_x, expected
):
    found = after_a_meeting(entry, [0] * len(entry), other_x, problem=problem)
    assert found == pytest.approx(expected)


def test_a_bottleneck_still_carries_all_that_it_must(simulate):
    chain = {"kind": "grid", "nodes": 15, "columns": 15}
    keys = {"topology": chain, "data": np.arange(15.0), "stop": {"ticks": 20_000}}
    assert simulate(algorithms=[LEDGER | {"rho": 1}], **keys).trials[0]["max_error"] < 1e-3


SINE = {"kind": "sine", "amplitude": 3, "period": 600, "every": 5}


@pytest.mark.long
@pytest.mark.parametrize(
    ("problem", "dimension"),
    [("median", 1), ({"kind": "quantile", "alpha": 0.8}, 1), ("geometric-median", 2)],
    ids=str,
)
def test_a_reboot_after_17_hours_does_no_more_harm_than_after_ten_minutes(
    simulate, problem, dimension
):
    def error(age):
        results = simulate(
            engine="compiled",
            trials=3,
            topology={"kind": "grid", "nodes": 9},
            data={"kind": "normal", "mean": 21, "std": 2, "dimension": dimension, "drift": SINE},
            problem=problem,
            algorithms=[LEDGER | {"rho": "auto"}],
            network=LOSSY | {"drop": 0.1, "faults": [{"kind": "reboot", "nodes": [4], "at": age}]},
            stop={"time": age + 60},
            measure={"points": 1},
        )
        return results.accuracy[0]["mae"]

    assert error(60_000) < 2 * error(600)


@pytest.mark.slow
@pytest.mark.parametrize("wild", [1e3, math.inf, math.nan])
def test_one_wild_entry_does_not_make_rho_auto_diverge_for_good(wild):
    keys = {"topology": {"kind": "complete", "nodes": 5}, "data": np.arange(10.0, 15.0)}
    program = first_trial(algorithms=[LEDGER | {"rho": "auto"}], **keys).program
    estimates = after_one_wild_offer(program, {"dual": [wild]}, at=150, meetings=15_000)
    assert [one[0] for one in estimates] == pytest.approx([12] * 5, abs=0.01)
