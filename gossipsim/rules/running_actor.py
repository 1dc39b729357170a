"""An actor's running copy on one node: what it is given, what it holds, and what it sends."""

import copy
import inspect
from collections.abc import Sized
from functools import cached_property
from typing import Any

import numpy as np

from gossipsim.base.arrays import Floats
from gossipsim.base.errors import mistake_in
from gossipsim.rules.actor import Actor, ActorRule, Message
from gossipsim.rules.program import Program
from gossipsim.rules.records import MUTABLE, Payload, Record, unchanged
from gossipsim.rules.running import RunningRule
from gossipsim.rules.sizes import bytes_in

_FIXED = frozenset([int, float, bool, str, bytes, type(None), np.float64, np.int64, np.bool_])


def copied(value: Any) -> Any:
    """A deep copy, which is quick for what messages usually hold."""
    kind = type(value)
    if kind in _FIXED:
        return value
    if kind is np.ndarray and not value.dtype.hasobject:
        return value.copy()
    if kind in (list, tuple, set):
        return kind(value if _FIXED.issuperset(map(type, value)) else map(copied, value))
    if kind is dict:
        flat = _FIXED.issuperset(map(type, value.values()))
        return value.copy() if flat else {key: copied(entry) for key, entry in value.items()}
    if callable(value):
        raise TypeError("a message cannot hold a function")
    return copy.deepcopy(value)


class _Generator(np.random.Generator):
    def choice(self, a: Any, *more: Any, **named: Any) -> Any:
        """From a list, numpy's own takes as long as a whole message, and changes the type."""
        if type(a) is list and a and not more and not named:
            return a[int(self.random() * len(a))]
        return super().choice(a, *more, **named)


class Cast:
    """What all the actors of a trial have in common."""

    def __init__(self, program: Program, estimates: bool) -> None:
        assert isinstance(program.rule, ActorRule)
        self.program, self.estimates, actor = program, estimates, program.rule.actor
        members = {name: inspect.getattr_static(actor, name) for name in dir(actor)}
        told = {name: one for name, one in members.items() if name not in dir(Actor)}
        told = {name: one for name, one in told.items() if not name.startswith("__")}
        # Each node gets its own copy of these, or they would be a way to reach the others.
        self.mutable = {k: v for k, v in (told | program.shared).items() if isinstance(v, MUTABLE)}
        constants = {k: staticmethod(v) if callable(v) else v for k, v in program.shared.items()}
        self.actor: type[Actor] = type(actor.__name__, (actor,), constants)
        self.observed: dict[str, int] | None = None  # the fields of `out`, and their lengths
        self.gives_estimates = False  # of its own accord


class RunningActor(RunningRule):
    node: Any

    def __init__(self, cast: Cast, index: int, machine: Any) -> None:
        self.cast, self._machine, self._most = cast, machine, 0
        self._float_bytes = cast.program.float_bytes
        super().__init__(cast.program, index)

    def _start(self, reading: Floats | None = None, degree: int | None = None) -> None:
        """Makes the actor. Its machine runs `start`."""
        self._given = self.program.held_by(self._index, reading) | self.cast.mutable
        self.reading: Any = self._given.pop("data", None)
        self._first_link, self.links, self._links = None, [], []
        self.node = node = object.__new__(self.cast.actor)
        node._machine = self._machine
        vars(node).update(copy.deepcopy(self._given) if self._given else {})
        self._given |= {k: v for k, v in vars(node).items() if k not in self.cast.mutable}

    def restart(self, reading: Floats | None) -> None:
        self._start(reading)
        self._machine.start()

    def read(self, reading: Floats) -> None:
        previous, self.reading = self.data(), reading
        self.node.on_reading(previous)
        self.count()

    def data(self) -> Floats:
        if self.reading is None:
            raise AttributeError(f"the nodes hold {' and '.join(self.program.data.padded)}")
        return self.reading.copy()

    @cached_property
    def rng(self) -> np.random.Generator:
        return _Generator(self.program.seeds.stream(f"rule {self._index}").bit_generator)

    @property
    def degree(self) -> int:
        return self._machine.host.out_degree

    def packed(self, fields: dict[str, Any]) -> Payload:
        """It keeps the dict."""
        payload, size, each = Payload(), 0, self._float_bytes
        for name, value in fields.items():
            if type(value) is float:
                size += each
            else:
                fields[name] = value = copied(value)
                size += bytes_in(value, each)
        payload.__dict__, payload.size_ = fields, size
        return payload if self.program.rounding is None else self._sealed(payload)

    def unpacked(self, kind: str, payload: Payload) -> Message:
        """A broadcast, a duplicate and a trace all share the payload, so each gets a copy."""
        message = Message(kind=kind)
        fields = message.__dict__
        for name, value in payload.__dict__.items():
            fields[name] = value if type(value) in _FIXED else copied(value)
        return message

    def observe(self) -> Record:
        out, node = Record(), self.node
        node.observe(out)
        fields = vars(out)
        self.cast.gives_estimates = "estimate" in fields
        if "estimate" not in fields:
            fields["estimate"] = self._usual_estimate()
        for name, value in fields.items():
            try:
                listed = isinstance(value, Sized) and not isinstance(value, np.ndarray | str)
                fields[name] = np.array(list(value) if listed else value, float).ravel()
            except (TypeError, ValueError):
                raise self._mistake(f"out.{name} must be a number, or a list of numbers") from None
        lengths = {name: len(value) for name, value in fields.items()}
        if lengths != (first := self.cast.observed or lengths):
            cause = "observe must always give the same fields, with equally many numbers"
            raise self._mistake(f"{cause}; it gave {first}, and now {lengths}")
        self.cast.observed = first
        return out

    def _usual_estimate(self) -> Any:
        if not self.cast.estimates:
            return np.zeros(self.program.data.model_size)
        return vars(self.node).get("x", 0.0 if self.reading is None else self.reading)

    def _mistake(self, cause: str) -> Exception:
        return mistake_in(cause, self.program.rule.observe, self.program.rule.start)

    def variables(self) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        own, given = vars(self.node), self._given
        return {k: v for k, v in own.items() if k not in given or not unchanged(v, given[k])}, []

    def state(self) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        return copy.deepcopy(self.variables(), {id(self.node): "self"})

    def bytes_held(self) -> int:
        """A timer takes a float, and its name too, unless that is a word of the code."""
        node, each, held = self.node, self._float_bytes, 0
        for value in (self.variables()[0] if self._given else node.__dict__).values():
            held += each if type(value) is float else bytes_in(value, each, (node,))
        for name in self._machine.timers:
            held += each if type(name) is str else each + bytes_in(name, each)
        return held

    def count(self) -> None:
        """Call after each hook."""
        if (held := self.bytes_held()) > self._most:
            self._most = held

    def most_bytes(self) -> int:
        return self._most
