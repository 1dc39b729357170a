"""Figures for a paper: a panel for each case of a sweep."""

import io
import logging
import math
import re
import textwrap
import warnings
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from contextlib import AbstractContextManager
from functools import partial
from itertools import groupby
from typing import Any, cast

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import (
    EngFormatter,
    FuncFormatter,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    NullLocator,
)
from matplotlib.transforms import ScaledTranslation

from gossipsim.base.errors import InputError, printable, quoted, shorten, suggestion
from gossipsim.base.words import number
from gossipsim.report import curves, swept
from gossipsim.report.palette import DASHES, Style, styles
from gossipsim.results.files import write_bytes
from gossipsim.results.stored import StoredResults, memory_by_degree, summary_of
from gossipsim.results.summary import Summary, Tried

_PLAIN_TEXT: Any = {"text.parse_math": False, "text.usetex": False}  # users' labels stay text
_LOOK: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.6,
}
_PARTS_OF_A_STYLE = ("axes", "font", "grid", "legend", "lines", "text", "xtick", "ytick")
_DECADES_ABOVE_START = 3  # a diverging curve leaves the frame, and does not flatten the others
_ANSWER: Any = {"label": "the answer", "color": "k", "dashes": (2, 2), "linewidth": 1, "zorder": 3}
_DOTS_PER_INCH = 170
_MARKERS = "os^vD<>"
_MOST_ROWS = 6  # of panels, in a figure of the main columns

Given = Axes | Sequence[Axes] | np.ndarray | None  # the user's own axes
Pens = dict[str, dict[str, Any]]  # by algorithm, matplotlib's arguments for its line


def _styled(ax: Given = None) -> AbstractContextManager[None]:
    """Our look is only for those who have chosen none."""
    now, plain = matplotlib.rcParams, matplotlib.rcParamsDefault
    names = (name for name in plain if name.startswith(_PARTS_OF_A_STYLE))
    has_own = ax is not None or any(now[name] != plain[name] for name in names)
    return matplotlib.rc_context(_PLAIN_TEXT if has_own else _PLAIN_TEXT | _LOOK)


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
    sweep = swept.Sweep(results)
    for key in sweep.numeric_keys():
        drawn["against_" + re.sub(r"[^\w.-]", "_", key)[:100]] = partial(_costs, results, key)
    if summary.tables.tuning:
        drawn["tuning"] = partial(_tuning, results)
    return dict(drawn)


def _tuning(results: StoredResults) -> Figure:
    with _styled():
        return plot_tuning(summary_of(results))


def write_figures(results: StoredResults, names: Collection[str] | None = None) -> None:
    for name, draw in wanted(results).items():
        if names is None or name in names:
            for form, content in _rendered(draw()).items():
                write_bytes(results.folder / "figures" / f"{name}.{form}", content)


def warm_up() -> None:
    """Load the fonts and all that saving needs, so that the first real figure is quick."""
    with _styled():
        figure = Figure(figsize=(1, 1), layout="constrained")
        figure.suptitle("0")
    _rendered(figure)


def _rendered(figure: Figure) -> dict[str, bytes]:
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    # The warnings are about letters that the font lacks.
    with _styled(), warnings.catch_warnings(action="ignore"):
        matplotlib.rcParams["pdf.fonttype"] = 42
        figure.set_dpi(_DOTS_PER_INCH)
        if (layout := figure.get_layout_engine()) is not None:
            layout.execute(figure)  # once, where savefig would draw twice for each file
        figure.set_layout_engine(None)
        files = {"png": io.BytesIO(), "pdf": io.BytesIO()}
        for form, file in files.items():
            figure.savefig(file, format=form, dpi=_DOTS_PER_INCH)
    return {form: file.getvalue() for form, file in files.items()}


def plot(results: StoredResults, x: str, y: str | None, ax: Given = None) -> Figure:
    with _styled(ax):
        if x == "map":
            return drain_map(results, ax)
        if x in (sweep := swept.Sweep(results)).keys:
            return _against_a_key(results, sweep.chart(x, y or sweep.judged_by), ax)
        return _by_case(results, x, y or summary_of(results).charted or "mae", ax)


