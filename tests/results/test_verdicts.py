"""A verdict claims as much as the numbers show, and no more."""

import json
from dataclasses import replace

import numpy as np
import pytest
from conftest import SMALL, case, column, python, write
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gossipsim
from gossipsim.results.findings import findings
from gossipsim.results.series import Series
from gossipsim.results.trial_result import Final, Held, TrialResult
from gossipsim.results.verdicts import choices, compare, contests, paired_test

UNSTABLE = """\
from gossipsim import Rule, Parameter
def absorb(node, mine, theirs):
    node.x = mine.x + (0.5 if node.u < 0.2 else 3.0) * (theirs.x - mine.x)
rule = Rule("unstable", solves=["mean"], absorb=absorb, parameters={"u": Parameter((0.0, 1.0))})
"""
NORMAL = {"kind": "normal", "mean": 10, "std": 3}
ROUND_BUDGET = {
    "trials": 3,
    "topology": {"kind": "complete", "nodes": 101},
    "data": NORMAL,
    "algorithms": ["asyl-admm", "sync-admm"],
    "stop": {"ticks": 500},
    "sweep": {"stop.ticks": [500, 10_000]},
}
DIFFERENT_PROBLEMS = {
    "trials": 20,
    "topology": {"kind": "geometric", "nodes": 21},
    "data": NORMAL | {"contamination": {"kind": "shift", "by": 100, "fraction": 0.2}},
    "algorithms": ["asyl-admm", {"kind": "pairwise-average", "problem": "mean"}],
    "stop": {"ticks": 2000},
}
DIVERGED_LEADER = {
    "trials": 12,
    "topology": {"kind": "complete", "nodes": 7},
    "data": "normal",
    "problem": "mean",
    "algorithms": [{"kind": "file", "path": "rule.py"}, "asyl-admm"],
    "stop": {"ticks": 300},
    "measure": {"points": 2},
}


def said(results):
    return " ".join(one["text"] for one in results.summary["findings"])


def with_final(result, **columns):
    return replace(result, final=Final(**vars(result.final) | columns))


def made_up(first, second, number=0, **keys):
    """The series of asyl-admm and dapd in one case, with these final errors."""
    built = case(algorithms=["asyl-admm", "dapd"], problem="mean", **keys)

    def result(error):
        final = Final("ok", mae=error, answer=10, ticks=1000, exchanges=1, half_done=0, gave_up=0)
        curves = {"mae": np.array([500, error])}
        return TrialResult(final, curves=curves, memory={"state_floats": Held(1, 1)})

    return [
        Series(number, built, algorithm, list(map(result, errors)))
        for algorithm, errors in zip(built.algorithms, (first, second))
    ]


@given(st.integers(2, 80), st.floats(-1, 1), st.integers(0, 1000))
def test_the_paired_test_matches_scipy(size, shift, seed):
    values = np.random.default_rng(seed).normal(shift, size=size)
    if size < 6:
        expected = stats.ttest_1samp(values, 0)
    else:
        expected = stats.wilcoxon(values, method="exact" if size <= 50 else "approx")
    assert paired_test(values).p_value == pytest.approx(expected.pvalue)


def test_equal_sizes_and_zeros_match_a_permutation_test():
    values = [0, 1, 1, -1, 2, 2, 3, -4, 5]
    expected = stats.wilcoxon(values, method=stats.PermutationMethod())
    assert paired_test(values) == (1, pytest.approx(expected.pvalue))


@pytest.mark.parametrize(
    ("first", "second", "verdict"),
    [
        ([1e-13] * 8, [0.13, 1e-3, 1e-4, 2e-3, 1e-6, 1e-5, 1e-3, 1e-8], "better"),
        ([0.1] * 7 + [1e-13], [0.2] * 8, "better"),
        ([1e-9, 1e-10, 1e-8], [0.3, 0.01, 0.1], "better"),
        ([1e-15] * 8, [4e-15] * 8, "tie"),
        ([0] * 8, [0] * 8, "tie"),
        ([0.25] * 8, [0.25 + 1e-15] * 8, "tie"),
        ([0.1, 0.3] * 4, [0.2] * 8, "unclear"),
        ([1e-9], [1], "unclear"),
        # Of 256 ways to toss eight coins, 10 are as one-sided as the first, and 14 as the second.
        ([1] * 8, np.exp([1, 2, -3, 4, 5, 6, 7, 8]), "better"),
        ([1] * 8, np.exp([1, 2, 3, -4, 5, 6, 7, 8]), "unclear"),
    ],
)
def test_verdicts_on_errors_of_every_size(first, second, verdict):
    one, other = made_up(first, second)
    assert compare(one, other).verdict == verdict
    assert compare(other, one).verdict == {"better": "worse"}.get(verdict, verdict)
    text = " ".join(finding["text"] for finding in findings([[one, other]]))
    assert ("is clear" in text, " tie " in text) == (verdict == "better", verdict == "tie")


