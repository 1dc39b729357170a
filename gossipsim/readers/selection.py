"""`where`: keeping only the rows of a table that have certain values."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from gossipsim.base.arrays import Mask
from gossipsim.base.errors import counted, quoted, some, suggestion
from gossipsim.base.keys import KeyProblem, Model, Number, Text, key
from gossipsim.readers.table import Column, Table, plain_value


class Bounds(Model):
    """The numbers from one to the other, both included."""

    least: Number | None = key("The lowest value to keep.", None)
    most: Number | None = key("The highest.", None)

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.least is None and self.most is None:
            raise KeyProblem("give `least`, `most` or both")
        return self if self.least is None else self.require_order("least", "most")


Value = Text | bool
Where = dict[str, Value | Annotated[list[Value], Field(min_length=1)] | Bounds]


def columns_in(where: Where | None) -> list[Column]:
    return [int(name) if name.isdecimal() and len(name) < 10 else name for name in where or ()]


def select_rows(table: Table, where: Where | None) -> None:
    if not where:
        return
    columns = [table.column(name) for name in columns_in(where)]
    table.load(columns)
    before = len(table)
    # Values go first, so that the rows of other things need not hold numbers.
    for column, wanted in sorted(
        zip(columns, where.values()), key=lambda one: type(one[1]) is Bounds
    ):
        if isinstance(wanted, Bounds):
            table.select(_within(table, column, wanted))
        else:
            table.select(_among(table, column, wanted if isinstance(wanted, list) else [wanted]))
    table.source.explain(f"`where` keeps {len(table):,} of {counted(before, 'row')}.")


def _within(table: Table, column: int, bounds: Bounds) -> Mask:
    values = table.numbers([column], "; `least` and `most` are for numbers")[:, 0]
    least = -np.inf if bounds.least is None else bounds.least
    most = np.inf if bounds.most is None else bounds.most
    if not (kept := (least <= values) & (values <= most)).any():
        cause = f"{table.label(column)} is never from {least:g} to {most:g}, as `where` asks"
        raise table.source.error(cause)
    return kept


def _among(table: Table, column: int, wanted: Sequence[Value]) -> Mask:
    """Letter for letter; or if no cell is so, in any letter case, and with 2.0 for 2."""
    cells, words = table.cells(column).distinct, list(map(str, wanted))
    loose = {plain_value(word) for word in words if word not in cells.known}
    plain = list(map(plain_value, cells.texts)) if loose else cells.texts
    kept = [text in words or own in loose for text, own in zip(cells.texts, plain)]
    if absent := [one for one in words if plain_value(one) in loose.difference(plain)]:
        cause = f"{table.name_of(column)} is never {some([*map(quoted, absent)])}, as `where` asks"
        if not any(kept):
            raise table.source.error(f"{cause}; {suggestion(absent[0], cells.texts[:100])}")
        table.source.note(f"{cause}.")
    return cells.spread(kept)
