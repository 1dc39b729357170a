"""Recorded contacts: rows of a time and two ids, or of two ids with a start and an end."""

from itertools import chain
from typing import Annotated, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from gossipsim.base.arrays import Floats, Ints, Mask
from gossipsim.base.errors import InputError, counted, quoted
from gossipsim.base.keys import KeyProblem, key
from gossipsim.readers import numbers
from gossipsim.readers.contact_columns import (
    DOWN,
    HEADER_WORDS,
    UP,
    Roles,
    completed,
    note_kinds_of_rows,
)
from gossipsim.readers.graphs.edge_list import EdgeTable, numbered_pairs
from gossipsim.readers.logs import note_doubtful_ids, skip_short_rows
from gossipsim.readers.selection import columns_in
from gossipsim.readers.source import Files, Source
from gossipsim.readers.table import Column, Table, plain_value
from gossipsim.readers.table_file import read_table
from gossipsim.readers.times import TimeKeys, read_times

# Times count to the microsecond, since Unix times are a little off as floats.
_DIGITS = 6
_ROUNDING = 1.5e-6  # a gap of one last digit is no gap
_JITTER = 1.1  # steps within this factor of each other are meant to be equal
_RARE = 5  # a step that comes this many times less often than the usual one is a slip
_FINE = 100  # a step this many times shorter than a scan's is only the clock's resolution
_SAMPLED = 200_000  # rows, to tell how often a pair is seen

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
        "the step between the times. Where rows have ends, it is for those of no length.",
        None,
    )
    start: When | None = key("The column of the contacts' starts, in place of `time`.", None)
    end: When | None = key("That of their ends. A contact with none lasts to the end.", None)
    state: Column | None = key(
        "For rows that each say when a link comes or goes, the column of `up` and `down`.", None
    )

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        clashes = [("time", "start"), ("time", "end"), ("state", "start"), ("state", "duration")]
        for one, other in clashes + [("duration", "end")] * isinstance(self.duration, str):
            if getattr(self, one) is not None and getattr(self, other) is not None:
                advice = "give `time` with `duration` or `state`, or else `start` and `end`"
                raise KeyProblem(f"does not go with `{one}`; {advice}", other)
        if self.end is not None and self.start is None:
            raise KeyProblem("needs `start`", "end")
        if self.start is not None and self.end is None and self.duration is None:
            raise KeyProblem("needs `end` or `duration`", "start")
        return self

    def contacts(self, files: Files) -> ContactList:
        table, roles = self._table(files)
        starts, ends = self._intervals(table, roles)
        usable = _usable_rows(table, roles, np.isnan(starts) | np.isnan(ends) & (not roles.end))
        if not usable.all():
            table.keep(usable)
            starts, ends = starts[usable], ends[usable]
        ids, pairs = numbered_pairs(*table.ids(*roles.nodes))
        note_doubtful_ids(table, ids)
        if self.comments is None:
            table.body.layout.check_the_comments(ids)
        self._note_columns(table, roles, ids)
        first = starts.min()
        if (backwards := (ends - first).round(_DIGITS) < (starts - first).round(_DIGITS)).any():
            raise _ends_too_soon(table, roles, int(backwards.argmax()))
        starts, ends = ((times - first).round(_DIGITS) for times in (starts, ends))
        last = np.fmax(starts, ends).max()
        if roles.state:
            coming, ends = _until_down(table, roles.state[0], pairs, starts)
            table.keep(coming)
            pairs, starts, ends = pairs[coming], starts[coming], ends[coming]
        if (lasting := np.isnan(ends)).any():
            table.source.note(f"kept {_rows(table, lasting, 'with no end')}, until the list ends.")
        in_order = (starts[1:] >= starts[:-1]).all()
        order = slice(None) if in_order else starts.argsort()
        if (instant := (ends == starts) | lasting & (starts == last)).any():
            length = self._length(table, roles, pairs[order], starts[order], ends - starts)
            ends = np.where(instant, (starts + length).round(_DIGITS), ends)
        ends = np.where(lasting, np.fmax(ends, last).max(), ends)
        if (lost := ends == starts).any():
            cause = "this time is too far from the first to be told from its end; see `time_unit`"
            raise table.error(cause, lost.argmax())
        one, other = pairs.T.astype(np.min_scalar_type(len(ids)), "C")  # small numbers sort fast
        found = ContactList(ids, *merged(one[order], other[order], starts[order], ends[order]))
        _explain(table, ContactList(ids, pairs, starts, ends), len(found.pairs))
        return found

    @property
    def _named(self) -> list[list[Column]]:
        """The columns that keys name, for each of the `Roles`."""
        lengths = self.duration if isinstance(self.duration, str) else None
        others = [self.start if self.time is None else self.time, self.end, lengths, self.state]
        return [self.named_ends, *map(_listed, others)]

    def _table(self, files: Files) -> tuple[Table, Roles]:
        table = read_table(self.open(files), self, [*chain(*self._named)], HEADER_WORDS)
        roles = completed(table, Roles(*([*map(table.column, names)] for names in self._named)))
        if isinstance(self.duration, float):
            roles = roles._replace(duration=())
        if roles.start == roles.end or len({*roles.nodes} - {*roles.times}) < 2:
            cause = "has one column in two roles; check `source`, `target` and the times' keys"
            raise table.source.error(cause, table.top_line)
        table.load([*roles.nodes, *roles.state], roles.times, nodes=roles.nodes)
        skip_short_rows(table)
        return table, roles

    def _note_columns(self, table: Table, roles: Roles, ids: list[str]) -> None:
        words = ("nodes", "starts" if roles.end else "times", "ends", "durations", "states")
        used = (
            f"{role} in {table.labels(columns)}" for role, columns in zip(words, roles) if columns
        )
        table.source.explain(f"a list of contacts ({table.described()}); {'; '.join(used)}.")
        chosen = zip(words, roles, self._named)
        table.note_choice({f"the {role}": own for role, own, named in chosen if not named}, ids)
        selecting = [*map(table.column, columns_in(self.where))]
        table.note_unused([*chain(*roles), *selecting])
        note_kinds_of_rows(table, roles, selecting)

    def _intervals(self, table: Table, roles: Roles) -> tuple[Floats, Floats]:
        """NaN where a cell is blank. A row with only a time has no length as yet."""
        starts = read_times(table, roles.start, self)
        if roles.duration:
            return starts, starts + _durations(table, *roles.duration)
        return starts, read_times(table, roles.end, self) if roles.end else starts

    def _length(
        self, table: Table, roles: Roles, pairs: Ints, starts: Floats, lengths: Floats
    ) -> float:
        """Of a single sighting. The pairs and starts are in order of time."""
        if isinstance(self.duration, float):
            return self.duration
        steps = np.diff(starts).round(_DIGITS)
        least = min(spans[spans > 0].min(initial=np.inf) for spans in (steps, lengths))
        if least == np.inf:
            advice = "set `time` and `duration`"
            raise table.source.error(f"has only one time, so no contact has a length; {advice}")
        if not (roles.end or roles.duration or roles.state):
            return _time_between_scans(table.source, pairs, starts, steps[steps > 0])
        least, rows = round(float(least), _DIGITS), _rows(table, ~(lengths > 0), "of no length")
        table.source.note(f"gave {rows}, {least:,.15g} s, the smallest step between the times.")
        return least


