"""Air time, collisions, the duty cycle and batteries, against figures worked out by hand."""

import json
import math
from collections import defaultdict
from itertools import pairwise
from random import Random

import numpy as np
import pytest
from conftest import case, column, first_trial, scenario, write
from random_networks import fault, random_keys, with_fault

import gossipsim
from gossipsim import InputError
from gossipsim.engines import driver
from gossipsim.engines.actors.radio.antenna import Antenna
from gossipsim.engines.actors.radio.transceiver import Transceiver
from gossipsim.engines.actors.radio.world import actor_world
from gossipsim.metrics.energy import STATES
from gossipsim.network.radio import Ble, Ieee802154, Lora
from gossipsim.results.stored import stored_replay

PRESETS = ["ieee-802.15.4", "ble", "lora"]
SENDING = {"problem": "mean", "algorithms": ["push-sum"]}  # 28 bytes, one way, at each tick
FRAME = 8 * (17 + 28) / 250_000
GRID = {"kind": "grid", "nodes": 16}
IDLE = {"rate": 1e-9}
LINE, TRIANGLE = [[0, 1], [1, 2]], [[0, 1], [1, 2], [0, 2]]


def radio(kind="ieee-802.15.4", **keys):
    return {"kind": kind, **keys}


def scripted(simulate, edges, meetings, interval, trials=1, algorithm="push-sum", **keys):
    clock = {"kind": "replay", "meetings": meetings, "interval": interval}
    return simulate(
        topology={"kind": "edges", "edges": edges},
        data="normal",
        problem="mean",
        algorithms=[algorithm],
        network={"clock": clock, "radio": radio(**keys)},
        stop={"time": 10},
        trials=trials,
        measure={"points": 1},
    )


@pytest.mark.parametrize(
    ("factor", "short", "long"), [(7, 41.2, 56.6), (9, 144.4, 185.3), (12, 1155.1, 1318.9)]
)
def test_lora_air_times(factor, short, long):
    lora = Lora(spreading_factor=factor)
    assert [round(1000 * sum(lora.frames(size)), 1) for size in (12, 20)] == [short, long]


def test_a_long_message_pays_the_overhead_for_each_fragment():
    assert Ieee802154().frames(250) == [8 * size / 250_000 for size in (133, 133, 35)]
    assert Ble().frames(40) == [400e-6]
    assert Ble().frames(40, broadcast=True) == [376e-6, 200e-6]


def test_a_fragmented_message_arrives_whole(simulate):
    (trial,) = scripted(simulate, LINE, [[0, 1]], 1, max_payload=10).trials
    assert trial["airtime"] == pytest.approx(8 * (3 * 17 + 28) / 250_000)
    assert (trial["messages"], trial["received"]) == (1, 1)


def test_a_broadcast_is_one_frame(simulate):
    results = scripted(simulate, TRIANGLE, [[0, 1]], 1, algorithm="robust-push-sum")
    (trial,) = results.trials
    assert (trial["messages"], trial["received"]) == (1, 2)
    assert trial["airtime"] == pytest.approx(8 * (17 + trial["bytes"]) / 250_000)
    assert column(results.nodes, "receive_time") == pytest.approx([0, *[trial["airtime"]] * 2])


@pytest.mark.parametrize("load", [0.1, 0.5, 1])
def test_pure_aloha(simulate, load):
    nodes = 100
    (trial,) = simulate(
        **SENDING,
        topology={"kind": "complete", "nodes": nodes},
        network={"clock": {"rate": load / nodes / FRAME}, "radio": radio(access="aloha")},
        stop={"ticks": 8000},
        measure={"points": 1},
    ).trials
    others = load * (nodes - 1) / nodes  # a node's own frames queue up
    assert trial["received"] / trial["messages"] == pytest.approx(math.exp(-2 * others), abs=0.02)
    assert trial["collisions"] == trial["dropped"]


def test_hidden_senders_collide_and_csma_saves_those_in_range(simulate):
    def collisions(edges, access):
        # The frames are longer than any first back-off, so they would always overlap.
        keys = {"access": access, "overhead_bytes": 100, "turnaround": 0}
        results = scripted(simulate, edges, [[0, 1], [2, 1]], 1e-4, trials=20, **keys)
        return set(zip(column(results.trials, "collisions"), column(results.trials, "received")))

    assert collisions(LINE, "csma") == collisions(TRIANGLE, "aloha") == {(2, 0)}
    assert collisions(TRIANGLE, "csma") == {(0, 2)}


