"""What a user's Python file needs: the modules that it imports, and the files that it reads."""

import ast
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

_IMPORTERS = ("import_module", "__import__")

_opened: ContextVar[set[str] | None] = ContextVar("opened", default=None)


def imports_in(source: bytes, package: str) -> Iterator[str]:
    """The full names that the source may import, inside functions too.

    A name that the code puts together as it runs ends in `*`.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return  # importing the module says so, if that ever happens
    for node in ast.walk(tree):
        with suppress(ImportError):  # a relative import that leaves its package
            yield from (resolve_name(name, package) for name in _names(node))


def _names(node: ast.AST) -> list[str]:
    match node:
        case ast.Import(names):
            return [alias.name for alias in names]
        case ast.ImportFrom(module, names, level):
            parent = "." * level + (f"{module}." if module else "")
            return [parent + (alias.name if alias.name != "*" else "__all__") for alias in names]
        case ast.Call(ast.Name(called) | ast.Attribute(_, called), [first, *_]):
            if called in _IMPORTERS:
                return [_wanted(first)]
    return []


def _wanted(argument: ast.expr) -> str:
    match argument:
        case ast.Constant(str(name)):
            return name
        case ast.JoinedStr([ast.Constant(str(start)), *_]) | ast.BinOp(ast.Constant(str(start))):
            return f"{start}*"
    return "*"


@contextmanager
def watching_reads() -> Iterator[set[str]]:
    """Collects the files that the block opens for reading."""
    _watch()
    opened: set[str] = set()
    token = _opened.set(opened)
    try:
        yield opened
    finally:
        _opened.reset(token)


@cache
def _watch() -> None:
    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and (opened := _opened.get()) is not None:
            path, _, flags = arguments
            if not isinstance(path, int) and not flags & (os.O_WRONLY | os.O_RDWR):
                opened.add(str(Path(os.fsdecode(path)).absolute()))

    sys.addaudithook(hook)
