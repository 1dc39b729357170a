"""The trials that another version stored in a folder, and which of them still hold.

No list of corrections is kept. Some trials of each series are run again, as *probes*, and the rest
are kept only if every probe gives exactly what was stored, with no column missing.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from gossipsim.base.errors import counted, some
from gossipsim.experiment.tasks import Job, Task
from gossipsim.results import journal
from gossipsim.results.trial_result import TrialResult
from gossipsim.scenario.algorithms import Algorithm

Key = tuple[int, int, int]  # the numbers of a trial's case, algorithm and trial

_ROUNDING = 1e-9  # a smaller change is not worth telling


class EarlierTrials:
    """Those of one journal. This goes by the files alone, so a run may be killed at any point."""

    def __init__(self, stored: journal.TrialResults, job: Job, wanted: list[Task]) -> None:
        self._stored = {task[:3]: stored[task[:3]] for task in wanted if task[:3] in stored}
        self._series: dict[tuple[int, int], list[Key]] = defaultdict(list)
        for (c, a, trial), result in self._stored.items():
            if result.final.status == "ok" and _probes_can_tell(job.cases[c].algorithms[a]):
                self._series[c, a].append((c, a, trial))
        # A correction may touch only the trials that stalled, say, so each course gets a probe.
        courses: dict[object, Key] = {}
        for series, keys in self._series.items():
            for key in keys:
                courses.setdefault((series, _course(self._stored[key])), key)
        self.probes = set(courses.values())

    def confirmed(self, now: journal.TrialResults) -> Iterator[TrialResult]:
        """The trials that need not be run again, now that the probes have been."""
        for keys in self._series.values():
            probes = self.probes.intersection(keys)
            if all(_are_equal(self._stored[key], now[key]) for key in probes):
                yield from (self._stored[key] for key in keys if key not in probes)

    def notes(self, now: journal.TrialResults, what: str, kept_in: str) -> Iterator[str]:
        if not self._stored:
            return
        kept = sum(1 for _ in self.confirmed(now))
        changes = [_changed(stored, now[key]) for key, stored in self._stored.items()]
        columns = list(dict.fromkeys(name for names in changes for name in names))
        outcome = "None of their numbers changed"
        if columns:
            outcome = f"{sum(map(bool, changes)):,} gave other numbers, for {some(columns)}"
        elif not all(_are_equal(one, now[key]) for key, one in self._stored.items()):
            outcome += ", apart from new columns or rounding"
        yield (
            f"Another version of gossipsim had stored {counted(len(self._stored), what)}: "
            f"{kept:,} kept, and {len(self._stored) - kept:,} run again. {outcome}. "
            f"The folder as it was is in {kept_in}/."
        )


def _probes_can_tell(algorithm: Algorithm) -> bool:
    """A fault may strike in only a few trials, and leave no mark on their course.

    Nor does a trial show which code from Python it ran, or how its network was tuned.
    """
    tuned_network = algorithm.tuned.keys() - algorithm.settings.keys()
    return not (algorithm.network.faults or algorithm.code_digest() or tuned_network)


def _course(result: TrialResult) -> tuple[str, ...]:
    """What happened at all in a trial: the names of its numbers that are not zero."""
    numbers = _numbers(result) | {"status": None, "pieces": result.final.pieces > 1}
    return tuple(name for name, one in numbers.items() if isinstance(one, str) or np.any(one))


def _numbers(result: TrialResult) -> dict[str, Any]:
    """All but the details of a first trial, which is always run again."""
    found = {
        **vars(result.final),
        **{
            f"the parameter {name}": str(value) if isinstance(value, list) else value
            for name, value in result.parameters.items()
        },
        **{f"the metric {name}": value for name, value in result.further.items()},
        **{f"the curve of {name}": values for name, values in result.curves.items()},
        **result.memory,
        "timeout": result.timeout,
        "busiest": result.busiest,
    }
    return {
        name: value
        for name, value in found.items()
        if value is not None and not (isinstance(value, float) and math.isnan(value))
    }


def _are_equal(stored: TrialResult, now: TrialResult) -> bool:
    same_columns = _numbers(stored).keys() == _numbers(now).keys()
    return same_columns and not _changed(stored, now, tolerance=0)


def _changed(stored: TrialResult, now: TrialResult, tolerance: float = _ROUNDING) -> list[str]:
    def differ(one: Any, other: Any) -> bool:
        if isinstance(one, str) or other is None or np.shape(one) != np.shape(other):
            return not np.array_equal(one, other)
        return not np.allclose(one, other, tolerance, tolerance, equal_nan=True)

    today = _numbers(now)
    return [name for name, value in _numbers(stored).items() if differ(value, today.get(name))]
