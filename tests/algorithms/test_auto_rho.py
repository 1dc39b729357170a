"""`rho: auto`, against central answers. benchmarks/auto_rho.py has the broad comparisons."""

from statistics import fmean, geometric_mean

import numpy as np
import pytest
from conftest import CONTAMINATED, column, first_trial
from scipy import stats

from gossipsim.rules.running import RunningRule

AUTO = {"kind": "asyl-admm", "rho": "auto"}
TRIM = {"kind": "go-trim", "rho": "auto"}
TRIMMED = {"kind": "trimmed-mean", "alpha": 0.2}
CLEAN = {"kind": "normal", "mean": 21, "std": 3}
PAPER = {"topology": {"kind": "geometric", "nodes": 101}, "stop": {"ticks": 50_000}}
READINGS = np.random.default_rng(5).normal(21, 3, 15)


@pytest.fixture
def errors(simulate):
    """The mean error of each algorithm."""

    def errors(*algorithms, of="mae", **keys):
        labelled = [entry | {"label": f"entry {k}"} for k, entry in enumerate(algorithms)]
        keys = {"trials": 4, "stop": {"ticks": 10_000}, "measure": {"points": 2}} | keys
        trials = simulate(engine="compiled", algorithms=labelled, **keys).trials
        return [fmean(column(trials, of, algorithm=entry["label"])) for entry in labelled]

    return errors


def fixed(*rhos):
    return [AUTO | {"rho": rho} for rho in rhos]


def values(readings):
    return {"kind": "values", "values": np.asarray(readings).tolist()}


def stuck_at(value, fraction=0.04, placement="random"):
    stuck = {"kind": "normal", "mean": value, "std": 0}
    return CLEAN | {"contamination": {"fraction": fraction, "placement": placement, **stuck}}


@pytest.mark.long
def test_it_beats_the_default_rho_and_keeps_converging(errors):
    auto, default = errors(AUTO, {"kind": "asyl-admm"}, **PAPER, trials=20)
    assert auto < default
    assert errors(AUTO, **PAPER | {"stop": {"ticks": 600_000}})[0] < 1e-6


@pytest.mark.long
def test_it_beats_the_best_fixed_rho_over_a_spread_of_cases(errors):
    ratios = []
    for graph in ("watts-strogatz", "cycle", "complete", "star"):
        for data, alpha in [(CONTAMINATED, 0.9), ({"kind": "cauchy", "scale": 10}, 0.3)]:
            auto, *others = errors(
                AUTO,
                *fixed(0.03, 0.3, 3),
                topology={"kind": graph, "nodes": 41},
                data=data,
                problem={"kind": "quantile", "alpha": alpha},
                trials=8,
            )
            ratios.append(max(auto, 0.001) / max(min(others), 0.001))
    assert geometric_mean(ratios) < 1
    assert max(ratios) < 4


@pytest.mark.long
@pytest.mark.parametrize(
    ("algorithm", "problem", "readings"),
    [
        (AUTO, {"kind": "quantile", "alpha": 0.3}, READINGS),
        (AUTO, "geometric-median", np.column_stack([READINGS, READINGS[::-1]])),
        (TRIM, TRIMMED, READINGS),
    ],
)
def test_the_error_scales_with_the_readings(errors, algorithm, problem, readings):
    def error(unit):
        keys = {"data": values(readings * unit), "problem": problem, "stop": {"ticks": 600}}
        return errors(algorithm, **keys)[0] / unit

    usual = error(1)
    assert 1e-6 < usual < 1
    assert [error(2.0**-30), error(2.0**30)] == [usual, usual]
    assert [error(1e-9), error(1e9)] == pytest.approx([usual, usual], rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("graph", ["geometric", "grid", "random-regular"])
@pytest.mark.parametrize(
    "data", [stuck_at(-9999), stuck_at(65535), stuck_at(1e37), stuck_at(1e37, 0.1, "clustered")]
)
def test_wild_sensors_do_no_harm(errors, graph, data):
    keys = PAPER | {"topology": {"kind": graph, "nodes": 101}}
    assert errors(AUTO, data=data, **keys)[0] < 0.01 * CLEAN["std"]


HARD = {
    "pascals": READINGS * 100 + 101_325,
    "whole numbers": np.round(READINGS / 3),
    "whole numbers and a wild one": [*np.round(READINGS[1:] / 3), 1e37],
    "all equal": [21.0] * 15,
    "all zero": [0.0] * 15,
    "all equal but a wild one": [21.0] * 14 + [1e37],
    "all zero but a wild one": [0.0] * 14 + [65535],
    "two wild neighbours": [65535, 65534, *READINGS[2:]],
}


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [0.001, 0.3, 0.5, 0.85])
@pytest.mark.parametrize("name", HARD)
def test_hard_readings_end_at_their_quantile(simulate, name, alpha):
    results = simulate(
        engine="compiled",
        algorithms=[AUTO],
        data=values(HARD[name]),
        problem={"kind": "quantile", "alpha": alpha},
        stop={"ticks": 60_000},
    )
    answer = np.quantile(HARD[name], alpha, method="inverted_cdf")
    np.testing.assert_allclose(column(results.nodes, "estimate"), answer, rtol=1e-9, atol=1e-6)