def _by_case(results: StoredResults, x: str, y: str, ax: Given) -> Figure:
    along, titles = curves.axes(results) | curves.MORE_AXES, curves.metrics(results)
    memory, tracking, summary = x == "degree", y == "estimate", summary_of(results)
    if x == "joules" and x not in along:
        raise InputError("joules are counted only with `network.radio`")
    if tracking and (x != "time" or not results.tracking):
        raise InputError("the estimates are drawn against time, and only if the readings change")
    if not memory and x not in along:
        known = [*along, "degree", *summary.cases[0].values]
        raise InputError(f"no axis or swept key {quoted(x)}; {suggestion(x, known)}")
    if not memory and y == "mae" != summary.headline:
        raise InputError("the problem has no central answer, and so no error to draw")
    if not memory and not tracking and y not in titles:
        raise InputError(f"no metric {quoted(y)}; {suggestion(y, titles)}")
    cases = summary.cases[: curves.MOST_PANELS]
    figure, frames = _frames(results, [case.label for case in cases], ax, markers=memory)
    panels = {} if memory or tracking else curves.panels(results)
    held = memory_by_degree(results) if memory else []
    span = _shared_range([curve[y] for panel in panels.values() for curve in panel.values()])
    linear = curves.linear_range(results, y) if panels else None
    for place, (axes, pens) in enumerate(frames):
        if memory:
            _draw_memory(axes, [row for row in held if row["cell"] == place], pens)
        elif tracking:
            _draw_tracking(axes, [row for row in results.tracking if row["cell"] == place], pens)
        else:
            logarithmic = not linear and span[0] > 0
            _draw_curves(axes, panels.get(place, {}), x, y, pens, linear or span, logarithmic)
        axes.set_xlabel("degree" if memory else along[x])
        if ax is not None or axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            axes.set_ylabel(
                "floats of state" if memory else titles.get(y, "estimates in the first trial")
            )
    if ax is not None:
        frames[0][0].legend()
        return figure
    _legend(figure, [*frames[0][1].values(), *[_ANSWER] * tracking])
    if len(summary.cases) > len(cases):
        figure.supxlabel(f"The first {len(cases)} of {len(summary.cases)} cases")
    return figure


def _frames(
    results: StoredResults, titles: list[str], ax: Given, markers: bool
) -> tuple[Figure, list[tuple[Axes, Pens]]]:
    """Where and how to draw each panel. They all go onto `ax`, if that is a single one."""
    count, looks = len(titles), styles(results.accuracy)
    if count > 1 and isinstance(ax, Axes):
        dashed = [
            {label: Style(one.colour, DASHES[place % len(DASHES)]) for label, one in looks.items()}
            for place in range(count)
        ]
        return _figure_of(ax), [(ax, _pens(own, markers, k)) for own, k in zip(dashed, titles)]
    if ax is None:
        columns = {4: 2, 8: 4}.get(count, min(count, 3 if count <= 12 else 4))
        rows = math.ceil(count / columns)
        size = (5.2, 3.7) if count == 1 else (3.3 * columns, 2.5 * rows + 0.5)
        figure = Figure(figsize=size, layout="constrained")
        ax = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    frames = _one_for_each(ax, count)
    for axes, title in zip(frames, titles):
        if title:
            axes.set_title(_wrapped(title))
    return _figure_of(frames[0]), [(axes, _pens(looks, markers)) for axes in frames]


def _one_for_each(ax: Given, panels: int) -> list[Axes]:
    frames = list(np.ravel(np.array(ax, object)))
    if not all(isinstance(one, Axes) for one in frames):
        raise InputError("ax must be a matplotlib Axes, or a list of them")
    if len(frames) < panels:
        raise InputError(f"this plot has {panels} panels, and ax has only {len(frames)}")
    return frames[:panels]


def _figure_of(axes: Axes) -> Figure:
    return cast(Figure, axes.figure.figure)  # the step more leads out of a subfigure


def _wrapped(title: str) -> str:
    return textwrap.fill(shorten(printable(title), 100), 42)


