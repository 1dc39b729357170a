"""A node's own number as its neighbours get it, once `precision` has rounded the message.

A sum is conserved only if both ends of a link reckon with the same numbers. A rule in pairs has
them in `mine`. Other rules round for themselves, and take the constants for that from here.
"""

from typing import Any

import numpy as np

from gossipsim.rules.precision import Rounding, rounded_array
from gossipsim.rules.records import Record
from gossipsim.rules.rule import Deployment

_round: Any = Rounding.apply  # as a plain function, it compiles, and takes a node for its `self`


def message_format(deployment: Deployment) -> dict[str, float]:
    """A rule's `set_up`. `digits` is 0 if messages are not rounded."""
    if (rounding := deployment.rounding) is None:
        return {"digits": 0}
    return {name: getattr(rounding, name) for name in ("digits", "least_exponent", "largest")}


def as_sent(node: Record, number: Any) -> Any:
    """It may also be all the `coordinates` of a vector, of which the result is then a copy."""
    if type(number) is np.ndarray:
        return rounded_array(number, node.digits) if node.digits else number.copy()
    return _round(node, number) if node.digits else number


def rounded(node: Record, number: float) -> float:
    """Compiled in place of `as_sent` where messages are rounded."""
    return _round(node, number)


def unrounded(node: Record, number: float) -> float:
    """And where they are not, so that such runs pay nothing for it."""
    return number
