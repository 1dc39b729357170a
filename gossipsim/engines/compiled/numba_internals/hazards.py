"""Finds code that numba would compile, but that would then mean something else than in Python.

A struct's vector is one fixed piece of memory, its constants have fixed types, and a message
always has all its fields. The checks read numba's untyped form of each function, so they also see
branches that a short rehearsal never takes.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from types import FunctionType, ModuleType
from typing import Any

from numba.core import ir
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.compiler import run_frontend

from gossipsim.base.fingerprint import is_library

Field = tuple[str, str]  # the name of a record, and of one of its attributes


def hazards(
    hooks: Iterable[Callable[..., Any] | None],
    offer: Callable[..., Any],
    vectors: Collection[str],
    constants: Collection[str],
) -> Iterator[str]:
    reader = _Reader(vectors, constants)
    for hook in hooks:
        reader.read(hook)
    yield from reader.found
    if isinstance(offer, FunctionType):
        yield from _optional_fields(run_frontend(offer))


class _Reader:
    def __init__(self, vectors: Collection[str], constants: Collection[str]) -> None:
        self.vectors, self.constants = vectors, constants
        self.found: list[str] = []
        self._assigned: dict[Any, set[tuple[int, str]]] = {}

    def read(self, function: Any) -> set[tuple[int, str]]:
        """Check a function, and return what it assigns: an argument's place, and an attribute."""
        function = getattr(function, "py_func", function)
        if not isinstance(function, FunctionType) or is_library(function):
            return set()
        if function not in self._assigned:
            self._assigned[function] = set()
            code = run_frontend(function)
            self._assigned[function] = {
                (code.arg_names.index(record), name)
                for record, name in self._follow(code)
                if record in code.arg_names
            }
        return self._assigned[function]

    def _follow(self, code: Any) -> set[Field]:
        views: dict[str, Field] = {}  # variables that point into a record
        stale: dict[str, Field] = {}  # and those whose field has been assigned since
        known: dict[str, Any] = {}  # variables that hold a global, such as a helper function
        assigned: set[Field] = set()
        statements = [one for _, block in sorted(code.blocks.items()) for one in block.body]
        for statement in statements * 2:  # the second pass stands for loops
            target = statement.target.name if isinstance(statement, ir.Assign) else None
            value = statement.value if target else None
            written = self._written(statement, value, known)
            assigned |= written
            read = {one.name for one in statement.list_vars()} - {target}
            storing = isinstance(statement, ir.SetAttr)
            outdated = {name: field for name, field in views.items() if field in written}
            # A helper that assigns a field may still read the vector that it was handed.
            unsafe = stale if storing else stale | outdated
            for record, name in (unsafe[one] for one in read & unsafe.keys()):
                self.found.append(
                    f"{_place(statement)} uses a vector taken from {record}.{name} before that was "
                    f"assigned; take {record}.{name}.copy() instead"
                )
            stale |= {
                k: v for k, v in outdated.items() if not (storing and k == statement.value.name)
            }
            for record, name in written:
                if name in self.constants and record == code.arg_names[0]:
                    self.found.append(
                        f"{_place(statement)} changes {record}.{name}, which is given; copy it to "
                        "a variable of your own in start"
                    )
            if target:
                view = self._view(value, views, known, target)
                stale.pop(target, None)
                views.pop(target, None)
                views |= {target: view} if view else {}
        return assigned

    def _written(self, statement: Any, value: Any, known: dict[str, Any]) -> set[Field]:
        if isinstance(statement, ir.SetAttr):
            return {(statement.target.name, statement.attr)}
        if getattr(value, "op", None) != "call":
            return set()
        inside = self.read(known.get(value.func.name))
        return {(value.args[place].name, name) for place, name in inside if place < len(value.args)}

    def _view(
        self, value: Any, views: dict[str, Field], known: dict[str, Any], target: str
    ) -> Field | None:
        operation = getattr(value, "op", None)
        if isinstance(value, ir.Global | ir.FreeVar):
            known[target] = value.value
        elif isinstance(value, ir.Var):
            return views.get(value.name)
        elif operation == "call" and known.get(value.func.name) is slice:
            known[target] = slice(None)
        elif operation == "getattr" and isinstance(known.get(value.value.name), ModuleType):
            known[target] = getattr(known[value.value.name], value.attr, None)
        elif operation == "getattr" and value.attr in self.vectors:
            return value.value.name, value.attr
        elif operation in ("getitem", "static_getitem"):
            index = value.index_var if operation == "static_getitem" else value.index
            if isinstance(known.get(getattr(index, "name", "")), slice):
                return views.get(value.value.name)
        return None


def _optional_fields(code: Any) -> Iterator[str]:
    flow, out = compute_cfg_from_blocks(code.blocks), code.arg_names[1:2]
    setters: dict[str, set[int]] = {}
    for label, block in code.blocks.items():
        for statement in block.find_insts(ir.SetAttr):
            if statement.target.name in out:
                setters.setdefault(statement.attr, set()).add(label)
    for name, labels in setters.items():
        reached, frontier = set(), {flow.entry_point()} - labels
        while frontier:
            reached |= frontier
            frontier = (
                {to for label in frontier for to, _ in flow.successors(label)} - labels - reached
            )
        if any(_sends(code.blocks[label]) for label in reached):
            yield f"it does not always set {out[0]}.{name}, as compiled code must"


def _sends(block: Any) -> bool:
    """Whether it ends the function, other than with the False that sends nothing."""
    constants = (one.value for one in block.find_insts(ir.Assign))
    declines = any(isinstance(one, ir.Const) and one.value is False for one in constants)
    return isinstance(block.terminator, ir.Return) and not declines


def _place(statement: Any) -> str:
    return f"{statement.loc.filename}:{statement.loc.line}"
