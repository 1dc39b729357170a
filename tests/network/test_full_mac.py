"""Acknowledgements, capture and strobes, against figures worked out by hand."""

import json
from random import Random

import pytest
from conftest import assert_same_tables, case, column, scenario, write

from gossipsim import InputError
from gossipsim.engines.actors.radio.transceiver import Transceiver
from gossipsim.network.radio import Ieee802154, bit_errors

FRAME, ACK, TURNAROUND, ACK_WAIT = 1440e-6, 352e-6, 192e-6, 864e-6  # a frame holds 28 bytes
PAIR, LINE, TRIANGLE = [[0, 1]], [[0, 1], [1, 2]], [[0, 1], [1, 2], [0, 2]]
INTERVAL = 0.125
STROBE = {"acks": True, "strobe": True, "check_interval": INTERVAL}
UNCHECKED = {"check_time": 1e-9}  # so that the idle checks do not add to the time spent listening
APART = 2.0012  # seconds; 104 such steps spread evenly over the check interval


def sending(meetings, radio, edges=PAIR, apart=1, algorithm="push-sum", directed=False, **network):
    clock = {"kind": "replay", "meetings": meetings, "interval": apart}
    return {
        "topology": {"kind": "edges", "edges": edges, "directed": directed},
        "data": "normal",
        "problem": "mean",
        "algorithms": [algorithm],
        "network": {"clock": clock, "radio": {"kind": "ieee-802.15.4"} | radio, **network},
        "stop": {"time": (len(meetings) + 1) * apart + 20},
        "measure": {"points": 1},
    }


def seconds(results, state):
    return column(results.nodes, f"{state}_time")


def test_the_figures_of_the_standard():
    assert Ieee802154().ack_wait() == pytest.approx(ACK_WAIT)
    assert bit_errors(1) == pytest.approx(1.6e-4, rel=0.02)


@pytest.mark.parametrize(
    ("radio", "frames", "acks"),
    [
        ({}, FRAME, ACK),
        ({"max_payload": 10}, 8 * (3 * 17 + 28) / 250_000, 3 * ACK),
        ({"kind": "ble"}, 304e-6, 80e-6),
        ({"kind": "lora", "duty_cycle": 1}, 65.25 * 1.024e-3, 30.25 * 1.024e-3),
    ],
)
def test_each_frame_is_acknowledged(simulate, radio, frames, acks):
    results = simulate(**sending([[0, 1]], radio | {"acks": True}, LINE))
    assert seconds(results, "send") == pytest.approx([frames, acks, 0])
    assert seconds(results, "receive") == pytest.approx([acks, frames, acks])
    assert [results.trials[0][name] for name in ("received", "radio_retries")] == [1, 0]


@pytest.mark.parametrize(
    "network",
    [
        {"drop": 1},
        {"faults": [{"kind": "cut", "links": PAIR, "at": 0}]},
        {"faults": [{"kind": "sleep", "nodes": [1], "start": 0, "end": 5}]},
        {"faults": [{"kind": "death", "nodes": [1], "at": 0}]},
    ],
)
@pytest.mark.parametrize("retries", [0, 3])
def test_a_frame_that_nobody_answers_is_given_up(simulate, network, retries):
    results = simulate(**sending([[0, 1]], {"acks": True, "frame_retries": retries}, **network))
    (trial,) = results.trials
    assert seconds(results, "send") == pytest.approx([(1 + retries) * FRAME, 0])
    assert (trial["radio_retries"], trial["dropped"], trial["collisions"]) == (retries, 1, 0)


def test_a_one_way_link_passes_a_frame_up_once_and_uses_every_retry(simulate):
    keys = sending([[0, 1]], {"acks": True}, [[0, 1], [1, 2], [2, 0]], directed=True)
    results = simulate(**keys)
    assert seconds(results, "send") == pytest.approx([4 * FRAME, 4 * ACK, 0])
    assert [results.trials[0][name] for name in ("received", "dropped")] == [1, 0]
    assert "one-way link" in str(results.summary["notes"])


