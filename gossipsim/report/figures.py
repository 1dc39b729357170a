"""Figures for a paper: a panel for each case of a sweep."""

import io
import logging
import math
import textwrap
import warnings
from collections import defaultdict
from collections.abc import Callable, Collection
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import IO, Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from gossipsim.base.errors import InputError, printable, quoted, shorten, suggestion
from gossipsim.base.words import number
from gossipsim.report import curves
from gossipsim.report.palette import Style, styles
from gossipsim.results.files import writing
from gossipsim.results.stored import StoredResults, memory_by_degree, summary_of
from gossipsim.results.summary import Summary, Tried

_LOOK: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.6,
    "text.parse_math": False,  # users' labels stay text
    "text.usetex": False,
    "pdf.fonttype": 42,
}
_DECADES_ABOVE_START = 3  # a diverging curve leaves the frame, and does not flatten the others
_ANSWER = Style("#000000", (2, 2))
_DOTS_PER_INCH = 170
_MARKERS = "os^vD<>"


def wanted(results: StoredResults) -> dict[str, Callable[[], Figure]]:
    """The figures that a results folder gets, by the name of their files."""
    summary, along = summary_of(results), curves.axes(results)
    axes = {f"error_{x}": (x, "mae") for x in along if summary.headline == "mae"}
    judges = {row.judged_by for row in summary.tables.standings}.intersection(summary.metrics)
    for y in filter(partial(curves.has, results), sorted(judges)):
        axes |= {f"{y}_{x}": (x, y) for x in along if x != "ticks"}
    others = ("gap", "weight_error", *curves.of_the_worst(results), *curves.further(results))
    axes |= {y: ("ticks", y) for y in others if curves.has(results, y)}
    if results.tracking:
        axes["tracking"] = ("time", "estimate")
    axes["memory"] = ("degree", "state_floats")
    if results.energy and "map_x" in results.nodes[0]:
        axes["drain"] = ("map", "battery_days")
    drawn = {name: partial(plot, results, x, y) for name, (x, y) in axes.items()}
    if summary_of(results).tables.tuning:
        drawn["tuning"] = partial(_tuning, results)
    return dict(drawn)


def _tuning(results: StoredResults) -> Figure:
    with matplotlib.rc_context(_LOOK):
        return plot_tuning(summary_of(results))


def write_figures(results: StoredResults, names: Collection[str] | None = None) -> None:
    for name, draw in wanted(results).items():
        if names is None or name in names:
            figure, path = draw(), results.folder / "figures" / name
            with (
                writing(Path(f"{path}.png"), "wb") as png,
                writing(Path(f"{path}.pdf"), "wb") as pdf,
            ):
                _save(figure, png, pdf)


def warm_up() -> None:
    """Load the fonts and all that saving needs, so that the first real figure is quick."""
    with matplotlib.rc_context(_LOOK):
        figure = Figure(figsize=(1, 1), layout="constrained")
        figure.suptitle("0")
    _save(figure, io.BytesIO(), io.BytesIO())


def _save(figure: Figure, png: IO[bytes], pdf: IO[bytes]) -> None:
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    # The warnings are about letters that the font lacks.
    with matplotlib.rc_context(_LOOK), warnings.catch_warnings(action="ignore"):
        figure.set_dpi(_DOTS_PER_INCH)
        if (layout := figure.get_layout_engine()) is not None:
            layout.execute(figure)  # once, where savefig would draw twice for each file
        figure.set_layout_engine(None)
        figure.savefig(png, format="png", dpi=_DOTS_PER_INCH)
        figure.savefig(pdf, format="pdf", dpi=_DOTS_PER_INCH)


