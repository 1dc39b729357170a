"""What the faults have done to the network so far, as only the simulator sees it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gossipsim.base.arrays import Ints, Mask
from gossipsim.engines.trial import Trial
from gossipsim.network.faults import Change


class Outages:
    def __init__(self, trial: Trial) -> None:
        graph = self.graph = trial.program.graph
        self.died_at = np.full(graph.size, np.inf)
        self.away = np.zeros(graph.size, np.int32)  # the joins that each node still waits for
        self.honest = np.ones(graph.size, bool)
        self.cuts = np.zeros(graph.link_count, np.int32)  # the faults that cut each link
        self.gone = np.zeros(graph.size, bool)  # dead, or asleep for good
        self._network, self._need_the_answer = trial.network, trial.need_the_answer
        self._holds = np.zeros(graph.size, np.int32)  # the faults that hold each node down
        self._cut_for_good = np.zeros(graph.link_count, bool)
        self._hopeless = np.zeros(graph.link_count, bool)  # links whose loss is total
        self._hopeless |= trial.network.hopeless_links(trial.link_facts)
        self.changes = self.reboots = 0  # so far
        # The number of the change that last roused each node, and that last mended each link.
        self._roused = np.zeros(graph.size, np.int32)
        self._mended = np.zeros(graph.link_count, np.int32)
        # For pairs with no link, if actors reach anyone: the `sides` of each cut, and the loss.
        self._anyone, self._divides = trial.reaches_anyone, list[Ints]()
        self.other_drop = trial.network.drop

    def follow(self, changes: Iterator[Change]) -> Iterator[Change]:
        """A timeline's changes, each asked for when the one before has been made."""
        since = 0
        for change in changes:
            yield change._replace(since=since)
            if change.begins_an_outage:
                since = self.changes

    def hold(self, nodes: Ints, lasting: bool) -> None:
        self._holds[nodes] += 1
        self.gone[nodes] |= lasting

    def release(self, nodes: Ints, since: int) -> Ints:
        """End a hold that began then. Returns the nodes that have not been roused meanwhile."""
        nodes = nodes[self._roused[nodes] <= since]
        self._holds[nodes] -= 1
        return nodes

    def rouse(self, nodes: Ints) -> Ints:
        """End all their holds. Returns each node once for each hold that it had."""
        held = np.repeat(nodes, self._holds[nodes])
        self._holds[held] = self.away[held] = 0
        self.died_at[held], self.gone[held] = np.inf, False
        self._roused[held] = self.changes
        return held

    def cut(self, links: Ints, lasting: bool) -> None:
        self.cuts[links] += 1
        self._cut_for_good[links] |= lasting

    def heal(self, links: Ints, since: int) -> Ints:
        """End a cut that began then. Returns the links that have not been mended meanwhile."""
        links = links[self._mended[links] <= since]
        self.cuts[links] -= 1
        return links

    def mend(self, links: Ints) -> None:
        self.cuts[links], self._cut_for_good[links] = 0, False
        self._mended[links] = self.changes

    def set_loss(self, links: Ints, drop: float) -> None:
        changed = self._network.model_copy(update={"drop": drop})
        self._hopeless[links] = changed.hopeless_links(None)

    def touch_other_pairs(self, change: Change) -> None:
        assert change.sides is not None
        if change.action == "cut":
            self._divides.append(change.sides)
        elif change.action == "heal":
            self._divides = [sides for sides in self._divides if sides is not change.sides]
        elif change.action == "mend":
            self._divides = []
        elif change.action == "set loss":
            self.other_drop = change.drop

    def cuts_between(self, one: int, other: int) -> int:
        return sum([sides.item(one) != sides.item(other) for sides in self._divides])

    @property
    def measured(self) -> Mask | None:
        """Of those that need the answer, any that are present and honest. None stands for all."""
        measured = self.present & self.honest & self._need_the_answer
        measured = measured if measured.any() else self._need_the_answer
        return None if measured.all() else measured

    @property
    def present(self) -> Mask:
        """The nodes that have joined, and have not died."""
        return self.alive & (self.away == 0)

    @property
    def alive(self) -> Mask:
        return self.died_at == np.inf

    def silent_neighbours(self) -> Mask:
        """For each link, whether its source will never hear from its target again."""
        silent = self._hopeless | self._cut_for_good
        return silent[self.graph.reverse] | self.gone[self.graph.targets]

    def pieces(self) -> int:
        """How many groups of live nodes there are that cannot hear each other."""
        graph, alive = self.graph, self.present
        if self._anyone:
            return len(np.unique(np.column_stack([alive, *self._divides])[alive], axis=0))
        if not self.cuts.any() and (alive.all() or (graph.complete and graph.arcs is None)):
            return int(alive.any())
        whole = self.cuts[graph.links_between(*graph.edges.T)] == 0
        arcs = graph.arcs
        if arcs is not None:
            arcs = arcs[self.cuts[graph.links_between(*arcs.T)] == 0]
        rest = replace(graph, edges=graph.edges[whole], arcs=arcs).subgraph(alive)
        return len(set(rest.components())) if alive.any() else 0
