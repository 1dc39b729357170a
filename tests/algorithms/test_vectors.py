"""Every rule against an independent implementation, on both engines and under every protocol."""

import json
from pathlib import Path

import numpy as np
import pytest
from conftest import assert_same_tables, column, long_but

from gossipsim.algorithms.catalog import catalog

VECTORS = json.loads(Path(__file__).with_name("vectors.json").read_text())
ONE_WAY = ("push-sum", "robust-push-sum", "flow-updating")
IN_ROUNDS = ("sync-admm", "p-extra", "relaxed-admm", "dgd", "extra", "gradient-tracking", "choco")
IN_ROUNDS += ("sync-push-sum",)
UNLISTED = [
    {"problem": {"kind": "median"}, "algorithm": {"kind": "relaxed-admm"}},
    {"problem": {"kind": "median"}, "algorithm": {"kind": "interval"}},
    {"problem": {"kind": "mean"}, "algorithm": {"kind": "clipped-gossip"}},
    *({"problem": {"kind": "mean"}, "algorithm": {"kind": kind}} for kind in ONE_WAY),
    *({"problem": {"kind": "mean"}, "algorithm": {"kind": kind}} for kind in IN_ROUNDS[3:]),
    {"problem": {"kind": "rumour"}, "algorithm": {"kind": "rumour"}},
    {"problem": {"kind": "mean"}, "algorithm": {"kind": "pairwise-average"}},
    {"problem": {"kind": "mean"}, "algorithm": {"kind": "gossip-sgd"}},
    {"problem": {"kind": "median"}, "algorithm": {"kind": "local-subgradient"}},
    {"problem": {"kind": "mean"}, "algorithm": {"kind": "local-subgradient"}},
    {"problem": {"kind": "geometric-median"}, "algorithm": {"kind": "subgradient"}},
    {"problem": {"kind": "median"}, "algorithm": {"kind": "asyl-admm", "rho": "auto"}},
    {"problem": {"kind": "geometric-median"}, "algorithm": {"kind": "asyl-admm", "rho": "auto"}},
    {"problem": {"kind": "mean"}, "algorithm": {"kind": "asyl-admm-ledger"}},
    {"problem": {"kind": "median"}, "algorithm": {"kind": "asyl-admm-ledger", "rho": "auto"}},
    {
        "problem": {"kind": "trimmed-mean", "alpha": 0.2},
        "algorithm": {"kind": "go-trim", "rho": "auto"},
    },
]
OF_EACH_LOOP = ["asyl-admm/quantile", "dapd/quantile", "sync-admm/quantile"]


def name(case):
    return "/".join(
        [
            *(str(v) for k, v in case["algorithm"].items() if k in ("kind", "rule")),
            case["problem"]["kind"],
        ]
    )


def keys_of(case, **network):
    kind = case["problem"]["kind"]
    if kind in ("lasso", "regression"):
        data = {"features": VECTORS["A"], "targets": VECTORS["b"]}
    else:
        data = {"values": VECTORS["points" if kind.startswith(("geo", "depth")) else "scalars"]}
    return {
        "topology": {"kind": "edges", "edges": VECTORS["edges"]},
        "data": {"kind": "values", **data},
        "problem": case["problem"],
        "algorithms": [case["algorithm"]],
        "network": {"clock": {"kind": "replay", "meetings": VECTORS["meetings"]}, **network},
        "stop": {"rounds": VECTORS["rounds"]} if case["algorithm"]["kind"] in IN_ROUNDS else None,
    }


def estimates(results):
    names = [name for name in results.nodes[0] if name.startswith("estimate")]
    return np.squeeze([[row[name] for name in names] for row in results.nodes])


def test_every_algorithm_has_a_case():
    gossip = {name for name, rules in catalog().items() if not rules[0].collects}
    assert {case["algorithm"]["kind"] for case in VECTORS["cases"] + UNLISTED} == gossip


@pytest.mark.slow
@pytest.mark.parametrize("case", VECTORS["cases"], ids=name)
def test_actors_match_the_vectors(simulate, case):
    jittery = {"latency": {"kind": "uniform", "low": 0.001, "high": 0.02}}
    networks = [
        {},
        {"protocol": "push-pull", **jittery},
        {"protocol": "reliable", "duplicate": 0.3, "latency": 0.01},
    ]
    if case["algorithm"]["kind"] in IN_ROUNDS:  # rounds lose time to drops, but no update
        networks.append({"drop": 0.3, "duplicate": 0.2, **jittery})
    for network in networks[:1] if case["algorithm"]["kind"] == "subgradient" else networks:
        results = simulate(**keys_of(case, **network))
        np.testing.assert_allclose(estimates(results), case["estimates"], rtol=0, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("case", long_but(OF_EACH_LOOP, VECTORS["cases"] + UNLISTED, name))
def test_the_engines_agree(simulate, case):
    if "estimates" in case:
        compiled = simulate(engine="compiled", **keys_of(case))
        np.testing.assert_allclose(estimates(compiled), case["estimates"], rtol=0, atol=1e-9)
    keys = keys_of(case) | {"network": {}, "stop": {"ticks": 900}, "trials": 2}
    one, other = (simulate(engine=engine, **keys) for engine in ("actors", "compiled"))
    assert set(column(other.trials, "engine")) == {"compiled"}
    assert_same_tables(one, other)


@pytest.mark.slow
@pytest.mark.parametrize("case", VECTORS["cases"] + UNLISTED, ids=name)
def test_every_rule_runs_through_every_fault(simulate, case):
    network = {
        "faults": [
            {"kind": "random-sleep", "fraction": 0.5, "awake": 8, "asleep": 2},
            {"kind": "partition", "nodes": [0, 1], "start": 5, "end": 12},
            {"kind": "death", "nodes": [6], "at": 50},
        ],
        "clock": {"rate": {"uniform": [0.5, 2]}},
    }
    if case["algorithm"]["kind"] != "subgradient":
        network |= {"drop": 0.1, "latency": 0.01, "burst": {"enter": 0.02, "leave": 0.3}}
    results = simulate(**keys_of(case) | {"network": network, "stop": {"ticks": 900}})
    (trial,) = results.trials
    assert trial["status"] == "ok"
    assert 0 < trial["exchanges"] <= trial["tried"]
    assert trial["dropped"] > 0
    assert column(results.nodes, "node", alive=False) == ["6"]


def test_local_subgradient_by_hand(simulate):
    results = simulate(
        topology={"kind": "edges", "edges": [[0, 1], [1, 2]]},
        data={"kind": "values", "values": [0, 10, 4]},
        algorithms=[{"kind": "local-subgradient", "rho": 1}],
        network={"clock": {"kind": "replay", "meetings": [[0, 1], [2, 1]]}},
        stop=None,
    )
    # 5 ∓ 1/2 at the first meeting; then 4.75, at node 1's second exchange and node 2's first.
    assert estimates(results) == pytest.approx([4.5, 4.75 + 0.5 / 2**0.5, 4.25])