def plot(results: StoredResults, x: str, y: str) -> Figure:
    if x == "map":
        with matplotlib.rc_context(_LOOK):
            return drain_map(results)
    along = curves.axes(results)
    if x == "joules" and x not in along:
        raise InputError("joules are counted only with `network.radio`")
    memory, tracking = x == "degree", y == "estimate"
    titles = curves.metrics(results)
    if tracking and (x != "time" or not results.tracking):
        raise InputError("the estimates are drawn against time, and only if the readings change")
    if not memory and x not in along:
        raise InputError(f"no axis {quoted(x)}; {suggestion(x, [*along, 'degree'])}")
    if not memory and y == "mae" != summary_of(results).headline:
        raise InputError("the problem has no central answer, and so no error to draw")
    if not memory and not tracking and y not in titles:
        raise InputError(f"no metric {quoted(y)}; {suggestion(y, titles)}")
    looks, cases = styles(results.accuracy), summary_of(results).cases[: curves.MOST_PANELS]
    with matplotlib.rc_context(_LOOK):
        figure, frames = _frames(len(cases))
        panels = {} if memory or tracking else curves.panels(results)
        held = memory_by_degree(results) if memory else []
        span = _shared_range([curve[y] for panel in panels.values() for curve in panel.values()])
        linear = curves.linear_range(results, y) if panels else None
        for place, (axes, case) in enumerate(zip(frames, cases)):
            axes.set_title(textwrap.fill(shorten(printable(case.label), 100), 42))
            if memory:
                _draw_memory(axes, [row for row in held if row["cell"] == place], looks)
            elif tracking:
                _draw_tracking(
                    axes, [row for row in results.tracking if row["cell"] == place], looks
                )
            else:
                _draw_curves(
                    axes,
                    panels.get(place, {}),
                    x,
                    y,
                    looks,
                    linear or span,
                    not linear and span[0] > 0,
                )
            axes.set_xlabel("degree" if memory else along[x])
            if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
                axes.set_ylabel(
                    "floats of state" if memory else titles.get(y, "estimates in the first trial")
                )
        _legend(figure, looks | {"the answer": _ANSWER} if tracking else looks, memory)
        if len(summary_of(results).cases) > len(cases):
            figure.supxlabel(f"The first {len(cases)} of {len(summary_of(results).cases)} cases")
    return figure


def _frames(count: int) -> tuple[Figure, list[Axes]]:
    columns = {4: 2, 8: 4}.get(count, min(count, 3 if count <= 12 else 4))
    rows = math.ceil(count / columns)
    size = (5.2, 3.7) if count == 1 else (3.3 * columns, 2.5 * rows + 0.5)
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.add_gridspec(rows, columns)
    return figure, [figure.add_subplot(grid[place]) for place in range(count)]


def _shared_range(means: list[list[float | None]]) -> tuple[float, float]:
    """One logarithmic range for all the panels, so that they can be compared."""
    values = np.array([value for curve in means for value in curve], float)
    values = values[np.isfinite(values) & (values > 0)]
    if not len(values):
        return 0.0, 1.0
    start = max((curve[0] for curve in means if curve[0]), default=values.max())
    high = 2 * min(values.max(), start * 10**_DECADES_ABOVE_START)
    return min(max(values.min() / 3, high * 1e-17), high / 20), high


def _draw_curves(
    axes: Axes,
    panel: dict[str, curves.Curve],
    x: str,
    y: str,
    looks: dict[str, Style],
    span: tuple[float, float],
    logarithmic: bool,
) -> None:
    low, high = span
    if logarithmic:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(numticks=7))
        axes.yaxis.set_major_formatter(FuncFormatter(_power_of_ten))
        axes.minorticks_off()
    for label, curve in panel.items():
        along, *values = np.array([curve[name] for name in (x, y, f"{y}_low", f"{y}_high")], float)
        known = ~np.isnan(values[0])  # a costly gap may be taken at only some checkpoints
        shown = np.clip(values, low, high + 1e3 * (high - low))
        along, (mean, bottom, top) = along[known], shown[:, known]
        colour, dashes = looks[label]
        axes.fill_between(along, bottom, top, color=colour, alpha=0.16, linewidth=0)
        axes.plot(along, mean, color=colour, linestyle=(0, dashes), linewidth=1.5)
    axes.set_ylim(low, high)
    axes.set_xlim(left=0)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter(EngFormatter(sep="") if axes.get_xlim()[1] > 5e3 else "{x:g}")


