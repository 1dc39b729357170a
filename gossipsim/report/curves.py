"""The mean curves, arranged for drawing."""

from collections import defaultdict
from typing import Any

from gossipsim.results.stored import StoredResults

AXES = {"ticks": "ticks", "time": "simulated time (s)", "bytes": "bytes sent"}
METRICS = {
    "mae": "mean error",
    "gap": "optimality gap",
    "f2": "F2 score",
    "weight_error": "trimming-weight error",
    "leak": "leak",
}
MOST_PANELS = 36

Curve = dict[str, list[Any]]


def panels(results: StoredResults) -> dict[int, dict[str, Curve]]:
    """For each case and algorithm, the columns of its mean curve."""
    found: dict[int, dict[str, Curve]] = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    names = [*AXES, *(f"{metric}{end}" for metric in METRICS for end in ("", "_low", "_high"))]
    for row in results.mean_curves:
        if row["cell"] < MOST_PANELS:
            curve = found[row["cell"]][row["algorithm"]]
            for name in names:
                curve[name].append(row[name])
    return found


def has(results: StoredResults, metric: str) -> bool:
    return any(row[metric] is not None for row in results.mean_curves)
