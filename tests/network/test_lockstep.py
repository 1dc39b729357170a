"""`Lockstep`, driven by hand, with no engine."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lone_node import LoneNode

from gossipsim.network.protocols.lockstep import Lockstep
from gossipsim.network.protocols.machine import ACK, VALUE


def begin_round(node, now=0):
    node.machine.since = now
    node.machine.open_round(now)
    node.machine.on_tick(now, 0)
    return node


def in_first_round(**timing):
    node = begin_round(LoneNode(Lockstep, **timing))
    node.take_sent()
    return node


def test_a_round_from_its_opening_to_its_update():
    node = LoneNode(Lockstep)
    machine = node.machine
    machine.since = 1
    assert not machine.may_begin()
    machine.open_round(3)
    assert (machine.may_begin(), node.degree, node.nudges) == (True, 2, 1)
    machine.on_tick(3, 0)
    assert node.take_sent() == [(0, VALUE, 1, "offer 1"), (1, VALUE, 1, "offer 1")]
    node.hear(4, 1, 1, "b")
    assert [machine.awaits(0), machine.awaits(1), node.updates] == [True, False, []]
    node.hear(7, 0, 1, "a")
    assert node.take_sent() == [(1, ACK, 1, None), (0, ACK, 1, None)]
    assert (node.updates, node.nudges, machine.may_begin()) == ([["a", "b"]], 2, False)
    assert (machine.tried, machine.begun, machine.completed) == (1, 1, 1)
    assert (machine.blocked, machine.buffer_bytes) == (2 + 4, 3 * 8)


def test_the_buffers_are_emptied_for_each_round():
    node = LoneNode(Lockstep)
    for number in (1, 2):
        begin_round(node)
        node.hear(0, 0, number, "a")
        node.hear(0, 1, number, "b")
    assert (len(node.updates), node.machine.buffer_bytes) == (2, 3 * 8)


def test_each_neighbour_gets_its_own_offer_if_the_rule_keeps_them_apart():
    node = LoneNode(Lockstep)
    node.per_neighbour = True
    assert [text for *_, text in begin_round(node).sent] == ["offer 1", "offer 2"]
    assert node.machine.buffer_bytes == 2 * 8


def test_values_come_to_the_rule_in_the_order_in_which_it_met_their_senders():
    node = in_first_round()
    node.places = [1, 0]
    node.hear(0, 0, 1, "met last")
    node.hear(0, 1, 1, "met first")
    assert node.updates == [["met first", "met last"]]


def test_a_value_is_resent_ever_more_slowly_until_it_is_acknowledged():
    node = in_first_round()
    node.hear(0, 0, 1)
    node.hear(0, 0, 1)  # a duplicate
    node.hear(0, 1, 0)  # of an earlier round
    for _ in range(2):
        node.machine.on_timer(1, 1)
    assert node.take_sent() == [(1, VALUE, 1, "offer 1")] * 2
    assert (node.timers, node.machine.resent) == ([(1, 1), (2, 1), (4, 1)], 2)


def test_it_resends_after_its_own_update_but_not_into_the_next_round():
    node = in_first_round()
    node.hear(0, 0, 1, "a")
    node.hear(0, 1, 1, "b")
    node.hear(0, 0, 1)
    assert node.machine.wants_timer(1)
    node.machine.on_timer(1, 1)
    node.hear(0, 1, 1)
    assert not node.machine.wants_timer(1)
    begin_round(node).take_sent()
    node.machine.on_timer(1, 1)
    assert node.sent == []
    node.machine.on_timer(1, 2)
    assert node.timers[-1] == (2, 2)  # the back-off starts afresh


def test_a_stale_or_doubled_value_is_acknowledged_and_not_used():
    node = in_first_round()
    node.hear(0, 0, 0, "stale")
    node.hear(0, 1, 1, "b")
    node.hear(0, 1, 1, "b again")
    assert (node.updates, [kind for _, kind, *_ in node.sent]) == ([], [ACK] * 3)
    node.hear(0, 0, 1, "a")
    assert node.updates == [["a", "b"]]


def test_a_neighbour_that_leaves_is_neither_awaited_nor_sent_to():
    node = in_first_round()
    node.hear(0, 0, 1, "a")
    node.hear(0, 0, 1)
    node.move(2, 1, near=False)
    assert (node.updates, node.machine.completed) == ([["a", None]], 0.5)
    assert not node.machine.wants_timer(1)
    node.take_sent()
    assert begin_round(node).sent == [(0, VALUE, 2, "offer 2")]
    assert (node.machine.awaits(1), node.degree) == (False, 1)


def test_a_neighbour_that_leaves_before_the_tick_gets_nothing():
    node = LoneNode(Lockstep)
    node.machine.open_round(0)
    node.move(0, 0, near=False)
    node.machine.on_tick(0, 0)
    node.machine.on_timer(1, 1)
    assert (node.sent, node.machine.resent) == ([(1, VALUE, 1, "offer 1")] * 2, 1)


def test_a_neighbour_that_comes_in_mid_round_waits_for_the_next():
    node = LoneNode(Lockstep)
    node.move(0, 1, near=False)
    begin_round(node).move(1, 1, near=True)
    assert node.degree == 1
    node.hear(1, 1, 1, "too soon")
    node.hear(1, 0, 1, "a")
    assert node.updates == [["a", None]]
    assert begin_round(node).machine.awaits(1)


def test_a_sleeper_whose_last_neighbour_has_left_finishes_when_it_wakes():
    node = in_first_round()
    node.hear(0, 0, 1, "a")
    node.down = 1
    node.move(1, 1, near=False)
    assert node.machine.busy(1)
    node.down = 0
    node.machine.on_timer(5, 1)  # its host kept this for it
    assert (node.updates, node.machine.busy(5)) == ([["a", None]], False)


def test_a_sleeper_holds_the_round_up_unless_there_is_a_deadline():
    for deadline, goes_on in ((math.inf, False), (3, True)):
        node = LoneNode(Lockstep, deadline=deadline)
        node.down = 1
        node.machine.open_round(2)
        assert (node.machine.may_begin(), node.machine.blocked) == (goes_on, 0)


def test_at_the_deadline_it_updates_with_what_it_has_and_nothing_is_acknowledged():
    node = in_first_round(deadline=3)
    node.hear(1, 1, 1, "b")
    node.machine.on_timer(3, 1)
    node.hear(4, 0, 1, "late")
    assert (node.timers, node.sent, node.updates) == ([(3, 1)], [], [[None, "b"]])
    begin_round(node).machine.on_timer(3, 2)
    assert node.updates[1] == [None, None]


def test_with_a_deadline_a_sleeper_lets_its_round_pass():
    node = LoneNode(Lockstep, deadline=3)
    node.machine.open_round(0)
    node.hear(0, 0, 1, "a")
    node.down = 1
    node.machine.on_tick(0, 0)
    node.machine.on_timer(3, 1)
    machine = node.machine
    assert (node.sent, node.updates, machine.finished) == ([], [], 1)
    assert (machine.completed, machine.blocked) == (0, 0)


def test_nothing_is_acknowledged_or_kept_before_a_value_can_be_lost():
    node = in_first_round(acknowledged_from=5)
    node.hear(4, 0, 1, "a")
    assert (node.timers, node.sent, node.machine.buffer_bytes) == ([], [], 8)
    node.hear(5, 1, 1, "b")
    assert node.sent == [(1, ACK, 1, None)]


EVENTS = st.tuples(st.sampled_from(["value", "stale", "ack", "move", "timer"]), st.integers(0, 2))


@pytest.mark.parametrize("deadline", [math.inf, 3])
@given(st.lists(st.lists(EVENTS, max_size=12), min_size=1, max_size=4))
def test_an_update_has_the_values_of_its_round_from_those_that_stayed(deadline, rounds):
    node, near = LoneNode(Lockstep, 3, deadline=deadline), [True] * 3
    for number, events in enumerate(rounds, 1):
        awaited, expected = {slot for slot in range(3) if near[slot]}, [None] * 3
        begin_round(node)
        for event, slot in [*events, *(("value", slot) for slot in range(3))]:
            if event == "value":
                node.hear(0, slot, number, f"{slot} in {number}")
                if slot in awaited:
                    expected[slot] = f"{slot} in {number}"
            elif event == "move":
                near[slot] = not near[slot]
                node.move(0, slot, near[slot])
            elif event == "timer":
                node.machine.on_timer(0, number)
                awaited = awaited if deadline == math.inf else set()
            else:
                node.hear(0, slot, *((number - 1, "stale") if event == "stale" else (number,)))
            awaited -= {slot} if event in ("value", "move") else set()
            assert node.machine.busy(0) == bool(awaited)
        assert node.updates[number - 1 :] == [expected]
