"""Links against their models, and whole networks under loss and faults."""

import math
import tracemalloc
from itertools import groupby

import numpy as np
import pytest
from conftest import column, first_trial, write
from scipy import stats

from gossipsim.engines import driver
from gossipsim.engines.actors.world import ActorWorld
from gossipsim.engines.driver import run_on
from gossipsim.network.link import LOST
from gossipsim.replay.recorder import Recorder

JITTER = {"kind": "exponential", "mean": 0.01}
STEADY = [{"kind": "asyl-admm", "rho": 0.3}]


def fates(count=20_000, size=8, **network):
    link = ActorWorld(first_trial(network=network)).nodes[0].routes[0].link

    def arrivals():
        if (delay := link.carry(size)) == LOST:
            return ()
        return (delay, link.delay(size)) if link.doubles() else (delay,)

    return [arrivals() for _ in range(count)]


def recorded(**keys):
    world = ActorWorld(first_trial(**keys))
    recorder = Recorder(world, 10**9, math.inf)
    driver.run(world, lambda snapshots: None)
    return [event for event in recorder.events if event.sender is not None]


@pytest.mark.parametrize(
    ("latency", "model"),
    [
        ({"kind": "uniform", "low": 0.1, "high": 0.3}, stats.uniform(0.1, 0.2)),
        ({"kind": "exponential", "mean": 0.2}, stats.expon(scale=0.2)),
        ({"kind": "log-normal", "median": 0.2, "sigma": 0.7}, stats.lognorm(0.7, scale=0.2)),
    ],
)
def test_latencies_follow_their_models(latency, model):
    assert stats.kstest(np.ravel(fates(latency=latency)), model.cdf).pvalue > 1e-4


def test_loss_and_duplication_rates():
    copies = np.bincount([len(fate) for fate in fates(drop=0.3, duplicate=0.1)])
    assert stats.chisquare(copies, 20_000 * np.array([0.3, 0.63, 0.07])).pvalue > 1e-4


def test_bursts_have_the_loss_and_length_of_gilbert_elliott():
    lost = [not fate for fate in fates(200_000, burst={"enter": 0.02, "leave": 0.2})]
    bursts = [len(list(run)) for gone, run in groupby(lost) if gone]
    assert np.mean(lost) == pytest.approx(0.02 / 0.22, rel=0.08)
    assert np.mean(bursts) == pytest.approx(5, rel=0.06)
    mixed = fates(200_000, drop=0.1, burst={"enter": 0.1, "leave": 0.3, "drop": 0.5})
    assert np.mean([not fate for fate in mixed]) == pytest.approx(0.75 * 0.1 + 0.25 * 0.5, rel=0.04)


def test_larger_payloads_take_longer():
    assert fates(1, size=88, latency=0.5, bandwidth=100) == [(0.5 + (12 + 88) / 100,)]


def test_messages_overtake_each_other():
    events = recorded(network={"latency": {"kind": "exponential", "mean": 1}, "timeout": 0.3})
    sent = [
        e.sent for e in events if (e.sender, e.receiver) == (events[0].sender, events[0].receiver)
    ]
    assert sent != sorted(sent)


def test_each_direction_has_the_loss_and_latency_of_its_row():
    write("links.csv", "receiver,sender,loss,latency (ms)\nb,a,0.5,30\na,b,0.1,5\n")
    events = recorded(
        topology={"kind": "edges", "edges": [["a", "b"], ["b", "c"]]},
        network={"links": {"path": "links.csv"}, "latency": 0.001},
        stop={"ticks": 3000},
    )
    for ends, loss, latency in [((0, 1), 0.5, 0.03), ((1, 0), 0.1, 0.005), ((1, 2), 0, 0.001)]:
        own = [event for event in events if (event.sender, event.receiver) == ends]
        assert np.mean([event.fate == "lost" for event in own]) == pytest.approx(loss, abs=0.04)
        assert {round(e.arrived - e.sent, 9) for e in own if e.arrived} == {latency}


