"""Rumour mongering (Demers and others, 1987): tell the news until too many have heard it."""

import gossipsim


class Monger(gossipsim.Actor):
    solves = ["rumour"]
    parameters = {"k": 2}  # on average, it gives up after telling k nodes that knew

    def start(self):
        self.knows = self.keen = self.id == 0

    def on_tick(self):
        if self.keen:
            self.send(self.rng.choice(self.neighbours), "NEWS")

    def on_message(self, sender, message):
        if message.kind == "KNEW":
            self.keen = self.keen and self.rng.random() >= 1 / self.k
        elif self.knows:
            self.send(sender, "KNEW")
        else:
            self.knows = self.keen = True

    def observe(self, out):
        out.estimate = float(self.knows)