def test_many_small_wins_that_one_large_loss_outweighs_are_no_verdict():
    one, other = made_up([1e3] + [0.99] * 19, [1] * 20)
    for result in (compare(one, other), compare(other, one)):
        assert (result.verdict, result.p_value < 0.01) == ("unclear", True)


@pytest.mark.parametrize(
    ("change", "obstacle"),
    [
        ({"status": "failed"}, "failure"),
        ({"status": "diverged"}, "divergence"),
        ({"stalled": True}, "unequal budgets"),
    ],
)
def test_one_spoilt_trial_rules_out_a_verdict(change, obstacle):
    one, other = made_up([1e-9] * 20, [1] * 20)
    one.results[3] = with_final(one.results[3], **change)
    assert (compare(one, other).obstacle, compare(other, one).verdict) == (obstacle, "none")
    assert not any("lowest" in finding["text"] for finding in findings([[one, other]]))


@pytest.mark.parametrize(("ticks", "obstacle"), [(985, None), (975, "unequal budgets")])
def test_budgets_may_differ_by_two_percent(ticks, obstacle):
    one, other = made_up([1e-9] * 8, [1] * 8)
    one.results[:] = [with_final(result, ticks=ticks) for result in one.results]
    assert compare(one, other).obstacle == obstacle


@pytest.mark.parametrize(("days", "measure"), [(99, "airtime"), (97, "battery_days")])
def test_battery_lives_decide_unless_they_are_within_two_percent(days, measure):
    group = made_up([0] * 8, [0] * 8, network={"radio": "ble"})
    for series, life in zip(group, (100, days)):
        series.results[:] = [
            with_final(one, battery_days=life, airtime=1) for one in series.results
        ]
    assert [choice.measure for choice in choices(group)] == [measure]


def test_a_leader_must_beat_every_rival():
    best, close = made_up([0.1, 0.25] * 4, [0.2] * 8)
    _, far = made_up([0] * 8, [9] * 8)
    assert [contest.leader for contest in contests([best, far])] == [best]
    assert [contest.leader for contest in contests([best, close, far])] == [None]


def test_more_trials_tell_a_lead_that_was_within_the_noise():
    few, many = (findings([made_up([0.1, 0.1, 0.3] * n, [0.2] * 3 * n)]) for n in (1, 10))
    assert "more trials might tell" in few[0]["text"]
    assert "is clear" in many[0]["text"]


def test_a_sweep_counts_only_clear_wins():
    pairs = [([0.1] * 6, [1] * 6), ([0.1, 0.25] * 3, [0.2] * 6), ([1e-15] * 6, [2e-15] * 6)]
    finding, *_ = findings([made_up(*pair, number) for number, pair in enumerate(pairs)])
    assert finding["text"].endswith("asyl-admm leads clearly in 1; no lead is clear in 2.")


@pytest.mark.slow
def test_whole_rounds_make_budgets_unequal(simulate):
    results = simulate(**ROUND_BUDGET)
    assert column(results.communication, "ticks", algorithm="sync-admm") == [5050, 5050]
    assert column(results.differences, "obstacle") == ["unequal budgets"] * 2
    assert "Unequal budgets get no verdict" in said(results)
    assert "5,050 ticks" in said(results)
    assert "lowest" not in said(results)


@pytest.mark.parametrize("stop", [{"rounds": 3}, {"time": 5}])
def test_a_stop_in_rounds_or_time_is_fair(simulate, stop):
    results = simulate(algorithms=["asyl-admm", "sync-admm"], stop=stop)
    assert column(results.differences, "obstacle") == [None]


