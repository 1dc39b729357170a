"""A rule's running copy on one node."""

import copy
from collections.abc import Iterator
from numbers import Number
from typing import Any, Protocol, get_args

import numpy as np

from gossipsim.base.arrays import Floats, by_slot
from gossipsim.base.errors import mistake_in
from gossipsim.rules.declining import DECLINED
from gossipsim.rules.precision import full_floats_in
from gossipsim.rules.program import Program
from gossipsim.rules.records import CopyingPayload, Payload, Record
from gossipsim.rules.rule import Audience, Hook


class _WatchedLinks(list[Record]):
    """Notes when a rule reaches into it, since only then can other neighbours' records change."""

    reached = True

    def __getitem__(self, place: Any) -> Any:
        self.reached = True
        return super().__getitem__(place)

    def __iter__(self) -> Iterator[Record]:
        self.reached = True
        return super().__iter__()


class PeakMemory:
    """Follows the size of a user's rule's state, which may grow and shrink at any update."""

    def __init__(self, program: Program, node: Record, links: list[Record], most: int) -> None:
        self._program, self._node, self._records = program, node, links
        self.links = _WatchedLinks(links)
        self._link_sizes: list[int] = []
        self.most = most
        self.count()

    def add(self, link: Record) -> None:
        """It has just been added to the records."""
        self.links.append(link)
        self._link_sizes.append(self._program.bytes_in(link))

    def count(self, place: int | None = None) -> None:
        """Call after each update, with the place of the partner's record if there was a partner."""
        bytes_in = self._program.bytes_in
        if self.links.reached:
            self._link_sizes, self.links.reached = list(map(bytes_in, self._records)), False
        elif place is not None and self._records:
            self._link_sizes[place] = bytes_in(self._records[place])
        own = bytes_in(self._program.state_of(self._node).values())
        self.most = max(self.most, own + sum(self._link_sizes))


_PLACES = int | float | np.integer  # a variable of the node may hold one as a float
_WATCHED_OFFERS = 3  # at each node, for a user's rule
AUDIENCES = get_args(Audience)
TO_ONE, TO_EACH, TO_ALL = range(3)
NOBODY = UNMET = -1  # in place of a slot, and of the place of a record


class Clock(Protocol):
    @property
    def now(self) -> float: ...


