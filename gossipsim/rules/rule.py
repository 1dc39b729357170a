"""An algorithm, written from one node's point of view."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from enum import StrEnum
from typing import Any, Literal, NamedTuple, get_args

from gossipsim.inputs.dataset import Dataset
from gossipsim.rules.parameters import Parameter, Value, declare
from gossipsim.rules.precision import Rounding
from gossipsim.rules.records import Record

Hook = Callable[..., Any]

PAPER_STEP = Parameter((0.1, 1.0), above=0)
ANY_PROBLEM, ANY_ANSWER = "any problem", "any problem with a central answer"  # in `solves`

Audience = Literal["one", "each", "all"]  # of a one-way message
Degree = Literal["met", "in range"]  # what `node.degree` counts on a changing graph
Trait = Literal[  # what the notes, the findings and the manual know of a rule
    "survives loss",
    "ignores new readings",
    "restarts its sum",  # so its conserved sum may move for a while
    "made for a fixed graph",  # it runs on a changing one, but may diverge
    "steps at each meeting",  # so a node that meets more often weighs more
    "amounts on links grow",  # without bound, so a fault does more harm in an old network
    "slows with age",  # it divides by a count that grows for ever
]
MENDS_ITS_SUM: set[Trait] = {"survives loss", "restarts its sum"}  # it moves, and comes back


class Style(StrEnum):
    """How a rule's nodes meet. It follows from the rule's keywords."""

    PAIRS = "pairs"
    ROUNDS = "rounds"
    ONE_WAY = "one-way"
    ACTOR = "actor"  # as it likes


def absorb_nothing(*arguments: Any) -> None:
    """Stands for the `absorb` that a one-way rule does without."""


class Deployment(NamedTuple):
    """What whoever installs the nodes knows, and may boil down to constants for them."""

    min_degree: int
    data: Dataset
    constants: Mapping[str, float]  # the rule's parameters and the problem's
    rounding: Rounding | None  # of messages


def start_at_datum(node: Record) -> None:
    node.x = node.data


def offer_estimate(node: Record, out: Record) -> None:
    out.x = node.x


def offer_vector(node: Record, out: Record) -> None:
    out.x = node.x[:]


def observe_estimate(node: Record, out: Record) -> None:
    out.estimate = node.x


@dataclass(frozen=True, eq=False)
class Rule:
    """What a node keeps, what it offers a partner, and how it absorbs the partner's offer.

    `node` holds `data`, `degree`, the parameters by name, and whatever `start` puts there.

    start(node)
        Sets the state. By default `node.x = node.data`.
    offer(node, out)
        Fills the message `out`, and leaves the state alone, since the exchange may fail.
        By default `out.x = node.x`.
    absorb(node, mine, theirs)
        Updates the state from both offers. The partner does the same.
    observe(node, out)
        Tells the simulator `out.estimate`, by default `node.x`; and optionally
        `out.conserved`, whose sum over the nodes should never move.
    new_reading(node, previous)
        Optional. Runs when `node.data` has just changed, and gets the reading before it.

    With `per_neighbour`, a node has a record for each neighbour, and the hooks are
    start(node, link), offer(node, out, link, links), absorb(node, mine, theirs, link, links)
    and observe(node, out, links). With `in_rounds`, absorb(node, inbox) gets the offers of all
    the neighbours at once. With both it is absorb(node, inbox, senders, links), where
    `links[senders[k]]` is the record of the neighbour that sent `inbox[k]`.

    A one-way rule has these in place of `offer` and `absorb`:

    send(node, out)
        Runs at the node's tick, fills the message, and may change the state. If it returns
        False, nothing is sent. The message goes `to` "one" neighbour picked at random (or to as
        many as a parameter `fanout` says), to "each" with a call for each, or to "all" at once.
    receive(node, theirs)
        Takes in a message.
    tick(node)
        Optional. Runs once at each tick, before any `send`.

    With `per_neighbour` they are send(node, out, link, links), receive(node, theirs, link, links)
    and tick(node, links). A message to "all" has no one link, so it is send(node, out, links).

    On a changing graph, `links` holds the neighbours that have come into range so far.
    `node.degree` counts those "met" (but is 1 at least) or those "in range" now, as `degree` says;
    by default the first for a rule that meets in pairs, and otherwise the second.

    new_neighbour(node), or with `per_neighbour` new_neighbour(node, link)
        Optional. Runs when a neighbour first comes into range after the start.
    choose(node, links)
        Optional, with `per_neighbour`. Returns the place in `links` of a tick's partner. The tick
        passes if that link is out of range, or if it returns None.
    """

    name: str
    _: KW_ONLY
    absorb: Hook = absorb_nothing
    start: Hook = start_at_datum
    offer: Hook = offer_estimate
    observe: Hook = observe_estimate
    parameters: Mapping[str, Parameter | Value] = field(default_factory=dict)
    solves: Sequence[str] = ("prox",)  # kinds of problem, or a step that they must have
    summary: str = ""
    per_neighbour: bool = False
    in_rounds: bool = False
    random: bool = False  # gives each node a seeded numpy generator, `node.rng`
    new_reading: Hook | None = None
    timed: bool = False  # gives each node the simulated time, `node.now`
    send: Hook | None = None
    receive: Hook | None = None
    tick: Hook | None = None
    to: Audience = "one"
    needs_replies: bool = False  # one-way or in rounds, it is wrong unless links run both ways
    degree: Degree | None = None
    new_neighbour: Hook | None = None
    choose: Hook | None = None
    sees_range: bool = False  # gives each link `link.in_range`, as `choose` does too
    ids: bool = False  # gives `node.id` and `link.id`, which count from 0

    # The rest serves the built-in rules.
    variant: str | None = None  # the scenario's `rule` key, where one name has several
    set_up: Callable[[Deployment], Mapping[str, float]] | None = None  # more constants
    follow_up: Hook | None = None  # (node, out): a second message, sent after absorbing
    note: Hook | None = None  # (link, theirs): takes in the partner's follow-up
    every_tick: Hook | None = None  # (node, t): runs at all nodes before each meeting
    needs_every_message: bool = False  # so its rounds can have no deadline
    needs_fixed_graph: bool = False
    needs_one_reading: bool = False  # at each node, though its problem may take several
    collects: Literal["flooding", "tree"] | None = None  # it is no gossip, but this baseline
    ratio: tuple[str, str] | None = None  # the fields of a value and of the weight that divides it
    traits: Sequence[Trait] = ()
    indexes_only: bool = False  # after `start`, vectors may be lists that only `[:]` copies

    def __post_init__(self) -> None:
        declare(self.parameters)
        if isinstance(self.solves, str):
            object.__setattr__(self, "solves", (self.solves,))
        if self.to not in get_args(Audience):
            raise ValueError(f"`to` must be 'one', 'each' or 'all', not {self.to!r}")
        if self.degree not in (None, *get_args(Degree)):
            raise ValueError(f"`degree` must be 'met' or 'in range', not {self.degree!r}")
        if (self.choose or self.sees_range) and not self.per_neighbour:
            raise TypeError("a rule with choose or sees_range needs per_neighbour=True")
        if self.choose and (self.in_rounds or self.to != "one" or "fanout" in self.parameters):
            raise TypeError("choose is for a rule that addresses one neighbour at a tick")
        absorbs = self.absorb is not absorb_nothing
        swaps_offers = absorbs or self.in_rounds or self.offer is not offer_estimate
        if self.style is Style.ONE_WAY and swaps_offers:
            raise TypeError("a rule with send, receive or tick has no offer, absorb or rounds")
        if self.style in (Style.PAIRS, Style.ROUNDS) and not absorbs:
            raise TypeError("a rule needs a function absorb, or else send and receive")
        for hook, names in self._arguments().items():
            try:
                inspect.signature(getattr(self, hook)).bind(*names.split(", "))
            except TypeError:
                raise TypeError(f"this rule needs a function {hook}({names})") from None

    def _arguments(self) -> dict[str, str]:
        """For each hook that this rule must have, or has chosen to."""
        link, links = (", link", ", links") if self.per_neighbour else ("", "")
        hooks = {"start": f"node{link}", "observe": f"node, out{links}"}
        if self.style is Style.ONE_WAY:
            hooks["send"] = f"node, out{links}" if self.to == "all" else f"node, out{link}{links}"
            hooks["receive"] = f"node, theirs{link}{links}"
        else:
            hooks["offer"] = f"node, out{link}{links}"
            hooks["absorb"] = f"node, mine, theirs{link}{links}"
        if self.style is Style.ROUNDS:
            hooks["absorb"] = "node, inbox, senders, links" if self.per_neighbour else "node, inbox"
        optional = {"tick": f"node{links}", "new_reading": "node, previous"}
        optional |= {"new_neighbour": f"node{link}", "choose": "node, links"}
        return hooks | {name: names for name, names in optional.items() if getattr(self, name)}

    @property
    def style(self) -> Style:
        if self.send or self.receive or self.tick:
            return Style.ONE_WAY
        if self.collects:
            return Style.ACTOR
        return Style.ROUNDS if self.in_rounds else Style.PAIRS

    @property
    def counts_met(self) -> bool:
        return self.degree == "met" if self.degree else self.style is Style.PAIRS

    @property
    def told_of_links(self) -> list[str]:
        """The fields of a link's record that the simulator fills in."""
        told = {"id": self.ids, "in_range": self.sees_range or self.choose is not None}
        return [name for name in told if told[name] and self.per_neighbour]

    @property
    def one_way(self) -> bool:
        return self.style is Style.ONE_WAY

    @property
    def can_be_quiet(self) -> bool:
        """Whether a node speaks only at its ticks, or when it is spoken to."""
        return self.style in (Style.PAIRS, Style.ONE_WAY)

    def way_of_meeting(self, protocol: str) -> str:
        """What reports call the protocol, which only rules that swap offers in pairs follow."""
        return protocol if self.style is Style.PAIRS else self.collects or self.style.value

    @property
    def built_in(self) -> bool:
        hooks = filter(callable, vars(self).values())
        return all(str(getattr(hook, "__module__", "")).startswith("gossipsim.") for hook in hooks)
