"""Compiles the event loop around a protocol, and caches it on disk."""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any

from gossipsim.engines.compiled import jit
from gossipsim.engines.compiled.event_loop import GossipLoop, Loop, RoundLoop
from gossipsim.engines.compiled.node import Node, RoundNode
from gossipsim.engines.compiled.numba_internals.objects import OPTIONS, Family
from gossipsim.engines.compiled.queue import Event
from gossipsim.engines.compiled.running import DrawnAhead, PayloadHeader, RuleCaller
from gossipsim.network.link import Draws, Link
from gossipsim.network.protocols.machine import Host, Machine, Message
from gossipsim.network.protocols.rounds import InRounds
from gossipsim.rules.precision import Rounding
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


def _compile(machine: type[Machine]) -> Obey:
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
    # numba names its cache files after the function, so the name must change with any source.
    folders = (Path(inspect.getfile(Link)).parent, Path(__file__).parent)
    sources = sorted(path for folder in folders for path in folder.rglob("*.py"))
    sources.append(Path(inspect.getfile(Rounding)))
    digest = hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()[:24]
    family = Family(f"{machine.__name__}_{digest}", substitutes)
    entry = FunctionType(_obey.__code__, {"__name__": __name__, "loop_at": family.finder(loop)})
    entry.__qualname__ = f"obey_{family.name}"
    return jit.cached(entry, "int64(int64, int64, int64, float64)", **OPTIONS)
