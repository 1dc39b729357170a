"""Whether an algorithm meets the target and the battery life, as far as its trials can tell."""

import math
from typing import NamedTuple

import numpy as np

from gossipsim.results.intervals import estimate
from gossipsim.results.series import Series
from gossipsim.results.summary import Open, Outcome, RuledOut

# Errors are skewed, so a 95% interval of their mean misses it far more often than it says.
CONFIDENCE = 0.99
_DEVIATIONS = 2.58  # that such an interval comes to, with many trials
OPEN: tuple[Open, ...] = ("unsettled", "too close", "one trial")  # neither met nor missed


class Requirement(NamedTuple):
    name: str  # `target` or `life`
    bound: float
    mean: float
    margin: float  # half the width of its interval
    outcome: Outcome
    met_in: list[bool]  # for each trial
    shortfall: float  # the logarithm of the factor by which the mean misses the bound; or else 0
    more_trials: float  # about how many might tell; NaN if the trials give no hint


def requirements(series: Series, with_target: bool) -> list[Requirement]:
    """For a series whose trials are all ok."""
    measure, found = series.case.settings.measure, []
    if with_target:
        target = _judged("target", series.values(series.error_column), measure.target, 1)
        if target.outcome == "missed" and series.trend == "falling":
            target = target._replace(outcome="unsettled")
        found.append(target)
    if measure.lifetime_days:
        found.append(_judged("life", series.values("battery_days"), measure.lifetime_days, -1))
    return found


def _judged(name: str, values: list[float], bound: float, sign: int) -> Requirement:
    """`sign` is 1 if the values must be at most the bound, and -1 if at least."""
    mean, std, low, high = estimate(values, CONFIDENCE)
    if mean is None:
        return Requirement(name, bound, math.nan, math.nan, "missed", [False], math.inf, math.nan)
    outcome: Outcome = "one trial"
    margin = math.nan
    if low is not None and high is not None:
        margin = high - mean
        inside = [sign * end <= sign * bound for end in (low, high)]
        outcome = "met" if all(inside) else "too close" if any(inside) else "missed"
    met_in = [sign * value <= sign * bound for value in values]
    shortfall = max(sign * (math.log(max(mean, math.ulp(0))) - math.log(bound)), 0)
    more = more_trials(len(values), mean - bound, std, _DEVIATIONS)
    return Requirement(name, bound, mean, margin, outcome, met_in, shortfall, more)


def more_trials(done: int, gap: float, std: float | None, deviations: float) -> float:
    """Until so many standard errors are less than the gap, if the gap and the spread stay."""
    if std is None:
        return math.nan
    return max(np.ceil((deviations * std / gap) ** 2) + 3 - done, 2) if gap else math.inf


def overall(found: list[Requirement]) -> Outcome:
    outcomes = {one.outcome for one in found}
    worst_first: list[Outcome] = ["missed", *OPEN]
    return next((one for one in worst_first if one in outcomes), "met")


def ruled_out(series: Series) -> RuledOut | None:
    """Why it is not ranked, though its trials are all ok."""
    if series.without_gateway:
        return "dead gateway"
    if series.case.settings.measure.lifetime_days and not series.has_radio:
        return "no radio"
    found = requirements(series, with_target=series.judged_by_cost)
    if missed := [one.name for one in found if one.outcome == "missed"]:
        return "off target" if "target" in missed else "short life"
    if not series.has(series.judged_by):
        return "no value"
    return next((one for one in OPEN if one == overall(found)), None)
