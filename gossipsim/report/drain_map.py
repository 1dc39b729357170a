"""A map of whose battery drains first, with a panel for each case and algorithm."""

import math
import textwrap
from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from gossipsim.base.errors import InputError, printable, shorten
from gossipsim.report.formats import number
from gossipsim.results.stored import StoredResults

_MOST_PANELS = 24
_MOST_COLUMNS = 6
_WIDE = 5  # lives that span a larger factor get a logarithmic scale


def drain_map(results: StoredResults) -> Figure:
    panels: dict[tuple[int, str], list[dict[str, Any]]] = defaultdict(list)
    for row in results.nodes:
        if row.get("map_x") is not None and math.isfinite(row["battery_days"] or math.nan):
            panels[row["cell"], row["algorithm"]].append(row)
    if not panels:
        raise InputError("the map needs `network.radio`, and on a large graph, positions")
    shown = list(panels.items())[:_MOST_PANELS]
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
        names = filter(None, [label, results.summary["cells"][case]["label"]])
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
