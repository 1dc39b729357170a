"""A column of trials.csv against a swept key, arranged for drawing."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gossipsim.base.arrays import Floats
from gossipsim.base.errors import InputError, printable, quoted, suggestion
from gossipsim.base.words import seconds, size
from gossipsim.metrics.columns import COLUMNS
from gossipsim.report.curves import MOST_PANELS
from gossipsim.results.intervals import estimate
from gossipsim.results.stored import StoredResults, summary_of

_WIDE = 4  # keys that span this factor get a logarithmic axis, and then so do the values
_VERY_WIDE = 100  # values that span this factor get one in any case
_UNITS: dict[Any, str] = {size: " (bytes)", seconds: " (s)"}


class Axis(NamedTuple):
    title: str
    range: tuple[float, float]
    logarithmic: bool
    ticks: list[tuple[float, str]]  # none on a plain axis of numbers, which any chart can mark


class Point(NamedTuple):
    x: float
    mean: float
    low: float  # the ends of the 95% interval
    high: float
    whole: bool  # every trial has a value


class Line(NamedTuple):
    label: str
    points: list[Point]
    slope: str  # in words, where both axes are logarithmic


class Panel(NamedTuple):
    title: str
    lines: list[Line]


class Chart(NamedTuple):
    x: Axis
    y: Axis
    panels: list[Panel]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


class Sweep:
    def __init__(self, results: StoredResults) -> None:
        self._results, self._summary = results, summary_of(results)
        self._values = [case.values for case in self._summary.cases]
        self.keys = list(self._values[0])

    def numeric_keys(self) -> list[str]:
        """Those that make a line. Of keys that move together, only the first is given."""
        found: list[str] = []
        for key in self.keys if self.keys and self.main_columns() else ():
            repeats = any(self._fixes(key, one) and self._fixes(one, key) for one in found)
            if self._is_numeric(key) and not repeats and self._lines_of_cases(key):
                found.append(key)
        return found

    @cached_property
    def columns(self) -> list[str]:
        """Those that hold a number in some trial."""
        rows, labels = self._results.trials, {"cell", "trial", "algorithm", *self.keys}
        names = (name for name in rows[0] if name not in labels)
        return [name for name in names if any(isinstance(row[name], int | float) for row in rows)]

    @property
    def judged_by(self) -> str:
        return next((row.judged_by for row in self._summary.tables.standings), "mae")

    def main_columns(self) -> list[str]:
        """How good the result is, and what it costs."""
        reached = "target_bytes" in self.columns
        costs = ["target_bytes", "target_time"] if reached else ["bytes"]
        wanted = dict.fromkeys([self.judged_by, "memory_most", *costs])
        return [name for name in wanted if name in self.columns]

    def chart(self, key: str, column: str) -> Chart:
        if column not in self.columns:
            if column in COLUMNS:
                raise InputError(f"no trial in this folder has a value of {column}")
            raise InputError(f"no column {quoted(column)}; {suggestion(column, self.columns)}")
        groups = list((self._lines_of_cases(key) or self._groups(key)).items())[:MOST_PANELS]
        x, places = self._x_axis(key, [case for _, cases in groups for case in cases])
        drawn = [list(self._lines(cases, places, column)) for _, cases in groups]
        y = _y_axis(column, [one for lines in drawn for _, own, _ in lines for one in own], x)
        fitted = x.logarithmic and y.logarithmic
        panels = [
            Panel(title, [Line(k, own, _slope(own, v) if fitted else "") for k, own, v in lines])
            for (title, _), lines in zip(groups, drawn)
        ]
        return Chart(x, y, panels)

    def _is_numeric(self, key: str) -> bool:
        return all(_is_number(values[key]) for values in self._values)

    def _fixes(self, key: str, other: str) -> bool:
        """Whether each value of `key` goes with only one of `other`."""
        pairs = {(values[key], values[other]) for values in self._values}
        return len(pairs) == len(dict(pairs))

    def _groups(self, key: str) -> dict[str, list[int]]:
        """The cases that differ only in `key` and what moves with it, by what they share."""
        others = [one for one in self.keys if one != "case" and not self._fixes(key, one)]
        groups = defaultdict(list)
        for case, values in enumerate(self._values):
            groups[", ".join(f"{one}={values[one]}" for one in others)].append(case)
        return groups

    def _lines_of_cases(self, key: str) -> dict[str, list[int]]:
        return {
            title: cases
            for title, cases in self._groups(key).items()
            if len({self._values[case][key] for case in cases}) > 1
        }

    def _x_axis(self, key: str, cases: list[int]) -> tuple[Axis, dict[int, float]]:
        """With the place of each case on it."""
        values = {case: self._values[case][key] for case in cases}
        moving = [
            one
            for one in self.keys
            if "case" not in (key, one) and one != key and self._fixes(key, one)
            if len({self._values[case][one] for case in cases}) > 1
        ]
        title = printable(f"{key} (with {', '.join(moving)})" if moving else key)
        if not self._is_numeric(key):
            names = list(dict.fromkeys(values.values()))
            ticks = [(float(place), printable(str(name))) for place, name in enumerate(names)]
            places = {case: float(names.index(value)) for case, value in values.items()}
            return Axis(title, (-0.5, len(names) - 0.5), False, ticks), places
        low, high = min(values.values()), max(values.values())
        return _axis(title, low, high, 0 < _WIDE * low <= high), values

    @cached_property
    def _trials(self) -> dict[int, dict[str, list[dict[str, Any]]]]:
        found: dict[int, dict[str, list[dict[str, Any]]]] = defaultdict(lambda: defaultdict(list))
        for row in self._results.trials:
            found[row["cell"]][row["algorithm"]].append(row)
        return found

    def _lines(
        self, cases: list[int], places: dict[int, float], column: str
    ) -> Iterator[tuple[str, list[Point], Floats]]:
        """Each algorithm's points, and the values of the whole ones, as (points, trials)."""
        points, whole = defaultdict[str, list[Point]](list), defaultdict[str, list[Any]](list)
        for case in sorted(cases, key=places.__getitem__):
            for label, rows in self._trials[case].items():
                values = [row[column] for row in rows if row["status"] == "ok"]
                values = [
                    one for one in values if isinstance(one, int | float) and abs(one) < 1e150
                ]
                if values:
                    mean, _, low, high = estimate(values)
                    mean, complete = float(mean or 0), len(values) == len(rows)
                    ends = (mean, mean) if low is None or high is None else (low, high)
                    points[label].append(Point(places[case], mean, *ends, complete))
                    whole[label] += [values] * complete
        return ((label, own, np.array(whole[label], float)) for label, own in points.items())