def _pens(looks: dict[str, Style], markers: bool, panel: str = "") -> Pens:
    """Markers are hollow and of different sizes, since several algorithms often cost the same."""
    pens = {}
    for place, (label, (colour, dashes)) in enumerate(looks.items()):
        words = shorten(printable(label), 40) + (f", {printable(panel)}" if panel else "")
        # The space keeps matplotlib from hiding a label that starts with an underscore.
        pen: dict[str, Any] = {"label": re.sub("^_", " _", words), "color": colour}
        pen["linestyle"] = "none" if markers else (0, dashes)
        if markers:
            pen |= {"marker": _MARKERS[place % len(_MARKERS)], "fillstyle": "none"}
            pen |= {"markersize": 4 + 1.5 * (place % 3)}
        pens[label] = pen
    return pens


def _against_a_key(results: StoredResults, chart: swept.Chart, ax: Given) -> Figure:
    figure, frames = _frames(results, [panel.title for panel in chart.panels], ax, markers=False)
    for (axes, pens), panel in zip(frames, chart.panels):
        _draw_swept(axes, chart, panel, pens, legend_below=ax is None)
    if ax is None:
        rows = frames[0][0].get_gridspec().nrows  # type: ignore[union-attr]
        figure.set_figheight(figure.get_figheight() + rows * _legend_inches(frames[0][1]))
    return figure


def _legend_inches(pens: Pens) -> float:
    return 0.17 * (len(pens) + 1)


def _costs(results: StoredResults, key: str) -> Figure:
    """The main columns side by side, with a row for each panel."""
    sweep, pens = swept.Sweep(results), _pens(styles(results.accuracy), markers=False)
    charts = [sweep.chart(key, column) for column in sweep.main_columns()]
    rows, height = min(len(charts[0].panels), _MOST_ROWS), 2.8 + _legend_inches(pens)
    with _styled():
        figure = Figure(figsize=(3.3 * len(charts), height * rows), layout="constrained")
        for chart, frames in zip(charts, figure.subplots(rows, len(charts), squeeze=False).T):
            for axes, panel in zip(frames, chart.panels):
                axes.set_title(_wrapped(panel.title))
                _draw_swept(axes, chart, panel, pens, legend_below=True)
        if rows < len(charts[0].panels):
            figure.supxlabel(f"The first {rows} rows; the report has more")
    return figure


def _draw_swept(
    axes: Axes, chart: swept.Chart, panel: swept.Panel, pens: Pens, legend_below: bool
) -> None:
    for label, points, slope in panel.lines:
        x, mean, low, high, whole = np.array(points, float).T
        pen, colour = pens[label], pens[label]["color"]
        pen = pen | {"label": f"{pen['label']}, {slope}"} if slope else pen
        axes.vlines(x, np.maximum(low, chart.y.range[0]), high, color=colour, linewidth=1)
        # Later marks are smaller, so that none hides an earlier one of the same value.
        place = list(pens).index(label)
        marker, width = _MARKERS[place % len(_MARKERS)], max(7 - 1.2 * (place % 7), 4)
        axes.plot(x, mean, marker=marker, markersize=width, **pen)
        if not whole.all():
            hollow = {"facecolor": axes.get_facecolor(), "edgecolor": colour, "zorder": 3}
            axes.scatter(x[whole == 0], mean[whole == 0], width**2, marker=marker, **hollow)
    axes.set(xscale="log" if chart.x.logarithmic else "linear", xlim=chart.x.range)
    axes.set(yscale="log" if chart.y.logarithmic else "linear", ylim=chart.y.range)
    for drawn, axis in ((axes.xaxis, chart.x), (axes.yaxis, chart.y)):
        drawn.set_label_text(textwrap.fill(axis.title, 42))
        drawn.set_minor_locator(NullLocator())
        if axis.ticks:
            places, words = zip(*axis.ticks)
            drawn.set_ticks(places, [textwrap.fill(one, 12) for one in words], parse_math=False)
        else:
            drawn.set_major_formatter(EngFormatter(sep="") if axis.range[1] > 5e3 else "{x:g}")
    if not panel.lines:
        axes.text(0.5, 0.5, "no trial has a value", transform=axes.transAxes, ha="center")
        return
    any_hollow = any(not point.whole for line in panel.lines for point in line.points)
    note = "hollow: some trials have no value" if any_hollow else None
    below = axes.transAxes + ScaledTranslation(0, -0.45, _figure_of(axes).dpi_scale_trans)
    where: Any = {"loc": "upper left", "bbox_to_anchor": (0, 0), "bbox_transform": below}
    where = where | {"frameon": False, "alignment": "left"} if legend_below else {}
    axes.legend(fontsize="small", title=note, title_fontsize="small", **where)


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
    pens: Pens,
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
        axes.fill_between(along, bottom, top, color=pens[label]["color"], alpha=0.16, linewidth=0)
        axes.plot(along, mean, **pens[label])
    axes.set_ylim(low, high)
    axes.set_xlim(left=0, auto=None)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter(EngFormatter(sep="") if axes.get_xlim()[1] > 5e3 else "{x:g}")