class RunningRule:
    """One node's state under a rule. A protocol calls this, and never the rule itself."""

    __slots__ = (
        "_clock",
        "_first_link",
        "_follow_up_bytes",
        "_index",
        "_linked",
        "_links",
        "_offer_bytes",
        "_peak",
        "_rule",
        "_watched",
        "chooses",
        "follows_up",
        "links",
        "met",
        "node",
        "places",
        "program",
    )

    def __init__(self, program: Program, index: int, clock: Clock | None = None) -> None:
        rule = program.rule
        self.program, self._index, self._clock = program, index, clock if rule.timed else None
        self.follows_up = rule.follow_up is not None
        self._rule, self._linked = rule, rule.per_neighbour
        self._watched = 0 if rule.built_in else _WATCHED_OFFERS
        # A built-in rule's messages are all alike, so one count serves.
        self._offer_bytes = self._follow_up_bytes = 0
        self._peak: PeakMemory | None = None  # not for state that never changes its size
        self.chooses, graph = rule.choose is not None, program.graph
        # `places` says by slot where each of the `met` neighbours has its record in `links`.
        self.met, self.places = graph.degrees.item(index), program.slots
        if graph.changes is not None:
            self.met, self.places = 0, by_slot(UNMET, self.met)
        self._start()
        for name, values in program.told_of_links.items():
            for link, value in zip(self._links, values[graph.offsets[index] :].data):
                setattr(link, name, value)

    def _start(self, reading: Floats | None = None, degree: int | None = None) -> None:
        program, now = self.program, self._clock.now if self._clock else 0.0
        self.node, link = program.start(self._index, reading, now, degree)
        self._first_link = link if self._linked else None
        if program.on_lists:
            self.node = self._own_copy(self.node)
        self.links = self._links = [self._own_copy(link) for _ in range(self.met * self._linked)]
        if not (program.rule.built_in and program.rule.indexes_only):
            earlier = self._peak.most if self._peak else 0
            self._peak = PeakMemory(program, self.node, self._links, earlier)
            self.links = self._peak.links  # the same records, in a list that notes when it is read

    def restart(self, reading: Floats) -> None:
        """Forget all but the node's reading. Its random generator, if any, goes on."""
        before, links = self.node, self._links
        self._start(reading, before.degree)
        for link, earlier in zip(self._links, links):
            vars(link).update({name: getattr(earlier, name) for name in self._rule.told_of_links})
        if self.program.random:
            vars(self.node)["rng"] = before.rng

    def read(self, reading: Floats) -> None:
        node, previous = self.node, self.node.data
        node.data = reading.tolist() if self.program.on_lists else reading
        if self._rule.new_reading is not None:
            self._tell_time()
            self._rule.new_reading(node, previous)
            if self._peak is not None:
                self._peak.count()

    def meet(self, neighbour: int) -> None:
        """A neighbour is in range for the first time."""
        self.met += 1
        if self._first_link is not None:
            self._links.append(link := self._own_copy(self._first_link))
            if self._rule.ids:
                link.id = neighbour
            if self._peak is not None:
                self._peak.add(link)

    def greet(self) -> None:
        """The neighbour just met was not there at the start."""
        if self._rule.counts_met:
            self.node.degree = self.met
        if self._rule.new_neighbour is not None:
            self._tell_time()
            self._rule.new_neighbour(self.node, *self._links[-1:])
        if self._peak is not None:
            self._peak.count(self.met - 1)

    def see(self, slot: int, near: bool) -> None:
        if "in_range" in self.program.told_of_links:
            self._links[self.places[slot]].in_range = near

    def count_in_range(self, count: int) -> None:
        if not self._rule.counts_met:
            self.node.degree = count

    def choose(self) -> int:
        assert self._rule.choose is not None
        self._tell_time()
        place = self._rule.choose(self.node, self.links)
        if self._peak is not None:
            self._peak.count()
        if place is not None and not (isinstance(place, _PLACES) and place < len(self._links)):
            raise ValueError(f"choose must return a place in `links` or None, not {place!r:.40}")
        if place is None or place < 0 or not self._links[int(place)].in_range:
            return NOBODY
        return self.places.index(int(place))

    def _tell_time(self) -> None:
        if self._clock is not None:
            self.node.now = self._clock.now

    def _own_copy(self, record: Record) -> Record:
        own, on_lists = self.program.blank(), self.program.on_lists
        for name, value in vars(record).items():
            setattr(own, name, value.tolist() if on_lists and type(value) is np.ndarray else value)
        return own

    def offer(self, slot: int) -> Payload:
        if self._clock is not None:
            self._tell_time()
        if not self._offer_bytes:
            return self._inspected_offer(slot)
        out, offer = Payload(), self._rule.offer
        if self._linked:
            offer(self.node, out, self._links[self.places[slot]], self.links)
        else:
            offer(self.node, out)
        out.size_ = self._offer_bytes
        return out

    def _inspected_offer(self, slot: int) -> Payload:
        out, before = self._blank_payload(), _numbers(self.state()) if self._watched else None
        links = (self._links[self.places[slot]], self.links) if self._linked else ()
        answer = self._rule.offer(self.node, out, *links)
        if answer is False or answer is np.False_:
            raise mistake_in(DECLINED, self._rule.offer)
        if self._watched:
            self._watched -= 1
            if _numbers(self.state()) != before:
                raise ValueError(
                    "offer must not change the node, as the exchange may fail; do that in absorb"
                )
        payload = self._sealed(out)
        self._offer_bytes = payload.size_ if self._all_alike() else 0
        return payload

    def absorb(self, slot: int, mine: Payload, theirs: Payload) -> None:
        if self._clock is not None:
            self._tell_time()
        absorb = self._rule.absorb
        if self._linked:
            absorb(self.node, mine, theirs, self._links[self.places[slot]], self.links)
        else:
            absorb(self.node, mine, theirs)
        if self._peak is not None:
            self._peak.count(self.places[slot])

    def absorb_round(self, inbox: list[Payload | None], first: int, count: int) -> None:
        self._tell_time()
        arrived = inbox[first : first + count]
        senders = [slot for slot, theirs in enumerate(arrived) if theirs is not None]
        offers = arrived if len(senders) == count else [arrived[slot] for slot in senders]
        self._rule.absorb(self.node, offers, *((senders, self.links) if self._linked else ()))
        if self._peak is not None:
            self._peak.count()

    @property
    def degree(self) -> int:
        return self.node.degree

    @property
    def per_neighbour(self) -> bool:
        return self._linked

    @property
    def audience(self) -> int:
        return AUDIENCES.index(self._rule.to)

    @property
    def fanout(self) -> int:
        return self.program.fanout

    def tick(self) -> None:
        if self._rule.tick is not None:
            self._run(self._rule.tick, None)

    def send(self, slot: int) -> Payload | None:
        """None if the rule has nothing to say."""
        assert self._rule.send is not None
        out = self._blank_payload()
        answer = self._run(self._rule.send, None if self._rule.to == "all" else slot, out)
        return self._sealed(out) if answer is None or answer else None

    def receive(self, slot: int, theirs: Payload) -> None:
        assert self._rule.receive is not None
        self._run(self._rule.receive, slot, theirs)

    def _run(self, hook: Hook, slot: int | None, *message: Payload) -> Any:
        """Call a hook of a one-way rule, any of which may change the node."""
        self._tell_time()
        links: tuple[Any, ...] = ()
        place = None if slot is None else self.places[slot]
        if self._linked:
            links = (self.links,) if place is None else (self._links[place], self.links)
        answer = hook(self.node, *message, *links)
        if self._peak is not None:
            self._peak.count(place)
        return answer

    def example_message(self) -> Payload:
        """For its size and its fields. It may change the node, so use a spare copy of the rule."""
        if not self.met:
            self.places[0] = 0
            self.meet(0)
            self.count_in_range(1)
        if self._rule.send is None:
            return self.offer(0)
        out = self._blank_payload()
        self.tick()
        self._run(self._rule.send, None if self._rule.to == "all" else 0, out)
        return self._sealed(out)

    def follow_up(self) -> Payload | None:
        if self._rule.follow_up is None:
            return None
        out = self._blank_payload()
        self._rule.follow_up(self.node, out)
        if not self._follow_up_bytes:
            self._follow_up_bytes = self._sealed(out).size_ * self._all_alike()
        else:
            out.size_ = self._follow_up_bytes
        return out

    def note(self, slot: int, theirs: Payload) -> None:
        assert self._rule.note is not None
        self._rule.note(self._links[self.places[slot]], theirs)
        if self._peak is not None:
            self._peak.count(self.places[slot])

    def observe(self) -> Record:
        if self._clock is not None:
            self._tell_time()
        out = self.program.blank()
        if self._linked:
            self._rule.observe(self.node, out, self.links)
        else:
            self._rule.observe(self.node, out)
        return out

    def variables(self) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        """The node's own, and those for each neighbour."""
        return self.program.state_of(self.node), [vars(one) for one in self.links]

    def state(self) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        """A copy of the variables."""
        own, links = self.variables()
        if self.program.on_lists:
            return _copy_of_lists(own), list(map(_copy_of_lists, links))
        return copy.deepcopy((own, links))

    def spare_copy(self) -> "RunningRule":
        """One on which an update can be tried, and the node left as it is."""
        spare, (own, links) = copy.copy(self), self.state()
        if self.program.random:
            own["rng"] = copy.deepcopy(self.node.rng)
        records = [self.program.blank() for _ in range(1 + len(links))]
        for record, variables in zip(records, [vars(self.node) | own, *links]):
            vars(record).update(variables)
        spare.node, spare._peak = records[0], None
        spare.links = spare._links = records[1:]
        return spare

    def bytes_held(self) -> int:
        bytes_in = self.program.bytes_in
        own = bytes_in(self.program.state_of(self.node).values())
        if self._peak is None and self._links:  # a built-in rule's links are all alike
            return own + len(self._links) * bytes_in(self._links[0])
        return own + bytes_in(self._links)

    def most_bytes(self) -> int:
        """The most that the node's variables have taken at any one time."""
        return max(self.bytes_held(), 0 if self._peak is None else self._peak.most)

    def _blank_payload(self) -> Payload:
        return Payload() if self.program.on_lists else CopyingPayload()

    def _all_alike(self) -> bool:
        """Whether later messages need neither counting nor rounding."""
        return self.program.on_lists and not self.program.precision

    def _sealed(self, message: Payload) -> Payload:
        program, content = self.program, vars(message)
        size = program.bytes_in(content.values())
        if program.rounding is not None:
            size -= full_floats_in(content) * (program.float_bytes - program.rounding.size)
            content.update({name: program.rounding.apply_to_all(content[name]) for name in content})
        for value in content.values():
            if type(value) is np.ndarray:
                value.flags.writeable = False  # the sender's copy and a duplicate share it
        object.__setattr__(message, "size_", size)
        return message


def _copy_of_lists(variables: dict[str, Any]) -> dict[str, Any]:
    return {name: value[:] if type(value) is list else value for name, value in variables.items()}


def _numbers(state: tuple[dict[str, Any], list[dict[str, Any]]]) -> list[bytes]:
    values = (value for record in [state[0], *state[1]] for value in record.values())
    return [
        np.asarray(value).tobytes() for value in values if isinstance(value, Number | np.ndarray)
    ]
