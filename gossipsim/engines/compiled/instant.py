"""The compiled engine under `instant` with no faults, where no message needs an event."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gossipsim.base.arrays import Floats, Ints
from gossipsim.base.graph import Graph
from gossipsim.engines.compiled import jit
from gossipsim.engines.compiled.picking import Picker, Steps
from gossipsim.engines.compiled.placeholders import (
    absorb,
    every_tick,
    follow_up,
    new_neighbour,
    note,
    observe,
    offer,
)
from gossipsim.engines.compiled.structs import Packed, fields_by_name, pack
from gossipsim.engines.trial import Measure, Trial
from gossipsim.metrics.meter import BATCH_FLOATS, Snapshots
from gossipsim.metrics.tally import COUNTERS, Tally
from gossipsim.rules.program import Program
from gossipsim.rules.rule import Style

Structs = np.ndarray  # of records, which numba reads by attribute as Python reads a `Record`


def meet(
    one: Any, other: Any, link: int, graph: Any, links: Structs, offers: Structs, extras: Structs
) -> None:
    offer(one, offers[0])
    offer(other, offers[1])
    absorb(one, offers[0], offers[1])
    absorb(other, offers[1], offers[0])


def meet_per_neighbour(
    one: Any, other: Any, link: int, graph: Any, links: Structs, offers: Structs, extras: Structs
) -> None:
    offsets, sources, targets, reverse = graph
    out, back = links[link], links[reverse[link]]
    ones = links[offsets[sources[link]] : offsets[sources[link] + 1]]
    others = links[offsets[targets[link]] : offsets[targets[link] + 1]]
    offer(one, offers[0], out, ones)
    offer(other, offers[1], back, others)
    absorb(one, offers[0], offers[1], out, ones)
    absorb(other, offers[1], offers[0], back, others)
    follow_up(one, extras[0])
    follow_up(other, extras[1])
    note(out, extras[1])
    note(back, extras[0])


def greet(node: Any, met: int) -> None:
    node.degree = met
    new_neighbour(node)


def never_greet(node: Any, met: int) -> None: ...


def read(nodes: Structs, links: Structs, offsets: Ints, readings: Structs) -> None:
    for k in range(len(nodes)):
        observe(nodes[k], readings[k])


def read_per_neighbour(nodes: Structs, links: Structs, offsets: Ints, readings: Structs) -> None:
    for k in range(len(nodes)):
        observe(nodes[k], readings[k], links[offsets[k] : offsets[k + 1]])


def run_meetings(
    nodes: Structs,
    links: Structs,
    offers: Structs,
    extras: Structs,
    readings: Structs,
    graph: Any,
    chosen: Ints,
    done: int,
    stops: Ints,
    uses: Ints,
    met: Ints,
) -> None:
    offsets, sources, targets, _ = graph
    begin = 0
    for checkpoint in range(len(stops) + 1):
        end = stops[checkpoint] if checkpoint < len(stops) else len(chosen)
        for tick in range(begin, end):
            for k in range(len(nodes)):
                every_tick(nodes[k], done + tick)
            link = chosen[tick]
            if link >= len(sources):  # only on a changing graph
                index = np.int64(link) - len(sources)
                met[index] += 1
                greet(nodes[index], met[index])
                continue
            uses[link] += 1
            meet(nodes[sources[link]], nodes[targets[link]], link, graph, links, offers, extras)
        if checkpoint < len(stops):
            read(nodes, links, offsets, readings[checkpoint])
        begin = end


def run_round(
    nodes: Structs,
    offers: Structs,
    inbox: Structs,
    readings: Structs,
    graph: Any,
    sent_at: Floats,
    done_at: Floats,
) -> None:
    """One round if `sent_at` is not empty; then a checkpoint if `readings` is not."""
    offsets, _, targets, _ = graph
    for k in range(len(sent_at)):
        offer(nodes[k], offers[k])
    for k in range(len(sent_at)):
        done_at[k] = sent_at[k]
        for link in range(offsets[k], offsets[k + 1]):
            inbox[link - offsets[k]] = offers[targets[link]]
            done_at[k] = max(done_at[k], sent_at[targets[link]])
        absorb(nodes[k], inbox[: offsets[k + 1] - offsets[k]])
    for checkpoint in range(len(readings)):
        read(nodes, nodes, offsets, readings[checkpoint])


def run(trial: Trial, measure: Measure) -> Tally:
    runner = _run_rounds if trial.style is Style.ROUNDS else _run_meetings
    return runner(trial, pack(trial.program), measure)


def _arrays(graph: Graph) -> tuple[Ints, ...]:
    arrays = (graph.offsets, graph.sources, graph.targets, graph.reverse)
    return tuple(one.astype(np.uint32) for one in arrays)  # numba checks signed indices for < 0


def _kernel(kernel: Callable[..., None], program: Program, packed: Packed, example: Any) -> Any:
    fillings: dict[Any, Any] = {}
    if program.rule.per_neighbour:
        fillings = {meet: meet_per_neighbour, read: read_per_neighbour, greet: never_greet}
    return jit.around_rule(kernel, program, packed.layouts, fillings, example)


def _snapshots(trial: Trial, counters: Sequence[Any], readings: np.ndarray) -> Snapshots:
    by_checkpoint = np.array(counters, float).reshape(len(counters), -1).T
    among = trial.need_the_answer
    measured = None if among.all() else np.tile(among, (len(readings), 1))
    return Snapshots(by_checkpoint, fields_by_name(readings), measured)


class Meetings:
    """The kernel for pairwise rules, with all that it works on."""

    def __init__(self, program: Program, packed: Packed) -> None:
        self.program, self.packed, self.kernel = program, packed, None
        self.uses = np.zeros(program.graph.link_count, np.int64)  # of each link
        self._graph, self.met = _arrays(program.graph), program.graph.first_degrees.copy()
        self._state = (
            packed.nodes,
            packed.links,
            np.zeros(2, packed.offer),
            np.zeros(2, packed.follow_up),
        )

    def advance(self, links: Ints, done: int, stops: Ints) -> np.ndarray:
        """Hold a meeting on each link, and return the nodes' readings at each stop."""
        readings = np.empty((len(stops), len(self.packed.nodes)), self.packed.reading)
        arguments = (
            *self._state,
            readings,
            self._graph,
            links.view(np.uint64),
            done,
            stops,
            self.uses,
            self.met,
        )
        kernel = self.kernel = self.kernel or _kernel(
            run_meetings, self.program, self.packed, arguments
        )
        kernel(*arguments)
        return readings


