"""A rule's hooks as one compiled function of numbers and addresses, for `RuleCaller` to call.

A protocol is then compiled once for all rules, and a new rule takes only a moment.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import carray

from gossipsim.engines.compiled import jit, placeholders
from gossipsim.engines.compiled.memory import WORD
from gossipsim.engines.compiled.numba_internals.pointers import entry_point, pointer_to
from gossipsim.engines.compiled.structs import Packed
from gossipsim.rules.program import Program
from gossipsim.rules.rule import Style
from gossipsim.rules.running import NOBODY

OFFER, ABSORB, FOLLOW_UP, NOTE, OBSERVE, EVERY_TICK, NEW_READING, TICK = range(8)
MEET, GREET, SEE, SET_DEGREE, CHOOSE = range(8, 13)
DECLINED = -1  # in place of a payload's size, if `send` had nothing to say

_WORDS, _FLOATS = np.dtype(np.int64), np.dtype(float)


# More placeholders: each gives the array of so many structs at an address.
def nodes_at(address: int, count: int) -> Any: ...
def links_at(address: int, count: int) -> Any: ...
def offers_at(address: int, count: int) -> Any: ...
def follow_ups_at(address: int, count: int) -> Any: ...
def readings_at(address: int, count: int) -> Any: ...


# And these are filled according to the kind of rule.
def exchange(
    hook: int, node: Any, links: int, degree: int, slot: int, first: int, second: int
) -> None: ...
def send_over(node: Any, out: Any, link: Any, links: Any) -> Any: ...
def set_time(node: Any, now: float) -> None: ...
def take_reading(node: Any, previous: int) -> None: ...
def greet(node: Any, links: int, place: int) -> None: ...
def set_id(links: int, place: int, neighbour: int) -> None: ...
def set_range(links: int, place: int, near: int) -> None: ...
def pick(node: Any, links: int, degree: int, answer: int) -> None: ...


def _call_hook(
    hook: int, now: float, address: int, links: int, degree: int, slot: int, first: int, second: int
) -> None:
    node = nodes_at(address, 1)[0]
    set_time(node, now)
    if hook <= OBSERVE or hook == TICK:
        exchange(hook, node, links, degree, slot, first, second)
    elif hook == EVERY_TICK:
        placeholders.every_tick(node, first)
    elif hook == NEW_READING:
        take_reading(node, first)
    elif hook == MEET:
        set_id(links, slot, first)
    elif hook == GREET:
        greet(node, links, slot)
    elif hook == SEE:
        set_range(links, slot, first)
    elif hook == SET_DEGREE:
        node.degree = first
    elif hook == CHOOSE:
        pick(node, links, degree, first)


def _set_time(node: Any, now: float) -> None:
    node.now = now


def _take_reading(node: Any, previous: int) -> None:
    placeholders.new_reading(node, carray(pointer_to(previous), len(node.data), _FLOATS))


def _greet(node: Any, links: int, place: int) -> None:
    placeholders.new_neighbour(node)


def _greet_per_neighbour(node: Any, links: int, place: int) -> None:
    placeholders.new_neighbour(node, links_at(links, place + 1)[place])


def _set_id(links: int, place: int, neighbour: int) -> None:
    links_at(links, place + 1)[place].id = neighbour


def _set_range(links: int, place: int, near: int) -> None:
    links_at(links, place + 1)[place].in_range = near


def _pick(node: Any, links: int, degree: int, answer: int) -> None:
    own = links_at(links, degree)
    place = placeholders.choose(node, own)
    chosen = NOBODY
    if place is not None and place >= 0 and own[int(place)].in_range:
        chosen = int(place)
    carray(pointer_to(answer), 1, _WORDS)[0] = chosen


def _pairwise(
    hook: int, node: Any, links: int, degree: int, slot: int, first: int, second: int
) -> None:
    if hook == OFFER:
        placeholders.offer(node, offers_at(first + WORD, 1)[0])
    elif hook == ABSORB:
        placeholders.absorb(node, offers_at(first + WORD, 1)[0], offers_at(second + WORD, 1)[0])
    elif hook == OBSERVE:
        placeholders.observe(node, readings_at(first, 1)[0])


def _per_neighbour(
    hook: int, node: Any, links: int, degree: int, slot: int, first: int, second: int
) -> None:
    own = links_at(links, degree)
    if hook == OFFER:
        placeholders.offer(node, offers_at(first + WORD, 1)[0], own[slot], own)
    elif hook == ABSORB:
        mine, theirs = offers_at(first + WORD, 1)[0], offers_at(second + WORD, 1)[0]
        placeholders.absorb(node, mine, theirs, own[slot], own)
    elif hook == OBSERVE:
        placeholders.observe(node, readings_at(first, 1)[0], own)
    elif hook == FOLLOW_UP:
        placeholders.follow_up(node, follow_ups_at(first + WORD, 1)[0])
    elif hook == NOTE:
        placeholders.note(own[slot], follow_ups_at(first + WORD, 1)[0])


def _in_rounds(
    hook: int, node: Any, links: int, degree: int, start: int, first: int, second: int
) -> None:
    if hook == OFFER:
        placeholders.offer(node, offers_at(first + WORD, 1)[0])
    elif hook == ABSORB:
        placeholders.absorb(node, _gather(first + WORD * start, degree, second)[0])
    elif hook == OBSERVE:
        placeholders.observe(node, readings_at(first, 1)[0])


def _in_rounds_per_neighbour(
    hook: int, node: Any, links: int, degree: int, slot: int, first: int, second: int
) -> None:
    own = links_at(links, degree)
    if hook == OFFER:
        placeholders.offer(node, offers_at(first + WORD, 1)[0], own[slot], own)
    elif hook == ABSORB:
        inbox, senders = _gather(first + WORD * slot, degree, second)
        placeholders.absorb(node, inbox, senders, own)
    elif hook == OBSERVE:
        placeholders.observe(node, readings_at(first, 1)[0], own)


def _gather(payloads: int, degree: int, room: int) -> Any:
    """Copy the offers that have arrived into one array, and list their senders' slots."""
    addresses, senders = (
        carray(pointer_to(payloads), degree, _WORDS),
        carray(pointer_to(room), degree, _WORDS),
    )
    inbox, count = offers_at(room + WORD * degree, degree), 0
    for slot in range(degree):
        if addresses[slot]:
            inbox[count], senders[count] = offers_at(addresses[slot] + WORD, 1)[0], slot
            count += 1
    return inbox[:count], senders[:count]


