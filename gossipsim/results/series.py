"""All the trials of one algorithm in one case, and statistics over them."""

import math
import statistics
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from gossipsim.base.arrays import Floats
from gossipsim.metrics.columns import COLUMNS, HIGHER_IS_BETTER
from gossipsim.results.journal import TrialResults
from gossipsim.results.trial_result import TrialResult
from gossipsim.scenario.algorithms import Algorithm
from gossipsim.scenario.case import Case, Shape
from gossipsim.scenario.plan import Plan

_STRETCHES = 5  # an error that only jitters falls through all of them once in 120 runs
_LEAST_FALL, _LEVEL = 0.001, 1.1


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
    def whole(self) -> list[TrialResult]:
        """The trials that are ok, and reached every checkpoint."""
        return [result for result in self.ok if not result.final.stalled]

    @cached_property
    def without_gateway(self) -> list[TrialResult]:
        return [result for result in self.ok if result.final.gateway_lost_at >= 0]

    @property
    def error_curve(self) -> str:
        return "max_error" if self.case.settings.measure.over == "worst" else "mae"

    @cached_property
    def mean_curve(self) -> Floats:
        """Of the error. With `redraw`, trials may differ in their checkpoints, and have none."""
        curves = [result.curves[self.error_curve] for result in self.whole]
        return np.mean(curves, axis=0) if len(set(map(len, curves))) == 1 else np.zeros(0)

    @cached_property
    def trend(self) -> Literal["falling", "level", "uneven"] | None:
        """Of the mean error from halfway on; None if too few checkpoints have one."""
        late = self.mean_curve[len(self.mean_curve) // 2 :]
        if len(late) < 2 or not np.isfinite(late).all():
            return None
        steps = np.diff([part.mean() for part in np.array_split(late, min(len(late), _STRETCHES))])
        if (steps <= 0).all() and late[-1] < late[0] * (1 - _LEAST_FALL):
            return "falling"
        return "level" if late.max() <= _LEVEL * late.min() else "uneven"

    @cached_property
    def met_at_start(self) -> list[TrialResult]:
        """The trials that were within the target before anything was sent."""
        name = self.error_curve if self.has_answer else self.judged_by
        if self.target is None:
            return []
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

        With no central answer, all that the nodes can be far from is each other. With no problem
        at all, it is what they are judged by.
        """
        if not self.algorithm.problem.is_estimated:
            return str(self.case.settings.measure.by)
        if not self.has_answer:
            return "disagreement"
        return "tracking_mae" if self.case.readings_change else self.error_curve

    @property
    def error(self) -> float:
        return self.mean(self.error_column) or 0

    @property
    def judged_by(self) -> str:
        return self.case.settings.measure.by or self.error_column

    @property
    def judged_by_cost(self) -> bool:
        """If so, it must also meet the target. With no problem, there is none to meet."""
        name, own = self.judged_by, [metric.name for metric in self.algorithm.metrics]
        return self.has_answer and name not in own and name in COLUMNS and COLUMNS[name].is_cost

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
