"""Names for the array types. They are for the reader: numpy's stubs often lose the dtype."""

from array import array
from typing import Any

from numpy.typing import NDArray

Floats = NDArray[Any]
Ints = NDArray[Any]
Mask = NDArray[Any]

# A node's variable: a list or a numpy array on the actor engine, a record's field when compiled.
Vector = Any


def by_slot(value: int, slots: int) -> Any:
    """Like a list of places or slots, but small: a moving node has a slot for every other node."""
    return array("h" if slots < 2**15 else "i", [value]) * slots