def _y_axis(column: str, points: list[Point], x: Axis) -> Axis:
    title = printable(column) + (_UNITS.get(COLUMNS[column].form, "") if column in COLUMNS else "")
    means = [one.mean for one in points] or [0.0]
    low, high = min(means), max([*means, *(one.high for one in points)])
    if low > 0 and (x.logarithmic or max(means) >= _VERY_WIDE * low):
        room = math.sqrt(max(_WIDE * low / high, 1))  # so that a level line looks level
        return _axis(title, low / room / 1.2, high * room, True)
    return _axis(title, min([0, *(one.low for one in points)]), high, False)


def _axis(title: str, low: float, high: float, logarithmic: bool) -> Axis:
    if not logarithmic:
        room = 0.05 * (high - low or abs(high) or 1)
        return Axis(title, (low - room, high + room), False, [])
    room = (high / low) ** 0.05
    low, high = low / room, high * room
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    steps = (1, 2, 5) if high < 300 * low else (1,)
    values = [float(f"{k}e{power}") for power in powers[:: len(powers) // 8 + 1] for k in steps]
    ticks = [(one, _tick(one)) for one in values if low <= one <= high]
    return Axis(title, (low, high), True, ticks)


def _tick(value: float) -> str:
    for factor, letter in ((1e9, "G"), (1e6, "M"), (1e3, "k"), (1, "")):
        if factor <= value < 1e3 * factor:
            return f"{value / factor:g}{letter}"
    return f"{value:g}"


def _slope(points: list[Point], values: Floats) -> str:
    """Of the logarithms of the means. Its interval comes from leaving out each trial in turn."""
    along = np.log([one.x for one in points if one.whole])
    if len(set(along)) < 2:
        return ""
    weights = (along - along.mean()) / (len(along) * along.var())
    slope, trials = weights @ np.log(values.mean(axis=1)), values.shape[1]
    words = f"slope {round(slope, 2) + 0:.2f}"  # adding 0 takes the sign off a -0
    if trials < 2 or ((others := values.sum(axis=1, keepdims=True) - values) <= 0).any():
        return words
    without_one = weights @ np.log(others)
    mean, _, _, high = estimate(trials * slope - (trials - 1) * without_one)
    margin = (high or 0) - (mean or 0)
    return f"{words} ± {margin:.2f}" if margin >= 0.005 else words
