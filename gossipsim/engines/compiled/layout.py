"""How an object of a compiled class lies in memory: one 8-byte word for each annotated field."""

from collections.abc import Mapping
from functools import cache
from types import UnionType
from typing import Any, ClassVar, get_args, get_origin, get_type_hints

import numpy as np

WORD = 8

StandIns = Mapping[type, type]  # for a class that an annotation names, the class to use


@cache
def fields_of(kind: type) -> dict[str, Any]:
    hints = get_type_hints(kind).items()
    return {name: hint for name, hint in hints if get_origin(hint) is not ClassVar}


@cache
def dtype_of(kind: type) -> np.dtype:
    """An object or a list is held by its address, and None is address 0."""
    fields = fields_of(kind).items()
    return np.dtype([(name, float if hint is float else np.int64) for name, hint in fields])


def without_none(hint: Any) -> Any:
    return get_args(hint)[0] if isinstance(hint, UnionType) else hint


def addresses(objects: np.ndarray) -> np.ndarray:
    return objects.ctypes.data + objects.itemsize * np.arange(len(objects))
