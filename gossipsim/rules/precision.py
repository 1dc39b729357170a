"""Changing the numbers in a message: to fewer digits, or to a lie."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from gossipsim.base.arrays import Floats
from gossipsim.base.vectors import LONG

Precision = Literal["float32", "float16"]


@dataclass
class Rounding:
    """To the nearest number of a narrower type. numba has no float16, so this works it out."""

    digits: int
    least_exponent: int  # below it, the type has fewer digits
    largest: float
    size: int  # in bytes

    @classmethod
    def to(cls, precision: Precision) -> "Rounding":
        kind = np.finfo(precision)
        return cls(kind.nmant + 1, kind.minexp + 1, float(kind.max), kind.bits // 8)

    def apply(self, number: float) -> float:
        if not math.isfinite(number):
            return number
        step = math.ldexp(1.0, max(math.frexp(number)[1], self.least_exponent) - self.digits)
        rounded = round(number / step) * step
        return rounded if abs(rounded) <= self.largest else math.copysign(math.inf, number)

    def apply_to_all(self, value: Any) -> Any:
        """To the floats in a field of a message."""
        if type(value) is np.ndarray and value.dtype.kind == "f" and value.size >= LONG:
            return rounded_array(value, self.digits)
        return with_floats_changed(value, self.apply)


def rounded_array(numbers: Floats, digits: int) -> Floats:
    """What `Rounding.apply` gives, at numpy's speed."""
    with np.errstate(over="ignore"):
        return numbers.astype({24: np.float32, 11: np.float16}[digits]).astype(numbers.dtype)


def with_floats_changed(value: Any, change: Callable[[float], float]) -> Any:
    """Whole numbers, flags and text stay as they are."""
    if isinstance(value, float | np.floating):
        return type(value)(change(float(value)))
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        changed = [change(number) for number in value.ravel().tolist()]
        return np.array(changed, value.dtype).reshape(value.shape)
    if type(value) in (list, tuple):
        return type(value)([with_floats_changed(entry, change) for entry in value])
    if isinstance(value, dict):
        return {key: with_floats_changed(entry, change) for key, entry in value.items()}
    return value


def has_floats(value: Any) -> bool:
    """Whether `with_floats_changed` reaches any of its numbers."""
    reached: list[float] = []

    def note(number: float) -> float:
        reached.append(number)
        return number

    with_floats_changed(value, note)
    return bool(reached)


def full_floats_in(value: Any) -> int:
    """How many of its numbers are 64-bit floats that `with_floats_changed` reaches."""
    if isinstance(value, float | np.ndarray):
        return np.size(value) if np.asarray(value).dtype == float else 0
    if type(value) in (list, tuple) or isinstance(value, dict):
        return sum(map(full_floats_in, value.values() if isinstance(value, dict) else value))
    return 0
