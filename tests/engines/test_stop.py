"""The stop is the stop, rounds stall only when they must, and the laws that follow."""

import json
from random import Random

import pytest
from conftest import column, first_trial, write
from random_networks import any_keys, fault, random_keys, with_fault

from gossipsim.engines import driver, stalls
from gossipsim.engines.actors.radio.world import actor_world
from gossipsim.engines.actors.world import ActorWorld

seeds = pytest.mark.parametrize("seed", range(44))


def tables(results):
    return results.trials, results.curves, results.nodes, results.summary["findings"]


@pytest.mark.slow
@seeds
def test_a_fault_that_begins_after_the_stop_changes_nothing(simulate, seed):
    plain = simulate(**(keys := any_keys(seed)))
    late = fault(Random(seed), start=plain.trials[0]["time"] + 0.01)
    assert tables(simulate(**with_fault(keys, late))) == tables(plain)


@pytest.mark.slow
@seeds
def test_a_fault_that_picks_nobody_changes_nothing(simulate, seed):
    keys, rng = any_keys(seed), Random(seed)
    of_nodes = next(one for one in iter(lambda: fault(rng), None) if "links" not in one)
    nobody = of_nodes | {"nodes": None, "fraction": 0}
    assert tables(simulate(**with_fault(keys, nobody))) == tables(simulate(**keys))


@pytest.mark.slow
@seeds
def test_a_shorter_run_is_the_beginning_of_a_longer_one(simulate, seed):
    keys = any_keys(seed)
    ((unit, end),) = keys["stop"].items()
    if unit == "ticks":  # with a deadline, a fast node is through all its rounds long before others
        keys["network"]["deadline"] = None
    short = simulate(**keys | {"stop": {unit: end / 2}, "measure": keys["measure"] | {"points": 2}})
    before_its_stop = short.curves[:-1]  # at the stop, open exchanges finish undisturbed
    assert before_its_stop == simulate(**keys).curves[: len(before_its_stop)]


@seeds
def test_every_message_is_received_lost_or_in_flight(simulate, seed):
    (trial,) = (results := simulate(**any_keys(seed))).trials
    once = trial["received"] - trial["duplicates"]
    broadcasts = trial["algorithm"] in ("Busy", "Roaming")  # each is tried on all its links
    assert (
        trial["tried" if broadcasts else "messages"] == once + trial["dropped"] + trial["in_flight"]
    )
    if not (broadcasts or trial["duplicates"]):
        unheard = trial["bytes"] - sum(column(results.nodes, "received_bytes"))
        assert unheard >= 0
        assert (unheard == 0) == (once == trial["messages"])


@seeds
def test_a_node_waits_for_no_less_than_no_time(simulate, seed):
    assert min(column(simulate(**any_keys(seed)).nodes, "blocked_time")) >= 0


@pytest.mark.parametrize("engine", ["actors", pytest.param("compiled", marks=pytest.mark.long)])
@pytest.mark.parametrize("topology", ["exponential", "cycle"])
def test_a_node_that_died_in_a_round_waited_only_while_it_lived(simulate, topology, engine):
    results = simulate(
        topology={"kind": topology, "nodes": 4},
        problem="mean",
        algorithms=["sync-push-sum"],
        network={"deadline": 2, "faults": [{"kind": "death", "nodes": [0], "at": 1}]},
        stop={"time": 200},
        engine=engine,
    )
    assert 0 <= results.nodes[0]["blocked_time"] <= 1


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_a_trace_is_the_beginning_of_the_whole_trial(cli, seed):
    path = write("random.yaml", json.dumps(keys := any_keys(seed)))
    whole = cli("trace", path, "--jsonl", "--ticks", 10_000)[1]
    for ticks in (1, 13, 14, 60):
        status, part, _ = cli("trace", path, "--jsonl", "--ticks", ticks)
        assert (status, whole[: len(part)]) == (0, part)
    assert len(part) < len(whole) or "VALUE" in whole or keys["topology"]["kind"] != "grid"


def test_a_trace_of_slow_links_shows_its_exchanges_to_the_end(cli):
    clock = {"kind": "replay", "meetings": [[0, 1], [4, 5], [6, 7]], "interval": 0.01}
    keys = random_keys(0) | {"algorithms": ["dapd"], "network": {"clock": clock, "latency": 1}}
    assert cli("trace", write("slow.yaml", json.dumps(keys)), "--ticks", 1)[1].count("DONE") == 1


def test_faults_just_after_the_stop(simulate):
    faults = [
        {"kind": "death", "fraction": 0.5, "at": 55},
        {"kind": "partition", "fraction": 0.3, "start": 56},
    ]
    results = simulate(
        topology={"kind": "geometric", "nodes": 21},
        data={"kind": "normal", "mean": 10, "std": 3},
        problem="mean",
        algorithms=["pairwise-average"],
        network={"latency": 0.2, "faults": faults},
        stop={"time": 50},
    )
    assert results.trials[0]["mae"] == pytest.approx(0.191, abs=5e-4)
    assert all(column(results.nodes, "alive"))
    assert "pieces" not in str(results.summary["findings"])


