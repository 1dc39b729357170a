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
    """A node of your own. Subclass it, and write the hooks that you need; all are optional.

    A node is given `id`, `neighbours`, `data`, `now` and `rng`; its parameters, by name; and the
    problem's rows, as `features` and `targets`. `gossipsim.prox`, `gradient` and `descend` take
    `self` for their node. Whatever else it puts on `self` counts as its memory, as do its timers.

    solves
        The kinds of problem that it is for, or a step that they must have. By default any.
    parameters
        The keys that a scenario may set, with their defaults.
    reaches
        With "anyone", it may send to any id, and the topology only says whom it knows at first.
    """

    __slots__ = ("__dict__", "_machine")

    solves: Sequence[str] = (ANY_PROBLEM,)
    parameters: Mapping[str, Parameter | Value] = MappingProxyType({})
    reaches: Reach = "neighbours"

    _machine: Any  # which runs it

    def start(self) -> None:
        """Sets the state. After a reboot it runs again, on a node that has forgotten everything."""

    def on_tick(self) -> None:
        """Its clock has ticked. Unless it reaches anyone, a tick passes while it is all alone."""

    def on_message(self, sender: int, message: Message) -> None:
        """A message has arrived, with its `kind` and its fields as attributes."""

    def on_timer(self, name: Any) -> None:
        """A timer has run out. If the node was down then, it rings once the node is up."""

    def on_reading(self, previous: Floats) -> None:
        """`data` has just changed."""

    def on_link(self, neighbour: int, in_range: bool) -> None:
        """On a changing graph, a neighbour has come into range or has left it."""

    def observe(self, out: Any) -> None:
        """Tells the simulator `out.estimate`, which is by default `self.x`, or else `self.data`.

        It may also set `out.conserved`, and any other numbers or vectors that a `Metric` needs.
        """

    def send(self, to: int, kind: str, **fields: Any) -> None:
        """Sends a copy of the fields. They are what it costs; the kind is part of the header."""
        self._machine.send(to, kind, fields)

    def broadcast(self, kind: str, **fields: Any) -> None:
        """Sends to all the neighbours. It counts as one message, and each link may lose it."""
        self._machine.broadcast(kind, fields)

    def set_timer(self, name: Hashable, delay: float) -> None:
        """Has `on_timer(name)` run in so many seconds. It replaces any timer of that name."""
        self._machine.set_timer(name, delay)

    def cancel_timer(self, name: Hashable) -> None:
        """Does nothing if no timer of that name is pending."""
        self._machine.timers.pop(name, None)

    @property
    def id(self) -> int:
        """Its place among the nodes, counted from 0."""
        return self._machine.index

    @property
    def neighbours(self) -> list[int]:
        """A new list of the ids that are in range, the lowest first."""
        return self._machine.neighbours()

    @property
    def data(self) -> Floats:
        """A copy of its reading, as a vector; or for a model, of the first one."""
        return self._machine.rule.data()

    @property
    def now(self) -> float:
        """The simulated time, in seconds."""
        return self._machine.now()

    @property
    def rng(self) -> np.random.Generator:
        """Its own seeded generator."""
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