@pytest.mark.slow
def test_a_trend_along_a_ring_does_not_set_it_swinging(errors):
    keys = {"topology": {"kind": "cycle", "nodes": 101}, "data": values(np.arange(101) / 10)}
    auto, best = errors(AUTO, *fixed(3), **keys, stop={"ticks": 200_000})
    assert auto < 4 * best


@pytest.mark.long
@pytest.mark.parametrize("dimension", [2, 10])
def test_the_geometric_median_with_wild_sensors(errors, dimension):
    data = stuck_at(1e37, 0.15) | {"mean": [21] * dimension}
    assert errors(AUTO, data=data, problem="geometric-median")[0] < 1e-6


@pytest.mark.long
@pytest.mark.parametrize(
    "readings",
    [
        READINGS,
        HARD["pascals"],
        HARD["all equal"],
        HARD["two wild neighbours"],
        [1e37, 1e37, 1e37, *READINGS[3:]],
        [-9999, 1e37, *READINGS[2:]],
    ],
)
def test_go_trim_ends_at_the_trimmed_mean(simulate, readings):
    keys = {"data": values(readings), "problem": {"kind": "trimmed-mean", "alpha": 0.25}}
    results = simulate(engine="compiled", algorithms=[TRIM], **keys, stop={"ticks": 30_000})
    answer = stats.trim_mean(readings, 0.25)
    np.testing.assert_allclose(column(results.nodes, "estimate"), answer, rtol=1e-9)


def test_go_trim_starts_its_sums_afresh_once_a_wild_value_is_in_them():
    topology = {"kind": "complete", "nodes": 15}
    trial = first_trial(
        topology=topology, data=values(READINGS), problem=TRIMMED, algorithms=[TRIM]
    )
    nodes = [RunningRule(trial.program, index) for index in range(15)]
    rng = np.random.default_rng(0)
    for meeting in range(6000):
        if meeting == 1000:
            nodes[0].node.total[0] += 1e37
        one, other = (nodes[index] for index in rng.choice(15, 2, replace=False))
        offers = one.offer(0), other.offer(0)
        one.absorb(0, *offers)
        other.absorb(0, *offers[::-1])
    estimates = [node.observe().estimate[0] for node in nodes]
    np.testing.assert_allclose(estimates, stats.trim_mean(READINGS, 0.2), rtol=1e-6)


@pytest.mark.long
@pytest.mark.parametrize(
    "drift",
    [
        {"kind": "step", "at": 300, "by": 5},
        {"kind": "sine", "amplitude": 3, "period": 200},
        {"kind": "random-walk", "std": 0.05},
    ],
    ids=lambda drift: drift["kind"],
)
def test_it_tracks_nearly_as_well_as_the_best_fixed_rho(errors, drift):
    auto, *others = errors(
        AUTO,
        *fixed(0.01, 0.1, 1),
        of="tracking_mae",
        topology={"kind": "geometric", "nodes": 41},
        data=CONTAMINATED | {"drift": drift},
        stop={"time": 500},
        measure={"points": 100},
    )
    assert auto < 2 * min(others)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algorithm", "problem"),
    [
        ({"kind": "pairwise-average"}, "mean"),
        ({"kind": "go-trim", "rho": 0.5}, TRIMMED | {"alpha": 0.25}),
        (TRIM, TRIMMED | {"alpha": 0.25}),
    ],
)
def test_sums_follow_a_reading_that_changes_during_an_exchange(simulate, algorithm, problem):
    (trial,) = simulate(
        algorithms=[algorithm],
        problem=problem,
        data=values(READINGS) | {"drift": {"kind": "step", "at": 100, "by": 0.5}},
        network={"latency": 0.1},
        stop={"time": 1500},
    ).trials
    assert trial["leak"] < 1e-9
    assert trial["mae"] < 1e-3


def test_state_and_offers_are_small_whatever_the_degree(simulate):
    results = simulate(algorithms=[AUTO], topology={"kind": "star", "nodes": 30})
    assert set(column(results.nodes, "state_floats")) == {5}
    (trial,) = results.trials
    assert trial["payload_bytes"] == 2 * 3 * 8 * trial["exchanges"]


@pytest.mark.parametrize(("kind", "problem"), [("asyl-admm", "median"), ("go-trim", TRIMMED)])
def test_the_findings_name_a_stuck_sensor(simulate, kind, problem):
    results = simulate(algorithms=[kind], problem=problem, data=stuck_at(65535, 0.1))
    assert "a wild reading lies 65,5" in results.summary["findings"][0]["text"]
