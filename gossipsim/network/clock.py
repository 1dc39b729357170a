"""When nodes tick, and whom they pick. Both engines read the same stream."""

from collections.abc import Iterator
from itertools import chain, repeat
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from gossipsim.base.arrays import Floats, Ints
from gossipsim.base.errors import InputError, quoted, under
from gossipsim.base.graph import Graph
from gossipsim.base.keys import KIND, Model, NodeId, NodePair, Range, by_kind, key
from gossipsim.base.seeds import Seeds
from gossipsim.network.selection import Selection

BLOCK = 16_384
_ALMOST_ONE = 1 - 2**-53
AS_LISTED = -1.0  # in place of a draw: the tick keeps to its own link

Rate = Annotated[float, Field(ge=1e-9, le=1e9)]


class Ticks(NamedTuple):
    """A block of the network's ticks. The source of each link is the node whose clock rang."""

    times: Floats
    links: Ints
    draws: Floats | None = None  # on a changing graph, each picks among the links then in range

    def part(self, which: slice) -> "Ticks":
        draws = None if self.draws is None else self.draws[which]
        return Ticks(self.times[which], self.links[which], draws)


class Stragglers(Selection):
    """Nodes whose clocks run slow. They still answer at once."""

    slowdown: float = key("Their rate is divided by this.", 10.0, ge=1, le=1e6)


class _AtRates(Model):
    kind: Any
    rate: Rate | Range = key(
        "Ticks per node per second. With a range, each node draws its own rate.", 1.0
    )
    rates: dict[NodeId, Rate] = key("Other rates for some nodes, by id.", {})
    stragglers: Stragglers | None = key("Slow nodes.", None)
    sampling: Literal["node", "edge"] = key(
        "`edge` scales each rate by degree/mean degree, so that all edges are equally likely.",
        "node",
    )

    def node_rates(self, graph: Graph, seeds: Seeds) -> Floats:
        if isinstance(self.rate, Range):
            if self.rate.uniform[0] < 1e-9:
                raise InputError("must be greater than 0", "rate")
            rates = self.rate.draw(seeds.stream("rates"), graph.size)
        else:
            rates = np.full(graph.size, self.rate)
        if self.rates:
            rates[graph.find(self.rates, "rates")] = list(self.rates.values())
        if self.stragglers is not None:
            with under("stragglers"):
                slow = self.stragglers.choose(graph, seeds.stream("stragglers"))
            rates[slow] /= self.stragglers.slowdown
        if self.sampling == "edge" and graph.changes is not None:
            raise InputError("`edge` needs a graph that does not change", "sampling")
        degrees = graph.out_degrees
        return rates * degrees / degrees.mean() if self.sampling == "edge" else rates

    def link_rates(self, graph: Graph, seeds: Seeds) -> Floats:
        """How many ticks a second pick each link of a fixed graph."""
        return (self.node_rates(graph, seeds) / graph.out_degrees)[graph.sources] * graph.outward


class Poisson(_AtRates):
    """Every node ticks at random times, and picks a neighbour at random."""

    kind: Literal["poisson"] = "poisson"

    def ticks(self, graph: Graph, seeds: Seeds, limit: float) -> Iterator[Ticks]:
        """The nodes' clocks merged: one Poisson stream, each tick given to a link by its rate."""
        rates, degrees = self.node_rates(graph, seeds), graph.out_degrees.astype(float)
        bounds = usable = None
        if graph.changes is None and (rates.min() < rates.max() or graph.arcs is not None):
            usable = np.flatnonzero(graph.outward)
            bounds = np.cumsum((rates / degrees / rates.sum())[graph.sources[usable]])[:-1]
        gaps, picks = seeds.stream("tick times"), seeds.stream("tick links")
        now, mean_gap = 0.0, 1 / rates.sum()
        while limit > 0:
            count = int(min(BLOCK, limit))
            limit -= count
            times = gaps.standard_exponential(count)
            times *= mean_gap
            times[0] += now
            now = np.cumsum(times, out=times)[-1]
            draws = picks.random(count)
            if graph.changes is not None:
                yield _for_any_link(graph, rates, times, draws)
                continue
            if bounds is not None and usable is not None:
                yield Ticks(times, usable[np.searchsorted(bounds, draws, side="right")])
                continue
            # The whole part of draw × n picks the node, and what is left picks its neighbour.
            draws *= graph.size
            nodes = draws.astype(np.int64)
            draws -= nodes
            draws *= degrees.take(nodes, mode="clip")
            links = graph.offsets.take(nodes, mode="clip")  # the mode only skips a bounds check
            links += draws.astype(np.int64)
            yield Ticks(times, links)

    def round_waits(self, graph: Graph, seeds: Seeds) -> Iterator[Floats]:
        """For each round, how long every node waits for its next tick."""
        periods, rng = 1 / self.node_rates(graph, seeds), seeds.stream("round waits")
        while True:
            yield rng.standard_exponential(graph.size) * periods