def test_a_node_cannot_receive_while_it_sends(simulate):
    def received(interval):
        return scripted(simulate, LINE, [[0, 1], [1, 0]], interval, access="aloha").trials[0][
            "received"
        ]

    assert (received(0.99 * FRAME), received(1.01 * FRAME)) == (0, 2)


def test_the_queue_is_bounded(simulate):
    (trial,) = scripted(simulate, LINE, [[0, 1]] * 10, 1e-6, queue=3).trials
    assert (trial["received"], trial["unsent"], trial["dropped"]) == (3, 7, 7)


@pytest.mark.parametrize("algorithm", ["pairwise-average", "push-sum", "sync-admm", "flooding"])
def test_no_node_ever_exceeds_its_duty_cycle(monkeypatch, algorithm):
    frames, transmit = {}, Antenna.transmit

    def noted(antenna, now, start, end):
        frames.setdefault(antenna, [(0, 0)]).append((start, end))
        transmit(antenna, now, start, end)

    monkeypatch.setattr(Antenna, "transmit", noted)
    keys = {"network": {"radio": "lora"}, "stop": {"time": 600}}
    driver.run(actor_world(first_trial(problem="mean", algorithms=[algorithm], **keys)), id)
    assert len(frames) == 15
    for own in frames.values():
        for (_, before), (start, end) in pairwise(own):
            assert (end - start) / (end - before) <= 0.01 + 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_the_time_on_the_air_follows_from_a_plain_list_of_frames(monkeypatch, seed):
    frames, transmit = [], Antenna.transmit

    def noted(antenna, now, start, end):
        frames.append((antenna, start, end))
        transmit(antenna, now, start, end)

    monkeypatch.setattr(Antenna, "transmit", noted)
    clock = {"kind": "replay", "interval": FRAME / 2}
    links = first_trial(topology=GRID).program.graph.edges.tolist()
    clock["meetings"] = [Random(seed + k).sample(Random(k).choice(links), 2) for k in range(150)]
    network = {"clock": clock, "radio": radio(turnaround=0, backoff_unit=0.002)}
    trial = first_trial(**SENDING, topology=GRID, network=network, stop={"time": 2})
    world = actor_world(trial)
    use = driver.run(world, id).radio
    for index, node in enumerate(world.nodes):
        near = [node.antenna, *(world.nodes[k].antenna for k in world.graph.neighbours(index))]
        covered = reached = 0
        for start, end in sorted(frame[1:] for frame in frames if frame[0] in near):
            covered, reached = covered + max(end - max(start, reached), 0), max(end, reached)
        assert use.seconds[index, :2].sum() == pytest.approx(covered)


def test_a_saturated_node_uses_most_of_its_duty_cycle(simulate):
    results = simulate(**SENDING, network={"radio": "lora"}, stop={"time": 600})
    assert 0.009 < results.trials[0]["duty_cycle"] <= 0.01
    assert "of the run, where the limit is 1%" in str(results.summary["findings"])


@pytest.mark.parametrize(
    ("keys", "milliamperes"),
    [
        ({}, 18.8),
        ({"check_interval": 0.1, "check_time": 0.002}, 0.02 * 18.8 + 0.98 * 0.02),
        ({"check_interval": 0.125, "acks": True, "strobe": True}, 0.008 * 18.8 + 0.992 * 0.02),
    ],
)
def test_the_battery_life_of_an_idle_node(simulate, keys, milliamperes):
    network = {"clock": IDLE, "radio": radio(battery_mah=2800, **keys)}
    (trial,) = simulate(network=network, stop={"time": 100}).trials
    assert trial["current_ma"] == pytest.approx(milliamperes)
    assert trial["battery_days"] == pytest.approx(2800 / milliamperes / 24)
    assert trial["median_battery_days"] == pytest.approx(trial["battery_days"])
    assert trial["joules"] == pytest.approx(15 * 100 * 3.3 * milliamperes / 1000)


