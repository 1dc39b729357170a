"""What the compiled event loop uses up. It allocates nothing, and asks when it runs short."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from gossipsim.base.arrays import Floats, Ints
from gossipsim.base.changes import RangeChanges
from gossipsim.base.graph import Graph
from gossipsim.engines.compiled.event_loop import DONE, Round
from gossipsim.engines.compiled.memory import WORD, Memory, addresses, dtype_of
from gossipsim.engines.compiled.queue import DUPLICATE, FAULT, MESSAGE, Event, Queue
from gossipsim.engines.compiled.running import DrawnAhead
from gossipsim.engines.compiled.structs import fields_by_name
from gossipsim.engines.world import FinishedRound
from gossipsim.network.link import Draws

_DRAWS = 32_768
_PAYLOAD_BYTES = 256_000  # of blank payloads: enough for a while, and still in the cache
_ROUND_WAITS = 8_192


class DrawPool:
    def __init__(self, memory: Memory, draws: Draws, per_message: int = 1) -> None:
        self.stock, self._sample = memory.objects(DrawnAhead), draws.sample
        self._values, self._per_message = np.zeros(0), per_message

    def top_up(self, reserve: int) -> None:
        left, reserve = self._values[self.stock["used"].item() :], reserve * self._per_message
        if len(left) < reserve:
            self._values = np.concatenate([left, self._sample(_DRAWS + reserve)])
            self.stock[0] = (self._values.ctypes.data, 0, len(self._values))


class EventPool:
    def __init__(self, memory: Memory) -> None:
        self.queue, self._memory = memory.objects(Queue), memory
        self._events: list[np.ndarray] = []
        self._heap = np.zeros((3, 0), np.int64)  # times, serials and events

    def top_up(self, reserve: int) -> None:
        queue, made = self.queue[0], self._heap.shape[1]
        if queue["spare_count"] >= reserve:
            return
        events = self._memory.objects(Event, max(made, 4 * reserve, 256))
        chain = addresses(events)
        events["following"] = np.append(chain[1:], queue["spare"])
        queue["spare"], queue["spare_count"] = chain[0], queue["spare_count"] + len(events)
        self._events.append(events)
        self._heap = np.hstack([self._heap, np.zeros((3, len(events)), np.int64)])
        queue["times"], queue["serials"], queue["events"] = (row.ctypes.data for row in self._heap)

    def messages_in_flight(self) -> int:
        queued = self._heap[2, : self.queue["length"][0]]
        messages = (addresses(events)[events["what"] == MESSAGE] for events in self._events)
        return int(np.isin(queued, np.concatenate(list(messages))).sum())

    def lose(self, graph: Graph, links: Ints) -> Ints:
        """Cancel the messages on these links. Returns the sender of each that is no duplicate."""
        queued, senders = self._heap[2, : self.queue["length"][0]], []
        for events in self._events:
            on_links = np.isin(graph.links_between(events["sender"], events["node"]), links)
            lost = on_links & (events["what"] <= DUPLICATE) & np.isin(addresses(events), queued)
            senders.append(events["sender"][lost & (events["what"] == MESSAGE)])
            events["what"][lost], events["token"][lost] = FAULT, DONE  # the loop passes over these
        return np.concatenate(senders)


class PayloadPool:
    """Payloads are shared as they are in Python, and used again once nothing refers to them."""

    def __init__(self, memory: Memory, rule: np.ndarray, content_bytes: int) -> None:
        self._memory, self._rule = memory, rule
        self._size = WORD * (1 + -(-content_bytes // WORD))
        self._blocks: list[Ints] = []  # the addresses of the payloads in each

    def top_up(self, reserve: int) -> None:
        if self._rule["blank_count"][0] >= reserve:
            return
        references = np.concatenate(self._memory.payload_references)
        blanks = [self._unused(block, references) for block in self._blocks]
        # With this many, looking through the references costs little for each payload.
        wanted = max(2 * reserve, _PAYLOAD_BYTES // self._size, int(np.count_nonzero(references)))
        if 2 * sum(map(len, blanks)) < wanted + 2 * reserve:
            first = self._memory.keep(np.zeros(wanted * self._size, np.uint8))
            self._blocks.append(first + self._size * np.arange(wanted))
            blanks.append(self._blocks[-1])
        stock = np.concatenate(blanks)
        self._rule["blanks"] = self._memory.keep(stock, "blank payloads")
        self._rule["blank_count"] = len(stock)

    def _unused(self, block: Ints, references: Ints) -> Ints:
        inside = references[(block[0] <= references) & (references <= block[-1])]
        unused = np.ones(len(block), bool)
        unused[(inside - block[0]) // self._size] = False
        return block[unused]


class RangePool:
    def __init__(
        self, memory: Memory, graph: Graph, blocks: Iterator[RangeChanges], block: np.ndarray
    ) -> None:
        self._memory, self._graph, self._blocks, self._block = memory, graph, blocks, block[0]

    def top_up(self, reserve: int) -> None:
        block = self._block
        if block["made"] < block["count"] or block["end"] == math.inf:
            return
        times, links, near, block["end"] = next(self._blocks)
        senders, slots = self._graph.source_and_slot(links)
        lists = {"times": times, "senders": senders, "slots": slots, "near": near.astype(np.int64)}
        for name, values in lists.items():
            block[name] = self._memory.keep(values, f"range {name}")
        block["made"], block["count"] = 0, len(times)


class RoundPool:
    """The rounds from that of the slowest node to a little past that of the fastest."""

    def __init__(
        self,
        memory: Memory,
        loop: np.ndarray,
        waits: Iterator[Floats],
        marks: set[float],
        reading: np.dtype,
    ) -> None:
        self._memory, self._loop, self._waits = memory, loop[0], waits
        self._marks, self._reading = marks, reading
        self._loop["first_round"] = 1
        self._rounds: np.ndarray = np.zeros(0, dtype_of(Round))
        self._rows: list[Floats] = []
        self._readings: dict[int, np.ndarray] = {}

    def top_up(self, reserve: int) -> None:
        loop = self._loop
        size, upcoming = loop["size"], int(loop["first_round"] + loop["round_count"])
        if loop["furthest"] + 2 < upcoming:
            return
        rows = list(islice(self._waits, 2 + min(_ROUND_WAITS // size, 100)))
        fresh: np.ndarray = np.zeros(len(rows), self._rounds.dtype)
        fresh["waits"] = [row.ctypes.data for row in rows]
        for number in filter(self._marks.__contains__, range(upcoming, upcoming + len(rows))):
            self._readings[number] = np.zeros((1, size), self._reading)
            fresh["readings"][number - upcoming] = self._readings[number].ctypes.data
        over = np.count_nonzero(self._rounds["reported"] == size)
        self._rounds, self._rows = np.append(self._rounds[over:], fresh), self._rows[over:] + rows
        loop["rounds"] = self._memory.keep(addresses(self._rounds), "rounds")
        loop["first_round"] += over
        loop["round_count"] = len(self._rounds)

    def take_ended(self) -> FinishedRound:
        number = int(self._loop["ended"])
        ended = self._rounds[number - self._loop["first_round"]]
        readings = fields_by_name(self._readings.pop(number))
        return FinishedRound(number, readings, ended["messages"], ended["payload_bytes"])
