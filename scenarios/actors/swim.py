"""SWIM (Das, Gupta and Motivala, 2002): find out who has died. The settings are Serf's for a LAN.

At each tick a node pings one member. One that does not answer, even to others, becomes a suspect.
A suspect that does not deny it in time, with a higher incarnation number, is declared dead.
"""

import math

import numpy as np

import gossipsim
from gossipsim import Metric


class Swim(gossipsim.Actor):
    parameters = {
        "ack_wait": 0.5,  # seconds, before it asks others to ping
        "helpers": 3,
        "suspicion": 4,  # times log₁₀ n: the fewest seconds that a suspect has
        "confirmations": 2,  # that bring a suspect's time down to that, from six times as long
        "gossip_every": 0.2,
        "fanout": 3,
        "repeats": 4,  # times log₁₀ n: how often it sends each item of news
    }

    def start(self):
        self.incarnation = dict.fromkeys([self.id, *self.neighbours], 0)
        self.suspects = {}  # since when, and on whose word
        self.dead, self.declarations = {}, 0  # when it declared each, and how often it has done so
        self.news = {}  # by member: the latest item, and how often it is yet to be sent
        self.to_ping, self.pinged = [], None
        self.set_timer("gossip", self.rng.uniform(0, self.gossip_every))

    def members(self):
        """The others that it takes to be alive, in a random order."""
        members = [one for one in self.incarnation if one != self.id and one not in self.dead]
        self.rng.shuffle(members)
        return members

    def on_tick(self):
        if self.pinged is not None:
            self.learn("suspect", self.pinged, self.incarnation[self.pinged], self.id)
        self.to_ping = [one for one in self.to_ping if one not in self.dead] or self.members()
        self.pinged = self.to_ping.pop() if self.to_ping else None
        if self.pinged is not None:
            self.tell(self.pinged, "PING", asker=self.id)
            self.set_timer("no ack", self.ack_wait)

    def on_timer(self, name):
        if name == "gossip":
            self.set_timer("gossip", self.gossip_every)
            for member in self.members()[: self.fanout] if self.news else []:
                if self.news:
                    self.tell(member, "GOSSIP")
        elif name == "no ack":
            for helper in [one for one in self.members() if one != self.pinged][: self.helpers]:
                self.tell(helper, "PING-FOR-ME", member=self.pinged)
        else:  # the time of the suspect with this id is up
            self.learn("dead", name, self.incarnation[name], self.id)

    def on_message(self, sender, message):
        for item in message.news:
            self.learn(*item)
        if message.kind == "PING":
            self.tell(sender, "ACK", asker=message.asker, member=self.id)
        elif message.kind == "PING-FOR-ME":
            self.tell(message.member, "PING", asker=sender)
        elif message.kind == "ACK" and message.asker != self.id:
            self.tell(message.asker, "ACK", asker=message.asker, member=message.member)
        elif message.kind == "ACK" and message.member == self.pinged:
            self.pinged = None
            self.cancel_timer("no ack")

    def tell(self, to, kind, **fields):
        """The news rides on every message. A member in doubt is told so, and can deny it."""
        news = [item for item, _ in self.news.values()]
        if to in self.suspects or to in self.dead:
            news.append(("suspect", to, self.incarnation[to], self.id))
        self.send(to, kind, news=news, **fields)
        self.news = {one: (item, left - 1) for one, (item, left) in self.news.items() if left > 1}

    def learn(self, state, member, incarnation, witness):
        known = self.incarnation[member]
        if incarnation < known + (state == "alive") or (state != "alive" and member in self.dead):
            return
        if member == self.id:  # it denies it
            state, incarnation = "alive", incarnation + 1
        self.incarnation[member] = incarnation
        if state == "suspect":
            since, witnesses = self.suspects.setdefault(member, (self.now, set()))
            if witness in witnesses or len(witnesses) > self.confirmations:
                return
            witnesses.add(witness)
            self.set_timer(member, max(since + self.wait(len(witnesses) - 1) - self.now, 0))
        else:
            self.suspects.pop(member, None)
            self.dead.pop(member, None)
            self.cancel_timer(member)
        if state == "dead":
            self.dead[member], self.declarations = self.now, self.declarations + 1
        repeats = self.repeats * math.ceil(math.log10(len(self.incarnation) + 1))
        self.news[member] = (state, member, incarnation, witness), repeats

    def wait(self, confirmed):
        least = self.suspicion * max(1, math.log10(len(self.incarnation)))
        if not 0 < self.confirmations <= len(self.incarnation) - 2:
            return least
        return least * (6 - 5 * math.log(confirmed + 1, self.confirmations + 1))

    def observe(self, out):
        out.declared = [self.dead.get(one, math.nan) for one in range(len(self.incarnation))]
        out.declarations, out.estimate = self.declarations, len(self.dead)


def waits(checkpoint):
    """From each death until each survivor declared it; NaN for one that has yet to."""
    dead, declared = checkpoint.died_at, checkpoint.observed["declared"]
    return (declared[:, list(dead)] - list(dead.values())).ravel() if dead else [math.nan]


def false_alarms(checkpoint):
    """How often a survivor has declared a live member dead."""
    return checkpoint.observed["declarations"].sum() - np.isfinite(waits(checkpoint)).sum()


LAST = Metric("detection_seconds", lambda checkpoint: np.max(waits(checkpoint)))
FIRST = Metric("first_detection_seconds", lambda checkpoint: np.fmin.reduce(waits(checkpoint)))
WRONG = Metric("false_alarms", false_alarms)
