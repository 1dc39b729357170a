"""The protocols' state machines, driven through any ordering of events, with no SimPy."""

import math
from collections import Counter, namedtuple
from itertools import count

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gossipsim.network.protocols.machine import ACCEPT, Timing
from gossipsim.network.protocols.push_pull import PushPull
from gossipsim.network.protocols.reliable import Reliable
from gossipsim.network.protocols.rounds import Rounds

NODES = 3

Offer = namedtuple("Offer", "node updates serial size_")
Message = namedtuple("Message", "kind exchange nonce offer follow_up", defaults=[0, None, None])


class Device:
    """A node's host and its rule in one. Every offer is unique, so updates can be matched up."""

    chooses = follows_up = per_neighbour = False

    def __init__(self, wire, index):
        self.wire, self.index, self.updates = wire, index, []
        self.neighbours = [k for k in range(NODES) if k != index]

    def send(self, slot, *fields):
        self.wire.messages.append((self.index, self.neighbours[slot], Message(*fields)))

    def nudge(self):
        pass

    def set_timer(self, delay, token):
        self.wire.timers.append((self.index, token))

    def offer(self, slot):
        return Offer(self.index, len(self.updates), next(self.wire.serials), 1)

    def absorb(self, slot, mine, theirs):
        assert mine.updates == len(self.updates), "the state moved after the offer"
        assert theirs.node == self.neighbours[slot]
        self.updates.append(frozenset([mine, theirs]))

    def absorb_round(self, inbox, first, count):
        inbox = inbox[first : first + count]
        assert [offer[:2] for offer in inbox] == [(k, len(self.updates)) for k in self.neighbours]
        self.updates.append(inbox)

    def follow_up(self):
        return None


class Wire:
    def __init__(self, make):
        self.messages, self.timers, self.serials = [], [], count()
        self.devices = [Device(self, index) for index in range(NODES)]
        self.machines = [make(device) for device in self.devices]

    def deliver(self, sender, receiver, message):
        self.machines[receiver].on_message(
            0, self.devices[receiver].neighbours.index(sender), message
        )

    def act(self, action, pick):
        if action == "tick":
            if not self.machines[pick % NODES].busy(0):
                self.machines[pick % NODES].on_tick(0, pick // NODES % 2)
        elif action == "reboot":
            self.machines[pick % NODES].on_reboot(0)
        elif action == "timer" and self.timers:  # at any moment, so also far too early
            node, token = self.timers.pop(pick % len(self.timers))
            self.machines[node].on_timer(0, token)
        elif action != "timer" and self.messages:
            place = pick % len(self.messages)
            message = self.messages[place] if action == "double" else self.messages.pop(place)
            if action != "lose":
                self.deliver(*message)

    def settle(self):
        """From here on nothing is lost."""
        for _ in range(5000):
            if not self.messages and not self.timers:
                return
            self.act("deliver" if self.messages else "timer", 0)
        raise AssertionError("the protocol never fell silent")

    def ends_updated(self):
        return Counter(update for device in self.devices for update in device.updates)


def reliable(retries):
    return Wire(lambda device: Reliable(device, device, Timing(1, 16, retries), 2))


ACTIONS = ["tick", "deliver", "deliver", "deliver", "double", "double", "lose", "timer"]
scripts = st.lists(
    st.tuples(st.sampled_from(ACTIONS), st.integers(0, 11)), min_size=60, max_size=200
)


@pytest.mark.slow
@settings(max_examples=300)
@given(scripts)
def test_reliable_updates_both_ends_once_or_neither(script):
    wire = reliable(math.inf)
    for step in script:
        wire.act(*step)
    wire.settle()
    assert set(wire.ends_updated().values()) <= {2}
    assert not any(machine.busy(0) for machine in wire.machines)
    done = len(wire.ends_updated())
    wire.act("tick", 0)
    wire.settle()
    assert len(wire.ends_updated()) == done + 1


@pytest.mark.slow
@given(scripts, st.integers(0, 2))
def test_with_a_retry_limit_half_done_exchanges_are_counted(script, retries):
    wire = reliable(retries)
    for step in script:
        wire.act(*step)
    wire.settle()
    halves = list(wire.ends_updated().values()).count(1)
    assert all(len(set(device.updates)) == len(device.updates) for device in wire.devices)
    assert halves == sum(machine.begun - machine.completed for machine in wire.machines)
    assert halves <= sum(machine.gave_up for machine in wire.machines)
    assert not any(machine.busy(0) for machine in wire.machines)


@pytest.mark.slow
@given(scripts, st.lists(st.integers(0, 199), min_size=1, max_size=8))
def test_reboots_leave_at_most_one_exchange_each_half_done_and_none_doubled(script, moments):
    wire = reliable(math.inf)
    for number, (action, pick) in enumerate(script):
        wire.act("reboot" if number in moments else action, pick)
    wire.settle()
    assert all(len(set(device.updates)) == len(device.updates) for device in wire.devices)
    assert list(wire.ends_updated().values()).count(1) <= len(moments)
    assert not any(machine.busy(0) for machine in wire.machines)


def test_a_proposal_that_arrives_twice_is_applied_once():
    wire = reliable(math.inf)
    wire.act("tick", 0)
    (proposal,) = wire.messages
    for _ in range(3):  # PROPOSE, ACCEPT, COMMIT; the DONE is still on its way
        wire.act("deliver", 0)
    wire.deliver(*proposal)
    wire.messages.reverse()
    wire.settle()
    assert list(wire.ends_updated().values()) == [2]


def test_a_silent_partner_is_given_up_after_the_retries():
    wire = reliable(3)
    wire.act("tick", 0)
    wire.act("deliver", 0)
    while wire.timers:
        wire.act("timer", 0)
    assert [message.kind for *_, message in wire.messages] == [ACCEPT] * 4
    assert (wire.machines[1].gave_up, wire.machines[1].busy(0)) == (1, False)


def test_back_off_doubles_up_to_its_cap():
    assert [Timing(1, 16, 30).backoff(k) for k in (1, 2, 4, 5, 30)] == [2, 4, 16, 16, 16]
    assert 15_000 < Timing(1, 16, math.inf).backoff(10**6) < 16_000


def test_push_pull_updates_one_end_when_the_reply_is_lost():
    wire = Wire(lambda device: PushPull(device, device, Timing(1, 16, 0), 2))
    for action in ("tick", "deliver", "lose"):
        wire.act(action, 0)
    assert list(wire.ends_updated().values()) == [1]
    assert wire.machines[0].busy(0.9)
    assert not wire.machines[0].busy(1.1)


@pytest.mark.slow
@given(scripts)
def test_rounds_use_each_neighbours_value_of_the_same_round(script):
    wire = Wire(lambda device: Rounds(device, device, Timing(1, 16, 0), 2))
    for step in script:
        wire.act(*step)
    goal = max(machine.offered for machine in wire.machines) + 1
    for _ in range(3):
        for node, machine in enumerate(wire.machines):
            if machine.offered < goal:
                wire.act("tick", node)
        wire.settle()
    assert [len(device.updates) for device in wire.devices] == [goal] * NODES
