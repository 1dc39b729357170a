"""The lessons' pictures of what the nodes hold, drawn from the recording behind a replay."""

from collections.abc import Callable, Sequence
from itertools import groupby
from tempfile import TemporaryDirectory
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import gossipsim
from gossipsim.experiment.replays import record_replay
from gossipsim.report.palette import BLACK, BLUE, GREEN, VERMILION
from gossipsim.scenario.plan import Plan

LOOK = {"font.size": 9, "axes.titlesize": 10, "axes.spines.top": False, "axes.spines.right": False}

Run = dict[str, Any]
Group = tuple[str, str, Sequence[int]]  # its name, its colour and its nodes


def recorded(lesson: str, **changes: Any) -> list[Run]:
    return record_replay(Plan.load(f"lessons/{lesson}", changes, "changes"))["runs"]


def estimates(run: Run) -> tuple[np.ndarray, np.ndarray]:
    """The times of the snapshots, and a row of the nodes' estimates for each."""
    rows = [[estimate for _, estimate, *_ in frame["states"]] for frame in run["frames"]]
    return np.array([frame["time"] for frame in run["frames"]]), np.array(rows, float)


def panels(count: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(2.6 + 3 * count, 3.7), layout="constrained")
    frames = list(figure.subplots(1, count, sharey=True, squeeze=False)[0])
    frames[0].set_ylabel("each node's estimate")
    return figure, frames


def draw(axes: Axes, run: Run, groups: list[Group], answer: str) -> None:
    times, values = estimates(run)
    for name, colour, nodes in groups:
        lines = axes.plot(times, values[:, nodes], color=colour, linewidth=1, alpha=0.8)
        lines[0].set_label(name)
    label = f"the {answer}, {run['answer']:.3g}"
    axes.axhline(run["answer"], color=BLACK, linestyle="--", linewidth=1, label=label)
    axes.set(xlabel="simulated time (s)", xlim=(0, times[-1]))
    axes.legend(frameon=False, loc="upper right")


def good_and_broken(run: Run) -> list[Group]:
    broken = np.array(run["data"]) > 50
    return [
        ("good sensors", BLUE, np.flatnonzero(~broken).tolist()),
        ("broken", VERMILION, np.flatnonzero(broken).tolist()),
    ]


def averaging() -> Figure:
    figure, frames = panels(2)
    goals = {"mean": "Averaging", "median": "The median rule"}
    for axes, run, (answer, title) in zip(frames, recorded("1_averaging"), goals.items()):
        draw(axes, run, good_and_broken(run), answer)
        axes.set(title=title, xlim=(0, 40))
    return figure


def partition() -> Figure:
    figure, (axes,) = panels(1)
    (run,) = recorded("6_partition")
    cool = np.array(run["data"]) <= 15
    sides = [
        ("warm side", VERMILION, np.flatnonzero(~cool).tolist()),
        ("cool side", BLUE, np.flatnonzero(cool).tolist()),
    ]
    axes.axvspan(0, 150, color="#eeeeee", label="links cut")
    draw(axes, run, sides, "median")
    return figure


def median_by_hand() -> Figure:
    figure, (axes,) = panels(1)
    (run,) = recorded("7_median_by_hand")
    draw(axes, run, [("a", BLUE, [0]), ("b", GREEN, [1]), ("c", VERMILION, [2])], "median")
    axes.set_xlabel("meetings")  # one a second
    return figure


def wild_sensor() -> Figure:
    figure, frames = panels(2)
    for axes, run, title in zip(frames, recorded("8_wild_sensor"), ("rho: 0.5", "rho: auto")):
        draw(axes, run, good_and_broken(run), "median")
        axes.set(title=title, xlim=(-3, 150), yscale="log", ylim=(10, 3e5))
        axes.minorticks_off()
        axes.yaxis.set_major_formatter("{x:,.0f}")
    return figure


def rumour() -> Figure:
    figure, (axes,) = panels(1)
    for seed in range(8):
        (run,) = recorded("9_rumour", seed=seed)
        times, knows = estimates(run)
        axes.step(times, knows.sum(axis=1), where="post", color=BLUE, linewidth=1, alpha=0.7)
    axes.set(title="Eight runs", xlabel="simulated time (s)", ylabel="nodes that know")
    axes.set(xlim=(0, 14), yticks=range(0, 33, 8))
    return figure


def on_the_move() -> Figure:
    figure = Figure(figsize=(8.6, 3.7), layout="constrained")
    square, chart = figure.subplots(1, 2, width_ratios=(2, 3))
    walk = Plan.load("lessons/10_on_the_move", {}, "changes").cases[0].graph.changes
    (run,) = recorded("10_on_the_move")
    times, knows = estimates(run)
    places = [dict(enumerate(points)) for points in walk.places(times)]
    graphs = [nx.random_geometric_graph(len(one), walk.radius, pos=one) for one in places]
    largest = [max(map(len, nx.connected_components(graph))) for graph in graphs]
    half = int(np.argmax(knows.mean(axis=1) >= 0.5))
    colours = [VERMILION if heard else BLUE for heard in knows[half]]
    nx.draw_networkx(
        graphs[half], places[half], ax=square, node_color=colours, node_size=40, with_labels=False
    )
    square.set(title=f"After {times[half]:.0f} s", xlim=(0, 1), ylim=(0, 1), aspect="equal")
    square.spines[:].set_visible(True)
    chart.step(times, knows.sum(axis=1), where="post", color=VERMILION, label="that know")
    chart.step(times, largest, where="post", color=BLACK, linewidth=1, label="in the largest group")
    chart.set(xlabel="simulated time (s)", ylabel="nodes", xlim=(0, 100), yticks=range(0, 21, 5))
    chart.legend(frameon=False, loc="upper left")
    return figure


def who_has_died() -> Figure:
    figure, (axes,) = panels(1)
    declared = gossipsim.Metric(
        "declared", lambda at: np.isfinite(at.observed["declared"][:, 3]).sum()
    )
    measure = {"metrics": [declared], "by": "declared", "better": "higher", "points": 400}
    scenario = gossipsim.Scenario.load("actors/swim", {"trials": 8, "stop.time": 20})
    with TemporaryDirectory() as folder:
        rows = gossipsim.run(
            scenario.changed({"measure": measure}), folder, jobs=1, report=False
        ).curves
    for _, trial in groupby(rows, lambda row: row["trial"]):
        times, counts = np.array([(row["time"] - 5, row["declared"]) for row in trial]).T
        axes.step(times, counts, where="post", color=BLUE, linewidth=1, alpha=0.7)
    axes.set(title="Eight runs", xlabel="seconds since the death", xlim=(0, 10))
    axes.set(ylabel="survivors that have declared it")
    return figure


PICTURES: dict[str, Callable[[], Figure]] = {
    "lesson-1": averaging,
    "lesson-6": partition,
    "lesson-7": median_by_hand,
    "lesson-8": wild_sensor,
    "lesson-9": rumour,
    "lesson-10": on_the_move,
    "lesson-12": who_has_died,
}
