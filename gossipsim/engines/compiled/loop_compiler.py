"""Compiles the event loop around a protocol, and caches it on disk."""

import inspect
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType
from typing import Any, get_args, get_type_hints

from gossipsim.base.fingerprint import fingerprint, is_library
from gossipsim.engines.compiled import jit
from gossipsim.engines.compiled.event_loop import GossipLoop, Loop, RoundLoop
from gossipsim.engines.compiled.memory import Substitutes, fields_of
from gossipsim.engines.compiled.node import Node, RoundNode
from gossipsim.engines.compiled.numba_internals.objects import OPTIONS, Family
from gossipsim.engines.compiled.queue import Event
from gossipsim.engines.compiled.running import DrawnAhead, PayloadHeader, RuleCaller
from gossipsim.network.link import Draws
from gossipsim.network.protocols.machine import Host, Machine, Message
from gossipsim.network.protocols.rounds import InRounds
from gossipsim.rules.records import Payload
from gossipsim.rules.running import RunningRule

Obey = Callable[[int, int, int, float], int]  # `Loop.obey`, with the loop's address for `self`

_compiled: dict[type, Obey] = {}


def loop_at(address: int) -> Any: ...


def _obey(address: int, order: int, number: int, time: float) -> int:
    return loop_at(address).obey(order, number, time)


def classes_for(machine: type[Machine]) -> tuple[type[Loop], type[Node]]:
    return (RoundLoop, RoundNode) if issubclass(machine, InRounds) else (GossipLoop, Node)


def compile_loop(machine: type[Machine]) -> Obey:
    if machine not in _compiled:
        _compiled[machine] = _compile(machine)
    return _compiled[machine]


def family_of(machine: type[Machine]) -> Family:
    loop, node = classes_for(machine)
    substitutes: dict[type, type] = {
        Machine: machine,
        InRounds: machine,
        Host: node,
        Node: node,
        Message: Event,
        RunningRule: RuleCaller,
        Payload: PayloadHeader,
        Draws: DrawnAhead,
    }
    # numba names its cache files after the function, so the name must change with any of its code.
    here = Path(__file__).parent
    machinery = [here / "memory.py", *sorted(here.glob("numba_internals/*.py"))]
    code = list(_code_of(loop, substitutes, set()))
    digest = fingerprint(code, list(map(Path.read_bytes, machinery)))[:24]
    return Family(f"{machine.__name__}_{digest}", substitutes)


def _compile(machine: type[Machine]) -> Obey:
    family, (loop, _) = family_of(machine), classes_for(machine)
    entry = FunctionType(_obey.__code__, {"__name__": __name__, "loop_at": family.finder(loop)})
    entry.__qualname__ = f"obey_{family.name}"
    return jit.cached(entry, "int64(int64, int64, int64, float64)", **OPTIONS)


def _code_of(hint: Any, substitutes: Substitutes, seen: set[type]) -> Iterator[Any]:
    """The fields and methods of this class, and of all those that its annotations lead to."""
    for inner in get_args(hint):
        yield from _code_of(inner, substitutes, seen)
    kind = substitutes.get(hint, hint)
    if not isinstance(kind, type) or is_library(kind) or kind in seen:
        return
    seen.add(kind)
    methods = inspect.getmembers(kind, inspect.isfunction)
    methods = [(name, method) for name, method in methods if not name.startswith("__")]
    yield kind.__name__, methods
    for hints in (fields_of(kind), *(get_type_hints(method) for _, method in methods)):
        yield str(hints)
        for other in hints.values():
            yield from _code_of(other, substitutes, seen)
