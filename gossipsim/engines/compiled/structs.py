"""The compiled engine's state: every node's `Record`, packed into one array of structs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gossipsim.base.arrays import Floats, Ints
from gossipsim.engines.compiled.memory import WORD
from gossipsim.rules.precision import full_floats_in
from gossipsim.rules.program import Program
from gossipsim.rules.records import CopyingRecord, Record
from gossipsim.rules.running import RunningRule

_BATCH = 128  # nodes that exist as Python objects at one time: too few to wake the collector


@dataclass(frozen=True, eq=False)
class Packed:
    nodes: np.ndarray
    links: np.ndarray
    offer: np.dtype
    follow_up: np.dtype
    reading: np.dtype
    offer_bytes: int
    follow_up_bytes: int | None
    own_bytes: int
    link_bytes: int
    # By field, the words of the struct that hold floats, and not whole numbers.
    offer_floats: dict[str, list[int]]
    follow_up_floats: dict[str, list[int]]
    generators: list[np.random.Generator]  # kept alive, since the nodes hold only their addresses

    @property
    def layouts(self) -> tuple[np.dtype, ...]:
        return self.nodes.dtype, self.links.dtype, self.offer, self.follow_up, self.reading

    def state_bytes(self, met: Ints) -> Floats:
        return self.own_bytes + self.link_bytes * met.astype(float)


def fields_by_name(readings: np.ndarray) -> dict[str, Floats]:
    """From structs by checkpoint and node, to arrays by checkpoint, node and coordinate."""
    shape = (*readings.shape, -1)
    return {name: readings[name].reshape(shape) for name in readings.dtype.names or ()}


def pack(program: Program) -> Packed:
    """Start every node in Python. The first one's variables and messages give the layouts."""
    with program.repeatable():  # so that the example takes none of the nodes' global draws
        graph, sample, link_example = program.graph, RunningRule(program, 0), program.start(0)[1]
        own_example = program.state_of(sample.node)
    node_batches, link_batches, generators = [], [], []
    for batch in np.array_split(np.arange(graph.size), 1 + graph.size // _BATCH):
        started = list(map(program.start, batch.tolist()))
        node_batches.append(_columns([node for node, _ in started], own_example))
        link_batches.append(_columns([link for _, link in started], vars(link_example)))
        generators += [node.rng for node, _ in started if program.random]
    state, link_state = (
        {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
        for batches in (node_batches, link_batches)
    )
    given: dict[str, Any] = {
        **{name: np.full(graph.size, value) for name, value in program.constants.items()},
        "degree": program.degrees,
        **({"now": np.zeros(graph.size)} if program.rule.timed else {}),
        **program.given,
    }
    if generators:
        places = [one.bit_generator.ctypes.bit_generator.value for one in generators]
        given["rng"] = np.array(places, np.uint64)
    if program.rule.ids:  # a whole number, so that it can index an array
        state["id"] = np.arange(graph.size)
    repeats = graph.degrees * program.rule.per_neighbour
    link_state = {name: np.repeat(values, repeats, axis=0) for name, values in link_state.items()}
    links = _structs(link_state | program.told_of_links, repeats.sum())
    if graph.changes is not None and "in_range" in program.told_of_links:
        links["in_range"] = False
    own, per_link = map(program.bytes_in, (own_example.values(), link_example))
    offer, follow_up = sample.example_message(), sample.follow_up()
    return Packed(
        nodes=_structs({**given, **state}, graph.size),
        links=links,
        offer=_layout(offer),
        follow_up=_layout(follow_up or Record()),
        reading=_layout(sample.observe()),
        offer_bytes=offer.size_,
        follow_up_bytes=follow_up.size_ if follow_up else None,
        offer_floats=_float_words(offer),
        follow_up_floats=_float_words(follow_up or Record()),
        generators=generators,
        own_bytes=own,
        link_bytes=per_link,
    )


def restart(packed: Packed, program: Program, index: int, reading: Floats, now: float) -> None:
    """Put a node back as `start` leaves it."""
    first, end = program.graph.offsets[index : index + 2].tolist()
    node, link = program.start(index, reading, now, packed.nodes["degree"][index].item())
    for name, value in program.state_of(node).items():
        packed.nodes[name][index] = value
    for name, value in vars(link).items():
        if name not in program.told_of_links:
            packed.links[name][first:end] = value


def _columns(records: list[Record], example: Mapping[str, Any]) -> dict[str, Floats]:
    columns = {}
    for name, value in example.items():
        # In a user's rule, a list is a list because the rule chose one.
        listed = type(value) is list and isinstance(records[0], CopyingRecord)
        if listed or not isinstance(value, float | int | list | np.ndarray | np.generic):
            raise TypeError(f"'{name}' is a {type(value).__name__}, not a number or a numpy array")
        # A number that starts as 0 may well become 0.5, but an array of indices stays one.
        kind = value.dtype if isinstance(value, np.ndarray) else np.dtype(float)
        columns[name] = np.array([record.__dict__[name] for record in records], kind)
    return columns


def _structs(columns: Mapping[str, np.ndarray], count: int) -> np.ndarray:
    fields = [(name, column.dtype, column.shape[1:]) for name, column in columns.items()]
    structs = np.zeros(count, np.dtype(fields or [("unused", np.dtype(float), ())], align=True))
    for name, column in columns.items():
        structs[name] = column
    return structs


def _layout(record: Record) -> np.dtype:
    return _structs(_columns([record], vars(record)), 1).dtype


def _float_words(message: Record) -> dict[str, list[int]]:
    places: Any = _layout(message).fields
    return {
        name: [places[name][1] // WORD + entry for entry in range(full_floats_in(value))]
        for name, value in vars(message).items()
    }
