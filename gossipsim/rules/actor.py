"""Any node at all: one that answers messages, sets timers, and may learn addresses."""

import difflib
import inspect
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from types import MappingProxyType, SimpleNamespace
from typing import TYPE_CHECKING, Any, Literal, NoReturn, get_args

import numpy as np

from gossipsim.base.arrays import Floats
from gossipsim.rules.parameters import Parameter, Value, declare
from gossipsim.rules.rule import ANY_PROBLEM, Rule, Style

Reach = Literal["neighbours", "anyone"]

_HOOKS = ("start", "on_tick", "on_message", "on_timer", "on_reading", "on_link", "observe")


class Message(SimpleNamespace):
    """Has the `kind` and the fields that its sender gave it. It is the receiver's own copy."""

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"this {vars(self).get('kind')} message has no field {name!r}")


class Actor:
    """A node whose whole program you write, with its own messages and timers.

    Subclass it, and write the hooks that you need. All of them are optional. They are `start`,
    `on_tick`, `on_message`, `on_timer`, `on_reading`, `on_link` and `observe`. A hook may call
    `send`, `broadcast`, `set_timer` and `cancel_timer`. It may also call `gossipsim.prox`,
    `gossipsim.gradient` and `gossipsim.descend`, with `self` for the node. The scenario's
    `protocol` does not apply to an actor, so it must itself send again what is lost.

    **What it is given.** A node has `id`, `neighbours`, `data`, `now` and `rng`, and each of its
    parameters by name. If the data are rows of a table, it also has `features` and `targets`.

    Nodes share nothing. Each gets its own copy of every message, and of any list, dict or set among
    the class attributes. The globals of your module are not copied, so keep no state there.

    **What it is charged.** Its memory is the most that it ever had on `self`, beyond what it was
    given. A number takes `network.float_bytes`, a flag one byte, and text a byte for each letter. A
    dict pays for its keys and its values. Each pending timer takes one number, and its name too
    unless that is a word. The state is measured after every hook, so a large one slows the run.

    A message costs its fields, counted in the same way, and the header, which includes its kind.
    Each message that arrives counts as an exchange.

    **Mistakes.** An error in a hook fails that trial, and the report gives your file and line. So
    does a *storm*, which is over 500,000 messages and timers at one instant, or as many messages on
    their way at once. A large network is allowed ten more for each node and link.

    **The stop.** After the stop, no tick or timer comes. The messages on their way still arrive,
    and each may be answered to its sender, up to three times in a row. Nothing else is sent.

    Attributes:
        solves: The problems that it fits. Name them, as in `["mean"]`, or name the function that
            they must supply, which is `"prox"`, `"descend"` or `"gradient"`. By default it fits
            any problem.
        parameters: The settings that a scenario may give it. Each name maps to its default, or to
            a `Parameter`, which also has bounds.
        reaches: Whom it may send to. The default is `"neighbours"`. With `"anyone"`, a node may
            send to any id, as on the internet, and the topology only says which ids are in its
            `neighbours`. Every pair then has the network's latency and loss, and a partition
            divides all pairs. `network.links`, and a fault that lists `links`, describe only the
            graph's own links. Such an actor cannot have a radio.

    Example:
        This node spreads the largest reading that it has heard of::

            class Largest(Actor):
                def start(self):
                    self.x = self.data[0]

                def on_tick(self):
                    self.broadcast("LARGEST", x=self.x)

                def on_message(self, sender, message):
                    self.x = max(self.x, message.x)
    """

    __slots__ = ("__dict__", "_machine")

    solves: Sequence[str] = (ANY_PROBLEM,)
    parameters: Mapping[str, Parameter | Value] = MappingProxyType({})
    reaches: Reach = "neighbours"

    _machine: Any  # which runs it

    def start(self) -> None:
        """Sets the node's variables.

        It runs at first, and again after a reboot, which forgets all the node's variables and
        timers. If the node is down then, it runs once more when the node comes up, and only that
        run sends anything.
        """

    def on_tick(self) -> None:
        """Runs when the node's clock ticks.

        Unless the node reaches anyone, a tick passes while no neighbour is in range, so use a timer
        for work that must go on.
        """

    def on_message(self, sender: int, message: Message) -> None:
        """Runs when a message arrives.

        Args:
            sender: The id of the node that sent it.
            message: The node's own copy, which has its `kind` and its fields as attributes.
        """

    def on_timer(self, name: Any) -> None:
        """Runs when a timer runs out. If the node is asleep then, it runs when the node wakes."""

    def on_reading(self, previous: Floats) -> None:
        """Runs when `data` has just changed, and gets the reading before it.

        A node that is down is still told, but sends nothing.
        """

    def on_link(self, neighbour: int, in_range: bool) -> None:
        """Runs on a changing graph, when a neighbour has come into range or has left it.

        A node that is down is still told, but sends nothing.
        """

    def observe(self, out: Any) -> None:
        """Tells the simulator what to measure, by setting attributes of `out`.

        `out.estimate` is by default `self.x`, or else the node's reading. It may also set
        `out.conserved`, the node's share of a sum that should never move, and any other numbers or
        lists that a `Metric` needs. It must always set the same ones, of the same length.
        """

    def send(self, to: int, kind: str, **fields: Any) -> None:
        """Sends a message to one node.

        Args:
            to: The receiver's id. The message is lost if that node is out of range, and it is a
                mistake if the two can never have a link.
            kind: A word that tells the receiver what sort of message this is.
            **fields: What the message carries. The receiver gets a copy.
        """
        self._machine.send(to, kind, fields)

    def broadcast(self, kind: str, **fields: Any) -> None:
        """Sends to all the neighbours, as `send` does to one.

        It counts as one message, and each link may lose it.
        """
        self._machine.broadcast(kind, fields)

    def set_timer(self, name: Hashable, delay: float) -> None:
        """Has `on_timer(name)` run later. This replaces any pending timer of that name.

        Args:
            name: A word, a number or a tuple.
            delay: The simulated seconds from now.
        """
        self._machine.set_timer(name, delay)

    def cancel_timer(self, name: Hashable) -> None:
        """Cancels the timer of this name, if one is pending."""
        self._machine.timers.pop(name, None)

    @property
    def id(self) -> int:
        """The node's number, counted from 0 in the order of the graph's nodes."""
        return self._machine.index

    @property
    def neighbours(self) -> list[int]:
        """A new list of the ids that are in range, the lowest first."""
        return self._machine.neighbours()

    @property
    def data(self) -> Floats:
        """A copy of its reading as a vector, or with rows of a table, of the first model."""
        return self._machine.rule.data()

    @property
    def now(self) -> float:
        """The simulated time, in seconds."""
        return self._machine.now()

    @property
    def rng(self) -> np.random.Generator:
        """Its own seeded numpy generator."""
        return self._machine.rule.rng

    def __init_subclass__(cls) -> None:
        if cls.reaches not in get_args(Reach):
            raise ValueError(f"`reaches` must be 'neighbours' or 'anyone', not {cls.reaches!r}")
        for name in declare(cls.parameters).keys() & dir(Actor):
            raise ValueError(f"a parameter cannot be called {name!r}")
        for name in _HOOKS:
            _require_like(getattr(Actor, name), getattr(cls, name))
        unwritten = [name for name in _HOOKS if getattr(cls, name) is getattr(Actor, name)]
        for name in filter(lambda name: inspect.isfunction(vars(cls)[name]), vars(cls)):
            if name.startswith("on") and (
                meant := difflib.get_close_matches(name, unwritten, 1, 0.9)
            ):
                raise TypeError(f"nothing would call {name}; did you mean {meant[0]}?")

    def __deepcopy__(self, memo: Any) -> NoReturn:
        raise TypeError("a message cannot hold a node, or one of its methods")

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


