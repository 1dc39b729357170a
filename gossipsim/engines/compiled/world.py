"""The compiled engine's world: it gives orders to the event loop, and reads what that leaves."""

from collections.abc import Callable, Sequence

import numpy as np

from gossipsim.base.arrays import Floats, Ints, Mask
from gossipsim.engines.compiled import event_loop as orders
from gossipsim.engines.compiled.assembly import Assembly
from gossipsim.engines.compiled.event_loop import DONE, ROUND_OVER, SHORT
from gossipsim.engines.compiled.loop_compiler import compile_loop
from gossipsim.engines.compiled.structs import fields_by_name, restart
from gossipsim.engines.trial import Trial
from gossipsim.engines.world import FinishedRound, Readings, World, just_after
from gossipsim.network.clock import Ticks
from gossipsim.network.faults import Change
from gossipsim.network.lie import Lie


class CompiledWorld(World):
    def __init__(self, trial: Trial) -> None:
        super().__init__(trial)
        self.parts = parts = Assembly(trial)
        self.loop, self.nodes, self.links, self.packed = (
            parts.loop,
            parts.nodes,
            parts.links,
            parts.packed,
        )
        self._obey, self._address = compile_loop(trial.machine), self.loop.ctypes.data
        self._now = self.parts.events.queue["now"]
        self._due: dict[int, Change] = {}  # each timeline's next change
        self._faults_started = False
        self._until = 0.0
        owners = (self.nodes, parts.machines)
        self._columns = {name: one[name] for one in owners for name in one.dtype.names or ()}
        if trial.graph_changes:
            self._order(orders.START_CHANGING)

    def _order(self, order: int, number: int = 0, time: float = 0.0) -> int:
        while (answer := self._obey(self._address, order, number, time)) == SHORT:
            self.parts.top_up()
        return answer

    @property
    def now(self) -> float:
        return self._now.item()

    def load(self, ticks: Ticks) -> None:
        owners, slots = self.graph.source_and_slot(ticks.links)
        lists = {
            "times": ticks.times,
            "nodes": owners,
            "slots": slots,
            "routes": self.parts.routes.ctypes.data + self.parts.routes.itemsize * ticks.links,
        }
        if ticks.draws is not None:
            lists["draws"] = ticks.draws
        for name, values in lists.items():
            self.loop[f"tick_{name}"] = self.parts.memory.keep(values, f"tick {name}")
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
                self._on_round(self.parts.rounds.take_ended())
            elif self.undergo(self._due.pop(answer)):
                self._schedule_next_change(answer)

    def _aim_at(self, time: float) -> bool:
        now, until = self.now, just_after(time)
        self._until = now + (until - now)  # rounded as SimPy rounds it
        return until > now

    def pause(self) -> None:
        self._aim_at(self.now)

    def stop(self) -> None:
        super().stop()
        self.parts.range_block["stopped"] = True

    def take_down(self, nodes: Ints) -> None:
        self.nodes["down"][nodes] += 1

    def bring_up(self, nodes: Ints) -> None:
        for index in nodes.tolist():
            self._order(orders.WAKE, index)

    def restart(self, nodes: Ints) -> None:
        for index in nodes.tolist():
            restart(self.packed, self.trial.program, index, self.reading_of(index), self.now)
            self._order(orders.REBOOT, index)

    def start_lying(self, nodes: Ints, lie: Lie, fields: list[str] | None) -> None:
        self.parts.start_lying(nodes, lie, fields)

    def set_links(self, links: Ints, field: str, values: Floats) -> None:
        self.links[field][links] = values

    def lose_messages(self, links: Ints) -> None:
        np.add.at(self.nodes["dropped"], self.parts.events.lose(self.graph, links), 1)

    def give_readings(self, nodes: Ints) -> None:
        data, nodes = self.packed.nodes["data"], np.ascontiguousarray(nodes, np.int64)
        previous, data[nodes] = data[nodes], self.reading_of(nodes)
        if self.trial.program.rule.new_reading is not None:
            rows = previous.ctypes.data + previous.strides[0] * np.arange(len(nodes))
            self.loop["numbers"], self.loop["rows"] = nodes.ctypes.data, rows.ctypes.data
            self._order(orders.NEW_READINGS, len(nodes))

    def survey(self) -> tuple[Readings, Sequence[float]]:
        readings = np.empty((1, self.graph.size), self.packed.reading)
        self._order(orders.SURVEY, readings.ctypes.data)
        return fields_by_name(readings), self.loop[["completed", "sent", "payload_sent"]].item()

    def counts(self, name: str) -> Floats:
        return self._columns[name].astype(float)

    def waits(self, times: Floats) -> tuple[Mask, Floats]:
        waiting, seconds = np.zeros(len(times), np.int64), times.copy()
        self.loop["numbers"], self.loop["seconds"] = waiting.ctypes.data, seconds.ctypes.data
        self._order(orders.WAITS)
        return waiting > 0, seconds

    def awaited(self) -> Mask:
        awaited = np.zeros(self.graph.link_count, np.int64)
        self.loop["numbers"] = awaited.ctypes.data
        self._order(orders.AWAITED)
        return awaited > 0

    def in_flight(self) -> int:
        return self.parts.events.messages_in_flight()

    def state_bytes(self) -> Floats:
        return self.packed.state_bytes(self.met())

    def met(self) -> Ints:
        return self.parts.callers["met"].copy()
