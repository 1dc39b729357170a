"""A requirement is met, missed or open; and only a clear pass with a clear lead is chosen."""

import numpy as np
import pytest
from conftest import case, column, long_but
from scipy import stats

from gossipsim.report import figures
from gossipsim.results.findings import findings
from gossipsim.results.requirements import requirements
from gossipsim.results.series import Series
from gossipsim.results.stored import StoredResults
from gossipsim.results.trial_result import Final, Held, TrialResult

SEEDS = 200


@pytest.fixture
def made_up():
    """Two entries with these errors and battery lives. They need an error of 1, and 100 days."""
    built = case(
        algorithms=[{"kind": "asyl-admm", "label": label} for label in "ab"],
        network={"radio": "ble"},
        stop={"time": 10},
        measure={"by": "battery_days", "target": 1, "lifetime_days": 100},
    )

    def result(error, days, halfway):
        final = Final("ok", mae=error, battery_days=days, answer=10, ticks=9, time=10, exchanges=1)
        vars(final).update(airtime=1, joules=1, dead_nodes=0)
        curves = {"mae": np.array([500, halfway * error, error])}
        return TrialResult(final, curves=curves, memory={"state_floats": Held(1, 1)})

    def made_up(*entries, halfway=1):
        return [
            Series(0, built, algorithm, [result(*one, halfway) for one in zip(*columns)])
            for algorithm, columns in zip(built.algorithms, entries)
        ]

    return made_up


def advice(group):
    return findings([group])[0]["text"]


def test_the_outcome_goes_by_students_interval(made_up):
    rng, seen = np.random.default_rng(0), set()
    for _ in range(SEEDS):
        errors = rng.lognormal(rng.normal(0, 0.3), 0.2, rng.integers(2, 20))
        (series,) = made_up((errors, errors * 0 + 200))
        target = requirements(series, with_target=True)[0]
        low, high = stats.t.interval(0.99, len(errors) - 1, errors.mean(), stats.sem(errors))
        assert target.outcome == ("met" if high <= 1 else "missed" if low > 1 else "too close")
        assert target.met_in == list(errors <= 1)
        seen.add(target.outcome)
    assert len(seen) == 3


@pytest.mark.parametrize("trials", long_but(["8"], [3, 8, 20]))
@pytest.mark.parametrize(
    ("errors", "lives", "least", "most"),
    [
        ((0.5, 0.5), (200, 200), 0, 0.1),  # equally good
        ((1, 3), (200, 200), 0, 0.1),  # the target is at the true mean of the one
        ((0.5, 0.5), (100, 50), 0, 0.1),  # and so is the required life
        ((0.3, 1), (200, 400), 0, 0.1),  # a cheaper rival is not clearly out
        ((0.3, 0.3), (400, 200), 0.9, 1),  # a plain winner
    ],
)
def test_how_often_a_choice_is_made(made_up, trials, errors, lives, least, most):
    rng = np.random.default_rng(trials)

    def around(mean, spread):
        return mean * rng.lognormal(-(spread**2) / 2, spread, trials)

    entries = (
        [(around(error, 0.2), around(days, 0.05)) for error, days in zip(errors, lives)]
        for _ in range(SEEDS)
    )
    chosen = [advice(made_up(*pair)).startswith("Choose") for pair in entries]
    assert least <= np.mean(chosen) <= most


@pytest.mark.long
def test_two_entries_that_are_the_same_but_for_chance_are_seldom_chosen_between(simulate):
    entries = [
        {"kind": "pairwise-average", "label": label, "clock": {"rate": rate}}
        for label, rate in (("a", 1), ("b", 1.0001))
    ]
    keys = {"problem": "mean", "algorithms": entries, "trials": 6, "stop": {"time": 20}}
    keys |= {"topology": {"kind": "complete", "nodes": 5}, "network": {"radio": "ieee-802.15.4"}}
    runs = [simulate(**keys, measure={"points": 2, "by": "bytes"}, seed=k) for k in range(20)]
    assert sum(any(column(one.deployment, "chosen")) for one in runs) <= 2


def test_the_closest_goes_by_all_the_requirements(made_up):
    slow, fast = ([1.1, 1.101, 1.102], [101, 102, 103]), ([0.1] * 3, [30] * 3)
    assert "a comes closest, and meets them in 0 of 3 trials" in advice(made_up(slow, fast))
    slow, fast = ([5] * 3, [101, 102, 103]), ([0.1] * 3, [90] * 3)
    assert "b comes closest" in advice(made_up(slow, fast))


def test_the_trials_that_are_said_to_be_missing_do_tell(made_up):
    errors = [0.75, 0.85, 0.95, 1.05]
    text = advice(made_up((errors, [200] * 4), ([9] * 4, [1] * 4)))
    more = int(text.split("About ")[1].split()[0])
    assert 4 < more < 20
    errors = np.resize(errors, 4 + more)
    assert advice(made_up((errors, [200] * 99), (errors * 9, [1] * 99))).startswith("Choose a")


def test_an_error_that_still_falls_rules_nothing_out(made_up):
    entries = ([0.1] * 3, [200] * 3), ([2] * 3, [400] * 3)
    assert advice(made_up(*entries)).startswith("Choose a: it alone")
    assert "The error of b has not settled" in advice(made_up(*entries, halfway=2))


def test_one_trial_shows_nothing(made_up):
    assert "One trial cannot say" in advice(made_up(([0.1], [200]), ([9], [1])))


def test_over_the_worst_node(simulate):
    keys = {"problem": "mean", "algorithms": ["pairwise-average"], "stop": {"ticks": 600}}
    mean, worst = (simulate(**keys, measure={"over": over}) for over in ("mean", "worst"))
    assert worst.curves[-1]["max_error"] == max(column(worst.nodes, "error"))
    assert worst.summary["tables"]["standings"][0]["score"] == worst.trials[0]["max_error"]
    assert worst.trials[0]["mae"] == mean.trials[0]["mae"]
    assert worst.trials[0]["target_ticks"] > 1.1 * mean.trials[0]["target_ticks"]
    assert worst.trials[0]["tracking_mae"] > 1.5 * mean.trials[0]["tracking_mae"]


@pytest.mark.slow
def test_the_worst_node_gets_a_figure_also_if_only_one_case_goes_by_it(simulate):
    results = simulate(sweep={"measure.over": ["mean", "worst"]}, stop={"ticks": 100})
    assert figures.wanted(StoredResults(results.folder))["max_error"]().axes
    assert "worst node" in results.to_markdown()


def test_the_worst_node_is_followed_while_readings_change(simulate):
    drift = {"kind": "sine", "amplitude": 3, "period": 20, "every": 1}
    results = simulate(
        data={"kind": "normal", "drift": drift},
        stop={"time": 200},
        measure={"over": "worst", "points": 1999},
    )
    late = [row["max_error"] for row in results.curves if row["time"] > 100]
    assert results.trials[0]["tracking_mae"] == pytest.approx(np.mean(late), rel=0.05)
