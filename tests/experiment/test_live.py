"""A live run is repeated exactly by the scenario that it saves, and its memory is bounded."""

import gc
import json
from random import Random

import numpy as np
import pytest
from conftest import column, scenario, write
from random_networks import GRID, NODES, actor_keys, random_keys

import gossipsim
from gossipsim import InputError
from gossipsim.experiment.live import LiveSession

AVERAGING = {"problem": "mean", "algorithms": ["pairwise-average"]}


def live(**keys):
    return LiveSession(scenario(**keys)._plan)


def intervention(rng, flying):
    node, link = {"nodes": [rng.randrange(1, 4)]}, {"links": [list(rng.choice(GRID))]}
    messages = [{"kind": "lost-message", "links": [event[2:4]]} for event in flying[:3]]
    return rng.choice(
        [
            *({"kind": kind} | node for kind in ("death", "wake", "reboot")),
            {"kind": "wake", "nodes": list(range(NODES))},
            {"kind": "reading", "value": rng.gauss(10, 5)} | node,
            {"kind": "cut"} | link,
            {"kind": "mend"},
            {"kind": "loss", "drop": rng.choice([0, 0.3, 1])},
            *messages,
        ]
    )


def assert_repeated(session, simulate, engine="actors"):
    results = simulate(gossipsim.Scenario.load(session.save()), engine)
    for run, trial in zip(session.view()["runs"], results.trials, strict=True):
        frame = run["frame"]
        assert [frame[name] for name in ("time", "messages", "bytes", "lost")] == [
            trial[name] for name in ("time", "messages", "bytes", "dropped")
        ]
    for run, label in zip(session._runs, column(results.trials, "algorithm")):
        estimates = run.stepper.world.readings()["estimate"].ravel().tolist()
        assert estimates == column(results.nodes, "estimate", algorithm=label)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_the_saved_scenario_repeats_a_random_lecture_to_the_last_bit(simulate, seed):
    rng, keys = Random(seed), random_keys(seed)
    other = rng.choice(["push-sum", "pairwise-average"])
    keys["algorithms"].append({"kind": other, "problem": "mean"})
    if seed % 3 == 0:  # some of these batteries run flat
        radio = {
            "kind": rng.choice(["ble", "ieee-802.15.4"]),
            "bit_rate": 5000,
            "battery_mah": 0.02,
        }
        keys["network"] |= {"radio": radio, "bandwidth": None, "protocol": "reliable"}
        keys["network"]["quiet"] = rng.choice([None, {"tolerance": 0.5}])
        keys["algorithms"][1] = rng.choice([keys["algorithms"][1], "flooding", "tree"])
    session = live(**keys)
    for _ in range(25):
        by = [{"seconds": 0.25}, {"seconds": 0.999}, {"until": "message"}, {}]
        session.advance(rng.choice(by))
        flying = [one for one in session.view()["runs"][0]["events"] if one[5] == "in flight"]
        if rng.random() < 0.5:
            session.intervene(intervention(rng, flying))
    assert_repeated(session, simulate)


@pytest.mark.long
def test_a_long_lecture_is_repeated_on_the_compiled_engine_and_memory_stays_flat(
    simulate, monkeypatch
):
    monkeypatch.setattr("gossipsim.experiment.live._MOST_FRAMES", 10)
    session, sizes = live(**AVERAGING, network={"latency": 0.05, "protocol": "push-pull"}), []
    for turn in range(40):  # past the first block of ticks
        session.advance({"seconds": 1e6})
        session.intervene({"kind": "reading", "nodes": [0], "value": turn})
        session.view()
        if turn in (9, 39):
            gc.collect()
            sizes.append(len(gc.get_objects()))
    assert sizes[1] - sizes[0] < 1000  # while 30,000 messages went by
    assert_repeated(session, simulate, "compiled")


def test_a_tuned_parameter_is_saved_as_the_value_that_ran(simulate):
    session = live(algorithms=[{"kind": "dapd", "rho": {"tune": [100, 1]}}], tuning_trials=2)
    session.advance({"seconds": 5})
    assert_repeated(session, simulate)


def test_own_code_and_files_are_saved_too_and_each_run_draws_its_own_numbers(simulate):
    write("links.csv", "a,b\nb,c\n")
    write(
        "noisy.py",
        "import numpy as np\nfrom gossipsim import Rule\n"
        "def offer(node, out): out.x = node.x\n"
        "def absorb(node, mine, theirs): node.x = (mine.x + theirs.x) / 2 + np.random.rand()\n"
        "def observe(node, out): out.estimate = out.conserved = node.x\n"
        "RULE = Rule('noisy', offer=offer, absorb=absorb, observe=observe)\n",
    )
    session = live(
        topology={"kind": "file", "path": "links.csv"},
        algorithms=[{"kind": "file", "path": "noisy.py", "label": label} for label in "pqr"],
        network={"latency": 0.2},
        sweep={"seed": [4, 5]},
    )
    for _ in range(30):
        session.advance({"seconds": 0.3})
        session.view()
    assert_repeated(session, simulate)