def _run_meetings(trial: Trial, packed: Packed, measure: Measure) -> Tally:
    graph, meetings = trial.program.graph, Meetings(trial.program, packed)
    # Traffic is that of a loss-free push-pull, in which the initiator sends any follow-up.
    opening = 1 + (packed.follow_up_bytes is not None)
    size = packed.offer_bytes + (packed.follow_up_bytes or 0)
    most_stops = max(1, 8 * BATCH_FLOATS // (graph.size * packed.reading.itemsize))
    picker = Picker(trial) if trial.graph_changes else None
    for segment in trial.segments(most_stops):
        ticks, times = segment.done + segment.stops, segment.times
        pieces = (
            picker.steps(segment) if picker else [Steps(segment.ticks.links, segment.stops, ticks)]
        )
        for steps, stops, held in pieces:
            readings = meetings.advance(steps, segment.done, stops)
            if count := len(readings):
                traffic = (held, held * (opening + 1), held * 2 * size)
                measure(_snapshots(trial, (ticks[:count], times[:count], *traffic), readings))
                ticks, times = ticks[count:], times[count:]
    started = np.bincount(graph.sources, meetings.uses, graph.size)
    answered = np.bincount(graph.targets, meetings.uses, graph.size)
    return _lossless(
        packed,
        meetings.met,
        tried=started,
        begun=answered,
        sent=started * opening + answered,
        received=started + answered * opening,
        payload_sent=(started + answered) * size,
        payload_received=(started + answered) * size,
        blocked=np.zeros(graph.size),
    )


def _run_rounds(trial: Trial, packed: Packed, measure: Measure) -> Tally:
    graph, marks, kernel = trial.program.graph, set(trial.schedule.marks.tolist()), None
    offers, inbox = np.zeros(graph.size, packed.offer), np.zeros(graph.degrees.max(), packed.offer)
    done_at, blocked, waits = np.zeros(graph.size), np.zeros(graph.size), trial.round_waits()
    arrays = _arrays(graph)
    for number in range(int(max(marks)) + 1):
        sent_at = done_at + next(waits) if number else np.zeros(0)
        readings = np.empty((int(number in marks), graph.size), packed.reading)
        arguments = (packed.nodes, offers, inbox, readings, arrays, sent_at, done_at)
        kernel = kernel or _kernel(run_round, trial.program, packed, arguments)
        kernel(*arguments)
        if number:
            blocked += done_at - sent_at
        if len(readings):
            ticks = number * len(graph.edges)
            counters = (ticks, done_at.max(), ticks, 2 * ticks, 2 * ticks * packed.offer_bytes)
            measure(_snapshots(trial, counters, readings))
    sent = graph.degrees * max(marks)
    return _lossless(
        packed,
        graph.degrees,
        tried=sent / 2,
        begun=sent / 2,
        sent=sent,
        received=sent,
        payload_sent=sent * packed.offer_bytes,
        payload_received=sent * packed.offer_bytes,
        blocked=blocked,
    )


def _lossless(packed: Packed, met: Ints, tried: Floats, blocked: Floats, **counts: Floats) -> Tally:
    """A counter that is not given stays 0 where nothing is lost."""
    zeros = np.zeros(len(tried))
    return Tally(
        state_bytes=packed.state_bytes(met),
        met=met,
        buffer_bytes=zeros,
        control_words=zeros,
        counts=dict.fromkeys(COUNTERS, zeros) | counts | {"tried": tried, "completed": tried},
        blocked=blocked,
        present=np.ones(len(tried), bool),
        died_at=np.full(len(tried), np.inf),
    )
