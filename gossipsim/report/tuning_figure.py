"""Error against the value of each tuned parameter."""

import math
import textwrap
from itertools import groupby
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gossipsim.base.errors import printable, shorten

_MOST_PANELS, _COLUMNS = 12, 3

Row = dict[str, Any]


def plot_tuning(summary: dict[str, Any]) -> Figure:
    """A panel for each parameter, along which the other parameters stay at their best."""
    panels = []
    for _, group in groupby(summary["tables"]["tuning"], lambda r: (r["cell"], r["algorithm"])):
        rows = list(group)
        used = next((row for row in rows if row["best"]), rows[0])["values"]
        for name, value in used.items():
            panels.append((name, [row for row in rows if row["values"] | {name: value} == used]))
    shown = panels[:_MOST_PANELS]
    across, down = min(len(shown), _COLUMNS), math.ceil(len(shown) / _COLUMNS)
    figure = Figure(figsize=(3.6 * across, 2.9 * down), layout="constrained")
    if len(shown) < len(panels):
        figure.suptitle(f"The first {len(shown)} of {len(panels)}; tuning.csv has them all")
    for place, (name, rows) in enumerate(shown, 1):
        axes = figure.add_subplot(down, across, place)
        names = [rows[0]["algorithm"], summary["cells"][rows[0]["cell"]]["label"]]
        title = shorten(printable(", ".join(filter(None, names))), 100)
        axes.set(title=textwrap.fill(title, 42), xlabel=name, ylabel=rows[0]["metric"])
        _draw(axes, name, rows)
    return figure


def _draw(axes: Axes, name: str, rows: list[Row]) -> None:
    """Values are evenly spaced, so that `auto` has a place among them."""
    numbers = [row for row in rows if not isinstance(row["values"][name], str)]
    numbers.sort(key=lambda row: row["values"][name])
    rows = [*numbers, *(row for row in rows if row not in numbers)]
    errors = [math.nan if row["diverged"] or row["failed"] else row["error"] for row in rows]
    axes.plot(errors[: len(numbers)], color="#0072b2")
    axes.plot(errors, "o", color="#0072b2", markersize=4)
    for place, row in enumerate(rows):
        if row["best"]:
            axes.plot(place, row["error"], "*", color="#d55e00", markersize=12)
            axes.annotate("best", (place, row["error"]), (9, -3), textcoords="offset points")
        elif row["diverged"] or row["failed"]:
            word, frame = "diverged" if row["diverged"] else "failed", axes.get_xaxis_transform()
            axes.text(place, 0.5, word, transform=frame, rotation=90, ha="center", va="center")
    labels = [str(row["values"][name]).removesuffix(".0") for row in rows]
    step = math.ceil(len(rows) / 8)
    axes.set_xticks(range(0, len(rows), step), labels[::step])
    axes.set_xlim(-0.5, len(rows) - 0.5)
    finite = [error for error in errors if math.isfinite(error)]
    if finite and 0 < 20 * min(finite) < max(finite):
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.tick_params(axis="y", which="minor", labelleft=False)