@pytest.mark.parametrize("radio", [{"acks": True}, STROBE])
def test_each_try_and_each_acknowledgement_has_its_own_chance(simulate, radio):
    (trial,) = simulate(**sending(PAIR * 1500, radio, apart=APART, drop=0.5)).trials
    assert trial["received"] / 1500 == pytest.approx(1 - 0.5**4, abs=0.025)
    assert trial["received"] + trial["dropped"] == 1500
    # A try fails unless both the frame and its acknowledgement cross.
    assert trial["radio_retries"] / 1500 == pytest.approx(0.75 + 0.75**2 + 0.75**3, abs=0.13)


def test_a_retry_may_outlast_a_burst(simulate):
    burst = {"enter": 0.5, "leave": 0.5}  # so a link is bad at every second try, at random
    (trial,) = simulate(**sending(PAIR * 1000, {"acks": True}, burst=burst)).trials
    assert trial["received"] / 1000 == pytest.approx(1 - 0.5**4, abs=0.03)


@pytest.mark.parametrize(
    "radio", [{"acks": True, "access": "aloha"}, {"acks": True, "check_interval": 0.1}, STROBE]
)
def test_retries_part_hidden_senders(simulate, radio):
    keys = sending([[0, 1], [2, 1]], radio, LINE, apart=1e-4)
    trials = simulate(**keys, trials=30).trials
    assert sum(column(trials, "radio_retries")) >= 50  # nearly all the first tries collide
    assert sum(column(trials, "received")) >= 45


def test_acknowledgements_count_towards_the_duty_cycle(simulate):
    """The hub is asked for acknowledgements of 31 ms every 2 s, and may send for 1% of the time."""
    star = [[leaf, 0] for leaf in range(1, 11)]
    radio = {"kind": "lora", "acks": True, "frame_retries": 0}
    results = simulate(**sending(star * 20, radio, star, apart=2))
    assert 0.009 < seconds(results, "send")[0] / results.trials[0]["time"] <= 0.01


@pytest.mark.parametrize(("others", "survives"), [(1, 0.944), (2, 0.0025)])
def test_the_first_frame_may_survive_an_overlap(simulate, others, survives):
    """Its 360 bits are each wrong with the chance 1.6e-4 under one frame, and 0.0166 under two."""
    star = [[leaf, 0] for leaf in range(1, others + 2)]
    keys = sending(star, {"capture": True, "access": "aloha"}, star, apart=1e-6)
    trials = simulate(**keys, trials=60).trials
    assert max(column(trials, "received")) <= 1
    assert sum(column(trials, "received")) / 60 == pytest.approx(survives, abs=0.1)
    assert column(trials, "collisions") == column(trials, "dropped")


def test_without_capture_a_short_overlap_ruins_both_frames(simulate):
    radio = {"acks": True, "frame_retries": 0, "access": "aloha"}
    (trial,) = simulate(**sending([[0, 1], [2, 1]], radio, LINE, apart=0.99 * FRAME)).trials
    assert (trial["received"], trial["collisions"]) == (0, 2)


def test_a_strobe_lasts_half_an_interval_and_a_frame(simulate):
    results = simulate(**sending(PAIR * 1040, STROBE | UNCHECKED, apart=APART))
    each = {one: [t / 1040 for t in seconds(results, one)] for one in ("send", "receive", "listen")}
    assert each["send"] == pytest.approx([INTERVAL / 2 + FRAME, ACK], rel=0.015)
    assert each["receive"] == pytest.approx([ACK, FRAME])
    assert each["listen"] == pytest.approx([TURNAROUND, 0], abs=1e-7)


def test_an_unanswered_strobe_lasts_the_whole_interval_and_is_overheard_once(simulate):
    results = simulate(**sending(PAIR, STROBE | UNCHECKED, TRIANGLE, drop=1))
    assert seconds(results, "send") == pytest.approx([4 * (INTERVAL + FRAME), 0, 0])
    assert seconds(results, "receive") == pytest.approx([0, 4 * FRAME, 4 * FRAME])
    assert seconds(results, "listen")[0] == pytest.approx(4 * ACK_WAIT, abs=1e-6)


