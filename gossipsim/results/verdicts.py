"""Who leads. The tables, the findings and the page all take their verdicts from here."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from gossipsim.base.arrays import Floats
from gossipsim.metrics.columns import ERRORS
from gossipsim.results.intervals import estimate
from gossipsim.results.requirements import (
    OPEN,
    Requirement,
    more_trials,
    overall,
    requirements,
    ruled_out,
)
from gossipsim.results.series import Series
from gossipsim.results.summary import Obstacle, Outcome, Verdict

SIGNIFICANCE = 0.05
_DEVIATIONS = 1.96  # that it comes to, with many trials
_OPPOSITE = {"better": "worse", "worse": "better"}
ROUNDING = 1e-13  # errors closer than this share of the numbers' size are equal
_BUDGET_SLACK = 0.02  # whole rounds seldom add up to the very tick of the stop
SAME_LIFE = 0.02  # battery lives within this share of each other decide nothing


@dataclass(frozen=True)
class Comparison:
    """How one algorithm's results stand against a baseline's, trial by trial."""

    verdict: Verdict
    obstacle: Obstacle | None = None  # why the verdict is "none"
    ratio: float | None = None  # the geometric mean of its value over the baseline's
    p_value: float | None = None
    lower: int | None = None  # trials in which it is better by more than rounding
    ties: int | None = None
    more_trials: float = math.nan  # about how many might make an unclear verdict clear


@dataclass(frozen=True)
class Contest:
    """Algorithms of one case that can be compared fairly."""

    ranked: list[Series]  # by their means, the best first
    against: list[Comparison]  # of the first with each of the others

    @property
    def leader(self) -> Series | None:
        """The algorithm with the best mean, if it clearly beats every other."""
        return self.ranked[0] if all(one.verdict == "better" for one in self.against) else None


@dataclass(frozen=True)
class Choice:
    """Which of some comparable algorithms to deploy."""

    measure: str  # the cost that decides among those that meet the requirements
    best: Series  # the cheapest that clearly meets them; or if none does, the closest
    rivals: dict[Series, Comparison]  # of the best with each other one that is not clearly out
    candidates: list[Series]  # all that it was made among

    @property
    def passes(self) -> bool:
        return outcome(self.best) == "met"

    @property
    def unbeaten(self) -> list[Series]:
        return [rival for rival, result in self.rivals.items() if result.verdict != "better"]

    @property
    def clear(self) -> bool:
        return self.passes and not self.unbeaten


def compare(series: Series, baseline: Series, measure: str | None = None) -> Comparison:
    """By what they are judged by; or by another column, whatever the requirements."""
    found = obstacle(series, baseline)
    if measure is None:
        measure, found = series.judged_by, found or ruled_out(series) or ruled_out(baseline)
    if found or not (series.has(measure) and baseline.has(measure)):
        return Comparison("none", found or "no value")
    has_ratios = min(*series.values(measure), *baseline.values(measure)) >= 0
    gaps = []
    for mine, its in zip(series.results, baseline.results):
        value, other = mine.value(measure), its.value(measure)
        size = max(abs(value), abs(other))
        if measure in ERRORS:
            size = max(series.magnitude(mine), baseline.magnitude(its))
        gaps.append(_gap(value, other, ROUNDING * size, has_ratios))
    losses = [series.sign(measure) * gap for gap in gaps]
    wins, ties = sum(loss < 0 for loss in losses), losses.count(0)
    verdict: Verdict = "unclear"
    p_value = None
    if ties == len(losses):
        verdict = "tie"
    elif len(losses) > 1:
        side, p_value = paired_test(losses)
        if p_value < SIGNIFICANCE and side * fmean(losses) > 0:
            verdict = "better" if side < 0 else "worse"
    ratio = math.exp(fmean(gaps)) if has_ratios else None
    more = more_trials(len(losses), fmean(losses), estimate(losses).std, _DEVIATIONS)
    return Comparison(verdict, None, ratio, p_value, wins, ties, more)


def _gap(value: float, other: float, rounding: float, as_ratio: bool) -> float:
    """The logarithm of their ratio; or for numbers that can be negative, their difference."""
    floor = max(rounding, sys.float_info.min)
    if abs(value - other) <= floor:
        return 0.0
    return math.log(max(value, floor)) - math.log(max(other, floor)) if as_ratio else value - other


def obstacle(one: Series, other: Series) -> Obstacle | None:
    """What, if anything, makes it unfair to compare these two."""
    if not same_problem(one, other):
        return "different problems"
    if one.with_status("failed") or other.with_status("failed"):
        return "failure"
    if one.with_status("diverged") or other.with_status("diverged"):
        return "divergence"
    if one.stalled or other.stalled or unequal(one.budget, other.budget):
        return "unequal budgets"
    return "different worlds" if parting(one, other) else None


class Parting(NamedTuple):
    """A trial in which two runs met different worlds, since one of them ended first."""

    ends: dict[Series, float]
    change: tuple[str, float] | None  # a fault's kind and time; None stands for the readings


def parting(one: Series, other: Series) -> Parting | None:
    for mine, its in zip(one.results, other.results):
        ends = {one: mine.final.time, other: its.final.time}
        first, last = sorted(ends.values())
        if not last - first > ROUNDING * last:
            continue
        # A mean over time looks at other readings as soon as the times differ.
        if one.case.readings_change and unequal(first, last):
            return Parting(ends, None)
        for timeline in one.case.timelines(mine.task[2]):
            time = next((change.time for change in timeline.changes if change.time > first), None)
            if time is not None and time <= last:
                return Parting(ends, (timeline.fault.kind, time))
    return None


def same_problem(one: Series, other: Series) -> bool:
    def keys(series: Series) -> dict[str, Any]:
        problem = series.algorithm.problem
        return {"kind": "quantile", "alpha": 0.5} if problem.kind == "median" else vars(problem)

    return keys(one) == keys(other)


def unequal(budget: float, other: float) -> bool:
    return not math.isclose(budget, other, rel_tol=_BUDGET_SLACK)


def standings(group: list[Series]) -> dict[Series, str]:
    """In a word, how each algorithm of a case stands against the best that it is compared with."""
    found = {series: why_unranked(series) or "" for series in group}
    ranked = [series for series in group if not found[series]]
    if len(group) > 1:  # one that alone meets the requirements needs no contest
        alone = len(ranked) == 1 and all(_is_out(one) for one in group if one not in ranked)
        found |= dict.fromkeys(ranked, "best" if alone else "none")
    for contest in contests(group):
        first, *others = contest.ranked
        tied = all(one.verdict in ("better", "tie") for one in contest.against)
        found[first] = "best" if contest.leader else "tie" if tied else "unclear"
        for series, result in zip(others, contest.against):
            found[series] = _OPPOSITE.get(result.verdict, result.verdict)
    return found


def why_unranked(series: Series) -> str | None:
    for status in ("failed", "diverged"):
        if series.with_status(status):
            return status
    if series.stalled:
        return "stalled"
    return ruled_out(series)


def _is_out(series: Series) -> bool:
    return sound(series) and ruled_out(series) not in (None, *OPEN)


def sound(series: Series) -> bool:
    """Whether every trial ran to the stop, and none diverged."""
    return len(series.ok) == len(series.results) and not series.stalled


def contests(group: list[Series]) -> list[Contest]:
    """The sets of two or more algorithms in a case that count, and can be compared."""
    counting = [series for series in group if not why_unranked(series)]
    return [
        Contest(rivals, [compare(rivals[0], other) for other in rivals[1:]])
        for rivals in _comparable(counting, group[0].judged_by)
    ]


def _comparable(group: list[Series], measure: str) -> list[list[Series]]:
    sets: list[list[Series]] = []
    for series in _ranked(group, measure):
        for rivals in sets:
            if not any(obstacle(series, other) for other in rivals):
                rivals.append(series)
                break
        else:
            sets.append([series])
    return [rivals for rivals in sets if len(rivals) > 1]


def _ranked(group: list[Series], measure: str) -> list[Series]:
    # The label settles a draw, so that the order of the scenario's entries never does.
    return sorted(group, key=lambda one: (one.badness(measure), one.algorithm.label))


def needs(series: Series) -> list[Requirement]:
    """For a choice, which goes by a cost unless `measure.by` names something else."""
    by = series.case.settings.measure.by
    return requirements(series, with_target=by is None or series.judged_by_cost)


def outcome(series: Series) -> Outcome:
    return overall(needs(series)) if sound(series) and not series.without_gateway else "missed"


def invites_a_choice(group: list[Series]) -> bool:
    """Whether the case is about what to deploy: it has a radio, or something other than gossip."""
    return len(group) > 1 and any(one.has_radio or one.algorithm.rule.collects for one in group)


def choices(group: list[Series]) -> list[Choice]:
    """Among the algorithms that meet the requirements, the one that costs least."""
    if not invites_a_choice(group):
        return []
    # An entry that is spared the radio has no costs to compare.
    equipped = [one for one in group if one.has_radio] or group
    candidates = [one for one in equipped if sound(one) and one.has(one.judged_by)]
    return [_choice(rivals) for rivals in _comparable(candidates, group[0].error_column)]


def _choice(candidates: list[Series]) -> Choice:
    alive = [one for one in candidates if outcome(one) != "missed"]
    measure = candidates[0].case.settings.measure.by or _cost(alive or candidates)
    ranked = _ranked(candidates, measure)
    closest = min(ranked, key=lambda one: (one not in alive, sum(n.shortfall for n in needs(one))))
    best = next((one for one in ranked if outcome(one) == "met"), closest)
    rivals = (one for one in ranked if one in alive and one is not best)
    return Choice(measure, best, {one: compare(best, one, measure) for one in rivals}, candidates)


def _cost(good: list[Series]) -> str:
    if not good[0].has_radio:
        return "bytes"
    lives = [one.mean("battery_days") or math.inf for one in good]
    alike = len(good) > 1 and min(lives) >= (1 - SAME_LIFE) * max(lives)
    return "airtime" if alike else "battery_days"


FEWEST_FOR_RANKS = 6  # with fewer pairs, even a win in every one has a chance above 5%
_MOST_FOR_EXACT = 50


class Leaning(NamedTuple):
    side: int  # -1 if the differences lean below zero, 1 if above, and 0 if neither
    p_value: float


def paired_test(differences: Sequence[float]) -> Leaning:
    """Wilcoxon's signed-rank test, or Student's t-test where there are too few pairs to rank.

    Ranks keep one huge difference from drowning many small ones. It takes two pairs or more.
    """
    values = np.array(differences, float)
    if not values.any():
        return Leaning(0, 1.0)
    if len(values) < FEWEST_FOR_RANKS:
        return _student(values)
    return _signed_ranks(values[values != 0])


def _student(values: Floats) -> Leaning:
    from scipy.special import stdtr

    mean, error = values.mean(), values.std(ddof=1) / math.sqrt(len(values))
    p_value = 2 * stdtr(len(values) - 1, -abs(mean) / error) if error else 0.0
    return Leaning(int(np.sign(mean)), float(p_value))


def _signed_ranks(values: Floats) -> Leaning:
    _, places, counts = np.unique(np.abs(values), return_inverse=True, return_counts=True)
    # Equal sizes share their mean rank. Doubled, every rank is a whole number.
    ranks = (2 * np.cumsum(counts) - counts + 1)[places]
    above, below = int(ranks[values > 0].sum()), int(ranks[values < 0].sum())
    if len(values) > _MOST_FOR_EXACT:
        p_value = math.erfc(abs(above - below) / math.sqrt(2 * np.sum(ranks.astype(float) ** 2)))
    else:
        chances = np.zeros(above + below + 1)  # of each sum of ranks, if signs were coin tosses
        chances[0] = 1
        for rank in ranks:
            chances = (chances + np.roll(chances, rank)) / 2
        p_value = min(1.0, 2 * float(chances[: min(above, below) + 1].sum()))
    return Leaning(int(np.sign(above - below)), p_value)
