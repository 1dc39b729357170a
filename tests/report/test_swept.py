"""Any column against any swept key, and plots on the user's own axes."""

import math
import re

import matplotlib
import numpy as np
import pytest
from conftest import column
from matplotlib.figure import Figure
from scipy import stats

from gossipsim import InputError
from gossipsim.report import figures
from gossipsim.report.swept import Point, Sweep, _slope

SHORT = {"stop": {"ticks": 60}, "measure": {"points": 2}}


def slopes(axes):
    words = (text.get_text() for text in axes.get_legend().get_texts())
    return [float(re.search(r"slope (\S+)", one)[1]) for one in words]


@pytest.fixture
def two_keys(simulate):
    sweep = {"topology.nodes": [20, 5, 10], "topology.kind": ["cycle", "complete"]}
    return simulate(algorithms=["asyl-admm", "dapd"], trials=3, sweep=sweep, **SHORT)


def test_the_points_are_means_with_students_intervals(two_keys):
    _, complete = two_keys.plot("topology.nodes", "time").axes
    assert complete.get_title() == "topology.kind=complete"
    where = {"algorithm": "dapd", "topology.kind": "complete"}
    times = [column(two_keys.trials, "time", **where, **{"topology.nodes": n}) for n in (5, 10, 20)]
    assert complete.lines[1].get_xydata() == pytest.approx(np.c_[[5, 10, 20], np.mean(times, 1)])
    ends = np.array(complete.collections[1].get_segments())[:, :, 1]
    expected = np.transpose(stats.ttest_1samp(times, 0, axis=1).confidence_interval())
    assert ends == pytest.approx(np.maximum(expected, complete.get_ylim()[0]))


def test_the_slope_of_memory_is_that_of_the_formula(two_keys):
    cycle, complete = two_keys.plot("topology.nodes", "memory_most").axes
    assert (complete.get_xscale(), complete.get_yscale()) == ("log", "log")
    nodes = np.array([5, 10, 20])
    by_hand = np.polyfit(np.log(nodes), np.log(8 * (2 * (nodes - 1) + 1)), 1)[0]
    assert (slopes(cycle), slopes(complete)) == ([0, 0], [0, round(by_hand, 2)])