def _draw_tracking(axes: Axes, rows: list[dict[str, Any]], looks: dict[str, Style]) -> None:
    """A line is the median of the nodes' estimates, and its band holds eight in ten of them."""
    names = ("time", "answer", "estimate", "estimate_low", "estimate_high")
    for label, (colour, dashes) in looks.items():
        own = [[row[name] for name in names] for row in rows if row["algorithm"] == label]
        if own:
            time, answer, middle, low, high = np.array(own, float).T
            axes.fill_between(time, low, high, color=colour, alpha=0.16, linewidth=0)
            axes.plot(time, middle, color=colour, linestyle=(0, dashes), linewidth=1.5)
            axes.plot(
                time,
                answer,
                color=_ANSWER.colour,
                linestyle=(0, _ANSWER.dashes),
                zorder=3,
                linewidth=1,
            )
    if rows:
        axes.set_ylim(*curves.tracking_range(rows))
    axes.set_xlim(left=0)


def _power_of_ten(value: float, place: int | None = None) -> str:
    if 1e-3 <= value <= 1e3:
        return f"{value:g}"
    return "10" + str(round(math.log10(value))).translate(
        str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
    )


def _marker(looks: dict[str, Style], label: str) -> dict[str, Any]:
    """Hollow and of different sizes, since several algorithms often hold just as much."""
    place = list(looks).index(label)
    shape = {"marker": _MARKERS[place % len(_MARKERS)], "markersize": 4 + 1.5 * (place % 3)}
    return {**shape, "color": looks[label].colour, "fillstyle": "none", "linestyle": "none"}


def _draw_memory(axes: Axes, nodes: list[dict[str, Any]], looks: dict[str, Style]) -> None:
    for label in looks:
        points = {
            (row["degree"], row["state_floats"]) for row in nodes if row["algorithm"] == label
        }
        if points:
            axes.plot(*zip(*sorted(points)), **_marker(looks, label))
    axes.set_ylim(0, axes.get_ylim()[1] * 1.05)
    axes.set_xlim(0, axes.get_xlim()[1] * 1.02 + 0.5)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))


def _legend(figure: Figure, looks: dict[str, Style], markers: bool) -> None:
    handles = [
        Line2D([], [], **_marker(looks, label))
        if markers
        else Line2D([], [], color=colour, linestyle=(0, dashes))
        for label, (colour, dashes) in looks.items()
    ]
    # The space keeps matplotlib from hiding a label that starts with an underscore.
    labels = [f" {shorten(printable(label), 40)}" for label in looks]
    letters = (figure.get_figwidth() - 0.2) * 14
    columns = len(labels)
    while columns > 1 and (sum(sorted(map(len, labels))[-columns:]) + 6 * columns) > letters:
        columns -= 1
    options = {"frameon": False, "handletextpad": 0.3, "columnspacing": 1.2}
    figure.legend(handles, labels, loc="outside upper center", ncols=columns, **options)


_MOST_MAPS = 24
_MOST_COLUMNS = 6
_WIDE = 5  # lives that span a larger factor get a logarithmic scale


def drain_map(results: StoredResults) -> Figure:
    """Whose battery drains first, with a panel for each case and algorithm."""
    panels: dict[tuple[int, str], list[dict[str, Any]]] = defaultdict(list)
    for row in results.nodes:
        if row.get("map_x") is not None and math.isfinite(row["battery_days"] or math.nan):
            panels[row["cell"], row["algorithm"]].append(row)
    if not panels:
        raise InputError("the map needs `network.radio`, and on a large graph, positions")
    shown = list(panels.items())[:_MOST_MAPS]
    lives = [row["battery_days"] for _, rows in shown for row in rows]
    wide = max(lives) > _WIDE * min(lives)
    scale = (LogNorm if wide else Normalize)(min(lives), max(lives))
    algorithms = len({label for (_, label), _ in shown})
    columns = min(len(shown), algorithms if 1 < algorithms <= _MOST_COLUMNS else 4)
    lines = math.ceil(len(shown) / columns)
    figure = Figure(figsize=(2.5 * columns + 1.2, 2.6 * lines + 0.2), layout="constrained")
    for place, ((case, label), rows) in enumerate(shown, 1):
        axes = figure.add_subplot(lines, columns, place)
        x, y, days = np.array(
            [[row[k] for k in ("map_x", "map_y", "battery_days")] for row in rows]
        ).T
        area = min(70, 4000 / len(rows))
        dots = axes.scatter(x, y, area, days, norm=scale, cmap="viridis", linewidths=0)
        first = int(days.argmin())
        axes.scatter(x[first], y[first], 2 * area + 60, facecolors="none", edgecolors="#D55E00")
        names = filter(None, [label, summary_of(results).cases[case].label])
        axes.set_title("\n".join(textwrap.fill(shorten(printable(one), 64), 32) for one in names))
        node = shorten(printable(rows[first]["node"]), 12)
        axes.set_xlabel(f"first: {node}, after {number(days[first])} days")
        axes.set(xticks=[], yticks=[], aspect="equal")
        axes.margins(0.1)
        axes.spines[:].set_visible(False)
    bar = figure.colorbar(dots, ax=figure.axes, label="battery life in the first trial (days)")
    if wide:
        bar.ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        bar.ax.yaxis.set_minor_formatter(NullFormatter())
    bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda days, _: f"{days:,.7g}"))
    if len(panels) > len(shown):
        figure.supxlabel(f"The first {len(shown)} of {len(panels)} runs")
    return figure


