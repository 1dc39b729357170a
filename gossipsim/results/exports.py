"""The CSV files of a results folder, and which names their columns take."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

from gossipsim.base.errors import InputError, quoted
from gossipsim.metrics.columns import BUILT_IN, COLUMNS, CURVES, columns_through
from gossipsim.metrics.meter import TRACKED
from gossipsim.results.series import Series, further_metrics
from gossipsim.results.table import as_cell, write_csv
from gossipsim.results.tuning import Tuning
from gossipsim.rules.parameters import AUTO
from gossipsim.scenario.plan import Plan

AXES = ("ticks", "time", "exchanges", "messages", "bytes")
BAND = (10, 90)  # percentiles over the trials

Block = tuple[Mapping[str, Any], Mapping[str, Sequence[Any]]]  # values for all rows, and columns
Source = tuple[
    str, str
]  # of a column of trials.csv: a part of the trial's result, and a name in it

# A name that a release left free for users stays theirs, so these lists never grow.
_BEFORE_PARAMETERS = columns_through("error")  # 0.1.0
_BEFORE_METRICS = columns_through("sleep_mah")  # 0.2.0
_TAKEN = {
    *(*_BEFORE_METRICS, "algorithm", "cell", "trial", "status", "engine"),
    *("test_accuracy", "test_mse", "estimate"),
    *("kind", "protocol", "parameters", "tuned", "ok", "diverged", "failed"),  # of the summary
    *("label", "colour", "dashes"),  # of a line in the page's charts
    *("memory", "tuning", "tracking", "error_ticks", "error_time", "error_bytes"),  # figures
}
_ENDINGS = ("", "_low", "_high", "_std", "_ci_low", "_ci_high", "_median")


def require_free_names(plan: Plan) -> None:
    """Keeps users' metrics clear of the names that a results folder already uses."""
    names = {metric.name for case in plan.cases for metric in case.algorithms[0].metrics}
    taken = _TAKEN | plan.cases[0].values.keys()
    for name in sorted(names):
        others = taken | (names - {name})
        if name in {other + ending for other in others for ending in _ENDINGS}:
            raise InputError(f"the results already use the name {quoted(name)}; rename the metric")


def write_tables(folder: Path, series: list[Series]) -> None:
    names = list(series[0].names)
    further = further_metrics(series)
    worst = any(one.case.settings.measure.over == "worst" for one in series)
    metrics = [*CURVES, *["max_error"] * worst, *further]
    # Every trial has a final disagreement, though only some have it along the way.
    sources = _trial_columns(series, [name for name in further if name != "disagreement"])
    fixed = [*names, "trial", "status", "engine"]
    _write(folder / "trials.csv", [*fixed, *sources], _trials(series, sources))
    radio = any("joules" in result.curves for one in series for result in one.ran)
    axes = [*AXES, "joules"] if radio else AXES
    _write(folder / "curves.csv", [*names, "trial", *axes, *metrics], _curves(series))
    bands = [f"{metric}{end}" for metric in metrics for end in ("", "_low", "_high")]
    _write(folder / "mean_curves.csv", [*names, *axes, *bands], _mean_curves(series))
    nodes = list(_nodes(series))
    found = dict.fromkeys(name for _, block in nodes for name in block)
    _write(folder / "nodes.csv", [*names, *(found or ["node", "degree"])], nodes)
    if tracking := list(_tracking(series)):
        _write(folder / "tracking.csv", [*names, "time", *TRACKED], tracking)


def write_tuning(folder: Path, tunings: list[Tuning]) -> None:
    if not (rows := [row for tuning in tunings for row in tuning.rows()]):
        return
    fixed = [*dict.fromkeys(name for row in rows for name in row if name != "values")]
    renamed = {
        name: f"parameter_{name}" if name in fixed else name
        for row in rows
        for name in row["values"]
    }
    cells = ([*map(row.get, fixed), *(row["values"].get(name) for name in renamed)] for row in rows)
    columns = [*fixed, *renamed.values()]
    write_csv(folder / "tuning.csv", columns, (map(as_cell, row) for row in cells))