def _time_between_scans(source: Source, pairs: Ints, times: Floats, steps: Floats) -> float:
    """The step of the grid that the times lie on; or if there is none, of each node's own scans."""
    sizes, counts = np.unique(steps, return_counts=True)
    usual = int(counts.argmax())
    step, what = float(sizes[0]), "the smallest step between the times"
    if usual and _RARE * counts[:usual].sum() <= counts[usual]:
        step, what = float(sizes[usual]), "the usual step between the times"
    again = _time_until_seen_again(pairs[:_SAMPLED], times[:_SAMPLED]) or step
    jittered = step < again < _JITTER * step
    if jittered or (again > _FINE * step and len(sizes) > 1):
        cause = "its times lie on no regular grid"
        source.warn(
            f"{cause}, so each row stands for {again:,.15g} s, after which a pair is usually seen "
            "again; `duration` can say otherwise."
        )
        return again
    said = f"each row stands for {step:,.15g} s, {what}"
    if again > step:
        source.warn(
            f"{said}, but a pair is usually seen again after {again:,.6g} s; see `duration`."
        )
    elif np.median(steps) > _FINE * step:
        source.warn(f"{said}, but that is a guess, as they lie on no regular grid; set `duration`.")
    else:
        source.note(f"{said}; `duration` can say otherwise.")
    return step


def _time_until_seen_again(pairs: Ints, times: Floats) -> float | None:
    """The longest of the gaps that are nearly alike, if those are many and few are shorter."""
    order = np.argsort(who := pairs[:, 0] * (pairs.max() + 1) + pairs[:, 1], kind="stable")
    gaps = np.diff(times[order]).round(_DIGITS)[np.diff(who[order]) == 0]
    gaps = np.sort(gaps[gaps > 0])
    alike = np.searchsorted(gaps, gaps * _JITTER) - np.arange(len(gaps))
    if alike.max(initial=0) < max(3, len(gaps) / 3) or _RARE * alike.argmax() > alike.max():
        return None
    return float(gaps[alike.argmax() + alike.max() - 1])


def _until_down(table: Table, column: int, pairs: Ints, times: Floats) -> tuple[Mask, Floats]:
    """The rows at which a link comes, and when it next goes; NaN if it never does."""
    cells = table.cells(column)
    for text in cells.texts:
        if plain_value(text) not in UP | DOWN:
            cause = f"{quoted(text)} in {table.label(column)} is neither up nor down"
            raise table.error(f"{cause}; `where` picks rows", cells.first_row(text))
    up = cells.spread([plain_value(text) in UP for text in cells.texts])
    if not up.any():
        raise table.source.error(f"no link ever comes up, by {table.label(column)}; check `state`")
    who = pairs.min(axis=1) * (pairs.max() + 1) + pairs.max(axis=1)
    order = np.lexsort((times, who))
    same, places = np.diff(who[order], prepend=-1) == 0, np.arange(len(order))
    needless = np.zeros(len(order), bool)
    needless[order] = ~up[order] & ~same
    if needless.any():
        table.source.note(f"skipped {_rows(table, needless, 'that went down before it came up')}.")
    next_down = np.minimum.accumulate(np.where(up[order], len(order) - 1, places)[::-1])[::-1]
    down, ends = order[next_down], np.full(len(order), np.nan)
    ends[order] = np.where((who[down] == who[order]) & ~up[down], times[down], np.nan)
    return up, ends


def _ends_too_soon(table: Table, roles: Roles, row: int) -> InputError:
    cause = f"this contact ends before it starts, by {table.labels(roles.times)}"
    if len(roles.end) == 1 and (cell := table.cells(roles.end[0])[row]) == "-1":
        cause += f"; if {cell} marks a contact with no end, set `missing_values: [{cell}]`"
    return table.error(cause, row)


def merged(one: Ints, other: Ints, starts: Floats, ends: Floats) -> tuple[Ints, Floats, Floats]:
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