@pytest.mark.parametrize(
    ("keys", "awake", "note"),
    [
        ({"spreading_factor": 7}, 0.00128, None),
        ({}, 0.033024, None),
        ({"bandwidth_hz": 500_000}, 0.008256, None),
        ({"check_time": 0.033}, 0.033, None),
        ({"check_time": 0.001}, 0.001, "needs 0.033 s to check the channel, so a `check_time`"),
        ({"check_time": 0.001, "check_interval": 0.01}, 0.1, "overstates its battery life"),
        ({"check_interval": 0.01}, 1, "it never sleeps"),
        ({"check_time": 0.001, "check_interval": None}, 1, None),
    ],
)
def test_loras_check_follows_its_spreading_factor(simulate, keys, awake, note):
    lora = radio("lora", **{"spreading_factor": 12, "check_interval": 1} | keys)
    network = {"clock": IDLE, "radio": lora}
    (trial,) = simulate(network=network, stop={"time": 100}).trials
    assert trial["current_ma"] == pytest.approx(awake * 10.8 + (1 - awake) * 0.0002)
    assert [note in text for text in case(network=network).notes] == ([True] if note else [])


def test_low_power_listening_makes_sending_dearer(simulate):
    nodes = scripted(simulate, LINE, [[0, 1]], 1, check_interval=0.1).nodes
    assert column(nodes, "send_time") == pytest.approx([0.1 + FRAME, 0, 0])
    assert column(nodes, "receive_time") == pytest.approx([0, 0.05 + FRAME, 0])


def test_a_flat_battery_is_a_death(simulate):
    nap = {"kind": "sleep", "nodes": [0], "start": 0, "end": 40}
    network = {"clock": IDLE, "radio": radio(battery_mah=18.8 / 60, sleep_ma=0), "faults": [nap]}
    results = simulate(network=network, stop={"time": 90})
    assert column(results.nodes, "alive") == [True] + [False] * 14
    assert column(results.nodes, "off_time") == pytest.approx([0] + [30] * 14)
    assert results.trials[0]["battery_days"] == pytest.approx(60 / 86_400)
    assert "a battery ran flat" in str(results.summary["findings"])


@pytest.mark.parametrize("kind", PRESETS)
@pytest.mark.parametrize("algorithm", ["pairwise-average", "sync-admm", "tree"])
def test_the_default_time_out_suits_a_lightly_loaded_radio(simulate, kind, algorithm):
    rate = 0.002 if kind == "lora" else 0.5
    results = simulate(
        problem="mean",
        algorithms=[algorithm],
        network={"clock": {"rate": rate}, "radio": kind},
        stop={"time": 60 / rate},
    )
    (trial,) = results.trials
    assert results.accuracy[0]["protocol"] != "instant"
    assert trial["resent"] <= trial["dropped"] + 0.02 * trial["messages"]
    assert trial["mae"] < results.curves[0]["mae"] / 5


def with_radio(seed):
    keys, rng = random_keys(seed), Random(seed)
    keys["network"] |= {"bandwidth": None, "protocol": rng.choice(["push-pull", "reliable"])}
    keys["network"]["radio"] = radio(
        rng.choice(PRESETS),
        queue=rng.choice([2, 32]),
        max_payload=rng.choice([10, 100]),
        duty_cycle=rng.choice([0.2, 1]),
        check_interval=rng.choice([None, 0.05]),
        battery_mah=rng.choice([0.03, 2500]),
    )
    keys["algorithms"] = rng.choice([keys["algorithms"]] * 2 + [["tree"], ["flooding"]])
    chip, acks = keys["network"]["radio"], rng.random() < 0.6
    chip |= {"acks": acks, "strobe": acks and rng.random() < 0.6}
    chip["capture"] = chip["kind"] == "ieee-802.15.4" and rng.random() < 0.6
    chip |= {"duty_window": rng.choice([None, None, 3]), "mains": rng.choice([None, [0]])}
    keys["network"]["faults"] = [one for one in keys["network"]["faults"] if not one.get("fields")]
    return keys


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_the_laws_of_a_run_hold_with_a_radio(simulate, seed):
    results = simulate(**(keys := with_radio(seed)))
    (trial,) = results.trials
    assert trial["status"] == "ok"
    if keys["algorithms"][0] not in ("tree", "flooding"):  # which broadcast
        once = trial["received"] - trial["duplicates"]
        assert trial["messages"] == once + trial["dropped"] + trial["in_flight"]
    limits = keys["network"]["radio"]
    assert trial["queue_most"] <= limits.get("queue", math.inf)
    for node in results.nodes:
        times = [node[f"{state}_time"] for state in STATES]
        assert min(times) >= 0
        assert sum(times) == pytest.approx(trial["time"])
        longest = trial["time"] + (limits["duty_window"] or 0)
        assert node["send_time"] <= limits["duty_cycle"] * longest + 1e-9
        charge = sum(node[f"{state}_mah"] for state in STATES[:4])
        assert charge <= limits["battery_mah"] * 1.000001 or limits["mains"] == [int(node["node"])]
    assert results.curves[-1]["joules"] == pytest.approx(sum(column(results.nodes, "joules")))
    late = simulate(**with_fault(keys, fault(Random(seed), start=trial["time"] + 0.01)))
    assert (late.trials, late.nodes) == (results.trials, results.nodes)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_a_trace_with_a_radio_is_the_beginning_of_the_whole_trial(cli, simulate, seed):
    path = write("random.yaml", json.dumps(with_radio(seed)))
    whole = cli("trace", path, "--jsonl", "--ticks", 10_000)[1]
    status, part, _ = cli("trace", path, "--jsonl", "--ticks", 13)
    assert (status, whole[: len(part)]) == (0, part)
    fates = [event["fate"] for event in map(json.loads, whole.splitlines()) if event["sender"]]
    received = fates.count("delivered") + fates.count("duplicate")
    assert received == simulate(path).trials[0]["received"]