@pytest.mark.parametrize("seed", range(3))
def test_averaging_on_a_ring_takes_a_time_that_grows_as_the_square_of_its_size(simulate, seed):
    """Half of the ring starts at 0 and half at 1, so the slowest wave is there at every size."""
    sizes = [8, 16, 32]
    rows = [[n, [0] * (n // 2) + [1] * (n // 2), n * n / 3] for n in sizes]
    results = simulate(
        topology="cycle",
        data={"kind": "values"},
        problem="mean",
        algorithms=["pairwise-average"],
        sweep={"topology.nodes, data.values, stop.time": rows},
        measure={"target": 0.01, "points": 4},
        trials=4,
        seed=seed,
    )
    assert slopes(results.plot("topology.nodes", "target_time").axes[0]) == [
        pytest.approx(2, abs=0.2)
    ]
    for nodes, case in zip(sizes, results.summary["cells"]):
        assert case["spectral_gap"] == pytest.approx(2 - 2 * math.cos(2 * math.pi / nodes))


def test_the_interval_of_a_slope_holds_the_true_one_19_times_in_20():
    rng, sizes, held = np.random.default_rng(0), np.array([10, 30, 100]), 0
    points = [Point(size, 0, 0, 0, True) for size in sizes]
    for _ in range(400):
        shared = rng.lognormal(0, 0.5, 8)  # a trial has the same seed in every case
        values = sizes[:, None] ** 1.5 * shared * rng.lognormal(0, 0.4, (3, 8))
        slope, margin = map(float, re.findall(r"[\d.]+", _slope(points, values)))
        held += abs(slope - 1.5) <= margin
    assert 0.91 < held / 400 < 0.99


def test_a_point_that_some_trials_lack_is_hollow_and_counts_for_no_slope(simulate):
    keys = {"problem": "mean", "algorithms": ["pairwise-average"], "measure": {"points": 2}}
    results = simulate(trials=6, sweep={"stop.ticks": [20, 170, 1500, 3000]}, **keys)
    reached = column(results.communication, "reached")
    assert reached[0] == 0 < reached[1] < 1 == reached[2]
    (axes,) = results.plot("stop.ticks", "target_ticks").axes
    assert list(axes.lines[0].get_xdata()) == [170, 1500, 3000]
    assert list(axes.collections[1].get_offsets()[:, 0]) == [170]
    assert abs(slopes(axes)[0]) < 0.05


def test_a_trial_that_diverged_is_no_point(simulate):
    sweep = {"algorithms.0.step": [0.01, 0.1, 100]}
    results = simulate(problem="mean", algorithms=["dgd"], sweep=sweep, stop={"rounds": 10})
    assert column(results.trials, "status") == ["ok", "ok", "diverged"]
    assert list(results.plot("algorithms.0.step").axes[0].lines[0].get_xdata()) == [0.01, 0.1]


def test_a_key_of_words_and_a_narrow_one_get_plain_axes(two_keys, simulate):
    axes, *_ = two_keys.plot("topology.kind").axes
    assert [text.get_text() for text in axes.get_xticklabels()] == ["cycle", "complete"]
    assert (axes.get_ylabel(), axes.get_title()) == ("mae", "topology.nodes=20")
    (axes,) = simulate(sweep={"network.drop": [0, 0.4]}, **SHORT).plot("network.drop", "bytes").axes
    assert (axes.get_xscale(), axes.lines[0].get_label()) == ("linear", "asyl-admm")


@pytest.mark.parametrize(
    ("sweep", "keys"),
    [
        ({"topology.kind": ["cycle", "star"]}, []),
        ({"topology.nodes, stop.ticks": [[6, 10], [8, 20]]}, ["topology.nodes"]),
        ({"seed, data.std": [[0, 1], [1, 1], [1, 2]]}, ["seed", "data.std"]),
        ({"case, seed, topology.kind": [["a", 0, "star"], ["b", 1, "star"]]}, ["seed"]),
        ({"seed, topology.kind": [[0, "star"], [0, "grid"], [1, "cycle"]]}, []),
    ],
)
def test_the_report_draws_the_numbers_that_make_a_line(simulate, sweep, keys):
    results = simulate(sweep=sweep, **SHORT)
    assert Sweep(results).numeric_keys() == keys
    drawn = [name for name in figures.wanted(results) if name.startswith("against")]
    assert drawn == [f"against_{key}" for key in keys]


def test_rounds_and_messages_are_axes_too(simulate):
    results = simulate(algorithms=["sync-admm"], stop={"rounds": 4}, measure={"points": 4})
    assert list(results.plot("rounds").axes[0].lines[0].get_xdata()) == [0, 1, 2, 3, 4]
    assert list(results.plot("messages").axes[0].lines[0].get_xdata()) == [0, 60, 120, 180, 240]


@pytest.mark.parametrize(("x", "y", "panels"), [("topology.nodes", "bytes", 2), ("time", None, 6)])
def test_it_draws_on_one_given_axes_or_on_one_for_each_panel(two_keys, x, y, panels):
    ax = (figure := Figure()).subplots()
    assert two_keys.plot(x, y, ax=ax) is figure
    assert len({text.get_text() for text in ax.get_legend().get_texts()}) == 2 * panels
    assert ax.get_xlim()[1] >= max(max(line.get_xdata()) for line in ax.lines)
    frames = Figure().subplots(2, 3)
    two_keys.plot(x, y, ax=frames)
    assert [len(one.lines) for one in frames.flat] == [2] * panels + [0] * (6 - panels)


def test_the_users_style_is_left_alone(two_keys):
    assert not two_keys.plot().axes[0].spines["top"].get_visible()
    with matplotlib.rc_context({"font.size": 20, "lines.linewidth": 4}):
        before = dict(matplotlib.rcParams)
        for x in ("ticks", "topology.nodes"):
            axes = two_keys.plot(x).axes[0]
            assert (axes.xaxis.label.get_fontsize(), axes.lines[0].get_linewidth()) == (20, 4)
            assert axes.spines["top"].get_visible()
        assert dict(matplotlib.rcParams) == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["topology.node"], "no axis or swept key 'topology.node'; did you mean 'topology.nodes'"),
        (["topology.nodes", "memory_mots"], "no column 'memory_mots'; did you mean 'memory_most'"),
        (["topology.nodes", "joules"], "no trial in this folder has a value of joules"),
        (["ticks", "mae", list(Figure().subplots(2))], "has 6 panels, and ax has only 2"),
        (["ticks", "mae", "left"], "ax must be a matplotlib Axes"),
    ],
)
def test_what_cannot_be_drawn_is_refused(two_keys, arguments, message):
    with pytest.raises(InputError, match=message):
        two_keys.plot(*arguments)


@pytest.mark.parametrize(
    ("topology", "connectivity"),
    [
        ({"kind": "geometric", "nodes": 101, "seed": 42}, pytest.approx(4.34e-4, rel=2e-3)),
        ({"kind": "geometric", "nodes": 9, "redraw": True}, None),
        ({"kind": "moving", "nodes": 9, "radius": 0.5}, None),
        ({"kind": "cycle", "nodes": 1001}, None),
    ],
)
def test_only_a_fixed_and_small_graph_has_the_papers_connectivity(simulate, topology, connectivity):
    assert simulate(topology=topology, **SHORT).summary["cells"][0]["connectivity"] == connectivity
