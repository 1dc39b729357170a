"""The shipped actors give the results that are known for their protocols."""

import math

import numpy as np
import pytest
from conftest import column
from scipy import optimize, stats

from gossipsim import Scenario


@pytest.fixture
def example(simulate):
    return lambda name, changes: simulate(Scenario.load(f"actors/{name}", changes))


def only(**parameters):
    return [{"kind": "file", **parameters}]


@pytest.mark.parametrize("k", [1, 3])
def test_the_share_that_never_hears_a_rumour(example, k):
    """Demers and others, 1987."""
    never = optimize.brentq(lambda s: s - math.exp(-(k + 1) * (1 - s)), 0, 0.9)
    changes = {"algorithms": only(path="monger.py", k=k), "measure.points": 1, "trials": 8}
    results = example("monger", changes | {"measure.target": 1e-9, "topology.nodes": 300})
    errors = column(results.trials, "mae")
    assert abs(np.mean(errors) - never) < 3.5 * stats.sem(errors) < 0.06
    heard = 300 * (1 - np.array(errors)) - 1  # every other NEWS gets a KNEW
    news = (np.array(column(results.trials, "messages")) + heard) / 2
    assert news.mean() / 300 == pytest.approx(-math.log(never), rel=0.08)


@pytest.mark.parametrize("listen", [0.5, 0])
def test_the_messages_of_trickle_in_an_interval(example, listen):
    changes = {"topology": {"kind": "complete", "nodes": 100}, "network": {}, "trials": 4}
    changes |= {"algorithms": only(path="trickle.py", doublings=0, listen=listen)}
    results = example("trickle", changes | {"stop.time": 40, "measure": {"points": 4}})
    early, late = (np.mean(column(results.curves, "messages", time=time)) for time in (10, 40))
    known = 1 / (listen + math.sqrt(math.pi * (1 - listen) / 200))
    assert (late - early) / 30 == pytest.approx(known, rel=0.06)


@pytest.mark.long
def test_cyclon_makes_a_random_graph_and_forgets_the_dead(example):
    """Voulgaris, Gavidia and van Steen, 2005."""
    death = {"kind": "death", "fraction": 0.5, "at": 100.5}
    results = example("cyclon", {"network.faults": [death], "stop.time": 140, "measure.points": 14})
    at = {round(row["time"]): row for row in results.curves}
    assert at[100]["clustering"] == pytest.approx(0.038, abs=0.002)
    assert at[100]["in_degree_spread"] == pytest.approx(2.4, abs=0.3)
    assert at[110]["dead_entries"] > at[120]["dead_entries"] > at[140]["dead_entries"] == 0


@pytest.mark.parametrize(
    ("nodes", "first", "last"), [(8, 5.9, 6.1), pytest.param(32, 8.1, 8.4, marks=pytest.mark.long)]
)
def test_swim_is_within_15_percent_of_serf(example, nodes, first, last):
    """Serf 0.9.4 on loopback, with its LAN profile."""
    results = example("swim", {"topology.nodes": nodes, "measure.points": 1, "stop.time": 25})
    for name, measured in (("first_detection_seconds", first), ("detection_seconds", last)):
        assert np.mean(column(results.trials, name)) == pytest.approx(measured, rel=0.15)
    assert set(column(results.trials, "false_alarms")) == {0}


def test_in_swim_a_suspect_that_was_only_asleep_denies_it(example):
    nap = {"kind": "sleep", "nodes": [3], "start": 5, "end": 8}
    results = example(
        "swim", {"network.faults": [nap], "trials": 6, "stop.time": 15, "measure.points": 1}
    )
    assert set(column(results.trials, "false_alarms")) == {0}


def test_in_ad_psgd_a_slow_node_holds_nobody_up(example):
    results = example("ad_psgd", {"trials": 1, "measure.points": 1})
    alike, one_slow = results.trials
    assert alike["gradients"] == pytest.approx(16 * 299.5, abs=12)
    assert one_slow["gradients"] == pytest.approx(15 * 299.5 + 29.5, abs=12)
    assert max(alike["mae"], one_slow["mae"]) < results.curves[0]["mae"] / 4
