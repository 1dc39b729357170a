"""The cost of reaching the target is found to within 5%, wherever the run stops."""

import pytest
from conftest import column
from random_networks import random_keys

MEAN = {"problem": "mean", "algorithms": ["pairwise-average"], "data": "normal"}


def true_crossing(results, cost, target, error="mae"):
    """From a run with a checkpoint at every tick, or nearly so."""
    errors = column(results.curves, error)
    return results.curves[max(k for k, one in enumerate(errors) if one > target) + 1][cost]


@pytest.mark.parametrize("engine", ["actors", pytest.param("compiled", marks=pytest.mark.long)])
@pytest.mark.parametrize("nodes", [8, 16])
def test_on_a_ring_however_long_the_run(simulate, nodes, engine):
    keys = MEAN | {"topology": {"kind": "cycle", "nodes": nodes}}
    every_tick = simulate(**keys, stop={"ticks": 3000}, measure={"points": 3000, "target": 0.01})
    for ticks in (3000, 30_000 if engine == "actors" else 3_000_000):
        results = simulate(
            **keys, stop={"ticks": ticks}, measure={"points": 5, "target": 0.01}, engine=engine
        )
        for cost in ("ticks", "time", "bytes"):
            exact = true_crossing(every_tick, cost, 0.01)
            assert exact <= results.trials[0][f"target_{cost}"] <= 1.05 * exact


@pytest.mark.parametrize(
    ("keys", "stop", "long"),
    [
        ({"algorithms": ["sync-admm"]}, {"rounds": 100}, {"rounds": 1000}),
        ({"network": {"latency": 0.05, "drop": 0.1}}, {"time": 100}, {"time": 1000}),
        ({"algorithms": ["push-sum"], "network": {"radio": "ble"}}, {"time": 50}, {"time": 400}),
    ],
)
def test_in_rounds_and_on_real_links(simulate, keys, stop, long):
    keys = MEAN | {"topology": {"kind": "grid", "nodes": 9}} | keys
    fine = simulate(**keys, stop=stop, measure={"points": 5000, "target": 0.03})
    coarse = simulate(**keys, stop=long, measure={"points": 2, "target": 0.03})
    exact = true_crossing(fine, "time", 0.03)
    assert coarse.trials[0]["target_time"] == pytest.approx(exact, rel=0.05)


@pytest.mark.parametrize("seed", range(30))
def test_it_lies_between_the_checkpoints_and_changes_nothing_else(simulate, seed):
    keys = random_keys(seed)
    keys["measure"] |= {"over": "worst" if seed % 2 else None}
    never = simulate(**keys | {"measure": keys["measure"] | {"target": 1e-300}})
    errors = column(never.curves, "max_error" if seed % 2 else "mae")
    target = (errors[-1] or 1) * 1.5
    results = simulate(**keys | {"measure": keys["measure"] | {"target": target}})
    assert results.curves == never.curves
    misses = [k for k, error in enumerate(errors) if error is None or error > target]
    if misses and misses[-1] < len(errors) - 1:
        spent = column(results.curves, "ticks")
        assert spent[misses[-1]] <= results.trials[0]["target_ticks"] <= spent[-1]
