"""Cyclon (Voulgaris, Gavidia and van Steen, 2005): nodes swap addresses, to know a random few."""

import numpy as np

import gossipsim
from gossipsim import Metric, Parameter


class Cyclon(gossipsim.Actor):
    reaches = "anyone"
    parameters = {
        "size": Parameter(20, above=0, whole=True),  # of the view
        "swap": Parameter(8, above=0, whole=True),  # entries in a message
    }

    def start(self):
        self.view = dict.fromkeys(self.neighbours[: self.size], 0)  # each address, and its age
        self.offered = []

    def on_tick(self):
        if not self.view:  # it has tried all whom it knew, and heard nothing
            self.start()
        self.view = {peer: age + 1 for peer, age in self.view.items()}
        if self.view:
            oldest = max(self.view, key=self.view.get)
            del self.view[oldest]  # so an address that does not answer is gone
            entries = self.sample(self.swap - 1)
            self.offered = list(entries)
            self.send(oldest, "SHUFFLE", entries=entries | {self.id: 0})

    def on_message(self, sender, message):
        offered = self.offered
        if message.kind == "SHUFFLE":
            entries = self.sample(self.swap)
            self.send(sender, "REPLY", entries=entries)
            offered = list(entries)
        spare = [peer for peer in offered if peer in self.view and peer not in message.entries]
        for peer, age in message.entries.items():
            if peer == self.id or peer in self.view:
                continue
            if len(self.view) == self.size and spare:
                del self.view[spare.pop()]
            if len(self.view) < self.size:
                self.view[peer] = age

    def sample(self, count):
        peers = list(self.view)
        self.rng.shuffle(peers)
        return {peer: self.view[peer] for peer in peers[:count]}

    def observe(self, out):
        out.id = self.id
        out.view = [*self.view, *[-1] * (self.size - len(self.view))]


def views(checkpoint):
    """Those of the live nodes, by id."""
    ids, rows = (checkpoint.observed[name].astype(int).tolist() for name in ("id", "view"))
    return {node: set(row) - {-1} for (node,), row in zip(ids, rows)}


def in_degree_spread(checkpoint):
    """The standard deviation of the number of views that a live node is in."""
    known = views(checkpoint)
    entries = np.array([peer for view in known.values() for peer in view], int)
    return np.bincount(entries, minlength=max(known) + 1)[list(known)].std()


def clustering(checkpoint):
    """The share of a node's pairs of contacts that are contacts too, with directions ignored."""
    known = views(checkpoint)
    near = {node: view & known.keys() for node, view in known.items()}
    for node, view in known.items():
        for peer in view & known.keys():
            near[peer].add(node)
    joined = [(sum(len(own & near[peer]) for peer in own), len(own)) for own in near.values()]
    return np.mean([pairs / max(count * (count - 1), 1) for pairs, count in joined])


def dead_entries(checkpoint):
    return sum(peer in checkpoint.died_at for view in views(checkpoint).values() for peer in view)


SPREAD = Metric("in_degree_spread", in_degree_spread)
CLUSTERING = Metric("clustering", clustering)
DEAD = Metric("dead_entries", dead_entries)
