"""Recorded contacts: rows of a time and two ids, or of two ids with a start and an end."""

from itertools import chain
from typing import Annotated, ClassVar, NamedTuple, Self
from unicodedata import normalize

import numpy as np
from pydantic import Field, model_validator

from gossipsim.base.arrays import Floats, Ints, Mask
from gossipsim.base.errors import counted, quoted, some
from gossipsim.base.keys import KeyProblem, key
from gossipsim.readers import numbers
from gossipsim.readers.contact_columns import HEADER_WORDS, Roles, completed
from gossipsim.readers.graphs.edge_list import EdgeTable, numbered_pairs
from gossipsim.readers.logs import skip_short_rows
from gossipsim.readers.source import Files
from gossipsim.readers.table import Column, Table
from gossipsim.readers.table_file import read_table
from gossipsim.readers.times import TimeKeys, read_times

# Times count to the microsecond, since Unix times are a little off as floats.
_DIGITS = 6
_ROUNDING = 1.5e-6  # a gap of one last digit is no gap

When = Column | Annotated[list[Column], Field(min_length=1, max_length=6)]


class ContactList(NamedTuple):
    """A row for each unbroken contact, sorted by its pair and then by time."""

    ids: list[str]
    pairs: Ints  # places in `ids`, the lower first
    starts: Floats  # in seconds from the earliest
    ends: Floats


class ContactFile(TimeKeys, EdgeTable):
    """Rows of a time and two node ids, or of two ids with a start and an end."""

    is_timetable: ClassVar[bool] = True

    source: Column | None = key("The column of one node of each contact.", None)
    target: Column | None = key("That of the other node.", None)
    time: When | None = key(
        "The column of the times at which contacts were seen. A list gives the date and the time "
        "of day, or the year, month, day and so on.",
        None,
    )
    duration: Annotated[float, Field(ge=10**-_DIGITS, le=1e9)] | str | None = key(
        "The seconds that each row stands for, or the name of a column of them. By default it is "
        "the smallest step between the times.",
        None,
    )
    start: When | None = key("The column of the contacts' starts, in place of `time`.", None)
    end: When | None = key("That of their ends, in place of `duration`.", None)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        for one, other in (("time", "start"), ("time", "end"), ("duration", "end")):
            if getattr(self, one) is not None and getattr(self, other) is not None:
                advice = "give `time` and `duration`, or `start` and `end`"
                raise KeyProblem(f"does not go with `{one}`; {advice}", other)
        if self.end is not None and self.start is None:
            raise KeyProblem("needs `start`", "end")
        if self.start is not None and self.end is None and self.duration is None:
            raise KeyProblem("needs `end` or `duration`", "start")
        return self

    def contacts(self, files: Files) -> ContactList:
        table, roles = self._table(files)
        starts, ends = self._intervals(table, roles)
        usable = _usable_rows(table, roles, np.isnan(starts) | np.isnan(ends))
        if not usable.all():
            table.keep(usable)
            starts, ends = starts[usable], ends[usable]
        ids, pairs = numbered_pairs(*table.ids(*roles.nodes))
        _note_doubtful_ids(table, ids)
        if self.comments is None:
            table.body.layout.check_the_comments(ids)
        starts, ends = ((times - starts.min()).round(_DIGITS) for times in (starts, ends))
        if (backwards := ends < starts).any():
            cause = f"this contact ends before it starts, by {table.labels(roles.times)}"
            raise table.error(cause, backwards.argmax())
        in_order = (starts[1:] >= starts[:-1]).all()
        order = slice(None) if in_order else starts.argsort()
        if (instant := ends == starts).any():
            length = self._length(table, roles, np.diff(starts[order]), ends - starts)
            ends = np.where(instant, (starts + length).round(_DIGITS), ends)
        if (lost := ends == starts).any():
            cause = "this time is too far from the first to be told from its end; see `time_unit`"
            raise table.error(cause, lost.argmax())
        one, other = pairs.T.astype(np.min_scalar_type(len(ids)), "C")  # small numbers sort fast
        found = ContactList(ids, *_merged(one[order], other[order], starts[order], ends[order]))
        _explain(table, ContactList(ids, pairs, starts, ends), len(found.pairs))
        return found

    def _table(self, files: Files) -> tuple[Table, Roles]:
        lengths = self.duration if isinstance(self.duration, str) else None
        times = [self.start if self.time is None else self.time, self.end, lengths]
        named = [self.named_ends, *map(_listed, times)]
        table = read_table(self.open(files), self, [*chain(*named)], HEADER_WORDS)
        roles = completed(table, Roles(*([*map(table.column, names)] for names in named)))
        if isinstance(self.duration, float):
            roles = Roles(roles.nodes, roles.start)
        if roles.start == roles.end or len({*roles.nodes} - {*roles.times}) < 2:
            cause = "has one column in two roles; check `source`, `target` and the times' keys"
            raise table.source.error(cause, table.top_line)
        table.load(roles.nodes, roles.times, nodes=roles.nodes)
        skip_short_rows(table)
        used = zip(("nodes", "starts" if roles.end else "times", "ends", "durations"), roles)
        where = "; ".join(f"{role} in {table.labels(columns)}" for role, columns in used if columns)
        table.source.explain(f"a list of contacts ({table.described()}); {where}.")
        if unused := roles.others(table):
            table.source.note(f"did not use {table.labels(unused)}.")
        return table, roles

    def _intervals(self, table: Table, roles: Roles) -> tuple[Floats, Floats]:
        """NaN where a cell is blank. A row with only a time has no length as yet."""
        starts = read_times(table, roles.start, self)
        if roles.duration:
            return starts, starts + _durations(table, *roles.duration)
        return starts, read_times(table, roles.end, self) if roles.end else starts

    def _length(self, table: Table, roles: Roles, steps: Floats, lengths: Floats) -> float:
        """Of a single sighting. `steps` lie between the starts, and `lengths` are the rows' own."""
        if isinstance(self.duration, float):
            return self.duration
        least = min(spans[spans > 0].min(initial=np.inf) for spans in (steps, lengths))
        if least == np.inf:
            advice = "set `time` and `duration`"
            raise table.source.error(f"has only one time, so no contact has a length; {advice}")
        least = round(float(least), _DIGITS)
        step = f"{least:,.15g} s, the smallest step between the times"
        if roles.end or roles.duration:
            rows = _rows(table, lengths == 0, "of no length")
            table.source.note(f"gave {rows}, {step}.")
        else:
            table.source.note(f"each row stands for {step}; `duration` can say otherwise.")
        return least


