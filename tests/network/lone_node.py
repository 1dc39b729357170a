"""One protocol machine on its own, with a host and a rule that only note what it does."""

import math
from collections import namedtuple

from gossipsim.network.neighbours import Neighbours
from gossipsim.network.protocols.machine import ACK, VALUE, Timing
from gossipsim.rules.running import TO_ONE

Said = namedtuple("Said", "text size_", defaults=[8])
Message = namedtuple("Message", "kind exchange nonce offer follow_up", defaults=[0, None, None])


class LoneNode:
    """Every link starts in range. A time-out is 1 s, and back-off stops doubling at 16 s."""

    per_neighbour = chooses = False
    audience, fanout, down = TO_ONE, 1, 0

    def __init__(self, machine, degree=2, **timing):
        self.sent, self.timers, self.updates, self.draws = [], [], [], []
        self.offers = self.nudges = self.ticks = 0
        self.met, self.places = degree, list(range(degree))
        self.outward, self.out_degree = [0] * degree, 0
        self.machine = machine(self, self, Timing(1, 16, math.inf, **timing), degree)
        self.neighbours = Neighbours(self, self.machine, one_way=False)
        for slot in range(degree):
            self.move(0, slot, near=True)

    def move(self, now, slot, near):
        self.neighbours.reach(now, slot, slot, near)
        self.neighbours.hear(now, slot, slot, near)

    def hear(self, now, slot, number, text=None):
        """A VALUE of this round; or with no text, an ACK."""
        message = Message(VALUE, number, 0, Said(text)) if text else Message(ACK, number)
        self.machine.on_message(now, slot, message)

    def take_sent(self):
        sent, self.sent = self.sent, []
        return sent

    # As a host

    def set_timer(self, delay, token):
        self.timers.append((delay, token))

    def nudge(self):
        self.nudges += 1

    def draw(self):
        return self.draws.pop(0)

    def broadcast(self, kind, offer):
        self.sent.append(("all", kind, 0, offer.text))

    def send(self, slot, kind=None, exchange=0, nonce=0, offer=None):
        """The host's `send`; or with only a slot, a one-way rule's."""
        if kind is None:
            return self.offer(slot)
        self.sent.append((slot, kind, exchange, offer and offer.text))

    # As a rule

    def offer(self, slot):
        self.offers += 1
        return Said(f"offer {self.offers}")

    def absorb_round(self, inbox, first, count):
        self.updates.append([one and one.text for one in inbox[first : first + count]])

    def receive(self, slot, theirs):
        self.updates.append((slot, theirs.text))

    def tick(self):
        self.ticks += 1

    def count_in_range(self, count):
        self.degree = count

    def see(self, slot, near):
        pass
