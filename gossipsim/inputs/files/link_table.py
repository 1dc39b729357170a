"""A table of measured links: sender, receiver, and loss or latency, for each direction."""

import re
from typing import NamedTuple

import numpy as np

from gossipsim.base.arrays import Floats
from gossipsim.base.errors import quoted, some
from gossipsim.base.keys import key
from gossipsim.inputs.files.edge_list import END_WORDS, end_columns
from gossipsim.inputs.files.source import Files
from gossipsim.inputs.files.table import Column, Table, TableFile, read_table

_DELIVERY = r".*(delivery|success).*|(prr|pdr|p|prob|probability)\W*"
_LOSS = r".*(loss|drop).*"
_LATENCY = r".*(latency|delay).*"
# What a header may say about its column's unit, and the factor to seconds or to a probability.
_UNITS = {
    r"ms|msecs?|milliseconds?": 1e-3,
    r"[uµμ]s|usecs?|microseconds?": 1e-6,
    r"ns": 1e-9,
    r"%|percent|pct": 1e-2,
}


class Measured(NamedTuple):
    senders: list[str]
    receivers: list[str]
    delivery: Floats  # NaN where the file has none
    latency: Floats


class LinkTable(TableFile):
    """Rows of sender, receiver, delivery probability and, if measured, latency in seconds."""

    delivery: Column | None = key("The column of delivery probabilities.", None)
    loss: Column | None = key("The column of loss probabilities, in place of `delivery`.", None)
    latency: Column | None = key("The column of latencies: seconds, unless its header says.", None)

    def measure(self, files: Files) -> Measured:
        source = files.open(self.path)
        wanted = [name for name in (self.delivery, self.loss, self.latency) if name is not None]
        table = read_table(source, self, wanted, END_WORDS)
        table.require_even_rows(allow_short=True)
        ends = end_columns(table)
        senders, receivers = table.ids(ends[0]), table.ids(ends[1])
        seen: dict[tuple[str, str], int] = {}
        for pair, row in zip(zip(senders, receivers), table.rows):
            if seen.setdefault(pair, row.line) != row.line:
                link = f"{quoted(pair[0])} to {quoted(pair[1])}"
                raise source.error(f"the link from {link} is also on line {seen[pair]}", row.line)

        def find(given: Column | None, pattern: str, place: int | None = None) -> int | None:
            if given is not None:
                return table.column(given)
            by_place = not wanted and table.header is None and (place or 0) < table.width
            return place if by_place else table.column_like(pattern)

        loss = find(self.loss, _LOSS) if self.delivery is None else None
        chance = find(self.delivery, _DELIVERY, 2) if loss is None else loss
        delay = find(self.latency, _LATENCY, 3)
        if chance is None and delay is None:
            cause = "has no column of delivery, loss or latency; name one with those keys"
            raise source.error(cause, (table.header or table.rows[0]).line)
        delivery = _bounded(table, chance, 1, "a probability from 0 to 1")
        latency = _bounded(table, delay, 1e9, "a latency of 0 or more")
        if unused := [k for k in range(table.width) if k not in (*ends, chance, delay)]:
            source.note(f"did not use {some([quoted(table.name_of(k)) for k in unused])}.")
        if (empty := np.isnan(delivery) & np.isnan(latency)).any():
            lines = [table.rows[row].line for row in np.flatnonzero(empty)]
            source.note(f"no measurement on line {some(lines)}.")
        return Measured(senders, receivers, delivery if loss is None else 1 - delivery, latency)


def _bounded(table: Table, column: int | None, most: float, expected: str) -> Floats:
    if column is None:
        return np.full(len(table.rows), np.nan)
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", table.name_of(column)).lower()
    words = re.findall(r"%|[^\W_]+", name)
    factors = (
        factor for unit, factor in _UNITS.items() if any(re.fullmatch(unit, word) for word in words)
    )
    values = table.numbers([column])[:, 0] * next(factors, 1)
    if (outside := (values < 0) | (values > most)).any():
        row = int(outside.argmax())
        cause = f"{table.name_of(column)}: {values[row]:g} is not {expected}"
        raise table.source.error(cause, table.rows[row].line)
    return values
