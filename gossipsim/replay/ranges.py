"""Where the nodes of a changing graph are, and which links are in range, as the page takes it."""

import math
import sys
from typing import Any

import numpy as np

from gossipsim.base.arrays import Ints, Mask
from gossipsim.base.graph import Graph
from gossipsim.engines.actors.world import ActorWorld
from gossipsim.inputs.waypoints import Leg, Motion
from gossipsim.rules.running import UNMET

_DECIMALS = 4  # of a place in the unit square
_FLOATS_A_TURN = 3
_FLOATS_A_MOMENT = 3  # at which links change, besides one for each link


def neighbours_met(world: ActorWorld, node: int) -> list[int]:
    """In the order in which it met them, which is that of its records."""
    neighbours = world.graph.neighbours(node)
    places = np.array(world.nodes[node].machine.rule.places[: len(neighbours)])
    met = places != UNMET
    return neighbours[met][np.argsort(places[met])].tolist()


class Paths:
    """Follows moving nodes, and lists their turns until it holds `room` numbers."""

    def __init__(self, graph: Graph, motion: Motion, room: float) -> None:
        self._legs, self._room = motion.legs(), room
        whole = {name: k for k, name in enumerate(graph.all_ids or graph.ids)}
        self._nodes = [whole[name] for name in graph.ids]
        self._next = next(self._legs, None)
        self._current: dict[int, Leg] = {}
        self._turns: dict[int, list[list[float]]] = {node: [] for node in self._nodes}
        self.until = math.inf if room else 0.0  # no turn before this time is missing

    def places(self, time: float) -> list[list[float]]:
        """The times that it is asked for must not fall."""
        while (leg := self._next) is not None and leg.begins <= time:
            self._current[leg.node], self._next = leg, next(self._legs, None)
            if leg.node in self._turns and self.until == math.inf:
                self._keep(leg)
        return [_place(self._current[node], time) for node in self._nodes]

    def _keep(self, leg: Leg) -> None:
        if self._room <= 0:
            self.until = leg.begins
        elif leg.ends < math.inf:
            self._turns[leg.node].append([float(f"{leg.ends:.7g}"), *_place(leg, leg.ends)])
            self._room -= _FLOATS_A_TURN

    def recorded(self) -> dict[str, Any]:
        """For each node, every [time, x, y] at which a straight stretch ends."""
        until = min(self.until, sys.float_info.max)
        return {"turns": list(self._turns.values()), "every_turn_until": until}


def _just_before(time: float) -> float:
    """A short number that is no later."""
    return float(f"{time * (1 - 1e-5):.6g}")


def _place(leg: Leg, time: float) -> list[float]:
    point = complex(leg.origin + leg.velocity * (time - leg.begins))
    return [round(point.real, _DECIMALS), round(point.imag, _DECIMALS)]


class Ranges:
    """Lists the links' changes until it holds `room` numbers. Snapshots say what is left out.

    The page knows a link as sender × nodes + receiver. Where the two directions never differ, the
    one from the lower node stands for both.
    """

    def __init__(self, world: ActorWorld, room: float) -> None:
        graph = world.graph
        self._world, self._room, self._one_way = world, room, graph.one_way
        self._numbers = graph.sources * graph.size + graph.targets
        self._listed = (graph.sources < graph.targets) | self._one_way
        self._in_range = np.zeros(graph.link_count, bool)
        for first, node in zip(graph.offsets.tolist(), world.nodes):
            self._in_range[[first + slot for slot in node.outward[: node.out_degree]]] = True
        self.met_at = [[0.0] * node.machine.rule.met for node in world.nodes]  # in that order
        self._changes: list[tuple[float, set[int]]] = [(0.0, set(self._links_now()))]
        self.until = math.inf if room else 0.0  # no change before this time is missing
        changes = graph.changes
        self._paths = Paths(graph, changes, room) if isinstance(changes, Motion) else None

    def note(self, link: int, near: bool) -> None:
        if near == self._in_range[link]:
            return
        self._in_range[link], now = near, self._world.now
        for node in self._world.graph.ends(link):
            met = self._world.nodes[node].machine.rule.met
            self.met_at[node] += [now] * (met - len(self.met_at[node]))
        if self.until < math.inf or not self._listed[link]:
            return
        if now > self._changes[-1][0]:
            if self._room <= 0:
                self.until = now
                return
            self._changes.append((now, set()))
            self._room -= _FLOATS_A_MOMENT
        self._changes[-1][1].symmetric_difference_update([self._numbers.item(link)])
        self._room -= 1

    def leave_the_rest_to_paths(self) -> None:
        """Those of moving nodes take far less room, and their distances give the links."""
        if self._paths is not None:
            self._room = 0

    def joined(self, links: Ints) -> Mask:
        """Whether each of these links, or its reverse, is in range."""
        return self._in_range[links] | self._in_range[self._world.graph.reverse[links]]

    def records_in_range(self, node: int) -> list[int]:
        """Their places among the node's records."""
        links = np.arange(*self._world.graph.offsets[node : node + 2])
        places = self._world.nodes[node].machine.rule.places
        return sorted(places[slot] for slot in np.flatnonzero(self.joined(links)).tolist())

    def frame(self, time: float) -> dict[str, Any]:
        """What a snapshot must hold, since the lists do not reach this far."""
        if self._paths is None:
            return {"in_range": self._links_now()} if time >= self.until else {}
        places = self._paths.places(time)
        if time < self._paths.until:
            return {}
        return {"places": places, "in_range": self._links_now()}

    def recorded(self) -> dict[str, Any]:
        """Each change is [time, the links that come or go]. At first, none is in range."""
        return {
            "link_changes": [[time, sorted(links)] for time, links in self._changes],
            "met_at": [[_just_before(time) for time in times] for times in self.met_at],
            "every_link_until": min(self.until, sys.float_info.max),
            **({} if self._paths is None else self._paths.recorded()),
        }

    def _links_now(self) -> list[int]:
        return self._numbers[self._in_range & self._listed].tolist()
