"""The objects that a rule sees: its node, its links, and messages."""

import copy
from collections import deque
from numbers import Number
from typing import TYPE_CHECKING, Any

import numpy as np

GIVEN = frozenset(["data", "features", "targets", "degree"])  # on every node, and not its state


class Record:
    """A bare set of attributes, for rules that only index their vectors and copy them with `[:]`.

    Its vectors are lists, which Python indexes several times faster than arrays.
    """

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

        def __setattr__(self, name: str, value: Any) -> None: ...

    def __repr__(self) -> str:
        return f"Record({', '.join(f'{name}={value!r}' for name, value in vars(self).items())})"


class CopyingRecord(Record):
    """For users' rules. Assigning copies, as it does for the compiled engine's structs.

    So no message ever aliases a node's state, and a rule means the same on both engines.
    """

    def __setattr__(self, name: str, value: Any) -> None:
        if isinstance(value, np.ndarray):
            value = value.copy()
        elif not isinstance(value, Number):
            value = copy.deepcopy(value)
        self.__dict__[name] = value


class Payload(Record):
    """What a rule puts into a message."""

    # In bytes. It is a slot, with a name that no rule will want, to keep it out of the content.
    __slots__ = ("size_",)
    size_: int


class CopyingPayload(CopyingRecord, Payload):
    pass


MUTABLE = (list, dict, set, deque, bytearray, np.ndarray)


def unchanged(value: Any, given: Any) -> bool:
    """Whether a node still holds what it was given, or an equal copy of it."""
    if value is given or type(value) is not type(given) or not isinstance(given, MUTABLE):
        return value is given
    try:
        return np.array_equal(value, given) if isinstance(given, np.ndarray) else value == given
    except ValueError:  # it holds arrays, which have no single truth value
        return False
