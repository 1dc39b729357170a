"""How many bytes a rule's variables and messages take on a device."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

WORD_BYTES = 4  # a neighbour's address, or a protocol's id or counter

_FULL_WIDTH: dict[Any, int] = {
    np.dtype(float): 1,
    np.dtype(np.int64): 1,
    np.dtype(np.uint64): 1,
    np.dtype(complex): 2,
}
_ONE_NUMBER = {float, np.float64, np.int64}
_PLAIN_COLLECTIONS = {list, tuple, set, type({}.values())}
_NUMPY, _FLOAT = (np.ndarray, np.generic), np.dtype(float)
_WORD = 2**64  # a whole number below it takes one float
_FEW = 4


def bytes_in(value: Any, float_bytes: int, owners: tuple[Any, ...] = ()) -> int:
    """An ordinary number takes `float_bytes`. A narrower type, such as int8, takes its own size.

    `owners` are the objects that it is part of, which it may point back to at no cost.
    """
    kind = type(value)
    if kind in _ONE_NUMBER or (kind is int and -_WORD < value < _WORD):
        return float_bytes
    if kind is np.ndarray and value.dtype is _FLOAT:
        return value.size * float_bytes
    if kind in _PLAIN_COLLECTIONS:
        return _sum(value, float_bytes, owners)
    if kind is dict:
        return _sum(value, float_bytes, owners) + _sum(value.values(), float_bytes, owners)
    if isinstance(value, _NUMPY):
        if (width := _FULL_WIDTH.get(value.dtype)) is not None:
            return value.size * width * float_bytes
        return bytes_in(value.tolist(), float_bytes) if value.dtype.hasobject else value.nbytes
    if value is None:
        return 0
    if kind is bool:
        return 1
    if isinstance(value, int):
        return float_bytes * max(1, -(-value.bit_length() // 64))
    if isinstance(value, complex):
        return 2 * float_bytes
    if isinstance(value, str):
        return len(value.encode(errors="replace"))
    if isinstance(value, bytes | bytearray):
        return len(value)
    if isinstance(value, Mapping):
        return bytes_in(dict(value), float_bytes, owners)
    if isinstance(value, Collection):
        return _sum(value, float_bytes, owners)
    if any(value is owner for owner in owners):
        return 0
    if hasattr(value, "__dict__"):
        return _sum(vars(value).values(), float_bytes, (*owners, value))
    if slots := getattr(value, "__slots__", ()):
        return _sum([getattr(value, name, None) for name in slots], float_bytes, (*owners, value))
    return float_bytes


def _sum(values: Collection[Any], float_bytes: int, owners: tuple[Any, ...]) -> int:
    if len(values) > _FEW:  # much faster on a long history, or a table of ids
        kinds = set(map(type, values))
        if kinds <= _ONE_NUMBER or (kinds == {int} and -_WORD < min(values) <= max(values) < _WORD):
            return len(values) * float_bytes
    total = 0
    for value in values:
        total += float_bytes if type(value) is float else bytes_in(value, float_bytes, owners)
    return total
