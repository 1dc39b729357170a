"""Tuning and verdicts go by what the user cares about, and only between runs of one world."""

import re

import pytest
from conftest import column, scenario

from gossipsim import InputError, Metric, Scenario

RADIO = {"kind": "ieee-802.15.4", "check_interval": 0.05}
SITE = {
    "topology": {"kind": "grid", "nodes": 6},
    "problem": "mean",
    "algorithms": ["pairwise-average"],
    "network": {"protocol": "push-pull", "radio": RADIO},
    "stop": {"time": 1000},
    "tuning_trials": 2,
}
RATES = {"kind": "pairwise-average", "clock": {"rate": {"tune": [0.001, 0.05, 0.2]}}}
TWO_WAYS = {
    "trials": 3,
    "topology": {"kind": "complete", "nodes": 10},
    "data": {"kind": "normal"},
    "algorithms": ["asyl-admm", "sync-admm"],
    "stop": {"rounds": 20},
}


def said(results):
    return " ".join(one["text"] for one in results.summary["findings"])


def standings(results):
    return column(results.summary["tables"]["standings"], "standing")


@pytest.mark.parametrize(
    "world",
    [
        {"network": {"faults": [{"kind": "lying", "nodes": [0], "sends": 1000, "start": 80}]}},
        {"network": {"faults": [{"kind": "sleep", "nodes": [0], "start": 80, "end": 81}]}},
        {"data": {"kind": "normal", "drift": {"kind": "step", "at": 30, "by": 5}}},
    ],
)
def test_runs_that_met_different_worlds_get_no_verdict_until_they_stop_by_time(simulate, world):
    results = simulate(**TWO_WAYS | world)
    assert column(results.differences, "obstacle") == ["different worlds"]
    assert re.search(r"readings get no verdict: asyl-admm ran for [\d.]+ s", said(results))
    assert "Give `stop` in `time`" in said(results)
    assert "lowest" not in said(results)
    mended = simulate(**TWO_WAYS | world | {"stop": {"time": 100}})
    assert column(mended.differences, "obstacle") == [None]


@pytest.mark.parametrize("start", [1, 1e6])
def test_a_fault_that_both_or_neither_met_is_no_obstacle(simulate, start):
    liar = {"kind": "lying", "nodes": [0], "sends": 3, "start": start}
    results = simulate(**TWO_WAYS, network={"faults": [liar]})
    assert column(results.differences, "obstacle") == [None]


def test_verdicts_by_a_column_go_its_way(simulate):
    keys = {"algorithms": ["asyl-admm", "dapd"], "trials": 6}
    by_bytes = simulate(**keys, measure={"by": "bytes", "target": 100})
    (row,) = by_bytes.differences
    assert (row["metric"], row["verdict"]) == ("bytes", "worse")
    assert row["ratio"] == pytest.approx((3 * 12 + 6 * 8) / (2 * 12 + 2 * 8))
    assert "asyl-admm ends with the lowest mean `bytes`" in said(by_bytes)
    reversed_ = simulate(**keys, measure={"by": "bytes", "better": "higher", "target": 100})
    assert (standings(by_bytes), standings(reversed_)) == (["best", "worse"], ["worse", "best"])


def test_an_own_metric_that_is_negative_and_better_when_higher(simulate):
    closeness = Metric("closeness", lambda at: -abs(at.estimates - at.answer).mean())
    entries = [{"kind": "asyl-admm", "rho": {"tune": [1e4, 0.5, 1e-4]}}, "edge-admm"]
    keys = {"algorithms": entries, "trials": 6, "tuning_trials": 2, "stop": {"ticks": 400}}
    measure = {"metrics": [closeness], "by": "closeness", "points": 2}
    results = simulate(**keys, measure=measure | {"better": "higher"})
    assert results.accuracy[0]["tuned"] == {"rho": 0.5}
    (row,) = results.differences
    assert (row["verdict"], row["wins"], row["ratio"]) == ("worse", 0, None)
    assert "highest mean `closeness`" in said(results)
    assert "`measure.better: higher`" in str(scenario(measure=measure)._plan.notes())


def test_test_accuracy_is_better_when_higher(simulate):
    results = simulate(
        data={"kind": "classes", "features": 3, "rows": 10, "holdout": 0.3},
        problem={"kind": "logistic", "penalty": 0.05},
        algorithms=[{"kind": "dgd", "step": {"tune": [20, 0.3]}}],
        stop={"rounds": 10},
        measure={"by": "test_accuracy", "points": 2},
    )
    wild, sound = results.summary["tables"]["tuning"]
    assert sound["score"] > wild["score"]
    assert sound["best"]


def test_a_trial_without_a_value_leaves_its_algorithm_unranked(simulate):
    entries = ["asyl-admm", "local-subgradient"]
    results = simulate(algorithms=entries, measure={"by": "leak", "target": 9})
    assert column(results.differences, "obstacle") == ["no value"]
    assert standings(results)[1] == "no value"


def test_by_battery_life_only_settings_within_the_target_count(simulate):
    results = simulate(**SITE | {"algorithms": [RATES]}, measure={"by": "battery_days"})
    slow, middle, fast = results.summary["tables"]["tuning"]
    assert slow["score"] > middle["score"] > fast["score"]
    assert (slow["ruled_out"], slow["error"] > 0.1, middle["best"]) == ("off target", True, True)
    assert results.trials[0]["clock.rate"] == 0.05
    assert simulate(results.folder).trials == results.trials