def test_a_broadcast_is_strobed_for_the_whole_interval_and_not_acknowledged(simulate):
    results = simulate(**sending(PAIR, STROBE, TRIANGLE, algorithm="robust-push-sum"))
    (trial,) = results.trials
    frame = 8 * (17 + trial["bytes"]) / 250_000
    assert seconds(results, "send") == pytest.approx([INTERVAL + frame, 0, 0])
    assert seconds(results, "receive") == pytest.approx([0, frame, frame])
    assert trial["received"] == 2


def test_the_receiver_of_a_strobe_waits_up_for_the_next_frame(simulate):
    one, three = (
        seconds(simulate(**sending(PAIR, STROBE | {"max_payload": most})), "send")[0]
        for most in (28, 10)
    )
    assert three - one == pytest.approx(8 * 2 * 17 / 250_000)


def test_a_preamble_does_not_stop_at_the_acknowledgement(simulate):
    keys = sending(PAIR * 104, STROBE | {"strobe": False}, apart=APART)
    results = simulate(**keys)
    assert seconds(results, "send") == pytest.approx([104 * (INTERVAL + FRAME), 104 * ACK])
    assert seconds(results, "receive")[1] / 104 == pytest.approx(INTERVAL / 2 + FRAME, rel=0.02)


@pytest.mark.parametrize("algorithm", ["pairwise-average", "sync-admm", "tree"])
@pytest.mark.parametrize("radio", [{"acks": True}, STROBE, {"kind": "ble", "acks": True}])
def test_the_default_time_out_allows_for_retries(simulate, radio, algorithm):
    network = {"clock": {"rate": 0.01}, "radio": {"kind": "ieee-802.15.4"} | radio, "drop": 0.2}
    keys = {"topology": {"kind": "cycle", "nodes": 5}, "problem": "mean", "stop": {"time": 2000}}
    (trial,) = simulate(algorithms=[algorithm], network=network, **keys).trials
    assert trial["radio_retries"] > 0.1 * trial["messages"]
    assert trial["resent"] <= trial["dropped"] + trial["unsent"] + 0.02 * trial["messages"]


def test_the_trace_tells_why_a_message_was_given_up(cli):
    nap = {"kind": "sleep", "nodes": [1], "start": 0, "end": 5}
    path = write("nap.yaml", json.dumps(sending(PAIR, STROBE, faults=[nap])))
    assert cli("trace", path)[1].count("LOST: the receiver is down") == 1


@pytest.mark.parametrize(
    ("radio", "words"),
    [
        (STROBE | {"kind": "ieee-802.15.4", "acks": False}, "strobe.* needs `acks: true`"),
        ({"kind": "ble", "capture": True}, "capture.* is only for ieee-802.15.4"),
        ({"kind": "lora", "capture": True}, "capture.* is only for ieee-802.15.4"),
    ],
)
def test_what_a_radio_cannot_do_is_refused(radio, words):
    with pytest.raises(InputError, match=words):
        scenario(network={"radio": radio})


def test_a_strobe_without_an_interval_gets_a_note():
    (note,) = case(network={"radio": {"kind": "ble", "acks": True, "strobe": True}}).notes
    assert "`strobe` does nothing" in note


@pytest.mark.parametrize("seed", range(12))
def test_a_node_that_dozes_under_a_signal_ends_as_if_followed_step_by_step(
    simulate, monkeypatch, seed
):
    rng = Random(seed)
    radio = STROBE | {"kind": "ieee-802.15.4", "check_interval": rng.choice([0.004, 0.05])}
    radio |= {"capture": rng.random() < 0.5, "access": rng.choice(["csma", "aloha"])}
    faults = [{"kind": "reboot", "fraction": 0.5, "every": 3, "downtime": 0.3}]
    keys = {
        "algorithms": ["asyl-admm", "flooding"],
        "network": {"radio": radio, "drop": 0.1, "faults": faults},
        "stop": {"time": 12},
        "seed": seed,
    }
    quick = simulate(**keys)
    monkeypatch.setattr(Transceiver, "_may_doze", lambda *_: False)
    assert_same_tables(quick, simulate(**keys))
