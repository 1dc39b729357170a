"""The links between a trial's nodes. Where few of them may ever be used, each is made on demand."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from gossipsim.base.arrays import Floats, Ints
from gossipsim.engines.actors.node import Node, Route
from gossipsim.engines.outages import Outages
from gossipsim.engines.trial import Trial
from gossipsim.network.latency import Distance
from gossipsim.network.link import Link
from gossipsim.rules.rule import Style

_KEPT = 50_000  # links, some 15 MB; so a small network makes none twice


class _OnDemand(dict[int, Route]):
    """A node's routes, by slot."""

    __slots__ = ("make",)
    make: Callable[[int], Route]

    def __missing__(self, slot: int) -> Route:
        return self.make(slot)


class Links:
    def __init__(self, trial: Trial, nodes: list[Node], outages: Outages) -> None:
        network, self._graph = trial.network, trial.program.graph
        self._nodes, self._outages = nodes, outages
        self._out_of_range = trial.graph_changes and not trial.reaches_anyone  # at first
        self.medium, self._drop, self._latency, self._bad = trial.wiring()
        self._made: dict[int, Link] = {}  # by number; where all are alike, the first serves for all
        self._alike = len(self._drop) == 1
        plain = self._alike and not (network.drop or network.duplicate or network.bandwidth)
        self._next_latency = self.medium.latencies.draw if plain else None
        self._network = network
        self._bursty: dict[tuple[int, int], Link] = {}  # between nodes that are no neighbours
        for node in nodes:
            node.draw = self.medium.chances.draw
        if trial.graph_changes or trial.style is Style.ACTOR:
            for node in nodes:
                routes: Any = _OnDemand()
                routes.make, node.routes = partial(self._add_route, node), routes
        else:
            self._add_all_routes()

    def _link(self, number: int) -> Link:
        if (number := 0 if self._alike else number) not in self._made:
            drop, latency = self._drop.item(number), self._latency.item(number)
            bad, cuts = self._bad.item(number), self._outages.cuts.item(number)
            self._made[number] = Link(self.medium, drop, latency, bad, cuts, self._out_of_range)
        return self._made[number]

    def _add_all_routes(self) -> None:
        graph, nodes, latency = self._graph, self._nodes, self._next_latency
        _, backs = graph.source_and_slot(graph.reverse)
        ends = zip(graph.sources.data, graph.targets.data, backs.data)
        for number, (source, target, back) in enumerate(ends):
            sender = nodes[source]
            sender.routes.append(Route(self._link(number), sender, nodes[target], back, latency))

    def _add_route(self, sender: Node, slot: int) -> Route:
        if (stranger := slot - sender.machine.degree) >= 0:
            receiver = self._nodes[stranger]
            link, theirs = self._other_link(sender.index, stranger), receiver.machine.degree
            return Route(link, sender, receiver, theirs + sender.index, self._next_latency)
        number = self._graph.offsets.item(sender.index) + slot
        receiver = self._nodes[self._graph.neighbour(sender.index, slot)]
        back = self._graph.slot_of(receiver.index, sender.index)
        assert back is not None
        route = Route(self._link(number), sender, receiver, back, self._next_latency)
        sender.routes[slot] = route
        return route

    def _other_link(self, source: int, target: int) -> Link:
        """One that the graph lacks. It is kept only if it has something to remember."""
        if self._alike:
            return self._link(0)
        network, outages = self._network, self._outages
        if (link := self._bursty.get((source, target))) is None:
            link = Link(self.medium, 0.0, math.nan, False)
            if isinstance(network.latency, Distance):
                link.latency = network.latency.over(self._graph.distances(source, target)).item()
            if network.burst is not None:
                link.bad = self.medium.chances.draw() < network.burst.share_bad
                self._bursty[source, target] = link
        link.drop, link.cuts = outages.other_drop, outages.cuts_between(source, target)
        return link

    def let_go(self, number: int) -> None:
        """Of a link that has left range. If it is used again, it is made again as it was."""
        if len(self._made) > _KEPT and number in self._made and self._made[number].out_of_range:
            self._bad[number] = self._made.pop(number).bad
            sender, slot = self._graph.source_and_slot(number)
            del self._nodes[sender].routes[slot]

    def set(self, numbers: Ints, field: str, values: Floats) -> None:
        """A link that is made later gets its `cuts` from the outages."""
        if field == "drop":
            self._drop = np.array(self._drop)
            self._drop[numbers] = values
        for number, value in zip(numbers.data, values.data):
            if number in self._made:
                setattr(self._made[number], field, value)