@pytest.mark.long
def test_a_required_life_limits_the_settings_and_the_ranking(simulate):
    entries = [RATES, {"kind": "pairwise-average", "label": "eager", "clock": {"rate": 0.5}}]
    keys = SITE | {"algorithms": entries, "trials": 6, "network": {"radio": RADIO}}
    assert simulate(**keys).accuracy[0]["tuned"] == {"clock.rate": 0.2}
    results = simulate(**keys, measure={"lifetime_days": 100})
    assert results.accuracy[0]["tuned"] == {"clock.rate": 0.05}
    assert results.energy[0]["battery_days"] > 100 > results.energy[1]["battery_days"]
    assert standings(results) == ["best", "short life"]
    assert column(results.deployment, "chosen") == [True, False]
    assert "it alone meets the requirements" in said(results)
    hopeless = simulate(**keys, measure={"lifetime_days": 1e5})
    assert not any(column(hopeless.deployment, "chosen"))


def test_an_own_clock_and_radio_run_as_the_networks_would(simulate):
    own = {"clock": {"rate": 0.02}, "radio": {"check_interval": 0.2}}
    mine = simulate(**SITE | {"algorithms": [{"kind": "tree", **own}]})
    network = SITE["network"] | own | {"radio": RADIO | own["radio"]}
    assert mine.trials == simulate(**SITE | {"algorithms": ["tree"], "network": network}).trials


def test_a_tree_with_its_own_clock_does_not_pay_for_that_of_gossip(simulate):
    tree = {"kind": "tree", "clock": {"rate": 0.1}}
    results = simulate(**SITE | {"algorithms": [tree]}, sweep={"network.clock.rate": [0.1, 1]})
    assert len(set(column(results.trials, "battery_days"))) == 1


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"measure": {"by": "batery_days"}}, "measure.by: .* did you mean 'battery_days'"),
        ({"measure": {"by": "stalled"}}, "measure.by: no column"),
        ({"measure": {"by": "battery_days"}}, "needs `network.radio`"),
        ({"measure": {"by": "test_accuracy"}}, "held out"),
        ({"measure": {"lifetime_days": 1}}, "lifetime_days: needs `network.radio`"),
        ({"measure": {"better": "higher"}}, "goes with `by`"),
        ({"algorithms": [{"kind": "dapd", "radio": {"queue": 2}}]}, "0.radio: needs a radio"),
        ({"algorithms": [{"kind": "dapd", "clock": 2}]}, "0.clock: must hold"),
        ({"algorithms": [{"kind": "dapd", "clock": {"rat": 2}}]}, "0.clock.rat: unknown key"),
        ({"algorithms": [{"kind": "dapd", "clock": {"rate": {"tune": [1, 0]}}}]}, "0.clock.rate"),
        ({"algorithms": [{"kind": "dapd", "clock": {"rates": {"x": 1}}}]}, "0.clock.rates"),
        ({"algorithms": [{"kind": "dapd", "clock": {"rate": 1e9}}], "stop": {"time": 9}}, "limit"),
        ({"sweep": {"case, data.std": [["a", 1], ["a", 2]]}}, "twice"),
    ],
)
def test_what_cannot_be_judged_or_set_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        scenario(**keys)


def test_a_named_case_stands_for_the_keys_swept_with_it(simulate):
    sweep = {"case, data.std, data.mean": [["calm", 1, 0], ["wild", 9, 5]], "seed": [1]}
    results = simulate(sweep=sweep)
    assert column(results.summary["cells"], "label") == ["calm, seed=1", "wild, seed=1"]
    assert column(results.trials, "data.std", case="wild") == [9]
    assert simulate(Scenario.load(results.folder)).trials == results.trials


def test_the_cost_of_reaching_the_target_is_judged_on_the_same_checkpoints_always(simulate):
    results = simulate(
        **SITE | {"algorithms": ["asyl-admm", "tree"], "network": {}, "stop": {"time": 200}},
        measure={"by": "target_bytes"},
        sweep={"measure.points": [10, 300]},
    )
    few, many = (column(results.trials, "target_bytes", cell=cell) for cell in (0, 1))
    assert few == many


def test_a_radio_of_another_kind_keeps_the_battery():
    keys = {"algorithms": [{"kind": "tree", "radio": "ble"}]}
    (tree,) = (
        scenario(**keys, network={"radio": RADIO | {"battery_mah": 9}})._plan.cases[0].algorithms
    )
    radio = tree.network.radio
    assert (radio.battery_mah, radio.check_interval, radio.send_ma) == (9, 0.05, 4.8)


def test_a_column_with_no_values_decides_nothing(simulate):
    entries = [{"kind": "asyl-admm", "rho": {"tune": [1e-3, 1, 1e3]}}, "tree"]
    results = simulate(algorithms=entries, tuning_trials=1, measure={"by": "weight_error"})
    assert results.accuracy[0]["tuned"] == {"rho": 1}
    assert (said(results), standings(results)) == ("", ["no value"] * 2)


def test_an_algorithm_that_is_spared_the_radio_meets_no_required_life(simulate):
    entries = ["tree", {"kind": "pairwise-average", "protocol": "instant"}]
    keys = SITE | {"algorithms": entries, "stop": {"time": 100}}
    results = simulate(**keys, trials=3, measure={"lifetime_days": 1e5})
    assert standings(results) == ["short life", "no radio"]


@pytest.mark.parametrize("by", ["bytes", "received"])
def test_doing_nothing_wins_by_no_cost(simulate, by):
    keys = {"algorithms": ["asyl-admm", "dapd"], "stop": {"ticks": 5}, "trials": 6}
    assert standings(simulate(**keys, measure={"by": by}))[0] == "unsettled"
    assert (
        standings(simulate(**keys, measure={"by": by}, network={"drop": 1})) == ["off target"] * 2
    )
