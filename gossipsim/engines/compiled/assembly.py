"""Lays one trial's nodes, links, machines and rule out in memory, for the event loop to run."""

from dataclasses import replace
from typing import Any

import numpy as np

from gossipsim.base.arrays import Ints
from gossipsim.engines.compiled.event_loop import RangeBlock
from gossipsim.engines.compiled.hooks import compile_hooks
from gossipsim.engines.compiled.loop_compiler import classes_for
from gossipsim.engines.compiled.memory import WORD, Memory, addresses, dtype_of
from gossipsim.engines.compiled.node import Fetcher, Liar, Route
from gossipsim.engines.compiled.pools import DrawPool, EventPool, PayloadPool, RangePool, RoundPool
from gossipsim.engines.compiled.running import CompiledRule, DrawnAhead, PayloadKind, RuleCaller
from gossipsim.engines.compiled.structs import pack
from gossipsim.engines.trial import Trial
from gossipsim.network.lie import Lie
from gossipsim.network.link import Link
from gossipsim.network.neighbours import Neighbours
from gossipsim.network.wiring import Wiring
from gossipsim.rules.rule import Style
from gossipsim.rules.running import AUDIENCES, UNMET


class Assembly:
    def __init__(self, trial: Trial) -> None:
        self._trial, self._graph, rule = trial, trial.program.graph, trial.program.rule
        self.memory, self.packed, wiring = Memory(), pack(trial.program), trial.wiring()
        self.events = EventPool(self.memory)
        self.events.queue["shortest_timer"] = trial.timing.timeout
        self._chances = DrawPool(self.memory, wiring.medium.chances)
        self._latencies = DrawPool(self.memory, wiring.medium.latencies)
        self.links = self._links(wiring)
        self.routes = self._routes()
        self._rule = self._shared_rule()
        self._lay_out_nodes()
        # In rounds, one event can send two rounds' values to every neighbour, each twice.
        self._reserve = 16 + 8 * int(self._graph.degrees.max()) * (trial.style is not Style.PAIRS)
        if trial.graph_changes and trial.style is Style.ROUNDS:  # or wake every node
            self._reserve += self._graph.size
        self.range_block = self.memory.objects(RangeBlock, by_round=trial.graph_by_round)
        self.loop = self._loop()
        content = max(self.packed.offer.itemsize, self.packed.follow_up.itemsize)
        payloads = PayloadPool(self.memory, self._rule, content)
        self._pools: list[Any] = [self.events, self._chances, self._latencies, payloads]
        if trial.graph_changes:
            self._add_neighbours()
        if trial.style is Style.ROUNDS:
            self.loop["last_round"] = trial.schedule.last_round
            waits, marks = trial.round_waits(), trial.schedule.marked_rounds()
            self.rounds = RoundPool(self.memory, self.loop, waits, marks, self.packed.reading)
            self._pools.append(self.rounds)
        else:
            self.loop["steps_everyone"] = rule.every_tick is not None

    def top_up(self) -> None:
        for pool in self._pools:
            pool.top_up(self._reserve)

    def start_lying(self, nodes: Ints, lie: Lie, fields: list[str] | None) -> None:
        if lie.spread and not self.loop["noise_reserve"]:
            words = (*self.packed.offer_floats.values(), *self.packed.follow_up_floats.values())
            floats = sum(map(len, words))
            self._pools.append(noise := DrawPool(self.memory, lie.noise, floats))
            self.loop["noise"] = addresses(noise.stock)
            self.loop["noise_reserve"] = self._reserve * floats
        copied = self.memory.copy(lie, noise=self.loop["noise"])
        liar = self.memory.objects(Liar, lie=addresses(copied), **self._kinds(fields))
        self.nodes["liar"][nodes] = addresses(liar)

    def _add_neighbours(self) -> None:
        graph, memory = self._graph, self.memory
        owners = {"host": addresses(self.nodes), "machine": addresses(self.machines)}
        neighbours = memory.objects(Neighbours, graph.size, places=self._by_slot(0), **owners)
        neighbours["one_way"] = graph.one_way
        self.loop["changing"], self.loop["neighbours"] = True, memory.keep(addresses(neighbours))
        self.nodes["outward"], self.nodes["out_degree"] = self._by_slot(0), 0
        self.callers["places"], self.callers["met"] = self._by_slot(UNMET), 0
        self.links["out_of_range"] = True
        self._pools.append(RangePool(memory, graph, self._trial.range_changes(), self.range_block))

    def _by_slot(self, value: int) -> Ints:
        """The address of a new list for each node."""
        offsets = self._graph.offsets
        return self.memory.keep(np.full(offsets[-1], value)) + WORD * offsets[:-1]

    def _links(self, wiring: Wiring) -> np.ndarray:
        chances, latencies = addresses(self._chances.stock), addresses(self._latencies.stock)
        return self.memory.objects(
            Link,
            len(wiring.drop),
            medium=addresses(self.memory.copy(wiring.medium, chances=chances, latencies=latencies)),
            drop=wiring.drop,
            latency=wiring.latency,
            bad=wiring.bad,
        )

    def _routes(self) -> np.ndarray:
        graph = self._graph
        routes = self.memory.objects(
            Route,
            graph.link_count,
            link=np.broadcast_to(addresses(self.links), graph.link_count),
            receiver=graph.targets,
            slot=graph.source_and_slot(graph.reverse)[1],
        )
        routes["back"] = addresses(routes)[self._graph.reverse]
        return routes

    def _lay_out_nodes(self) -> None:
        """All the parts of a node lie in one row, so that they come into the cache together."""
        node, machine = classes_for(self._trial.machine)[1], self._trial.machine
        parts = (*map(dtype_of, (node, machine, RuleCaller)), self.packed.nodes.dtype)
        self.nodes, self.machines, callers, variables = self.memory.rows(self._graph.size, *parts)
        self.callers, variables[:] = callers, self.packed.nodes
        self.packed = replace(self.packed, nodes=variables)
        self._fetcher = self.memory.objects(
            Fetcher,
            nodes=self.memory.keep(addresses(self.nodes)),
            first_row=self.nodes.ctypes.data,
            row_bytes=self.nodes.strides[0],
        )
        self.memory.fill(self.nodes, node, rule=addresses(callers), **self._node_fields())
        self.memory.fill(self.machines, machine, rule=addresses(callers), **self._machine_fields())
        self.memory.fill(callers, RuleCaller, **self._caller_fields())

    def _node_fields(self) -> dict[str, Any]:
        graph = self._graph
        fields = {
            "index": np.arange(graph.size),
            "queue": addresses(self.events.queue),
            "fetcher": addresses(self._fetcher),
            "machine": addresses(self.machines),
            "routes": self.routes.ctypes.data + self.routes.itemsize * graph.offsets[:-1],
            "out_degree": graph.out_degrees,
        }
        if self._trial.style is Style.ONE_WAY:
            _, slots = graph.source_and_slot(np.flatnonzero(graph.outward))
            firsts = np.cumsum(graph.out_degrees) - graph.out_degrees
            fields["outward"] = self.memory.keep(slots) + WORD * firsts
        return fields

    def _machine_fields(self) -> dict[str, Any]:
        trial = self._trial
        degrees, which = np.unique(self._graph.degrees, return_inverse=True)
        unset: Any = None
        originals = [trial.machine(unset, unset, trial.timing, one) for one in degrees.tolist()]
        return {
            **self.memory.fields_like(originals, which),
            "host": addresses(self.nodes),
            "timing": addresses(self.memory.copy(trial.timing)),
        }

    def _caller_fields(self) -> dict[str, Any]:
        program, graph, packed = self._trial.program, self._graph, self.packed
        return {
            "shared": addresses(self._rule),
            "node": addresses(packed.nodes),
            "links": packed.links.ctypes.data + packed.links.itemsize * graph.offsets[:-1],
            "per_neighbour": program.rule.per_neighbour,
            "met": graph.degrees,
            "places": self.memory.keep(np.array(program.slots)),
            "chooses": program.rule.choose is not None,
            "audience": AUDIENCES.index(program.rule.to),
            "fanout": program.fanout,
            "follows_up": packed.follow_up_bytes is not None,
        }

    def _shared_rule(self) -> np.ndarray:
        program, packed, memory = self._trial.program, self.packed, self.memory
        room = np.zeros((self._graph.degrees.max(), WORD + packed.offer.itemsize), np.uint8)
        return memory.objects(
            CompiledRule,
            hooks=compile_hooks(program, packed),
            queue=addresses(self.events.queue),
            room=memory.keep(room),
            counts_met=program.rule.counts_met,
            chosen=memory.keep(np.zeros(1, np.int64)),
            rounding=addresses(memory.copy(program.rounding)) if program.rounding else 0,
            **self._kinds(),
        )

    def _kinds(self, fields: list[str] | None = None) -> dict[str, np.ndarray]:
        """Both kinds of payload, with the floats of these fields, or else of all."""
        packed, follow_up_bytes = self.packed, self.packed.follow_up_bytes or 0

        def chosen(floats: dict[str, list[int]]) -> list[int]:
            names = [name for name in floats if fields is None or name in fields]
            return [word for name in names for word in floats[name]]

        return {
            "offers": self._kind(packed.offer, packed.offer_bytes, chosen(packed.offer_floats)),
            "follow_ups": self._kind(
                packed.follow_up, follow_up_bytes, chosen(packed.follow_up_floats)
            ),
        }

    def _kind(self, layout: np.dtype, size: int, floats: list[int]) -> np.ndarray:
        kind = self.memory.objects(
            PayloadKind,
            size=size,
            words=-(-layout.itemsize // WORD),
            floats=self.memory.keep(np.array(floats, np.int64)),
            float_count=len(floats),
        )
        return addresses(kind)

    def _loop(self) -> np.ndarray:
        return self.memory.objects(
            classes_for(self._trial.machine)[0],
            queue=addresses(self.events.queue),
            nodes=self._fetcher["nodes"],
            fetcher=addresses(self._fetcher),
            size=self._graph.size,
            chances=addresses(self._chances.stock),
            latencies=addresses(self._latencies.stock),
            noise=addresses(self.memory.objects(DrawnAhead)),
            rule=addresses(self._rule),
            reserve=self._reserve,
            changes=addresses(self.range_block),
            reading_bytes=self.packed.reading.itemsize,
        )