def _draw_tracking(axes: Axes, rows: list[dict[str, Any]], pens: Pens) -> None:
    """A line is the median of the nodes' estimates, and its band holds eight in ten of them."""
    names = ("time", "answer", "estimate", "estimate_low", "estimate_high")
    for label, pen in pens.items():
        own = [[row[name] for name in names] for row in rows if row["algorithm"] == label]
        if own:
            time, answer, middle, low, high = np.array(own, float).T
            axes.fill_between(time, low, high, color=pen["color"], alpha=0.16, linewidth=0)
            axes.plot(time, middle, **pen)
            named = _ANSWER["label"] in axes.get_legend_handles_labels()[1]
            axes.plot(time, answer, **_ANSWER | ({"label": None} if named else {}))
    if rows:
        axes.set_ylim(*curves.tracking_range(rows))
    axes.set_xlim(left=0)


def _power_of_ten(value: float, place: int | None = None) -> str:
    if 1e-3 <= value <= 1e3:
        return f"{value:g}"
    return "10" + str(round(math.log10(value))).translate(
        str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
    )


def _draw_memory(axes: Axes, nodes: list[dict[str, Any]], pens: Pens) -> None:
    for label, pen in pens.items():
        points = {
            (row["degree"], row["state_floats"]) for row in nodes if row["algorithm"] == label
        }
        if points:
            axes.plot(*zip(*sorted(points)), **pen)
    most_degree, most_floats = np.nan_to_num(axes.dataLim.max, posinf=1, neginf=1)
    axes.set(xlim=(0, most_degree * 1.05 + 0.5), ylim=(0, most_floats * 1.1 or 1))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))


def _legend(figure: Figure, pens: list[dict[str, Any]]) -> None:
    handles, labels = [Line2D([], [], **pen) for pen in pens], [pen["label"] for pen in pens]
    letters = (figure.get_figwidth() - 0.2) * 14
    columns = len(labels)
    while columns > 1 and (sum(sorted(map(len, labels))[-columns:]) + 7 * columns) > letters:
        columns -= 1
    options = {"frameon": False, "handletextpad": 0.6, "columnspacing": 1.2}
    figure.legend(handles, labels, loc="outside upper center", ncols=columns, **options)


_MOST_MAPS = 24
_MOST_COLUMNS = 6
_WIDE = 5  # lives that span a larger factor get a logarithmic scale


def drain_map(results: StoredResults, ax: Given) -> Figure:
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
    if ax is None:
        figure = Figure(figsize=(2.5 * columns + 1.2, 2.6 * lines + 0.2), layout="constrained")
        ax = [figure.add_subplot(lines, columns, place + 1) for place in range(len(shown))]
    frames = _one_for_each(ax, len(shown))
    figure = _figure_of(frames[0])
    for axes, ((case, label), rows) in zip(frames, shown):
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
    bar = figure.colorbar(dots, ax=frames, label="battery life in the first trial (days)")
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
        title = ", ".join(filter(None, names))
        axes.set(title=_wrapped(title), xlabel=name, ylabel=rows[0].judged_by or rows[0].metric)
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
