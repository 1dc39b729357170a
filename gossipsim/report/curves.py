"""The mean curves, arranged for drawing."""

from collections import defaultdict
from typing import Any

from gossipsim.algorithms.catalog import catalog
from gossipsim.metrics.columns import COLUMNS, CURVES, TESTS
from gossipsim.results.stored import StoredResults, summary_of
from gossipsim.results.summary import Accuracy
from gossipsim.rules.rule import MENDS_ITS_SUM

AXES = {"ticks": "ticks", "time": "simulated time (s)", "bytes": "bytes sent"}
MORE_AXES = {"rounds": "rounds (a tick for each edge)", "messages": "messages sent"}  # for `plot`
_RADIO_AXES = {"joules": "energy of all nodes (J)"}
_ROUNDING = 1e-7  # a leak below this share of an open exchange is none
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
        "messages",
        *(f"{metric}{end}" for metric in metrics(results) for end in ("", "_low", "_high")),
    ]
    for row in results.mean_curves:
        if row["cell"] < MOST_PANELS:
            curve = found[row["cell"]][row["algorithm"]]
            for name in names:
                curve[name].append(row[name])
            case = summary_of(results).cases[row["cell"]]
            curve["rounds"].append(row["ticks"] / (case.round_ticks or max(case.edges, 1)))
    for run in summary_of(results).tables.accuracy:
        if run.algorithm in found.get(run.cell, ()):
            _without_open_exchanges(found[run.cell][run.algorithm], run)
    return found


def _without_open_exchanges(curve: Curve, row: Accuracy) -> None:
    """They look like a leak at a checkpoint. But if none is left at the end, there never was one.

    That does not hold for a rule that mends its sum.
    """
    mends = any(MENDS_ITS_SUM.intersection(rule.traits) for rule in catalog().get(row.kind, ()))
    seen, left = [value for value in curve["leak_high"] if value], row["leak"]
    if left is not None and not mends and left < _ROUNDING * max(seen, default=0):
        for name in ("leak", "leak_low", "leak_high"):
            curve[name] = [left] * len(curve[name])


def has(results: StoredResults, metric: str) -> bool:
    return any(row[metric] is not None for row in results.mean_curves)


def tracking_range(rows: list[dict[str, Any]]) -> tuple[float, float]:
    """It holds the answer, and the nearest rule's later estimates. Others may leave it."""
    answers = [row["answer"] for row in rows if row["answer"] is not None] or [0.0]
    low, high = min(answers), max(answers)
    later: dict[str, list[float]] = defaultdict(list)
    for row in rows:
        if row["time"] >= rows[-1]["time"] / 2 and row["estimate"] is not None:
            later[row["algorithm"]].append(max(row["estimate"] - high, low - row["estimate"]))
    room = max(high - low, 1.2 * min(map(max, later.values()), default=0))
    room = room if 0 < room < 1e300 else abs(high) or 1.0
    ends = ("estimate_low", "estimate_high")
    seen = [low, high, *(row[end] for row in rows for end in ends if row[end] is not None)]
    return max(min(seen), low - room) - room / 20, min(max(seen), high + room) + room / 20
