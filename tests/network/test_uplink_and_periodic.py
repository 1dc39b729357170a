"""A sender's limit, and clocks that tick evenly."""

import math

import numpy as np
import pytest
from conftest import column, first_trial, scenario

from gossipsim import InputError, Metric
from gossipsim.network import clock

STAR = {
    "topology": {"kind": "star", "nodes": 21},
    "data": [9.0, *[0.0] * 20],
    "problem": "rumour",
    "algorithms": [{"kind": "rumour", "fanout": 20}],
    "stop": {"time": 30, "settle": False},
    "measure": {"points": 60},
}
ONE_TICK = {"kind": "replay", "meetings": [[0, 1]], "interval": 0.25}
SLOW = {"uplink": 1000, "header_bytes": 999, "clock": ONE_TICK}


def heard(results):
    return {row["time"]: round(21 * (1 - row["mae"])) - 1 for row in results.curves}


@pytest.mark.parametrize("latency", [0, 2])
def test_messages_leave_one_by_one_and_then_travel(simulate, latency):
    found = heard(simulate(**STAR, network=SLOW | {"latency": latency}))
    assert found == {time: int(np.clip(time - 0.25 - latency, 0, 20)) for time in found}


@pytest.mark.parametrize(
    ("fault", "reached"),
    [
        ({"kind": "death", "nodes": [0], "at": 5}, 4),
        ({"kind": "reboot", "nodes": [0], "at": 5}, 4),
        ({"kind": "partition", "nodes": [0], "start": 5, "end": 8}, 17),
    ],
)
def test_a_fault_meets_what_is_still_in_the_queue(simulate, fault, reached):
    results = simulate(**STAR, network=SLOW | {"faults": [fault]})
    assert results.trials[0]["received"] == reached == 20 - results.trials[0]["dropped"]


@pytest.mark.parametrize("algorithm", ["asyl-admm", "sync-admm", "flooding", "tree"])
@pytest.mark.parametrize("topology", ["star", "complete"])
def test_time_outs_allow_for_the_queue(simulate, algorithm, topology):
    keys = {"topology": {"kind": topology, "nodes": 12}, "network": {"uplink": 700}}
    (trial,) = simulate(algorithms=[algorithm], stop={"time": 30}, **keys).trials
    assert trial["resent"] == 0 < trial["exchanges"]


def test_an_uplink_does_not_go_with_a_radio():
    with pytest.raises(InputError, match="uplink: does not go with `radio`"):
        scenario(network={"uplink": 1, "radio": "ble"})


def test_periodic_ticks_are_evenly_spaced_from_random_phases(monkeypatch):
    monkeypatch.setattr(clock, "BLOCK", 100)
    periodic = {"kind": "periodic", "rate": 2, "rates": {0: 0.3}}
    trial = first_trial(network={"clock": periodic}, stop={"ticks": 6000})
    graph, parts = trial.program.graph, [segment.ticks for segment in trial.segments()]
    times, links = (np.concatenate([one[k] for one in parts]) for k in (0, 1))
    assert len(times) == 6000
    assert (np.diff(times) >= 0).all()
    firsts = []
    for node in range(graph.size):
        own, interval = times[graph.sources[links] == node], 0.5 if node else 1 / 0.3
        np.testing.assert_allclose(np.diff(own), interval)
        firsts.append(own[0] / interval)
    assert 0 < min(firsts) < 0.3 < 0.7 < max(firsts) < 1
    picks = np.bincount(links)[graph.sources > 0] * graph.degrees[graph.sources][graph.sources > 0]
    assert picks.std() < 0.15 * picks.mean()


@pytest.mark.parametrize("engine", ["actors", pytest.param("compiled", marks=pytest.mark.long)])
def test_a_cycle_of_averaging_shrinks_the_variance_as_theory_says(simulate, engine):
    """Jelasity and others, 2005."""
    results = simulate(
        topology={"kind": "complete", "nodes": 400},
        problem="mean",
        algorithms=["pairwise-average"],
        network={"clock": "periodic"},
        stop={"time": 10},
        measure={"points": 1, "metrics": [Metric("variance", lambda at: at.estimates.var())]},
        engine=engine,
    )
    before, after = column(results.curves, "variance")
    assert (after / before) ** 0.1 == pytest.approx(1 / (2 * math.sqrt(math.e)), rel=0.05)


def test_an_algorithm_may_have_periodic_clocks_at_the_networks_rate(simulate):
    own = {"kind": "asyl-admm", "clock": "periodic"}
    results = simulate(algorithms=[own], network={"clock": {"rate": 2}}, stop={"time": 5})
    assert results.trials[0]["ticks"] == 15 * 2 * 5


def test_periodic_rounds_take_an_interval_each_and_ticks_keep_to_one_way_links(simulate):
    arcs = {"kind": "edges", "edges": [[0, 1], [1, 2], [2, 0], [0, 2]], "directed": True}
    keys = {"topology": arcs, "problem": "mean", "network": {"clock": "periodic"}}
    (rounds,) = simulate(algorithms=["sync-push-sum"], stop={"rounds": 10}, **keys).trials
    assert 9 < rounds["time"] < 10
    trial = first_trial(algorithms=["push-sum"], **keys)
    assert trial.program.graph.outward[next(trial.segments()).ticks.links].all()
