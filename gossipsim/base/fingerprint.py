"""A digest of what functions do: their code, and all the code and constants that it reaches."""

import dis
import hashlib
import sys
from collections.abc import Iterator, Mapping
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

_OPEN = (FunctionType, ModuleType, type, list, Mapping, partial, SimpleNamespace)
_GLOBAL_LOADS = ("LOAD_GLOBAL", "LOAD_NAME")
_LIBRARIES = sys.stdlib_module_names | {"numpy", "scipy", "numba"}


def is_library(thing: Any) -> bool:
    name = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
    return str(name).partition(".")[0] in _LIBRARIES


def names_in(code: CodeType) -> list[str]:
    nested = (names_in(inner) for inner in code.co_consts if isinstance(inner, CodeType))
    return [*code.co_names, *(name for names in nested for name in names)]


def _globals_in(code: CodeType) -> list[str]:
    """Without the names of attributes: `node.step` has nothing to do with a global `step`."""
    own = [one.argval for one in dis.get_instructions(code) if one.opname in _GLOBAL_LOADS]
    nested = (_globals_in(inner) for inner in code.co_consts if isinstance(inner, CodeType))
    return [*own, *(name for names in nested for name in names)]


def _is_installed(kind: type) -> bool:
    """Such a class is known by its name: its insides may differ from process to process."""
    file = str(getattr(sys.modules.get(kind.__module__), "__file__", ""))
    return kind.__module__.startswith("gossipsim.") or "-packages" in file


def fingerprint(*things: Any) -> str:
    text = "\n".join(_describe(things, [], {}))
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def _describe(thing: Any, names: list[str], seen: dict[Any, Any]) -> Iterator[str]:
    """`names` are those that the enclosing code uses, and so all that it can take from a module."""
    thing = getattr(thing, "py_func", thing) if callable(thing) else thing
    inner: list[Any] = []
    if isinstance(thing, bool | int | float | complex | str | bytes | np.generic | np.dtype | None):
        yield repr(thing)
    elif isinstance(thing, np.ndarray) and thing.dtype.hasobject:  # its bytes are addresses
        inner = [thing.tolist()]
    elif isinstance(thing, np.ndarray):
        yield f"{thing.dtype} {thing.shape} {hashlib.sha256(thing.tobytes()).hexdigest()}"
    elif isinstance(thing, CodeType):
        yield f"{thing.co_code.hex()} {thing.co_names} {thing.co_argcount}"
        inner = list(thing.co_consts)
    elif isinstance(thing, frozenset | set):
        yield from sorted(" ".join(_describe(member, names, {})) for member in thing)
    elif isinstance(thing, tuple):
        inner = list(thing)
    elif isinstance(thing, MethodType):
        inner = [thing.__func__, thing.__self__]
    elif not isinstance(thing, _OPEN) and (
        is_library(type(thing)) or not hasattr(thing, "__dict__")
    ):
        yield getattr(thing, "__name__", type(thing).__name__)
    elif (isinstance(thing, FunctionType | ModuleType | type) and is_library(thing)) or (
        isinstance(thing, type) and _is_installed(thing)
    ):
        yield thing.__name__
    elif (mark := (id(thing), isinstance(thing, ModuleType) and tuple(names))) in seen:
        yield f"again {list(seen).index(mark)}"
    else:
        seen[mark] = thing
        if isinstance(thing, FunctionType):
            names = names_in(thing.__code__)
            cells = [cell.cell_contents for cell in thing.__closure__ or ()]
            scope = thing.__globals__
            used = [scope[name] for name in _globals_in(thing.__code__) if name in scope]
            inner = [thing.__code__, thing.__defaults__, thing.__kwdefaults__, *cells, *used]
        elif isinstance(thing, ModuleType):
            inner = [vars(thing)[name] for name in names if name in vars(thing)]
        elif isinstance(thing, type):
            inner = [v for k, v in vars(thing).items() if callable(v) or not k.startswith("_")]
            inner = [*thing.__bases__, *(getattr(member, "__func__", member) for member in inner)]
        elif isinstance(thing, partial):
            inner = [thing.func, thing.args, thing.keywords]
        elif isinstance(thing, list | Mapping):
            inner = list(thing.items() if isinstance(thing, Mapping) else thing)
        else:
            inner = [type(thing), vars(thing)]
    for part in inner:
        yield from _describe(part, names, seen)
    yield ";"
