"""The compiled engine's nodes, links and faults, laid out in memory for one trial."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gossipsim.base.arrays import Floats, Ints, Mask
from gossipsim.engines.compiled import event_loop as orders
from gossipsim.engines.compiled.event_loop import DONE, ROUND_OVER, SHORT
from gossipsim.engines.compiled.hooks import compile_hooks
from gossipsim.engines.compiled.layout import WORD, addresses
from gossipsim.engines.compiled.loop_compiler import classes_for, compile_loop
from gossipsim.engines.compiled.memory import Memory
from gossipsim.engines.compiled.stand_ins import CompiledRule, DrawnAhead, PayloadKind, RuleCaller
from gossipsim.engines.compiled.structs import fields_by_name, pack, restart
from gossipsim.engines.compiled.supplies import DrawSupply, EventSupply, PayloadSupply, RoundSupply
from gossipsim.engines.trial import Trial
from gossipsim.engines.world import FinishedRound, Readings, World, just_after
from gossipsim.network.clock import Ticks
from gossipsim.network.faults import Change
from gossipsim.network.lie import Lie
from gossipsim.network.link import Link
from gossipsim.rules.running import AUDIENCES


class CompiledWorld(World):
    def __init__(self, trial: Trial) -> None:
        super().__init__(trial)
        graph, wiring, (loop, node) = self.graph, trial.wiring(), classes_for(trial.machine)
        self.packed, self.memory = pack(trial.program), Memory()
        memory, first_links = self.memory, WORD * graph.offsets[:-1]
        self.events = EventSupply(memory)
        self.events.queue["shortest_timer"] = trial.timing.timeout
        chances, latencies = (
            DrawSupply(memory, one) for one in (wiring.medium.chances, wiring.medium.latencies)
        )
        medium = memory.copy(
            wiring.medium, chances=addresses(chances.stock), latencies=addresses(latencies.stock)
        )
        self.links = memory.objects(
            Link,
            len(wiring.drop),
            medium=addresses(medium),
            drop=wiring.drop,
            latency=wiring.latency,
            bad=wiring.bad,
        )
        self.nodes = memory.objects(
            node,
            graph.size,
            index=np.arange(graph.size),
            queue=addresses(self.events.queue),
            links=memory.keep(addresses(self.links)[wiring.links]) + first_links,
            receivers=memory.keep(graph.targets) + first_links,
            slots=memory.keep(wiring.slots) + first_links,
        )
        if trial.program.rule.one_way:
            slots = np.flatnonzero(graph.outward) - graph.offsets[graph.sources[graph.outward]]
            firsts = np.cumsum(graph.out_degrees) - graph.out_degrees
            self.nodes["outward"] = memory.keep(slots) + WORD * firsts
            self.nodes["out_degree"] = graph.out_degrees
        rule = self._rule()
        self.machines = self._machines(rule)
        self.nodes["machine"], self.nodes["rule"] = addresses(self.machines), self.machines["rule"]
        # In rounds, one event can send two rounds' values to every neighbour, each twice.
        to_many = trial.program.rule.in_rounds or trial.program.rule.one_way
        self._reserve = 16 + 8 * int(graph.degrees.max()) * to_many
        self.loop = memory.objects(
            loop,
            queue=addresses(self.events.queue),
            nodes=memory.keep(addresses(self.nodes)),
            size=graph.size,
            chances=addresses(chances.stock),
            latencies=addresses(latencies.stock),
            noise=addresses(memory.objects(DrawnAhead)),
            rule=addresses(rule),
            reserve=self._reserve,
            reading_bytes=self.packed.reading.itemsize,
        )
        content = max(self.packed.offer.itemsize, self.packed.follow_up.itemsize)
        self.supplies: list[Any] = [
            self.events,
            chances,
            latencies,
            PayloadSupply(memory, rule, content),
        ]
        if trial.program.rule.in_rounds:
            self.loop["last_round"], marks = (
                trial.schedule.last_round,
                trial.schedule.marked_rounds(),
            )
            self.rounds = RoundSupply(
                memory, self.loop, trial.round_waits(), marks, self.packed.reading
            )
            self.supplies.append(self.rounds)
        else:
            self.loop["steps_everyone"] = trial.program.rule.every_tick is not None
        self._obey, self._address = compile_loop(trial.machine), self.loop.ctypes.data
        self._now = self.events.queue["now"]
        self._due: dict[int, Change] = {}  # each timeline's next change
        self._faults_started = False
        self._until = 0.0
        owners = (self.nodes, self.machines)
        self._columns = {name: one[name] for one in owners for name in one.dtype.names or ()}

    def _rule(self) -> np.ndarray:
        packed, rounding = self.packed, self.trial.program.rounding
        return self.memory.objects(
            CompiledRule,
            queue=addresses(self.events.queue),
            hooks=compile_hooks(self.trial.program, packed),
            room=self.memory.keep(
                np.zeros((self.graph.degrees.max(), WORD + packed.offer.itemsize), np.uint8)
            ),
            offers=self._kind(packed.offer, packed.offer_bytes, packed.offer_floats),
            follow_ups=self._kind(
                packed.follow_up, packed.follow_up_bytes or 0, packed.follow_up_floats
            ),
            rounding=addresses(self.memory.copy(rounding)) if rounding else 0,
        )

    def _kind(self, layout: np.dtype, size: int, floats: list[int]) -> np.ndarray:
        places = self.memory.keep(np.array(floats, np.int64))
        words = -(-layout.itemsize // WORD)
        return addresses(
            self.memory.objects(
                PayloadKind, size=size, words=words, floats=places, float_count=len(floats)
            )
        )

    def _machines(self, rule: np.ndarray) -> np.ndarray:
        trial, graph, packed, memory = self.trial, self.graph, self.packed, self.memory
        callers = memory.objects(
            RuleCaller,
            graph.size,
            shared=addresses(rule),
            node=addresses(packed.nodes),
            links=packed.links.ctypes.data + packed.links.itemsize * graph.offsets[:-1],
            per_neighbour=trial.program.rule.per_neighbour,
            degree=graph.degrees,
            audience=AUDIENCES.index(trial.program.rule.to),
            fanout=trial.program.fanout,
            follows_up=packed.follow_up_bytes is not None,
        )
        degrees, which = np.unique(graph.degrees, return_inverse=True)
        unset: Any = None
        return memory.copies(
            [trial.machine(unset, unset, trial.timing, degree) for degree in degrees.tolist()],
            which,
            rule=addresses(callers),
            host=addresses(self.nodes),
            timing=addresses(memory.copy(trial.timing)),
        )

    def _order(self, order: int, number: int = 0, time: float = 0.0) -> int:
        while (answer := self._obey(self._address, order, number, time)) == SHORT:
            for supply in self.supplies:
                supply.top_up(self._reserve)
        return answer

    @property
    def now(self) -> float:
        return self._now.item()

    def load(self, ticks: Ticks) -> None:
        owners = self.graph.sources[ticks.links]
        lists = {
            "times": ticks.times,
            "nodes": owners,
            "slots": ticks.links - self.graph.offsets[owners],
        }
        for name, values in lists.items():
            self.loop[f"tick_{name}"] = self.memory.keep(values, f"tick {name}")
        self.loop["tick_count"] = len(owners)
        self._order(orders.START)

    def start_rounds(self, on_round: Callable[[FinishedRound], None]) -> None:
        self._on_round = on_round
        self._start_faults()
        for index in range(self.graph.size):
            self._order(orders.START, index)

    def _start_faults(self) -> None:
        """As on the actors, they are scheduled after the first tick, and before any round."""
        for number in range(len(self.changes)):
            self._schedule_next_change(number)
        self._faults_started = True

    def _schedule_next_change(self, number: int) -> None:
        if change := next(self.changes[number], None):
            self._due[number] = change
            self._order(orders.SCHEDULE_FAULT, number, max(change.time - self.now, 0.0))

    def run_through(self, time: float) -> None:
        if not self._faults_started:
            self._start_faults()
        if not self._aim_at(time):
            return
        while (answer := self._order(orders.RUN, 0, self._until)) != DONE:
            if answer == ROUND_OVER:
                self._on_round(self.rounds.take_ended())
            elif self.undergo(self._due.pop(answer)):
                self._schedule_next_change(answer)

    def _aim_at(self, time: float) -> bool:
        now, until = self.now, just_after(time)
        self._until = now + (until - now)  # rounded as SimPy rounds it
        return until > now

    def pause(self) -> None:
        self._aim_at(self.now)

    def inflict(self, change: Change) -> None:
        if change.action in ("cut", "heal"):
            self.links["cuts"][change.members] = self.outages.cuts[change.members]
        elif change.action in ("wake", "join"):
            for index in change.members.tolist():
                self._order(orders.WAKE, index)
        elif change.action == "reboot":
            for index in change.members.tolist():
                restart(self.packed, self.trial.program, index, self.reading_of(index), self.now)
                self._order(orders.REBOOT, index)
        elif change.lie is not None:
            self._start_lying(change.members, Lie(*change.lie, self.noise))
        elif change.action == "read":
            self._read(change)
        else:
            self.nodes["down"][change.members] += 1

    def _start_lying(self, nodes: Ints, lie: Lie) -> None:
        if not self.loop["noise_reserve"] and lie.spread:
            floats = len(self.packed.offer_floats) + len(self.packed.follow_up_floats)
            noise = DrawSupply(self.memory, self.noise, floats)
            self.loop["noise"], self.loop["noise_reserve"] = (
                addresses(noise.stock),
                self._reserve * floats,
            )
            self.supplies.append(noise)
        self.nodes["lie"][nodes] = addresses(self.memory.copy(lie, noise=self.loop["noise"]))

    def _read(self, change: Change) -> None:
        data, nodes = self.packed.nodes["data"], np.ascontiguousarray(change.members)
        previous, data[nodes] = data[nodes], change.values
        if self.trial.program.rule.new_reading is not None:
            rows = previous.ctypes.data + previous.strides[0] * np.arange(len(nodes))
            self.loop["numbers"], self.loop["rows"] = nodes.ctypes.data, rows.ctypes.data
            self._order(orders.NEW_READINGS, len(nodes))

    def readings(self) -> Readings:
        readings = np.empty((1, self.graph.size), self.packed.reading)
        self._order(orders.OBSERVE, readings.ctypes.data)
        return fields_by_name(readings)

    def counts(self, name: str) -> Floats:
        return self._columns[name].astype(float)

    def total(self, name: str) -> float:
        return float(self._columns[name].sum())

    def waits(self, times: Floats) -> tuple[Mask, Floats]:
        waiting, seconds = np.zeros(len(times), np.int64), times.copy()
        self.loop["numbers"], self.loop["seconds"] = waiting.ctypes.data, seconds.ctypes.data
        self._order(orders.WAITS)
        return waiting > 0, seconds

    def awaited(self) -> Mask:
        awaited = np.zeros(len(self.graph.sources), np.int64)
        self.loop["numbers"] = awaited.ctypes.data
        self._order(orders.AWAITED)
        return awaited > 0

    def in_flight(self) -> int:
        return self.events.messages_in_flight()

    def state_bytes(self) -> Floats:
        return self.packed.state_bytes