def test_latency_from_distance_along_the_earth():
    write("cities.csv", "site,lat,lon\nnorth,1,0\nsouth,0,0\n")
    events = recorded(
        topology={"kind": "positions", "path": "cities.csv", "radius": 112},
        network={"latency": {"kind": "distance", "speed": 1000, "base": 0.01}},
        stop={"ticks": 3},
    )
    assert events[0].arrived - events[0].sent == pytest.approx(0.01 + 0.111195, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("timeout", [None, 0.004])
def test_reliable_leaks_nothing_on_a_terrible_network(simulate, timeout):
    network = {"drop": 0.3, "duplicate": 0.3, "latency": JITTER, "timeout": timeout}
    results = simulate(
        algorithms=["asyl-admm", "async-admm", "dapd"],
        network=network,
        trials=2,
        stop={"ticks": 3000},
    )
    for trial in results.trials:
        assert trial["leak"] < 1e-9
        assert trial["half_done"] == 0 < trial["resent"]
        assert trial["exchanges"] > 50


@pytest.mark.slow
def test_push_pull_agrees_on_a_wrong_value(simulate):
    entries = [
        {"kind": "asyl-admm", "protocol": name, "label": name} for name in ("push-pull", "reliable")
    ]
    results = simulate(
        problem="mean", algorithms=entries, network={"drop": 0.1}, trials=4, stop={"ticks": 4000}
    )
    for trial in results.trials:
        assert trial["disagreement"] < 1e-5
        # At rest, the error of the mean is exactly the leak spread over the nodes.
        assert trial["mae"] == pytest.approx(trial["leak"] / 15, abs=1e-5)
        assert (trial["leak"] > 1e-3) == (trial["algorithm"] == "push-pull")
    assert results.summary["findings"][0]["text"].startswith("push-pull: the conserved sum moved")


def test_push_pull_leaks_nothing_while_nothing_is_lost(simulate):
    (trial,) = simulate(network={"protocol": "push-pull", "latency": 0.2}).trials
    assert trial["leak"] < 1e-9
    assert trial["exchanges"] < trial["tried"] == trial["messages"] / 2


@pytest.mark.parametrize(
    ("algorithm", "protocol", "messages", "floats"),
    [
        ("asyl-admm", "instant", 2, 2),
        ("asyl-admm", "reliable", 4, 2),
        ("dapd", "instant", 3, 6),
        ("dapd", "push-pull", 3, 6),
        ("dapd", "reliable", 4, 6),
        ("edge-admm", "push-pull", 2, 4),
    ],
)
def test_the_traffic_of_one_exchange(simulate, algorithm, protocol, messages, floats):
    network = {"protocol": protocol, "header_bytes": 10, "float_bytes": 4}
    results = simulate(algorithms=[algorithm], network=network)
    (trial,) = results.trials
    assert (trial["exchanges"], trial["messages"]) == (1000, 1000 * messages)
    assert (trial["header_bytes"], trial["payload_bytes"]) == (10_000 * messages, 4000 * floats)
    assert sum(column(results.nodes, "bytes")) == trial["bytes"]
    assert results.communication[0]["busiest_bytes"] == max(column(results.nodes, "bytes"))


@pytest.mark.long
@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "partition", "fraction": 0.4, "start": 3, "end": 200},
        {"kind": "sleep", "fraction": 0.4, "start": 3, "end": 200},
        {"kind": "random-sleep", "fraction": 1, "awake": 5, "asleep": 20, "end": 200},
    ],
)
def test_the_true_median_is_reached_after_a_fault_ends(simulate, fault):
    network = {"latency": 0.05, "drop": 0.1, "retries": "unlimited", "faults": [fault]}
    results = simulate(algorithms=STEADY, network=network, trials=3, stop={"time": 1500})
    for trial in results.trials:
        assert trial["leak"] < 1e-9
        assert trial["mae"] < 0.01
        assert trial["half_done"] == trial["gave_up"] == 0


def test_nothing_crosses_a_partition_and_sleepers_are_silent():
    faults = [
        {"kind": "partition", "nodes": [0, 1, 2], "start": 10, "end": 20},
        {"kind": "sleep", "nodes": [7], "start": 5, "end": 10, "every": 20},
    ]
    events = recorded(network={"latency": 0.01, "faults": faults})
    for event in events:
        crossing = (event.sender < 3) != (event.receiver < 3)
        assert (event.fate == "lost") == (crossing and 10 <= event.sent < 20)
        assert not (event.sender == 7 and 5 <= event.sent % 20 < 10)
        if event.arrived:
            assert (event.fate == "unheard") == (
                event.receiver == 7 and 5 <= event.arrived % 20 < 10
            )
    assert {event.fate for event in events} == {"lost", "unheard", "delivered"}


