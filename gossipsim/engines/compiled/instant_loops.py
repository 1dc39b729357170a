"""The compiled loops for `instant` with no faults, where no message needs an event."""

from typing import Any

import numpy as np

from gossipsim.base.arrays import Floats, Ints
from gossipsim.engines.compiled.blanks import absorb, every_tick, follow_up, note, observe, offer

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
) -> None:
    offsets, sources, targets, _ = graph
    begin = 0
    for checkpoint in range(len(stops) + 1):
        end = stops[checkpoint] if checkpoint < len(stops) else len(chosen)
        for tick in range(begin, end):
            for k in range(len(nodes)):
                every_tick(nodes[k], done + tick)
            link = chosen[tick]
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
