"""`asyl-admm-ledger`: the paper's rule on perfect links, and one that heals on others."""

import numpy as np
import pytest
from conftest import CONTAMINATED, column

from gossipsim import Scenario

LEDGER = {"kind": "asyl-admm-ledger"}
LOSSY = {"protocol": "push-pull", "latency": 0.01, "drop": 0.3}
READINGS = [1e37, *np.random.default_rng(8).normal(21, 3, 14).tolist()]
WILD = {"kind": "values", "values": READINGS}


@pytest.mark.parametrize(
    ("rho", "problem"),
    [(0.4, "median"), (0.4, "mean"), (0.4, "geometric-median"), ("auto", "median")],
)
def test_it_is_asyl_admm_step_for_step_on_perfect_links(simulate, rho, problem):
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