def test_different_problems_get_no_verdict(simulate):
    results = simulate(**DIFFERENT_PROBLEMS)
    assert column(results.differences, "obstacle") == ["different problems"]
    assert not any(word in results.to_markdown() for word in ("better", "worse", "lowest"))


def test_algorithms_that_share_a_problem_are_still_compared(simulate):
    half = {"kind": "dapd", "problem": {"kind": "quantile", "alpha": 0.5}}
    entries = [{"kind": "pairwise-average", "problem": "mean"}, "asyl-admm", half]
    results = simulate(algorithms=entries, trials=2)
    assert column(results.differences, "obstacle", baseline="asyl-admm") == [None]
    assert "(among asyl-admm and dapd)" in said(results)
    assert "compared with asyl-admm" in results.to_markdown()


def test_a_rule_that_mostly_diverges_does_not_lead(simulate):
    write("rule.py", UNSTABLE)
    results = simulate(**DIVERGED_LEADER)
    assert said(results).startswith("unstable: diverged in 8 of 12 trials")
    assert "lowest" not in said(results)
    assert column(results.differences, "verdict") == ["none"]


@pytest.mark.long
@pytest.mark.parametrize("keys", [ROUND_BUDGET, DIFFERENT_PROBLEMS, DIVERGED_LEADER])
def test_a_summary_without_verdicts_claims_no_more(simulate, keys):
    write("rule.py", UNSTABLE)
    path = simulate(**keys | {"trials": min(keys["trials"], 12)}).folder / "summary.json"
    summary = json.loads(path.read_text("utf-8"))
    added = ("parameters", "verdict", "obstacle", "ratio", "p_value", "lower", "ties")
    for rows in summary["tables"].values():
        rows[:] = [{name: row[name] for name in row if name not in added} for row in rows]
    summary["findings"] = [{"warning": False, "text": "It ends with the lowest mean error."}]
    write(path, json.dumps(summary))
    text = gossipsim.Results(path.parent).to_markdown()
    assert "Accuracy" in text
    assert not any(word in text for word in ("better", "worse", "unclear", "lowest"))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_reordering_the_algorithms_changes_no_verdict(simulate, seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    write("rule.py", UNSTABLE)
    pool = [
        *("asyl-admm", "dapd", "sync-admm", "pairwise-average"),
        {"kind": "asyl-admm", "label": "twin"},
        {"kind": "asyl-admm", "label": "median", "problem": "median"},
        {"kind": "file", "path": "rule.py"},
    ]
    entries = [pool[k] for k in rng.permutation(len(pool))[:4]]
    keys = {
        "seed": seed,
        "trials": pick(1, 3, 7),
        "topology": {"kind": pick("cycle", "complete", "star"), "nodes": pick(4, 7)},
        "problem": "mean",
        "network": pick({}, {"drop": 0.2}, {"faults": [{"kind": "death", "nodes": [1], "at": 3}]}),
        "stop": pick({"ticks": 30}, {"ticks": 250}, {"rounds": 10}, {"time": 20}),
        "measure": {"points": 4},
        **pick({}, {"sweep": {"data.std": [1, 30]}}),
    }
    one, other = (simulate(algorithms=order, **keys) for order in (entries, entries[::-1]))
    opposite = {"better": "worse", "worse": "better"}
    assert {
        (row["cell"], row["algorithm"], row["baseline"]): row["verdict"] for row in one.differences
    } == {
        (row["cell"], row["baseline"], row["algorithm"]): opposite.get(
            row["verdict"], row["verdict"]
        )
        for row in other.differences
    }
    assert one.summary["findings"] == other.summary["findings"]


@pytest.mark.long
@pytest.mark.parametrize(("trials", "unwanted"), [(1, "scipy.special"), (3, "scipy.stats")])
def test_verdicts_import_no_more_of_scipy_than_they_need(trials, unwanted):
    keys = SMALL | {"algorithms": ["asyl-admm", "dapd"], "trials": trials}
    script = (
        f"import sys, gossipsim\ngossipsim.run(gossipsim.Scenario(**{keys}), jobs=1, report=False)"
        f"\nprint({unwanted!r} in sys.modules)"
    )
    assert python("-c", script).stdout == "False\n"