_MOST_TUNINGS, _COLUMNS = 12, 3


def plot_tuning(summary: Summary) -> Figure:
    """A panel for each parameter, along which the other parameters stay at their best."""
    panels = []
    for _, group in groupby(summary.tables.tuning, lambda r: (r.cell, r.algorithm)):
        rows = list(group)
        used = next((row for row in rows if row.best), rows[0]).values
        for name, value in used.items():
            panels.append((name, [row for row in rows if row.values | {name: value} == used]))
    shown = panels[:_MOST_TUNINGS]
    across, down = min(len(shown), _COLUMNS), math.ceil(len(shown) / _COLUMNS)
    figure = Figure(figsize=(3.6 * across, 2.9 * down), layout="constrained")
    if len(shown) < len(panels):
        figure.suptitle(f"The first {len(shown)} of {len(panels)}; tuning.csv has them all")
    for place, (name, rows) in enumerate(shown, 1):
        axes = figure.add_subplot(down, across, place)
        names = [rows[0].algorithm, summary.cases[rows[0].cell].label]
        title = shorten(printable(", ".join(filter(None, names))), 100)
        axes.set(
            title=textwrap.fill(title, 42), xlabel=name, ylabel=rows[0].judged_by or rows[0].metric
        )
        _draw_tuning(axes, name, rows)
    return figure


def _draw_tuning(axes: Axes, name: str, rows: list[Tried]) -> None:
    """Values are evenly spaced, so that `auto` has a place among them."""
    numbers = [row for row in rows if type(row.values[name]) in (int, float)]
    numbers.sort(key=lambda row: row.values[name])
    rows = [*numbers, *(row for row in rows if row not in numbers)]
    spoilt = [row.diverged or row.failed for row in rows]
    means = [row.score if row.judged_by else row.error for row in rows]
    errors = [math.nan if bad or mean is None else mean for mean, bad in zip(means, spoilt)]
    axes.plot(errors[: len(numbers)], color="#0072b2")
    axes.plot(errors, "o", color="#0072b2", markersize=4)
    for place, row in enumerate(rows):
        if row.best:
            axes.plot(place, errors[place], "*", color="#d55e00", markersize=12)
            axes.annotate("best", (place, errors[place]), (9, -3), textcoords="offset points")
        elif spoilt[place] or row.ruled_out:
            word = "diverged" if row.diverged else "failed" if row.failed else str(row.ruled_out)
            frame = axes.get_xaxis_transform()
            axes.text(place, 0.5, word, transform=frame, rotation=90, ha="center", va="center")
    labels = [str(row.values[name]).removesuffix(".0") for row in rows]
    step = math.ceil(len(rows) / 8)
    axes.set_xticks(range(0, len(rows), step), labels[::step])
    axes.set_xlim(-0.5, len(rows) - 0.5)
    finite = [error for error in errors if math.isfinite(error)]
    if finite and 0 < 20 * min(finite) < max(finite):
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.tick_params(axis="y", which="minor", labelleft=False)