@pytest.mark.slow
def test_the_report_has_joules_and_a_map(tmp_path):
    spared = {"kind": "dapd", "protocol": "instant"}
    keys = {"algorithms": [spared, "tree"], "network": {"radio": "ble"}, "stop": {"ticks": 200}}
    results = gossipsim.run(scenario(**keys), tmp_path / "out", jobs=1)
    assert {"drain", "error_joules"} <= {path.stem for path in results.folder.glob("figures/*")}
    assert column(results.energy, "algorithm") == ["tree"]
    assert 0 < results.energy[0]["target_joules"] < results.energy[0]["joules"]
    assert len(stored_replay(results)["runs"]) == 2
    assert not results.summary["notes"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"network": {"radio": "ble"}},
        {"network": {"quiet": {"tolerance": 1}}},
        {"algorithms": ["tree"]},
    ],
)
def test_the_compiled_engine_declines(simulate, keys):
    with pytest.raises(
        InputError, match=r"the compiled engine cannot run .*: only the actors have"
    ):
        simulate(engine="compiled", **keys)


@pytest.mark.parametrize(
    ("network", "words"),
    [
        ({"radio": "lora", "protocol": "instant"}, "instant has no radio"),
        ({"radio": "lora", "bandwidth": 100}, "does not go with `radio`"),
        ({"radio": "zigbee"}, "unknown kind"),
        ({"radio": radio("lora", spreading_factor=13)}, "spreading_factor"),
        ({"radio": radio(check_interval=1e-4)}, "must not be below check_time"),
    ],
)
def test_bad_radios_are_refused(network, words):
    with pytest.raises(InputError, match=words):
        scenario(network=network)


def test_a_radio_does_not_stretch_a_deadline(simulate):
    network = {"radio": "ble", "deadline": 2, "faults": [{"kind": "death", "nodes": [1], "at": 0}]}
    pair = {"topology": {"kind": "complete", "nodes": 2}, "algorithms": ["sync-admm"]}
    survivor, _ = simulate(network=network, stop={"rounds": 10}, **pair).nodes
    assert survivor["blocked_time"] == pytest.approx(10 * 2)


def test_a_node_that_is_woken_with_a_flat_battery_dies_again(simulate):
    radio = {"kind": "ieee-802.15.4", "battery_mah": 0.01}  # flat within seconds
    network = {"radio": radio, "faults": [{"kind": "wake", "nodes": [0], "at": 20}]}
    assert not any(column(simulate(network=network, stop={"time": 30}).nodes, "alive"))


@pytest.fixture
def on_the_air(monkeypatch):
    """Each antenna's frames as starts and ends, seen apart from what the budget itself notes."""
    frames, transmit, end = defaultdict(list), Antenna.transmit, Transceiver.end

    def booked(antenna, now, start, until):
        frames[antenna].append((start, until))
        transmit(antenna, now, start, until)

    def ended(antenna):
        frames[antenna].append((antenna.sending.begins, antenna._env.now))
        return end(antenna)

    monkeypatch.setattr(Antenna, "transmit", booked)
    monkeypatch.setattr(Transceiver, "end", ended)
    return frames


