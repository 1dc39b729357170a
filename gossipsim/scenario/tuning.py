"""`{tune: [...]}`: the values of an algorithm's parameters to choose among."""

import math
from collections.abc import Mapping
from itertools import product
from typing import Any

from gossipsim.base import limits
from gossipsim.base.errors import InputError, quoted

DEFAULT_TRIALS = 5
FIRST_TRIAL = limits.TRIALS  # no compared trial has so high a number, so none shares its seeds
MOST_CANDIDATES = 200  # of one algorithm


def lists_to_tune(given: Mapping[str, Any]) -> dict[str, list[Any]]:
    found = {}
    for name, setting in given.items():
        if not isinstance(setting, dict) or "tune" not in setting:
            continue
        values = setting["tune"]
        if len(setting) > 1 or not isinstance(values, list) or len(values) < 2:
            raise InputError("to tune it, list two or more values: {tune: [0.1, 1, 10]}", name)
        limits.require_at_most(len(values), MOST_CANDIDATES, "values to tune", name)
        for place, value in enumerate(values):
            if not isinstance(value, int | float | str):
                raise InputError(f"a value to tune must be a number, not {quoted(value)}", name)
            if value in values[:place]:
                raise InputError(f"lists {quoted(value)} twice", name)
        found[name] = values
    count = math.prod(map(len, found.values()))
    limits.require_at_most(count, MOST_CANDIDATES, "combinations of values to tune")
    return found


def combinations(lists: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(lists, values)) for values in product(*lists.values())]