def _merged(one: Ints, other: Ints, starts: Floats, ends: Floats) -> tuple[Ints, Floats, Floats]:
    """Each pair's intervals, joined where they overlap or touch. They come in order of start."""
    lower, higher = np.minimum(one, other), np.maximum(one, other)
    order = np.lexsort((higher, lower))
    lower, higher, starts, ends = lower[order], higher[order], starts[order], ends[order]
    new_pair = np.append(True, (lower[1:] != lower[:-1]) | (higher[1:] != higher[:-1]))
    if ((ends[1:] < ends[:-1]) & ~new_pair[1:]).any():
        # Each pair's latest end so far. Complex numbers compare by their real parts first.
        ends = np.maximum.accumulate(new_pair.cumsum() + 1j * ends).imag
    firsts = np.flatnonzero(new_pair | np.append(True, starts[1:] - ends[:-1] > _ROUNDING))
    pairs = np.column_stack([lower[firsts], higher[firsts]]).astype(np.int64)
    return pairs, starts[firsts], ends[np.append(firsts[1:], len(ends)) - 1]


def _listed(columns: When | None) -> list[Column]:
    return columns if isinstance(columns, list) else [] if columns is None else [columns]


def _durations(table: Table, column: int) -> Floats:
    unit = numbers.unit_in(f"{table.name_of(column)} {table.unit_of(column)}", numbers.SECONDS)
    if unit is None:
        table.source.note(f"read {table.label(column)} as seconds, since it names no unit.")
    return table.numbers([column])[:, 0] * numbers.SECONDS[unit or "s"]


def _usable_rows(table: Table, roles: Roles, untimed: Mask) -> Mask:
    """Those with their times and two different nodes. Notes count the others."""
    one, other = table.ids(*roles.nodes, allow_blank=True)
    missing = {"", *table.missing}
    blank = untimed.copy()
    for cells in (one, other):
        if not missing.isdisjoint(cells.known):
            blank |= cells.spread([text in missing for text in cells.texts])
    places = {text: place for place, text in enumerate(one.texts)}
    alone = ~blank & (other.spread([places.get(text, -1) for text in other.texts]) == one.codes)
    if (blank | alone).all():
        cause = f"has no row with a time and two different nodes in {table.labels(roles.nodes)}"
        raise table.source.error(f"{cause}; check `time`, `source` and `target`")
    for rows, why in ((blank, "with a missing time or node"), (alone, "of a node with itself")):
        if rows.any():
            table.source.note(f"skipped {_rows(table, rows, why)}.")
    return ~(blank | alone)


def _note_doubtful_ids(table: Table, ids: list[str]) -> None:
    spellings: dict[str, list[str]] = {}
    for name in ids:
        spellings.setdefault(normalize("NFKC", name).casefold().rstrip("."), []).append(name)
    if alike := [quoted(name) for names in spellings.values() if names[1:] for name in names]:
        table.source.note(f"read {some(alike)} as different nodes, since ids count as written.")
    if marks := [quoted(name) for name in ids if name.casefold() in table.blanks]:
        table.source.note(f"read {some(marks)} as a node; `missing_values` would skip its rows.")


def _rows(table: Table, rows: Mask, which: str) -> str:
    count, line = counted(rows.sum(), "contact"), table.line(rows.argmax())
    return f"{count} {which}, the first on line {line}"


def _explain(table: Table, rows: ContactList, unbroken: int) -> None:
    ids, pairs, starts, ends = rows
    size = f"{counted(unbroken, 'unbroken contact')} of {len(ids):,} nodes"
    table.source.explain(f"{size} in {ends.max():,.15g} s, from {counted(len(pairs), 'row')}.")
    shown = [
        f"{ids[one]} – {ids[other]} from {start:,.15g} to {end:,.15g} s"
        for (one, other), start, end in zip(pairs[:3], starts, ends)
    ]
    table.source.explain(f"first rows: {'; '.join(shown)}.")
