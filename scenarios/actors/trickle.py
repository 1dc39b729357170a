"""Trickle (RFC 6206): speak seldom while all agree, and quickly once somebody does not."""

import gossipsim
from gossipsim import Parameter


class Trickle(gossipsim.Actor):
    solves = ["rumour"]
    parameters = {
        "shortest": Parameter(1.0, above=0),  # interval, in seconds
        "doublings": Parameter(4, least=0, below=40, whole=True),
        "k": 1,  # it keeps quiet once it has heard so many that agree
        "listen": Parameter(0.5, least=0, below=1),  # the share of an interval without speaking
    }

    def start(self):
        self.version = int(self.id == 0)
        self.interval, self.heard = self.shortest, 0
        self.set_timer("begin", self.rng.uniform(0, self.shortest))

    def begin(self, interval):
        self.interval, self.heard = interval, 0
        self.set_timer("speak", self.rng.uniform(self.listen, 1) * interval)
        self.set_timer("begin", interval)

    def on_timer(self, name):
        if name == "begin":
            self.begin(min(2 * self.interval, self.shortest * 2**self.doublings))
        elif self.heard < self.k:
            self.broadcast("VERSION", version=self.version)

    def on_message(self, sender, message):
        if message.version == self.version:
            self.heard += 1
            return
        self.version = max(self.version, message.version)
        if self.interval > self.shortest:
            self.begin(self.shortest)

    def observe(self, out):
        out.estimate = self.version