@pytest.mark.parametrize("protocol", ["push-pull", "reliable"])
def test_a_huge_time_out_does_not_keep_faults_going(protocol):
    naps = {"kind": "random-sleep", "fraction": 1, "awake": 1, "asleep": 1}
    network = {"protocol": protocol, "drop": 0.2, "timeout": 1e9, "faults": [naps]}
    world, times = ActorWorld(first_trial(network=network, stop={"time": 10})), []
    world.inflict = lambda change: times.append((change.time, change.action))
    driver.run(world, lambda snapshots: None)
    late = [action for time, action in times if time > 10]
    assert set(late) == {"wake"}
    assert len(late) <= 15


def test_mere_loss_never_stalls_rounds(simulate):
    results = simulate(
        topology={"kind": "watts-strogatz", "nodes": 21},
        data={"kind": "normal", "mean": 10, "std": 3},
        algorithms=[
            {"kind": "sync-admm", "label": "lossy"},
            {"kind": "sync-admm", "label": "perfect", "protocol": "instant"},
        ],
        network={"latency": 0.05, "burst": {"enter": 0.002, "leave": 0.02}},
        stop={"rounds": 100},
        trials=5,
    )
    lossy, perfect = (column(results.trials, "mae", algorithm=one) for one in ("lossy", "perfect"))
    assert lossy == perfect
    assert not any(column(results.trials, "stalled"))


@pytest.mark.parametrize("stop", [{"rounds": 30}, {"time": 100}])
@pytest.mark.parametrize(
    ("network", "stalled"),
    [
        ({"drop": 0.9}, False),
        ({"drop": 1}, True),
        ({"drop": 1, "burst": {"enter": 0.5, "leave": 0.5, "drop": 0}}, False),
        ({"faults": [{"kind": "sleep", "nodes": [0], "start": 5}]}, True),
        ({"faults": [{"kind": "sleep", "nodes": [0], "start": 5, "end": 5000}]}, False),
        ({"faults": [{"kind": "partition", "nodes": [0], "start": 5}]}, True),
        ({"faults": [{"kind": "death", "fraction": 0, "at": 5}]}, False),
    ],
)
def test_rounds_stall_only_when_they_cannot_go_on(simulate, network, stalled, stop):
    results = simulate(algorithms=["sync-admm"], network={"latency": 0.1, **network}, stop=stop)
    assert column(results.trials, "stalled") == [stalled]


NAPS = {"kind": "random-sleep", "fraction": 1, "awake": 2, "asleep": 1}
FOUR = {"topology": {"kind": "complete", "nodes": 4}, "problem": "mean", "algorithms": ["dgd"]}
TWO_FRAMES = {"kind": "lora", "max_payload": 10}  # with seconds of silence between them
DEATH = {"kind": "death", "nodes": [0], "at": 9}
DRIFTING = {"kind": "normal", "drift": {"kind": "sine", "amplitude": 1, "period": 9}}


def rounds_until_they_end(**keys):
    world = actor_world(first_trial(**FOUR | {"stop": {"rounds": 20}} | keys))
    return world, driver.run(world, lambda snapshots: None)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "most_seconds"),
    [
        pytest.param(
            {"network": {"radio": TWO_FRAMES, "faults": [NAPS]}}, 50_000, marks=pytest.mark.long
        ),
        ({"network": {"drop": 1 - 1e-9, "latency": 10}, "data": DRIFTING}, 50_000),
        ({"network": {"drop": 1 - 1e-9}}, 1e7),
        ({"network": {"radio": "lora", "faults": [DEATH, NAPS]}}, 20_000),
        (
            {
                "topology": {"kind": "moving", "nodes": 20, "speed": 0.05},
                "network": {"radio": "lora", "faults": [DEATH]},
            },
            1_500,
        ),
    ],
    ids=["naps", "drift", "loss", "death and naps", "death on the move"],
)
def test_rounds_that_cannot_finish_soon_end_as_stalled(keys, most_seconds):
    world, tally = rounds_until_they_end(**keys)
    assert tally.stalled
    assert world.now < most_seconds


@pytest.mark.parametrize(
    "network",
    [
        {"latency": 300},
        {"latency": 1, "drop": 0.8},
        {"faults": [{"kind": "sleep", "nodes": [0], "start": 1, "end": 500}]},
        {"faults": [DEATH | {"at": 1}, {"kind": "wake", "nodes": [0], "at": 500}]},
    ],
    ids=["latency", "loss", "sleep", "wake"],
)
def test_rounds_that_can_finish_do_so_however_much_else_goes_on(network, monkeypatch):
    monkeypatch.setattr(stalls, "_COSTLY", 1)
    monkeypatch.setattr(stalls, "_COSTLY_A_NODE", 0)
    world, tally = rounds_until_they_end(network=network, data=DRIFTING, stop={"rounds": 4})
    assert (tally.stalled, world.total("finished")) == (False, 4 * 4)
