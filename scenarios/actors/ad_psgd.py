"""AD-PSGD (Lian and others, 2018): learning in which no node ever waits for another.

A gradient takes time to compute. Meanwhile the node's model goes on being averaged, so the gradient
is a little out of date when it is used.
"""

import gossipsim
from gossipsim import Metric, Parameter


class AdPsgd(gossipsim.Actor):
    solves = ["gradient"]
    parameters = {
        "step": Parameter(0.1, above=0),
        "computing_time": Parameter(1.0, above=0),  # of a gradient, in seconds, give or take 10%
        "slow": [],  # the ids of the nodes that take ten times as long
    }

    def start(self):
        self.x, self.steps = self.data, 0
        self.compute()

    def compute(self):
        self.gradient = gossipsim.gradient(self, self.x)
        seconds = self.computing_time * (10 if self.id in self.slow else 1)
        self.set_timer("computed", seconds * self.rng.uniform(0.9, 1.1))

    def on_timer(self, name):
        self.x, self.steps = self.x - self.step * self.gradient, self.steps + 1
        if self.neighbours:
            self.send(self.rng.choice(self.neighbours), "MODEL", x=self.x)
        self.compute()

    def on_message(self, sender, message):
        """What one end gains the other gives up, so the average needs no lock."""
        if message.kind == "MODEL":
            gain = (message.x - self.x) / 2
            self.x = self.x + gain
            self.send(sender, "GAINED", gain=gain)
        else:
            self.x = self.x - message.gain

    def observe(self, out):
        out.estimate, out.steps = self.x, self.steps


STEPS = Metric("gradients", lambda checkpoint: checkpoint.observed["steps"].sum())
