"""Names for the array types. They are for the reader: numpy's stubs often lose the dtype."""

from typing import Any

from numpy.typing import NDArray

Floats = NDArray[Any]
Ints = NDArray[Any]
Mask = NDArray[Any]

# A node's variable: a list or a numpy array on the actor engine, a record's field when compiled.
Vector = Any
