"""The claim of each lesson, over several seeds."""

import runpy

import networkx as nx
import numpy as np
import pytest
from conftest import ROOT, column

from gossipsim import Scenario

pytestmark = pytest.mark.long


@pytest.fixture(params=range(1, 5))
def lesson(request, simulate):
    return lambda name: simulate(Scenario.load(f"lessons/{name}", {"seed": request.param}))


def errors(results, **where):
    return np.array(column(results.trials, "mae", **where))


def test_outliers_drag_the_average_and_not_the_median(lesson):
    results = lesson("1_averaging")
    assert min(column(results.nodes, "estimate", algorithm="average")) > 25
    assert np.abs(np.array(column(results.nodes, "estimate", algorithm="median")) - 10).max() < 1.5
    assert errors(results, algorithm="average").max() < 1e-6


def test_two_numbers_do_better_than_two_d_plus_one(lesson):
    results = lesson("2_memory")
    light, heavy = column(results.memory, "floats_mean", part="state")
    assert (light, heavy > 20) == (2, True)
    assert (
        errors(results, algorithm="asyl-admm").mean()
        < errors(results, algorithm="async-admm").mean()
    )


def test_better_connected_graphs_are_faster(lesson):
    results = lesson("3_topology")
    ring, grid, complete = (errors(results, cell=case) for case in range(3))
    assert (ring > grid).all()
    assert (grid > 1000 * complete).all()


def test_lost_replies_make_everyone_agree_and_be_wrong(lesson):
    results = lesson("4_lost_reply")
    assert max(column(results.trials, "disagreement")) < 1e-5
    assert errors(results, algorithm="reliable").max() < 1e-5
    assert errors(results, algorithm="push-pull").mean() > 0.03
    naive, reliable = column(results.communication, "messages")
    assert 1.8 < reliable / naive < 2.2


def test_a_straggler_holds_up_rounds_and_hardly_gossip(lesson):
    results = lesson("5_stragglers")
    slowed, normal = (
        np.array(column(results.communication, "exchanges", cell=case)) for case in (0, 1)
    )
    rounds, gossip = slowed / normal
    assert results.summary["findings"][0]["text"].endswith("gossip leads clearly in 2.")
    assert rounds < 0.3
    assert gossip > 0.9
    assert (
        errors(results, cell=0, algorithm="rounds").mean()
        > 10 * errors(results, cell=0, algorithm="gossip").mean()
    )


def test_each_side_settles_apart_and_all_find_the_median_after_healing(lesson):
    results = lesson("6_partition")
    assert min(column(results.curves, "mae", time=140)) > 4
    assert errors(results).max() < 0.01
    assert max(column(results.trials, "leak")) < 1e-9


def test_a_wild_sensor_defeats_a_fixed_rho_and_not_an_automatic_one(lesson):
    results = lesson("8_wild_sensor")
    assert set(column(results.trials, "answer")) == {20.3}
    assert errors(results, algorithm="fixed").mean() > 2000
    assert errors(results, algorithm="auto").max() < 0.001


def test_a_rumour_takes_as_long_as_theory_says(lesson):
    times = np.array(column(lesson("9_rumour").trials, "target_time"))
    expected = 2 * 31 / 32 * sum(1 / k for k in range(1, 32))
    assert abs(times.mean() - expected) < 4 * times.std() / np.sqrt(len(times))


def test_the_walkers_are_never_connected():
    walk = Scenario.load("lessons/10_on_the_move")._plan.cases[0].graph.changes
    graphs = (
        nx.random_geometric_graph(20, 0.12, pos=dict(enumerate(points)))
        for points in walk.places(np.arange(0, 150, 0.1))
    )
    assert max(len(group) for graph in graphs for group in nx.connected_components(graph)) == 10


def test_the_pictures_show_what_their_captions_say():
    pictures = runpy.run_path(ROOT / "docs/lesson_pictures.py")["PICTURES"]

    def ends(name):
        return [[line.get_ydata()[-1] for line in axes.lines] for axes in pictures[name]().axes]

    mean, median = ends("lesson-1")
    assert (set(np.round(mean)), set(np.round(median))) == ({28}, {11})
    lines = pictures["lesson-6"]().axes[0].lines[:-1]  # the last is the answer
    for time, values in {140: {12, 22}, 400: {19}}.items():
        assert {round(np.interp(time, *line.get_data())) for line in lines} == values
    assert set(np.round(ends("lesson-7")[0])) == {3}
    assert set(np.round(ends("lesson-8")[1])) == {20}
    assert set(ends("lesson-9")[0]) == {32}
    knowing, largest = pictures["lesson-10"]().axes[1].lines
    assert knowing.get_ydata()[-1] == 20
    assert max(largest.get_ydata()) <= 10
