"""Compiles a kernel around a rule's plain functions, and caches the result on disk.

Every function that the kernel reaches is copied, and the copy is compiled, so the originals stay
ordinary Python. The copies' names carry a fingerprint of all that code. numba names its cache
files after them, and so an edited rule or helper can never meet an old file.
"""

import warnings
from collections.abc import Callable, Mapping, Sequence
from types import CellType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

from gossipsim.algorithms.rounding import as_sent, rounded, unrounded
from gossipsim.base.arrays import Ints, Vector
from gossipsim.base.fingerprint import fingerprint, is_library, names_in
from gossipsim.base.vectors import all_at_once, coordinates, each_index, one_term, total
from gossipsim.engines.compiled import placeholders
from gossipsim.engines.compiled.numba_internals.batches import new_batch
from gossipsim.engines.compiled.numba_internals.parts import CheckedPartCompiler
from gossipsim.engines.compiled.numba_internals.struct_fields import CheckedCompiler
from gossipsim.problems.batches import draw_batch, leaves_rows_out, with_rows
from gossipsim.problems.problem import descend, gradient, prox
from gossipsim.rules.declining import DECLINED, may_decline
from gossipsim.rules.program import NodeStep, Program
from gossipsim.rules.records import Record
from gossipsim.version import __version__

Function = Callable[..., Any]

_compiled: dict[str, Function] = {}
_built_in: dict[tuple[Any, ...], Function] = {}  # saves fingerprinting at every trial


def around_rule(
    kernel: Function,
    program: Program,
    layouts: Sequence[np.dtype],
    fillings: Mapping[Any, Function],
    example: Sequence[Any],
) -> Function:
    """Compile a kernel for arguments like the example, around the rule's own functions."""
    rule, steps, trusted = program.rule, program.problem.steps(), program.built_in
    shortcut = (kernel, rule, *steps.values(), *layouts)
    if trusted and shortcut in _built_in:
        return _built_in[shortcut]
    own = {empty: getattr(rule, empty.__name__) for empty in placeholders.HOOKS}
    fillings = {**fillings, **{empty: hook for empty, hook in own.items() if hook}}
    if not trusted and may_decline(rule):
        fillings[placeholders.offer] = _never_declining(rule.offer)
    for empty in (prox, descend, gradient):
        if step := steps.get(empty.__name__):
            fillings[empty] = step if trusted else _on_a_copy(step)
    if program.draws_batches and gradient in fillings:
        fillings |= {gradient: _on_a_batch(fillings[gradient]), with_rows: _with_rows}
    fillings[as_sent] = rounded if program.constants.get("digits") else unrounded
    fillings |= {coordinates: each_index, all_at_once: each_index, total: one_term}
    compiled = _compile(kernel, fillings, example, trusted)
    if trusted:
        _built_in[shortcut] = compiled
    return compiled


def _never_declining(offer: Function) -> Function:
    def call(*arguments: Any) -> None:
        answer = offer(*arguments)
        if answer is not None and not answer:
            raise ValueError(DECLINED)

    return call


def _on_a_copy(step: NodeStep) -> NodeStep:
    def call(node: Record, point: Vector, *size: float) -> Vector:
        return step(node, point.copy(), *size)

    return call


def _on_a_batch(step: NodeStep) -> NodeStep:
    def call(node: Record, point: Vector, batch: int | None = None) -> Vector:
        size = node.batch_ if batch is None else batch
        if leaves_rows_out(node, size):
            return step(draw_batch(node, size), point)
        return step(node, point)

    return call


def _with_rows(node: Record, rows: Ints) -> Record:
    return new_batch(node, node.features[rows], node.targets[rows])


def cached(function: Function, signature: Any, **options: Any) -> Function:
    with warnings.catch_warnings(action="ignore"):
        for repairing in (False, True):
            try:
                if repairing:  # with nothing compiled yet, this only empties the cache's index
                    numba.njit(cache=True, **options)(function).recompile()
                return numba.njit(signature, cache=True, **options)(function)
            except numba.NumbaError:
                raise
            except OSError:  # a full disk
                break
            except Exception:  # a damaged file, or no folder to write to
                continue
        return numba.njit(signature, **options)(function)


def _compile(
    kernel: Function, fillings: Mapping[Function, Function], example: Sequence[Any], trusted: bool
) -> Function:
    """`fillings` says which function stands in for which. Users' code gets index checks."""
    signature = tuple(numba.typeof(argument) for argument in example)
    layouts = [getattr(argument, "dtype", None) for argument in example]
    digest = fingerprint(__version__, kernel, list(fillings.items()), layouts, trusted)[:24]
    if digest not in _compiled:
        options: dict[str, Any] = {
            "error_model": "numpy",
            "boundscheck": not trusted,
            "no_cfunc_wrapper": True,
            "pipeline_class": CheckedCompiler,
        }
        entry = _Copier(fillings, digest, options).function(kernel).py_func
        _compiled[digest] = cached(entry, signature, **options)
    return _compiled[digest]


class _Copier:
    def __init__(
        self, fillings: Mapping[Function, Function], digest: str, options: dict[str, Any]
    ) -> None:
        self.fillings, self.digest, self.options = fillings, digest, options
        self.copies: dict[Function, Any] = {}

    def function(self, original: Any) -> Any:
        if original in self.copies:
            return self.copies[original]
        scope = {"__name__": placeholders.__name__, "__builtins__": __builtins__}
        cells = tuple(CellType() for _ in original.__closure__ or ())
        copy = FunctionType(original.__code__, scope, None, original.__defaults__, cells)
        copy.__qualname__ = f"{original.__code__.co_name}_{len(self.copies)}_{self.digest}"
        inlined: dict[str, Any] = {**self.options, "forceinline": True, "no_cpython_wrapper": True}
        inlined["pipeline_class"] = CheckedPartCompiler
        if original is each_index:  # a loop is vectorised well only if it is seen to start at 0
            inlined["inline"] = "always"
        self.copies[original] = numba.njit(**inlined)(copy)
        names = names_in(original.__code__)
        scope.update(self.members(original.__globals__, names))
        for cell, filled in zip(cells, original.__closure__ or ()):
            cell.cell_contents = self.value(filled.cell_contents, names)
        return self.copies[original]

    def members(self, scope: Mapping[str, Any], names: list[str]) -> dict[str, Any]:
        return {name: self.value(scope[name], names) for name in names if name in scope}

    def value(self, value: Any, names: list[str]) -> Any:
        if isinstance(value, FunctionType):
            value = self.fillings.get(value, value)
        value = getattr(value, "py_func", value) if callable(value) else value
        if not isinstance(value, FunctionType | ModuleType) or is_library(value):
            return value
        if isinstance(value, FunctionType):
            return self.function(value)
        module = ModuleType(value.__name__)
        others = [name for name in names if vars(value).get(name) is not value]
        vars(module).update(self.members(vars(value), others))
        return module
