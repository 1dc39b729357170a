"""An algorithm, written from one node's point of view."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

from gossipsim.inputs.dataset import Dataset
from gossipsim.rules.parameters import Parameter, declare
from gossipsim.rules.records import Record

Hook = Callable[..., None]

PAPER_STEP = Parameter((0.1, 1.0), above=0)


_PAIRWISE = {
    "start": "node",
    "offer": "node, out",
    "absorb": "node, mine, theirs",
    "observe": "node, out",
}
_ARGUMENTS = {  # by per_neighbour and in_rounds
    (False, False): _PAIRWISE,
    (False, True): _PAIRWISE | {"absorb": "node, inbox"},
    (True, False): {
        "start": "node, link",
        "offer": "node, out, link, links",
        "absorb": "node, mine, theirs, link, links",
        "observe": "node, out, links",
    },
}


class Deployment(NamedTuple):
    """What whoever installs the nodes knows, and may boil down to constants for them."""

    min_degree: int
    data: Dataset
    constants: Mapping[str, float]  # the rule's parameters and the problem's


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
    the neighbours at once.
    """

    name: str
    _: KW_ONLY
    absorb: Hook
    start: Hook = start_at_datum
    offer: Hook = offer_estimate
    observe: Hook = observe_estimate
    parameters: Mapping[str, Parameter | float] = field(default_factory=dict)
    solves: Sequence[str] = ("prox",)  # kinds of problem, or a step that they must have
    summary: str = ""
    per_neighbour: bool = False
    in_rounds: bool = False
    random: bool = False  # gives each node a seeded numpy generator, `node.rng`
    new_reading: Hook | None = None
    timed: bool = False  # gives each node the simulated time, `node.now`

    # The rest serves the built-in rules.
    variant: str | None = None  # the scenario's `rule` key, where one name has several
    set_up: Callable[[Deployment], Mapping[str, float]] | None = None  # more constants
    follow_up: Hook | None = None  # (node, out): a second message, sent after absorbing
    note: Hook | None = None  # (link, theirs): takes in the partner's follow-up
    every_tick: Hook | None = None  # (node, t): runs at all nodes before each meeting
    indexes_only: bool = False  # after `start`, vectors may be lists that only `[:]` copies

    def __post_init__(self) -> None:
        declare(self.parameters)
        if isinstance(self.solves, str):
            object.__setattr__(self, "solves", (self.solves,))
        if self.per_neighbour and self.in_rounds:
            raise ValueError("a rule cannot be both per_neighbour and in_rounds")
        optional = {"new_reading": "node, previous"} if self.new_reading else {}
        for hook, names in (_ARGUMENTS[self.per_neighbour, self.in_rounds] | optional).items():
            try:
                inspect.signature(getattr(self, hook)).bind(*names.split(", "))
            except TypeError:
                raise TypeError(f"this rule needs a function {hook}({names})") from None

    @property
    def built_in(self) -> bool:
        hooks = filter(callable, vars(self).values())
        return all(str(getattr(hook, "__module__", "")).startswith("gossipsim.") for hook in hooks)
