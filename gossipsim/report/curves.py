"""The mean curves, arranged for drawing."""

from collections import defaultdict
from typing import Any

from gossipsim.metrics.columns import COLUMNS, CURVES, TESTS
from gossipsim.results.stored import StoredResults, summary_of

AXES = {"ticks": "ticks", "time": "simulated time (s)", "bytes": "bytes sent"}
_RADIO_AXES = {"joules": "energy of all nodes (J)"}
_WIDE = 300  # a metric that spans a larger factor gets a logarithmic axis
MOST_PANELS = 36

Curve = dict[str, list[Any]]


def axes(results: StoredResults) -> dict[str, str]:
    """The title of each axis, by its name."""
    return AXES | _RADIO_AXES if results.energy else AXES


def further(results: StoredResults) -> list[str]:
    """The tests on held-out rows, and users' metrics."""
    return summary_of(results).metrics


def of_the_worst(results: StoredResults) -> list[str]:
    """The curve that only a run with `measure.over: worst` has."""
    return ["max_error"] * any(case.over == "worst" for case in summary_of(results).cases)


def metrics(results: StoredResults) -> dict[str, str]:
    """The title of each metric, by its name."""
    titles = {name: COLUMNS[name].label for name in (*CURVES, *of_the_worst(results))}
    return titles | {name: TESTS.get(name, name) for name in further(results)}


def linear_range(results: StoredResults, metric: str) -> tuple[float, float] | None:
    """The range of a linear axis, or None for a metric that needs a logarithmic one."""
    if metric in (*CURVES, *of_the_worst(results)):
        return (0, 1.02) if metric == "f2" else None
    values = [row[metric + end] for row in results.mean_curves for end in ("", "_low", "_high")]
    values = [value for value in values if value is not None and abs(value) < 1e300] or [0]
    low, high = min(values), max(values)
    if low >= 0 and high > _WIDE * min((value for value in values if value), default=high):
        return None
    margin = 0.06 * (high - low if high - low > 1e-9 * abs(high) else abs(high) or 1)
    return low - margin, high + margin


def panels(results: StoredResults) -> dict[int, dict[str, Curve]]:
    """For each case and algorithm, the columns of its mean curve."""
    found: dict[int, dict[str, Curve]] = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    names = [
        *axes(results),
        *(f"{metric}{end}" for metric in metrics(results) for end in ("", "_low", "_high")),
    ]
    for row in results.mean_curves:
        if row["cell"] < MOST_PANELS:
            curve = found[row["cell"]][row["algorithm"]]
            for name in names:
                curve[name].append(row[name])
    return found


def has(results: StoredResults, metric: str) -> bool:
    return any(row[metric] is not None for row in results.mean_curves)
