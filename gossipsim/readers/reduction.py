"""One value for each node or link, from the several rows that a log has for it."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from gossipsim.base.arrays import Floats, Ints
from gossipsim.base.errors import quoted
from gossipsim.readers.columns import Cells
from gossipsim.readers.table import Table

Reduction = Literal["first", "last", "mean", "median"]
ADVICE = "`reduce` takes the first, last, mean or median"


def refuse_repeats(table: Table, ids: Sequence[Cells], what: str, advice: str) -> None:
    """No two rows may have the same ids: those of a node, or of the two ends of a link."""
    keys = np.ravel_multi_index([one.codes for one in ids], [len(one.texts) for one in ids])
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    if len(firsts) < len(keys):
        row = int((firsts[places] != np.arange(len(keys))).argmax())
        names, line = " to ".join(quoted(one[row]) for one in ids), table.line(firsts[places[row]])
        again = f"also on line {line}" if line else "there twice"
        raise table.error(f"{what} {names} is {again}; {advice}", row)


def refuse_differences(
    table: Table, nodes: Cells, groups: Ints, points: Floats, when: str, advice: str
) -> None:
    """The rows of a group may repeat a node's position, but not give it two."""
    rows = np.flatnonzero(~np.isnan(points).any(axis=1))
    _, firsts, places = np.unique(groups[rows], return_index=True, return_inverse=True)
    earlier = rows[firsts[places]]
    if (differ := (points[rows] != points[earlier]).any(axis=1)).any():
        row, line = rows[differ.argmax()], table.line(earlier[differ.argmax()])
        cause = f"node {quoted(nodes[row])} is also on line {line}{when}, in another place"
        raise table.error(f"{cause}; {advice}", row)


def reduced(groups: Ints, values: Floats, count: int, how: Reduction) -> Floats:
    """For each of `count` groups, a row made of its rows. NaN is skipped, and marks no value."""
    return np.column_stack([_one_column(groups, column, count, how) for column in values.T])


def _one_column(groups: Ints, values: Floats, count: int, how: Reduction) -> Floats:
    if (blank := np.isnan(values)).any():
        groups, values = groups[~blank], values[~blank]
    result = np.full(count, np.nan)
    if how in ("first", "last"):
        step = 1 if how == "last" else -1
        result[groups[::step]] = values[::step]  # the later write counts
        return result
    order = np.argsort(groups.astype(np.min_scalar_type(count)), kind="stable")  # small is fast
    values, sizes = values[order], np.bincount(groups, minlength=count)
    filled = sizes > 0
    starts, sizes = (np.cumsum(sizes) - sizes)[filled], sizes[filled]
    if how == "mean":
        result[filled] = np.add.reduceat(values, starts) / sizes
    else:
        for start, end in zip(starts.tolist(), (starts + sizes).tolist()):
            values[start:end].sort()
        result[filled] = (values[starts + (sizes - 1) // 2] + values[starts + sizes // 2]) / 2
    return result