def _for_any_link(graph: Graph, rates: Floats, times: Floats, draws: Floats) -> Ticks:
    """A draw picks a node by its rate, and what is left of it will pick a link."""
    if rates.min() == rates.max():
        places = draws * graph.size
    else:
        places = np.interp(draws * rates.sum(), np.cumsum([0, *rates]), np.arange(graph.size + 1))
    nodes = np.minimum(places.astype(np.int64), graph.size - 1)
    return Ticks(times, graph.offsets[nodes], np.minimum(places - nodes, _ALMOST_ONE))


class Periodic(_AtRates):
    """Every node ticks at even intervals, from a random phase, and picks a neighbour at random.

    In rounds, a node waits for one interval after each round.
    """

    kind: Literal["periodic"] = "periodic"

    def ticks(self, graph: Graph, seeds: Seeds, limit: float) -> Iterator[Ticks]:
        rates, phases = self.node_rates(graph, seeds), self._phases(graph, seeds)
        window, done = max(BLOCK, graph.size) / rates.sum(), np.zeros(graph.size, np.int64)
        picks, until = seeds.stream("tick links"), 0.0
        while limit > 0:
            until += window
            due = np.ceil(until * rates - phases).astype(np.int64) - done
            nodes = np.repeat(np.arange(graph.size), due)
            numbers = np.arange(len(nodes)) - np.repeat(np.cumsum(due) - due - done, due)
            times = (numbers + phases[nodes]) / rates[nodes]
            order = np.argsort(times, kind="stable")[: int(min(len(times), limit))]
            done, limit = done + due, limit - len(order)
            yield _picking(graph, times[order], nodes[order], picks.random(len(order)))

    def round_waits(self, graph: Graph, seeds: Seeds) -> Iterator[Floats]:
        periods = 1 / self.node_rates(graph, seeds)
        return chain([self._phases(graph, seeds) * periods], repeat(periods))

    def _phases(self, graph: Graph, seeds: Seeds) -> Floats:
        """Each node's first tick, as a share of its interval."""
        return seeds.stream("phases").random(graph.size)


def _picking(graph: Graph, times: Floats, nodes: Ints, draws: Floats) -> Ticks:
    """Each of these nodes picks one of its links by its draw."""
    if graph.changes is not None:
        return Ticks(times, graph.offsets[nodes], draws)
    firsts = np.cumsum(graph.out_degrees) - graph.out_degrees
    places = firsts[nodes] + (draws * graph.out_degrees[nodes]).astype(np.int64)
    return Ticks(times, places if graph.arcs is None else np.flatnonzero(graph.outward)[places])


class Replay(Model):
    """A fixed list of meetings. Gossip ends with the list, if not before.

    On a changing graph, a meeting of two nodes that are out of range does not take place.
    """

    kind: Literal["replay"] = "replay"
    meetings: list[NodePair] = key("Pairs of neighbours, the initiator first.", min_length=1)
    interval: Rate = key("Seconds between meetings.", 1.0)

    def links(self, graph: Graph) -> Ints:
        nodes = [graph.index.get(name, -1) for pair in self.meetings for name in pair]
        if -1 in nodes:
            wrong = nodes.index(-1) // 2
            graph.find(self.meetings[wrong], "meetings", wrong)  # which names the unknown node
        ends = np.reshape(nodes, (-1, 2))
        links = graph.links_between(ends[:, 0], ends[:, 1])
        if (links < 0).any():
            first, second = self.meetings[wrong := int(links.argmin())]
            cause = f"{quoted(first)} and {quoted(second)} are not neighbours"
            raise InputError(cause, "meetings", wrong)
        if not graph.outward[links].all():
            first, second = self.meetings[wrong := int(graph.outward[links].argmin())]
            raise InputError(f"{quoted(first)} cannot send to {quoted(second)}", "meetings", wrong)
        return links

    def node_rates(self, graph: Graph, seeds: Seeds) -> Floats:
        return np.full(graph.size, 1 / (self.interval * graph.size))

    def link_rates(self, graph: Graph, seeds: Seeds) -> Floats:
        picks = np.bincount(self.links(graph), minlength=graph.link_count)
        return picks / (self.interval * len(self.meetings))

    def ticks(self, graph: Graph, seeds: Seeds, limit: float) -> Iterator[Ticks]:
        links = self.links(graph)[: int(min(limit, len(self.meetings)))]
        draws = None if graph.changes is None else np.full(len(links), AS_LISTED)
        yield Ticks(self.interval * np.arange(1, len(links) + 1), links, draws)

    def round_waits(self, graph: Graph, seeds: Seeds) -> Iterator[Floats]:
        return repeat(np.full(graph.size, self.interval))


Clocks = Poisson | Periodic | Replay
AnyClock = Annotated[Clocks, KIND, by_kind(Clocks, default="poisson")]