@pytest.mark.parametrize("seed", range(24))
def test_no_node_sends_more_than_its_budget_in_any_window(simulate, on_the_air, seed):
    keys, window = with_radio(seed) | {"stop": {"time": 30}}, Random(seed).choice([2, 7])
    chip = keys["network"]["radio"]
    budget = {"lora": 0.5}.get(chip["kind"], 0.12 if chip["check_interval"] else 0.004)
    chip |= {"duty_window": window, "duty_cycle": budget / window, "battery_mah": 2500}
    simulate(**keys)
    assert on_the_air
    for starts, ends in map(np.transpose, on_the_air.values()):
        within = np.minimum(ends, ends[:, None]) - np.maximum(starts, ends[:, None] - window)
        assert within.clip(0).sum(axis=1).max() <= budget + 1e-9


@pytest.mark.parametrize("acks", [False, True])
def test_a_budget_allows_a_burst_and_then_waits_for_its_window(simulate, on_the_air, acks):
    """3.5 frames fit into a window of 2 s, and a node has seven to send."""
    keys = {"duty_cycle": 3.5 * FRAME / 2, "duty_window": 2, "acks": acks}
    results = scripted(simulate, [[0, 1]], [[0, 1]] * 7, 0.01, **keys)
    starts = [start for start, _ in next(iter(on_the_air.values()))][:7]
    assert np.floor(starts).tolist() == [0, 0, 0, 2, 2, 2, 4]
    assert results.trials[0]["received"] == 7


@pytest.mark.parametrize("acks", [False, True])
def test_a_frame_that_is_longer_than_the_budget_goes_unsent(simulate, acks):
    keys = {"duty_cycle": 0.9 * FRAME, "duty_window": 1, "acks": acks}
    (trial,) = scripted(simulate, [[0, 1]], [[0, 1]] * 3, 0.01, **keys).trials
    assert (trial["unsent"], trial["dropped"], trial["airtime"]) == (3, 3, 0)


def test_with_an_hours_budget_five_lora_nodes_find_the_median_in_minutes(simulate):
    results = simulate(
        topology={"kind": "cycle", "nodes": 5},
        algorithms=["flooding", "tree"],
        network={
            "radio": radio("lora", spreading_factor=10, duty_window=3600),
            "clock": {"rate": 0.1},
        },
        stop={"time": 3600},
        trials=3,
    )
    assert column(results.communication, "reached") == [1, 1]
    assert max(column(results.communication, "target_time")) < 600


def test_a_spent_budget_is_a_finding(simulate):
    network = {"radio": radio("lora", duty_window=100)}
    results = simulate(network=network, stop={"time": 50})
    sent = max(column(results.nodes, "send_time"))
    said = f"the busiest node sent for {sent:.3g} s, and may send 1 s in 100 s."
    assert any(said in one["text"] for one in results.summary["findings"])


def test_a_node_on_the_mains_never_runs_flat_and_sets_no_life(simulate):
    def star(**keys):
        network = {"radio": radio(check_interval=0.01, **keys), "clock": {"rate": 0.5}}
        return simulate(topology={"kind": "star", "nodes": 6}, network=network, stop={"time": 60})

    plain, wired = star(), star(mains=[0])
    hub, *leaves = column(plain.nodes, "battery_days")
    assert column(wired.nodes, "battery_days") == [None, *leaves]
    assert wired.trials[0]["battery_days"] == min(leaves) > hub
    assert wired.trials[0]["joules"] == plain.trials[0]["joules"]
    assert column(star(mains=[0], battery_mah=0.001).nodes, "alive") == [True] + [False] * 5


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mains": ["roof"]}, "radio.mains: .*'roof'"),
        ({"mains": list(range(15))}, "radio.mains: leaves no node with a battery"),
        ({"duty_window": 1}, "radio.duty_window: leaves a budget of 0.01 s"),
    ],
)
def test_a_budget_or_a_socket_that_cannot_be_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        scenario(network={"radio": radio("lora", **keys)})


def test_the_advice_for_lorawan_gives_its_air_time():
    assert Lora(overhead_bytes=13, max_payload=51).frames(20) == [pytest.approx(0.0719, abs=1e-4)]
