"""All the trials of one algorithm in one case, and statistics over them."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gossipsim.metrics.columns import COLUMNS, HIGHER_IS_BETTER
from gossipsim.results.journal import TrialResults
from gossipsim.results.summary import RuledOut
from gossipsim.results.trial_result import TrialResult
from gossipsim.scenario.algorithms import Algorithm
from gossipsim.scenario.case import Case, Shape
from gossipsim.scenario.plan import Plan


class Estimate(NamedTuple):
    mean: float | None = None
    std: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None


def estimate(values: Sequence[float]) -> Estimate:
    """The mean, with Student's 95% confidence interval."""
    if len(values) < 2:
        return Estimate(*values)
    from scipy.special import stdtrit

    mean, std = float(np.mean(values)), float(np.std(values, ddof=1))
    half = float(stdtrit(len(values) - 1, 0.975)) * std / math.sqrt(len(values))
    return Estimate(mean, std, mean - half, mean + half)


@dataclass(frozen=True, eq=False)
class Series:
    number: int  # of the case
    case: Case
    algorithm: Algorithm
    results: list[TrialResult]  # by trial

    def with_status(self, status: str) -> list[TrialResult]:
        return [result for result in self.results if result.final.status == status]

    @cached_property
    def ok(self) -> list[TrialResult]:
        return self.with_status("ok")

    @cached_property
    def ran(self) -> list[TrialResult]:
        """The trials that ran to their end, diverged or not."""
        return [result for result in self.results if result.ran]

    @cached_property
    def stalled(self) -> list[TrialResult]:
        """The trials whose rounds could not go on to the stop."""
        return [result for result in self.ran if result.final.stalled]

    @cached_property
    def met_at_start(self) -> list[TrialResult]:
        """The trials that were within the target before anything was sent."""
        name = "mae" if self.has_answer else self.judged_by
        return [result for result in self.ok if self._meets_target(result.curves[name][0])]

    @property
    def has_answer(self) -> bool:
        return self.algorithm.problem.has_answer

    @property
    def target(self) -> float | None:
        return self.case.target(self.algorithm)

    def _meets_target(self, value: float) -> bool:
        sign = 1 if self.has_answer else self.sign(self.judged_by)
        return self.target is not None and sign * value <= sign * self.target

    @cached_property
    def budget(self) -> float:
        """How long it was let run: in seconds if the stop is a time, and otherwise in ticks."""
        return self.case.stop.time or self.mean("ticks", self.ran) or 0

    @property
    def error_column(self) -> str:
        """The error to judge by. Where the readings change, the last one is a matter of timing.

        With no central answer, all that the nodes can be far from is each other.
        """
        if not self.has_answer:
            return "disagreement"
        return "tracking_mae" if self.case.readings_change else "mae"

    @property
    def error(self) -> float:
        return self.mean(self.error_column) or 0

    @property
    def judged_by(self) -> str:
        return self.case.settings.measure.by or self.error_column

    @property
    def judged_by_cost(self) -> bool:
        name, own = self.judged_by, [metric.name for metric in self.algorithm.metrics]
        return name not in own and name in COLUMNS and COLUMNS[name].is_cost

    @property
    def within_target(self) -> bool:
        return self.error <= self.case.settings.measure.target

    @property
    def ruled_out(self) -> RuledOut | None:
        """Why it does not count, in tuning, in verdicts and in the choice of what to deploy."""
        life = self.case.settings.measure.lifetime_days
        if self.judged_by_cost and not self.within_target:
            return "off target"
        if life and not self.has_radio:
            return "no radio"
        if life and (self.mean("battery_days") or 0) < life:
            return "short life"
        return None if self.has(self.judged_by) else "no value"

    def sign(self, name: str) -> int:
        """-1 if higher values of this column are better, and otherwise 1."""
        measure = self.case.settings.measure
        higher = measure.higher_is_better if name == measure.by else name in HIGHER_IS_BETTER
        return -1 if higher else 1

    def badness(self, name: str) -> float:
        mean = self.mean(name)
        return math.inf if mean is None else self.sign(name) * mean

    def has(self, name: str) -> bool:
        """Whether every trial is ok, and has a value in this column."""
        return len(self.values(name)) == len(self.results)

    def shapes(self, among: list[TrialResult]) -> list[Shape]:
        return [self.case.shape(result.task[2]) for result in among]

    @property
    def has_radio(self) -> bool:
        return self.algorithm.network.radio is not None and self.algorithm.protocol != "instant"

    def magnitude(self, result: TrialResult) -> float:
        """The size of the numbers in a trial that is ok, on which its rounding errors depend."""
        sizes = (result.final.answer, result.curves["mae"][0], self._size_of_first_answer)
        return float(max(abs(size) for size in (0, *sizes) if math.isfinite(size)))

    @cached_property
    def _size_of_first_answer(self) -> float:
        # Only the first trial keeps an answer that is a vector.
        value = (self.results[0].answer or {}).get("value")
        return 0.0 if value is None else float(np.abs(value).max())

    def values(self, name: str, among: list[TrialResult] | None = None) -> list[float]:
        found = (one.value(name) for one in (self.ok if among is None else among))
        return [value for value in found if math.isfinite(value)]

    def mean(self, name: str, among: list[TrialResult] | None = None) -> float | None:
        return float(np.mean(values)) if (values := self.values(name, among)) else None

    def median(self, name: str) -> float | None:
        return statistics.median(values) if (values := self.values(name)) else None

    @property
    def names(self) -> dict[str, Any]:
        """The columns that say which series a row belongs to."""
        return {"algorithm": self.algorithm.label, "cell": self.number, **self.case.values}

    def differences(self, other: "Series") -> list[float]:
        """In what they are judged by, for each trial in which both are ok."""
        pairs, name = zip(self.results, other.results), self.judged_by
        return [
            a.value(name) - b.value(name)
            for a, b in pairs
            if a.final.status == b.final.status == "ok"
        ]


def further_metrics(series: list[Series]) -> list[str]:
    """The names of the tests on held-out rows, and of users' metrics, that any trial has."""
    return list(dict.fromkeys(name for one in series for ran in one.ran for name in ran.further))


def gather(plan: Plan, results: TrialResults) -> list[Series]:
    return [
        Series(c, case, algorithm, [results[c, a, trial] for trial in range(plan.trials)])
        for c, case in enumerate(plan.cases)
        for a, algorithm in enumerate(case.algorithms)
    ]
