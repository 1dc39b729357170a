"""What the faults have done to the network so far, as only the simulator sees it."""

from dataclasses import replace

import numpy as np

from gossipsim.base.arrays import Mask
from gossipsim.engines.trial import Trial
from gossipsim.network.faults import Change


class Outages:
    def __init__(self, trial: Trial) -> None:
        graph = self.graph = trial.program.graph
        self.died_at = np.full(graph.size, np.inf)
        self.away = np.zeros(graph.size, np.int32)  # the joins that each node still waits for
        self.honest = np.ones(graph.size, bool)
        self.measured: Mask | None = None  # the present nodes that are honest; None stands for all
        self.cuts = np.zeros(len(graph.sources), np.int32)  # the partitions that hold each link
        self.gone = np.zeros(graph.size, bool)  # dead, or asleep for good
        self._hopeless = np.zeros(len(graph.sources), bool)
        self._hopeless |= trial.network.hopeless_links(trial.link_facts)

    def note(self, change: Change, now: float) -> None:
        members = change.members
        if change.action in ("cut", "heal"):
            self.cuts[members] += 1 if change.action == "cut" else -1
            self._hopeless[members] |= change.lasting
        elif change.lasting:
            self.gone[members] = True
        if change.action == "die":
            self.died_at[members] = np.minimum(self.died_at[members], now)
        elif change.action in ("away", "join"):
            self.away[members] += 1 if change.action == "away" else -1
        elif change.action == "lie":
            self.honest[members] = False
        if change.action in ("die", "away", "join", "lie"):
            measured = self.present & self.honest
            self.measured = measured if measured.any() and not measured.all() else None

    @property
    def present(self) -> Mask:
        """The nodes that have joined, and have not died."""
        return self.alive & (self.away == 0)

    @property
    def alive(self) -> Mask:
        return self.died_at == np.inf

    def silent_neighbours(self) -> Mask:
        """For each link, whether its source will never hear from its target again."""
        return self._hopeless[self.graph.reverse] | self.gone[self.graph.targets]

    def pieces(self) -> int:
        """How many groups of live nodes there are that cannot hear each other."""
        graph, alive = self.graph, self.present
        if alive.all() and not self.cuts.any():
            return 1
        whole = self.cuts[graph.sources < graph.targets] == 0
        arcs = graph.arcs
        if arcs is not None:
            arcs = arcs[self.cuts[graph.links_between(*arcs.T)] == 0]
        rest = replace(graph, edges=graph.edges[whole], arcs=arcs).subgraph(alive)
        return len(set(rest.components())) if alive.any() else 0
