"""A trial's radios: who hears whom, what faults do to them, and their batteries."""

import math
from functools import cache
from typing import cast

import numpy as np

from gossipsim.base.arrays import Floats, Ints
from gossipsim.engines.actors.links import Links
from gossipsim.engines.actors.node import Message, Node, Process
from gossipsim.engines.actors.radio.antenna import Channel
from gossipsim.engines.actors.radio.full_mac import FullGossipNode, FullRoundNode
from gossipsim.engines.actors.radio.node import Air, RadioNode
from gossipsim.engines.actors.radio.simple_mac import SimpleGossipNode, SimpleRoundNode
from gossipsim.engines.actors.world import ActorWorld
from gossipsim.engines.trial import Trial
from gossipsim.metrics.energy import FLAT, HOUR, OFF, SLEEP, RadioUse, currents
from gossipsim.network.faults import Change
from gossipsim.network.link import Draws
from gossipsim.rules.rule import Style


def actor_world(trial: Trial) -> ActorWorld:
    return ActorWorld(trial) if trial.network.radio is None else RadioWorld(trial)


class RadioWorld(ActorWorld):
    def __init__(self, trial: Trial) -> None:
        network, radio = trial.network, trial.network.radio
        assert radio is not None

        @cache
        def frames(size: int, broadcast: bool) -> list[float]:
            return radio.frames(network.header_bytes + size, broadcast)

        draws = Draws(trial.program.seeds.stream("radio").random)
        self._air = Air(radio, Channel(), frames, draws.draw)
        self._seconds_at_the_stop: Floats | None = None
        if trial.graph_changes:  # who hears a frame must be settled when it is sent
            self._air.channel.busy_until = math.inf
        super().__init__(trial)
        self._on_mains = np.zeros(self.graph.size, bool)
        self._on_mains[self.graph.find(radio.mains or ())] = True
        self._drains = [self.env.start(self._drain(index)) for index in range(self.graph.size)]

    def _links(self) -> Links:
        self._radios, graph = cast(list[RadioNode], self.nodes), self.graph
        fixed = np.flatnonzero(graph.outward & (graph.changes is None))
        for source, target in zip(*graph.ends(fixed)):
            self._radios[source].antenna.reach(self._radios[target].antenna)
        return super()._links()

    def change_range(self, link: int, near: bool) -> None:
        sender, receiver = self.graph.ends(link)
        audience, antenna = self._radios[sender].antenna.audience, self._radios[receiver].antenna
        if near and antenna not in audience:
            audience.append(antenna)
        elif antenna in audience and not near:
            audience.remove(antenna)
        super().change_range(link, near)

    def _host(self, index: int, spare: list[Message]) -> Node:
        radio, in_rounds = self._air.radio, self.trial.style is Style.ROUNDS
        node: RadioNode
        if radio.acks or radio.capture:
            node = (FullRoundNode if in_rounds else FullGossipNode)(index, self.env, spare)
        else:
            node = (SimpleRoundNode if in_rounds else SimpleGossipNode)(index, self.env, spare)
        node.equip(self._air)
        return node

    def _drain(self, index: int) -> Process:
        """Looks at the battery again when it could be flat at the soonest."""
        if self._on_mains[index]:
            return
        radio, antenna = self._air.radio, self._radios[index].antenna
        full, drawn = radio.battery_mah * HOUR, currents(radio)
        left = full - float(drawn @ antenna.seconds(self.now))
        while left > FLAT * full:
            yield self.env.timeout(max(left / float(drawn.max()), 1e-12 * self.now))
            if self._seconds_at_the_stop is not None or not self.outages.alive[index]:
                return
            left = full - float(drawn @ antenna.seconds(self.now))
        self.undergo(Change(self.now, "die", np.array([index]), lasting=True))

    def take_down(self, nodes: Ints) -> None:
        super().take_down(nodes)
        self._switch_radios(nodes)

    def restart(self, nodes: Ints) -> None:
        super().restart(nodes)
        self._switch_radios(nodes)

    def bring_up(self, nodes: Ints) -> None:
        super().bring_up(nodes)
        self._switch_radios(nodes)
        for index in nodes[self.outages.alive[nodes]].tolist():
            if not self._drains[index].is_alive:  # it was dead, and may be flat still
                self._drains[index] = self.env.start(self._drain(index))

    def _switch_radios(self, nodes: Ints) -> None:
        """On, asleep or off, as each node now is."""
        present = self.outages.present
        for index in nodes.tolist():
            node = self._radios[index]
            resting = SLEEP if present[index] else OFF
            node.antenna.rest(self.now, resting if node.down else None)

    def stop(self) -> None:
        super().stop()
        self._seconds_at_the_stop = self._seconds()

    def _seconds(self) -> Floats:
        if self._seconds_at_the_stop is not None:
            return self._seconds_at_the_stop
        now = self.now if self.now > 1e-300 else 0.0  # time 0 is run through to just after it
        return np.array([node.antenna.seconds(now) for node in self._radios])

    def radio_use(self) -> RadioUse:
        collisions = np.array([node.antenna.collisions for node in self._radios])
        unsent = np.array([node.unsent for node in self._radios])
        retries = np.array([node.retries for node in self._radios])
        radio, alive = self._air.radio, self.outages.alive
        return RadioUse(radio, self._seconds(), collisions, unsent, retries, alive, self._on_mains)
