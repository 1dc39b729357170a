"""How many bytes a rule's variables and messages take on a device."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

_FULL_WIDTH: dict[Any, int] = {
    np.dtype(float): 1,
    np.dtype(np.int64): 1,
    np.dtype(np.uint64): 1,
    np.dtype(complex): 2,
}
_ONE_NUMBER = {float, np.float64, np.int64}
_PLAIN_COLLECTIONS = {list, tuple, type({}.values())}


def bytes_in(value: Any, float_bytes: int) -> int:
    """An ordinary number takes `float_bytes`. A narrower type, such as int8, takes its own size."""
    kind = type(value)
    if kind in _ONE_NUMBER:
        return float_bytes
    if kind in _PLAIN_COLLECTIONS:
        return _sum(value, float_bytes)
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype in _FULL_WIDTH:
            return value.size * _FULL_WIDTH[value.dtype] * float_bytes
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
        return bytes_in(value.keys(), float_bytes) + bytes_in(value.values(), float_bytes)
    if isinstance(value, Collection):
        return _sum(value, float_bytes)
    if hasattr(value, "__dict__"):
        return bytes_in(vars(value).values(), float_bytes)
    if slots := getattr(value, "__slots__", ()):
        return bytes_in([getattr(value, name, None) for name in slots], float_bytes)
    return float_bytes


def _sum(values: Collection[Any], float_bytes: int) -> int:
    if _ONE_NUMBER.issuperset(map(type, values)):  # much faster on a long history
        return len(values) * float_bytes
    return sum([bytes_in(value, float_bytes) for value in values])
