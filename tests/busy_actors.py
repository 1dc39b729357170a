"""Actors that use every hook and every call, for the random scenarios."""

import gossipsim


class Busy(gossipsim.Actor):
    def start(self):
        self.x, self.heard = self.data, [self.id]
        self.broadcast("HELLO", heard=self.heard)
        self.set_timer("again", 0)

    def somebody(self):
        return self.rng.choice(self.neighbours or [None])

    def on_tick(self):
        if (other := self.somebody()) is not None:
            self.send(other, "ASK", x=self.x, hops=2)
            self.set_timer(("no answer", other), 0.5)

    def on_message(self, sender, message):
        if message.kind == "HELLO":
            self.heard = sorted({*self.heard, *message.heard})
            return
        self.x = (self.x + message.x) / 2
        self.cancel_timer(("no answer", sender))
        if message.kind == "ASK":
            self.send(sender, "TELL", x=self.x)
            if message.hops and (other := self.somebody()) is not None:
                self.send(other, "ASK", x=self.x, hops=message.hops - 1)

    def on_timer(self, name):
        self.broadcast("HELLO", heard=self.heard)
        if name == "again":
            self.set_timer(name, self.rng.exponential(4))

    def on_reading(self, previous):
        self.x = self.x + self.data - previous
        self.broadcast("HELLO", heard=self.heard)

    def on_link(self, neighbour, in_range):
        self.send(neighbour, "HELLO", heard=self.heard)


class Roaming(Busy):
    reaches = "anyone"

    def somebody(self):
        return self.rng.choice(self.heard)