def _one_way(
    hook: int, node: Any, links: int, degree: int, slot: int, first: int, second: int
) -> None:
    if hook == TICK:
        placeholders.tick(node)
    elif hook == OFFER:
        _mark_if_declined(first, placeholders.send(node, offers_at(first + WORD, 1)[0]))
    elif hook == ABSORB:
        placeholders.receive(node, offers_at(first + WORD, 1)[0])
    elif hook == OBSERVE:
        placeholders.observe(node, readings_at(first, 1)[0])


def _one_way_per_neighbour(
    hook: int, node: Any, links: int, degree: int, slot: int, first: int, second: int
) -> None:
    own = links_at(links, degree)
    if hook == TICK:
        placeholders.tick(node, own)
    elif hook == OFFER:
        _mark_if_declined(first, send_over(node, offers_at(first + WORD, 1)[0], own[slot], own))
    elif hook == ABSORB:
        placeholders.receive(node, offers_at(first + WORD, 1)[0], own[slot], own)
    elif hook == OBSERVE:
        placeholders.observe(node, readings_at(first, 1)[0], own)


def _send_to_all(node: Any, out: Any, link: Any, links: Any) -> Any:
    return placeholders.send(node, out, links)


def _mark_if_declined(payload: int, answer: Any) -> None:
    if answer is not None and not answer:
        carray(pointer_to(payload), 1, _WORDS)[0] = DECLINED


_EXCHANGES = {  # by style, and per_neighbour
    (Style.PAIRS, False): _pairwise,
    (Style.PAIRS, True): _per_neighbour,
    (Style.ROUNDS, False): _in_rounds,
    (Style.ROUNDS, True): _in_rounds_per_neighbour,
    (Style.ONE_WAY, False): _one_way,
    (Style.ONE_WAY, True): _one_way_per_neighbour,
}


def _viewer(layout: np.dtype) -> Callable[[int, int], Any]:
    def structs_at(address: int, count: int) -> Any:
        return carray(pointer_to(address), count, layout)

    return structs_at


def compile_hooks(program: Program, packed: Packed) -> int:
    """Returns the compiled function's address."""
    rule, viewers = program.rule, (nodes_at, links_at, offers_at, follow_ups_at, readings_at)
    fillings: dict[Any, Any] = dict(zip(viewers, map(_viewer, packed.layouts)))
    fillings[exchange] = _EXCHANGES[rule.style, rule.per_neighbour]
    if rule.style is Style.ONE_WAY:
        fillings[send_over] = _send_to_all if rule.to == "all" else rule.send
    if rule.timed:
        fillings[set_time] = _set_time
    if rule.new_reading is not None and program.data.features is None:
        fillings[take_reading] = _take_reading
    if rule.new_neighbour is not None:
        fillings[greet] = _greet_per_neighbour if rule.per_neighbour else _greet
    if "id" in rule.told_of_links:
        fillings[set_id] = _set_id
    if "in_range" in rule.told_of_links:
        fillings[set_range] = _set_range
    if rule.choose is not None:
        fillings[pick] = _pick
    example = (OFFER, 0.0, *[0] * 6)
    return entry_point(jit.around_rule(_call_hook, program, packed.layouts, fillings, example))