def _require_like(model: Callable[..., Any], hook: Any) -> None:
    names = list(inspect.signature(model).parameters)
    wanted = f"{model.__name__}({', '.join(names)})"
    try:
        inspect.signature(hook).bind(*names)
    except TypeError:
        raise TypeError(f"an actor's hook must be {wanted}") from None
    if inspect.isgeneratorfunction(hook) or inspect.iscoroutinefunction(hook):
        raise TypeError(f"{wanted} cannot wait; use set_timer")


@dataclass(frozen=True, eq=False, kw_only=True)
class ActorRule(Rule):
    """An `Actor` class, in the form in which scenarios and results know every algorithm."""

    actor: type[Actor]
    machine: Any = None  # for a built-in one, its subclass of `Acting`

    @classmethod
    def of(cls, actor: type[Actor], name: str, **facts: Any) -> "ActorRule":
        own: dict[str, Any] = {"start": actor.start, "observe": actor.observe}
        own |= {"solves": actor.solves, "parameters": dict(actor.parameters)}
        return cls(name, actor=actor, random=True, **own, **facts)

    @property
    def style(self) -> Style:
        return Style.ACTOR


@cache
def _rule_of(actor: type[Actor]) -> ActorRule:
    return ActorRule.of(actor, actor.__name__)


def as_rule(thing: Any) -> Any:
    """An `Actor` class becomes its `ActorRule`, always the same one. All else stays as it is."""
    is_actor = isinstance(thing, type) and issubclass(thing, Actor) and thing is not Actor
    return _rule_of(thing) if is_actor else thing


def reaches_anyone(rule: Rule) -> bool:
    return isinstance(rule, ActorRule) and rule.actor.reaches == "anyone"
