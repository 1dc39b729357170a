"""Parameters and their values, as a reader sees them."""

from collections.abc import Mapping
from typing import Any


def in_words(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {value}".removesuffix(".0") for name, value in values.items())
