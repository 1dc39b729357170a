"""What protocols and links get on the compiled engine, in place of the actors' Python objects."""

from gossipsim.engines.compiled.hooks import (
    ABSORB,
    CHOOSE,
    DECLINED,
    EVERY_TICK,
    FOLLOW_UP,
    GREET,
    MEET,
    NEW_READING,
    NOTE,
    OBSERVE,
    OFFER,
    SEE,
    SET_DEGREE,
    TICK,
)
from gossipsim.engines.compiled.memory import WORD
from gossipsim.engines.compiled.numba_internals.pointers import address_of, call, floats_at
from gossipsim.engines.compiled.queue import Queue
from gossipsim.network.lie import Lie
from gossipsim.rules.precision import Rounding
from gossipsim.rules.records import Payload
from gossipsim.rules.running import NOBODY


class DrawnAhead:
    """Stands in for `Draws`."""

    values: list[float]
    used: int
    count: int

    def draw(self) -> float:
        self.used += 1
        return self.values[self.used - 1]

    def left(self) -> int:
        return self.count - self.used


class PayloadHeader:
    """Stands in for `Payload`. The rule's own fields follow it in memory."""

    size_: int


class PayloadKind:
    """An offer, or a follow-up."""

    size: int  # in bytes, as it is counted
    words: int  # in memory
    floats: list[int]  # which of those words hold floats
    float_count: int


class CompiledRule:
    """What all the nodes' copies of the rule share."""

    hooks: int  # the address of one of the functions in `hooks`
    queue: Queue
    room: int  # the address of enough for any node's inbox, and a word for each sender
    offers: PayloadKind
    follow_ups: PayloadKind
    rounding: Rounding | None
    counts_met: bool
    chosen: list[int]  # room for the answer of `choose`
    blanks: list[Payload]  # payloads that nothing refers to
    blank_count: int

    def blank(self, kind: PayloadKind) -> Payload:
        self.blank_count -= 1
        payload = self.blanks[self.blank_count]
        payload.size_ = kind.size
        return payload

    def round(self, payload: Payload, kind: PayloadKind) -> None:
        if self.rounding is not None:
            content = floats_at(address_of(payload) + WORD)
            for place in range(kind.float_count):
                content[kind.floats[place]] = self.rounding.apply(content[kind.floats[place]])

    def told(self, truth: Payload, kind: PayloadKind, lie: Lie) -> Payload:
        told = self.blank(kind)
        said = floats_at(address_of(told) + WORD)
        known = floats_at(address_of(truth) + WORD)
        for word in range(kind.words):
            said[word] = known[word]
        for place in range(kind.float_count):
            said[kind.floats[place]] = lie.about(known[kind.floats[place]])
        self.round(told, kind)
        return told


class RuleCaller:
    """Stands in for `RunningRule`."""

    shared: CompiledRule
    node: int  # the address of the node's variables
    links: int  # and that of its variables for each neighbour
    met: int
    places: list[int]
    chooses: bool
    follows_up: bool
    per_neighbour: bool
    audience: int
    fanout: int

    def _call(self, hook: int, place: int, first: int, second: int) -> None:
        node, links, now = self.node, self.links, self.shared.queue.now
        call(self.shared.hooks, (hook, now, node, links, self.met, place, first, second))

    def offer(self, slot: int) -> Payload:
        out = self.shared.blank(self.shared.offers)
        self._call(OFFER, self.places[slot], address_of(out), 0)
        self.shared.round(out, self.shared.offers)
        return out

    def absorb(self, slot: int, mine: Payload, theirs: Payload) -> None:
        self._call(ABSORB, self.places[slot], address_of(mine), address_of(theirs))

    def absorb_round(self, inbox: list[Payload | None], first: int, count: int) -> None:
        self._call(ABSORB, first, address_of(inbox), self.shared.room)

    def tick(self) -> None:
        self._call(TICK, 0, 0, 0)

    def send(self, slot: int) -> Payload | None:
        out = self.offer(slot)
        return None if out.size_ == DECLINED else out

    def receive(self, slot: int, theirs: Payload) -> None:
        self._call(ABSORB, self.places[slot], address_of(theirs), 0)

    def follow_up(self) -> Payload | None:
        if not self.follows_up:
            return None
        out = self.shared.blank(self.shared.follow_ups)
        self._call(FOLLOW_UP, 0, address_of(out), 0)
        self.shared.round(out, self.shared.follow_ups)
        return out

    def note(self, slot: int, theirs: Payload) -> None:
        self._call(NOTE, self.places[slot], address_of(theirs), 0)

    def observe_into(self, out: int) -> None:
        self._call(OBSERVE, 0, out, 0)

    def new_reading(self, previous: int) -> None:
        self._call(NEW_READING, 0, previous, 0)

    def meet(self, neighbour: int) -> None:
        self.met += 1
        self._call(MEET, self.met - 1, neighbour, 0)

    def greet(self) -> None:
        if self.shared.counts_met:
            self._call(SET_DEGREE, 0, self.met, 0)
        self._call(GREET, self.met - 1, 0, 0)

    def see(self, slot: int, near: bool) -> None:
        self._call(SEE, self.places[slot], near, 0)

    def count_in_range(self, count: int) -> None:
        if not self.shared.counts_met:
            self._call(SET_DEGREE, 0, count, 0)

    def choose(self) -> int:
        self._call(CHOOSE, 0, address_of(self.shared.chosen), 0)
        place, slot = self.shared.chosen[0], 0
        if place == NOBODY:
            return NOBODY
        while self.places[slot] != place:
            slot += 1
        return slot

    def every_tick(self, tick: int) -> None:
        self._call(EVERY_TICK, 0, tick, 0)
