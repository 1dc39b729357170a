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
    """An algorithm, written as a few functions that say what one node keeps, sends and updates.

    These functions are the rule's *hooks*. The ones that you give decide how its nodes meet:

    - **In pairs**, with `offer` and `absorb`. At its tick a node picks a neighbour, the two swap
      offers by the scenario's protocol, and both update.
    - **In rounds**, with the same two hooks and `in_rounds=True`. Each node sends its offer to all
      its neighbours, and updates once it has all of theirs.
    - **One way**, with `send` and `receive`. A node sends at its tick, and expects no reply.

    For a node that answers at once, forwards messages or sets timers, write an `Actor` instead.

    **The node.** Every hook gets `node`, on which it reads and sets attributes. At first a node
    has the parameters of the rule and of the problem, each by its name, and these:

    - `data` is its reading. It is a numpy vector, even if the reading is a single number.
    - `degree` is its number of neighbours. On a directed graph, it counts those that the node can
      send to.
    - If the data are rows of a table, it has `features` and `targets`, and `data` is the model to
      start from, which is all zeros unless the problem has a `start`. The problems `lasso` and
      `regression` have no `data`.
    - If it holds several readings, it has them as `readings`, in ascending order, and `data` is
      their quantile.
    - With several readings, `logistic` or `least-squares`, it also has `row_count`, its number of
      rows or readings, and `row_weight`, which is 1 divided by the mean of `row_count` over the
      nodes.

    So a rule that starts at `node.data`, and works through `gossipsim.prox` or
    `gossipsim.gradient`, needs no change for learning or for several readings.

    **What it is charged.** Whatever else you put on `node` is counted as its memory, and whatever
    you put on a message `out` is counted as that message's size. Each value counts by its type, so
    an `int8` is one byte. Assigning an array to either makes a copy, and the messages that a node
    gets are read-only.

    **A record for each neighbour.** With `per_neighbour=True`, `links` holds a record of variables
    for each neighbour, and `link` is the record of the present partner. Every record begins as a
    copy of the `link` that `start` filled in. On a directed graph, there is a record for every
    neighbour in either direction. On a changing graph, `links` holds the neighbours that have come
    into range so far, in that order, so it may be empty. The hooks take more arguments, and
    `start`, `offer` and `observe` no longer have defaults::

        start(node, link)
        offer(node, out, link, links)
        absorb(node, mine, theirs, link, links)    # in pairs
        absorb(node, inbox, senders, links)        # in rounds
        send(node, out, link, links)
        send(node, out, links)                     # with to="all"
        receive(node, theirs, link, links)
        tick(node, links)
        observe(node, out, links)
        new_neighbour(node, link)

    In rounds, `offer` then runs once for each neighbour, so each can get a different message, and
    `links[senders[k]]` is the record of the neighbour that sent `inbox[k]`.

    **Compiling.** Any Python runs on the actor engine. The compiled engine needs hooks, other than
    `start`, that numba can compile; helper functions need no decorator. The rule must also keep to
    these limits:

    - Its variables are numbers or numpy arrays. All are set in `start`, and never change their
      shape. Single numbers are stored as floats.
    - Assigning to a vector overwrites it in place. To keep the old value, write
      `old = node.x.copy()`.
    - Its parameters are numbers or flags, and it does not change them.
    - It sets the same fields in every message.
    - Outside `start`, it draws random numbers only from `node.rng`, which gives the same ones on
      both engines. Most of a generator's methods compile, and `choice` does so without `p`.

    Args:
        name: What the results call the rule, unless the scenario gives it a `label`.
        start: `start(node)` sets the node's variables, at first and after a reboot. By default it
            sets `node.x = node.data`. On a changing graph it sees only the degree of that moment,
            so work out anything that depends on the degree when you use it.
        offer: `offer(node, out)` fills the message `out`, by default with `out.x = node.x`. It
            must not change the node, since the exchange may fail. It may not return `False`, since
            the partner waits for the message.
        absorb: `absorb(node, mine, theirs)` updates the node from its own offer and its partner's.
            Both ends run it. If the scenario's `precision` rounds messages, `mine` has the numbers
            as the partner got them, so a rule that conserves a sum should take its own from there.
            In rounds the hook is `absorb(node, inbox)`, and gets a list of the offers of the nodes
            that send to this one. Under a deadline, some may be missing from the list.
        in_rounds: Makes the rule work in rounds.
        send: `send(node, out)` fills a one-way message at the node's tick. Unlike `offer`, it may
            change the node. If it returns `False`, nothing is sent.
        receive: `receive(node, theirs)` takes in a one-way message.
        tick: `tick(node)` is optional, and runs once at each tick of a one-way rule, before any
            `send`.
        to: Who gets a one-way message. With `"one"`, the default, it goes to one random neighbour;
            or if the rule has a parameter `fanout`, `send` runs for that many different ones. With
            `"each"`, `send` runs once for each neighbour. With `"all"`, it runs once, and one
            broadcast goes to all the neighbours.
        observe: `observe(node, out)` tells the simulator what to measure. It sets `out.estimate`,
            by default to `node.x`. It may set `out.conserved`, the node's share of a sum over all
            the nodes that should never move, and any other field that a `Metric` needs.
        new_reading: `new_reading(node, previous)` is optional. It runs when `node.data` has just
            changed, and gets the reading before it. A rule needs it to follow changing readings if
            it uses `node.data` only in `start`. A reading may come between `offer` and `absorb`,
            so such a rule should add its update to `node.x`, and not overwrite that.
        parameters: The settings that a scenario may give the rule. Each name maps to its default,
            or to a `Parameter`, which also has bounds.
        solves: The problems that the rule fits. Name them, as in `["mean"]`, or name the function
            that they must supply, which is `"prox"`, `"descend"` or `"gradient"`. By default it
            fits all that have a prox.
        summary: The line that `gossipsim list` prints about a built-in rule.
        per_neighbour: Gives each node a record for each neighbour, as described above.
        random: Gives each node a seeded numpy generator, `node.rng`.
        timed: Gives each node the simulated time, `node.now`.
        ids: Gives each node `node.id`. With `per_neighbour`, it also gives `link.id` in every hook
            but `start`. Ids count from 0, in the order of `nodes.csv`. They count as memory, and
            as bytes if you put them in a message.
        needs_replies: Refuses directed graphs, for a rule that is wrong on them. Without it, a
            one-way rule or one in rounds runs on them.
        choose: `choose(node, links)` is optional, and picks the partner of a tick by returning its
            place in `links`. The tick passes if the place is negative or `None`, or if that link
            is out of range. It needs `per_neighbour`, and implies `sees_range`.
        sees_range: With `per_neighbour`, gives each record the flag `link.in_range`, which counts
            as memory.
        degree: What `node.degree` counts on a changing graph. With `"met"`, it counts the
            neighbours that have come into range so far, and is at least 1. That is the default for
            a rule that meets in pairs. With `"in range"`, the default for other rules, it counts
            those that the node can send to now, or in this round, and may be 0.
        new_neighbour: `new_neighbour(node)` is optional. On a changing graph, it runs when a
            neighbour first comes into range after the start.

    The other arguments serve the built-in rules.

    Example:
        In this rule, each node moves a part of the way towards its partner::

            def absorb(node, mine, theirs):
                node.x = node.x + node.pull * (theirs.x - mine.x)


            rule = Rule("timid", absorb=absorb, solves=["mean"], parameters={"pull": 0.25})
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