def _tracking(series: list[Series]) -> Iterator[Block]:
    for one in series:
        if tracking := one.results[0].tracking:
            columns = {"time": one.results[0].curves["time"], **tracking}
            yield one.names, {name: _column(values) for name, values in columns.items()}


def _write(path: Path, columns: list[str], blocks: Iterable[Block]) -> None:
    def rows() -> Iterator[Iterable[Any]]:
        for shared, own in blocks:
            yield from zip(
                *(own.get(name) or repeat(as_cell(shared.get(name))) for name in columns)
            )

    write_csv(path, columns, rows())


def _column(values: Any, whole: bool = False) -> list[Any]:
    values = np.asarray(values)
    if values.dtype.kind == "f" and np.isnan(values).any():
        return [as_cell(value) for value in values.tolist()]
    return (values.astype(np.int64) if whole else values).tolist()


def _trial_columns(series: list[Series], further: list[str]) -> dict[str, Source]:
    """A column that is newer than a user's parameter or metric gives way to it."""
    parameters = dict.fromkeys(
        name for one in series for name in one.algorithm.settings | one.algorithm.tuned
    )
    older = {*series[0].names, "trial", "status", "engine", *_BEFORE_PARAMETERS, *further}
    if any(one.has_radio for one in series):  # no run with a radio is older than these
        older |= {name for name in _BEFORE_METRICS if COLUMNS[name].table == "energy"}
    columns: dict[str, Source] = {}
    for name in parameters:
        if name not in older:
            columns[name] = ("parameter", name)
        if name in older or name in _BEFORE_METRICS:  # where 0.2.0 put it
            columns[f"parameter_{name}"] = ("parameter", name)
    for name in COLUMNS:
        shown = name
        while shown in columns or shown in further:
            shown = BUILT_IN + shown
        columns[shown] = ("final", name)
    return columns | {name: ("further", name) for name in further}


def _trials(series: list[Series], sources: dict[str, Source]) -> Iterator[Block]:
    for one in series:
        automatic = {name: AUTO for name, value in one.algorithm.settings.items() if value == AUTO}
        for trial, result in enumerate(one.results):
            parts = {
                "parameter": one.algorithm.tuned | automatic | result.parameters,
                "final": vars(result.final),
                "further": result.further,
            }
            row = {column: parts[part].get(name) for column, (part, name) in sources.items()}
            row |= {**one.names, "status": result.final.status, "engine": result.engine}
            yield row, {"trial": [trial]}


def _curves(series: list[Series]) -> Iterator[Block]:
    for one in series:
        for result in one.ran:
            curves = result.curves.items()
            columns = {
                name: _column(values, name in AXES and name != "time") for name, values in curves
            }
            yield {**one.names, "trial": result.task[2]}, columns


def _mean_curves(series: list[Series]) -> Iterator[Block]:
    """Over the trials that are ok; or if none is, over those that diverged."""
    for one in series:
        if not (chosen := [result.curves for result in one.ok or one.ran]):
            continue
        longest, columns = max(len(curves["mae"]) for curves in chosen), {}
        for name in chosen[0]:
            # A trial that stalled stays where it stopped.
            padded = [c[name][np.minimum(np.arange(longest), len(c[name]) - 1)] for c in chosen]
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                columns[name] = _column(np.mean(padded, axis=0))
                if name not in AXES:
                    low, high = np.percentile(padded, BAND, axis=0)
                    columns |= {f"{name}_low": _column(low), f"{name}_high": _column(high)}
        yield one.names, columns


def _nodes(series: list[Series]) -> Iterator[Block]:
    for one in series:
        if nodes := one.results[0].nodes:
            graph = one.case.graph
            columns = {
                "node": [as_cell(name) for name in graph.ids],
                "degree": graph.degrees.tolist(),
            }
            nodes = {"degree" if name == "met" else name: nodes[name] for name in nodes}
            yield one.names, columns | {name: _column(values) for name, values in nodes.items()}