def test_random_sleep_has_its_duty_cycle():
    fault = {"kind": "random-sleep", "fraction": 1, "awake": 3, "asleep": 1}
    world, asleep = ActorWorld(first_trial(network={"faults": [fault]})), []
    for time in range(10, 4000, 4):
        world.run_through(time)
        asleep += [node.down for node in world.nodes]
    assert np.mean(asleep) == pytest.approx(0.25, abs=0.02)


@pytest.mark.parametrize("retries", [3, "unlimited"])
def test_a_partner_that_dies_in_an_exchange(simulate, retries):
    """Node 1 dies after its ACCEPT has left, and before the COMMIT arrives."""
    results = simulate(
        topology={"kind": "edges", "edges": [[0, 1], [0, 2]]},
        data={"kind": "values", "values": [1, 5, 2]},
        problem="mean",
        algorithms=["pairwise-average"],
        network={
            "clock": {"kind": "replay", "meetings": [[0, 1], [0, 2]], "interval": 100},
            "latency": 1,
            "retries": retries,
            "faults": [{"kind": "death", "nodes": [1], "at": 102.5}],
        },
        stop=None,
    )
    (trial,) = results.trials
    assert (trial["half_done"], trial["leak"]) == (1, 2)
    if retries == 3:
        assert column(results.nodes, "estimate") == [2.5, 5, 2.5]
        assert (trial["mae"], trial["survivor_mae"]) == (pytest.approx(8 / 3 - 2.5), 1)
        # Two seconds to the ACCEPT, four waits that double from 2.5, and the second exchange.
        assert column(results.nodes, "blocked_time")[0] == 2 + 2.5 * 15 + 4
    else:
        assert trial["exchanges"] == trial["gave_up"] == 0
        assert column(results.nodes, "blocked_time")[0] > 100
    assert any("half-done exchanges: 1;" in one["text"] for one in results.summary["findings"])


def test_loss_costs_rounds_time_but_not_accuracy(simulate):
    keys = {
        "algorithms": ["sync-admm"],
        "stop": {"rounds": 40},
        "sweep": {"network.drop": [0, 0.3]},
    }
    clean, lossy = simulate(network={"latency": 0.2}, **keys).trials
    assert (clean["resent"], clean["messages"], clean["ticks"]) == (0, 40 * 30 * 4, 40 * 30)
    assert lossy["mae"] == clean["mae"]
    assert lossy["resent"] > 0
    assert lossy["time"] > clean["time"]


@pytest.mark.parametrize("stop", [{"rounds": 100}, {"time": 300}])
def test_a_dead_node_stalls_rounds_and_the_run_says_so(simulate, stop):
    faults = [{"kind": "death", "nodes": [0], "at": 20}]
    results = simulate(algorithms=["p-extra"], network={"faults": faults}, stop=stop)
    assert results.trials[0]["stalled"]
    assert any("stalled, and" in one["text"] for one in results.summary["findings"])


def test_a_network_that_loses_everything_ends_and_says_so(simulate):
    results = simulate(network={"drop": 1})
    assert any("no exchange completed" in one["text"] for one in results.summary["findings"])


@pytest.mark.long
def test_memory_does_not_grow_with_ticks():
    def peak(ticks):
        trial = first_trial(network={"protocol": "push-pull", "drop": 0.1}, stop={"ticks": ticks})
        tracemalloc.start()
        try:
            run_on("actors", trial, lambda snapshots: None)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(100_000) < 1.2 * peak(35_000)


def test_a_partition_that_never_heals_is_reported(simulate):
    faults = [{"kind": "partition", "fraction": 0.5, "start": 5}]
    network = {"latency": 0.3, "retries": "unlimited", "faults": faults}
    results = simulate(
        algorithms=["asyl-admm", "sync-admm"], network=network, trials=3, stop={"time": 30}
    )
    said = " ".join(one["text"] for one in results.summary["findings"])
    assert all(
        text in said
        for text in ("ends in pieces", "still waited for a partner", "sync-admm: stalled")
    )


def test_a_long_sleep_costs_rounds_few_resends_and_no_update(simulate):
    keys = {"algorithms": ["sync-admm"], "stop": {"rounds": 10}}
    faults = [{"kind": "sleep", "nodes": [0], "start": 5, "end": 86_400}]
    (trial,) = simulate(network={"latency": 0.001, "faults": faults}, **keys).trials
    assert trial["mae"] == simulate(**keys).trials[0]["mae"]
    assert trial["resent"] < 30_000
    assert 86_400 < trial["time"] < 86_600
