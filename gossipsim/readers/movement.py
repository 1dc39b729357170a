"""Recorded movement: rows of a node's id, a time and a position."""

import re
from typing import ClassVar, NamedTuple

import numpy as np

from gossipsim.base.arrays import Floats, Ints
from gossipsim.base.errors import counted, quoted, some
from gossipsim.base.graph import in_node_order
from gossipsim.base.keys import key
from gossipsim.readers import reduction
from gossipsim.readers.header import simplified
from gossipsim.readers.logs import note_doubtful_ids, refuse_a_total, skip_short_rows
from gossipsim.readers.positions import HEADER_WORDS, ID_WORDS, Coordinates
from gossipsim.readers.rows import Row
from gossipsim.readers.source import Files
from gossipsim.readers.table import Column, Table, names_in
from gossipsim.readers.table_file import read_table
from gossipsim.readers.times import TimeKeys, read_times, time_columns

_WHO = rf"{ID_WORDS}|(vehicle|person|user|agent|animal|tag|track|taxi|bus)(id)?|name"
_DIGITS = 6  # of a time, since Unix times are a little off as floats


class Tracks(NamedTuple):
    """The rows, sorted by node and then by time."""

    ids: list[str]
    nodes: Ints  # places in `ids`
    times: Floats  # in seconds from the earliest
    points: Floats  # longitude first, if geographic
    geographic: bool


class MovementFile(TimeKeys, Coordinates):
    is_timetable: ClassVar[bool] = True

    id: Column | None = key("The column of node ids.", None)
    time: Column | list[Column] | None = key(
        "The column of times. A list gives the date and the time of day, or the year, month, day "
        "and so on.",
        None,
    )
    reduce: reduction.Reduction | None = key(
        "If a node has several places at one time, take their `first`, `last`, `mean` or `median`.",
        None,
    )

    def tracks(self, files: Files) -> Tracks:
        source, named = self.open(files), [] if self.id is None else [self.id]
        wanted = [*named, *self.named_times, *names_in(self.columns)]
        table = read_table(source, self, wanted, _is_a_header)
        when = [*map(table.column, self.named_times)] or [_time_column(table)]
        who = _id_column(table, when) if self.id is None else table.column(self.id)
        axes = self.axes(table, [who, *when])
        if len({who, *when, *axes}) < 1 + len(when) + len(axes):
            cause = "has one column in two roles; check `id`, `time` and `columns`"
            raise source.error(cause, table.top_line)
        table.load([who], [*when, *axes], nodes=[who])
        skip_short_rows(table)
        refuse_a_total(table)
        axes, points, geographic = self.points(table, axes)
        times = read_times(table, when, self)
        usable = _usable_rows(table, who, times, points)
        found = self._in_order(table, who, times[usable], points[usable], geographic)
        chosen = {"the node ids": [who] * (not named), "the times": when * (self.time is None)}
        table.note_choice(chosen | {"the coordinates": axes * (not self.columns)}, found.ids)
        note_doubtful_ids(table, found.ids)
        if self.comments is None:
            table.body.layout.check_the_comments(found.ids)
        table.note_unused([who, *when, *axes], " for the movement")
        _explain(table, found, f"ids in {table.label(who)}; times in {table.labels(when)}")
        return found

    def _in_order(
        self, table: Table, who: int, times: Floats, points: Floats, geographic: bool
    ) -> Tracks:
        (names,) = table.ids(who)
        _, firsts = np.unique(names.codes, return_index=True)
        ids = in_node_order(names[row] for row in np.sort(firsts).tolist())
        index = {name: place for place, name in enumerate(ids)}
        nodes = names.spread([index[name] for name in names.texts])
        # Complex numbers sort by their real parts first.
        keys, groups = np.unique(nodes + 1j * (times - times.min()).round(_DIGITS), False, True)
        if self.reduce is None and len(keys) < len(groups):
            reduction.refuse_differences(
                table, names, groups, points, " at that time", reduction.ADVICE
            )
        table.note_likely_marks(points, np.arange(len(points)))
        points = reduction.reduced(groups, points, len(keys), self.reduce or "first")
        if not keys.imag.any():
            raise table.source.error(
                "has only one time; for nodes that stand still, use `kind: positions`"
            )
        return Tracks(ids, keys.real.astype(np.int64), keys.imag, points, geographic)


def _is_a_header(row: Row) -> bool:
    """Also if it is written as a comment, since it takes three of the usual names."""
    usual = (re.fullmatch(f"{HEADER_WORDS}|{_WHO}|t|time.*", simplified(one)) for one in row.cells)
    return len({match[0] for match in usual if match}) >= 3


def _time_column(table: Table) -> int:
    found = table.only(time_columns(table) or table.columns_like("t"), "the time", "`time`")
    if found is None:
        cause = "has no column that is named like a time; give `time`, `id` and `columns`"
        raise table.source.error(cause, table.top_line)
    return found


def _id_column(table: Table, taken: list[int]) -> int:
    found = table.only([k for k in table.columns_like(_WHO) if k not in taken], "the ids", "`id`")
    if found is None:
        cause = "has no column that is named like a node's id; give `id`"
        raise table.source.error(cause, table.top_line)
    return found


def _usable_rows(table: Table, who: int, times: Floats, points: Floats) -> np.ndarray:
    """The table keeps only these."""
    (ids,) = table.ids(who, allow_blank=True)
    blank = ids.spread([text in ("", *table.missing) for text in ids.texts])
    blank |= np.isnan(times) | np.isnan(points).any(axis=1)
    if blank.all():
        raise table.source.error("has no row with an id, a time and a position")
    if blank.any():
        rows = f"{counted(blank.sum(), 'row')} with no id, time or valid position"
        table.source.note(f"skipped {rows}, the first on line {table.line(blank.argmax())}.")
        table.keep(~blank)
    return ~blank


def _explain(table: Table, tracks: Tracks, columns: str) -> None:
    ids, nodes, times, points, geographic = tracks
    firsts = np.flatnonzero(np.diff(nodes, prepend=-1))
    lasts, end = np.append(firsts[1:], len(nodes)) - 1, times.max()
    table.source.explain(f"recorded movement ({table.described()}); {columns}.")
    spans = " by ".join(f"{span:.4g}" for span in np.ptp(points, axis=0))
    unit = "degrees" if geographic else "in the unit of `radius`"
    table.source.explain(f"{len(ids):,} nodes in {end:,.15g} s, over {spans}, {unit}.")
    partial = (times[firsts] > end / 20) | (times[lasts] < end - end / 20)
    if names := [quoted(ids[node]) for node in np.flatnonzero(partial & (firsts < lasts))]:
        table.source.note(
            f"{some(names, 4)} have rows for only a part of the time; a node stands at its first "
            "place before them, and at its last one after them."
        )
