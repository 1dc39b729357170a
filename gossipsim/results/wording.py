"""Phrases that the findings share."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gossipsim.base.errors import some

_MOST_NAMED = 4


class Finding(NamedTuple):
    text: str
    warning: bool = True


def listed(names: Sequence[str]) -> str:
    """The names as a sentence would give them: "a, b and c"."""
    if not 1 < len(names) <= _MOST_NAMED:
        return some(names, _MOST_NAMED)
    return f"{', '.join(names[:-1])} and {names[-1]}"


def figure(value: float) -> str:
    return f"{value:,.0f}" if 999.5 <= abs(value) < 1e9 else f"{value:.3g}"


def span(values: Iterable[float]) -> str:
    """The range of some numbers, or one number if they all read the same."""
    ordered = sorted(values)
    low, high = figure(ordered[0]), figure(ordered[-1])
    return low if low == high else f"{low} to {high}"