@pytest.mark.parametrize(
    ("algorithm", "protocol", "drop"),
    [
        ("pairwise-average", "push-pull", 0),
        ("push-sum", "push-pull", 0),
        ("asyl-admm", "reliable", 0.3),
        ("async-admm", "reliable", 0.3),
    ],
)
def test_exchanges_in_flight_are_no_leak(algorithm, protocol, drop):
    network = {"protocol": protocol, "latency": 0.2, "drop": drop}
    session, sums = live(problem="mean", algorithms=[algorithm], network=network), []
    for _ in range(100):
        session.advance({"seconds": 0.1})
        sums.append(session.view()["runs"][0]["frame"]["sum"])
    totals, in_flight, leaks = np.transpose(sums)
    assert not (totals.any() or leaks.any())
    assert np.count_nonzero(in_flight) > 20


@pytest.mark.parametrize(
    "request_",
    [
        [],
        {"kind": "file", "path": "rule.py"},
        {"kind": "lying", "nodes": [1]},
        {"kind": "death", "nodes": [1], "at": 0},
        {"kind": "death", "nodes": ["nobody"]},
        {"kind": "death", "nodes": list(range(15))},
        {"kind": "loss", "drop": 2},
        {"kind": "reading", "nodes": [1], "value": json.loads("NaN")},
        {"kind": "reading", "nodes": [1], "value": "1 + 1"},
    ],
)
def test_a_bad_intervention_is_refused_and_changes_nothing(request_):
    session = live()
    before = session.scenario()
    with pytest.raises(InputError):
        session.intervene(request_)
    assert session.scenario() == before
    session.advance({"seconds": 1})
    assert session.time == 1


def test_a_rule_that_raises_ends_the_run_until_it_starts_again():
    write(
        "bad.py",
        "from gossipsim import Rule\n"
        "def offer(node, out): out.x = node.x\n"
        "def absorb(node, mine, theirs): raise ValueError('no')\n"
        "RULE = Rule('bad', offer=offer, absorb=absorb)\n",
    )
    session = live(algorithms=[{"kind": "file", "path": "bad.py"}])
    for _ in range(2):
        with pytest.raises(InputError, match=r"bad.py:3: ValueError: no"):
            session.advance({"seconds": 5})
    session.restart()
    assert session.view()["time"] == 0


def lesson(name, **changes):
    return LiveSession(gossipsim.Scenario.load(f"lessons/{name}", changes)._plan)


def test_the_next_fault_loss_and_message_are_gone_to_at_once():
    session = lesson("6_partition")
    assert (session.advance({"until": "fault"}), session.time) == (None, 150)
    (run,) = session.view()["runs"]
    assert (run["changes"][-1][:2], len(run["later"]) > 50) == ([150, "heal"], True)
    assert "no further fault" in session.advance({"until": "fault"})
    session = live(network={"latency": 0.001, "drop": 0.002, "clock": {"rate": 0.01}})
    assert session.advance({"until": "message"}) is None
    assert session.view()["runs"][0]["frame"]["messages"] == 1
    assert session.advance({"until": "loss"}) is None
    assert session.view()["runs"][0]["frame"]["lost"] == 1
    session = live()
    assert ("Nothing can be lost" in session.advance({"until": "loss"}), session.time) == (True, 0)


def test_a_reading_set_before_the_start_is_the_nodes_first(simulate):
    session = lesson("8_wild_sensor")
    assert "starts anew" in session.intervene({"kind": "reading", "nodes": [7], "value": 6553500})
    session.advance({"seconds": 20})
    changes = {"data.values.7": 6553500, "trials": 1, "stop": {"time": session.time}}
    results = simulate(gossipsim.Scenario.load("lessons/8_wild_sensor", changes))
    shown = [run["frame"]["error"] for run in session.view()["runs"]]
    assert shown == pytest.approx(column(results.trials, "mae"), rel=0.005)


def test_a_save_that_fails_says_so_and_the_run_goes_on():
    session = live()
    write("results", "a file is in the way")
    with pytest.raises(InputError, match=r"^Nothing was saved, since .*results cannot be written"):
        session.save()
    assert session.advance({"seconds": 1}) is None


@pytest.mark.long
def test_a_saved_run_of_the_device_has_its_c(simulate, compiler):
    session = LiveSession(gossipsim.Scenario.load("device")._plan)
    session.advance({"seconds": 2})
    assert_repeated(session, simulate)


@pytest.mark.parametrize("seed", range(20))
def test_a_lecture_with_actors_is_repeated_too(simulate, seed):
    rng, session = Random(seed), live(**actor_keys(seed))
    for _ in range(12):
        session.advance(rng.choice([{"seconds": 0.7}, {"until": "message"}]))
        session.intervene(intervention(rng, []))
    assert_repeated(session, simulate)
