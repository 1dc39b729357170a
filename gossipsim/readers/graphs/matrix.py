"""A square matrix with a row and a column for each node, and finding one in a table."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from gossipsim.base import limits
from gossipsim.base.arrays import Floats, Ints
from gossipsim.base.errors import InputError, some
from gossipsim.base.graph import Graph, from_pairs, numbered
from gossipsim.readers import numbers
from gossipsim.readers.columns import Body
from gossipsim.readers.graphs.edge_list import END_NAMES
from gossipsim.readers.header import LONGEST_PREAMBLE, simplified
from gossipsim.readers.rows import SAMPLE, Layout, Row
from gossipsim.readers.source import Source
from gossipsim.readers.table import Table, as_ids
from gossipsim.readers.table_file import TableFile


@dataclass(frozen=True)
class Matrix:
    entries: Any  # a numpy array, with NaN for a blank, or a scipy array in coordinate form
    described: str
    labels: list[str] | None = None
    first: int = 0  # without labels, the number of the first node
    unit: str | None = None  # what its cells say

    @property
    def ids(self) -> list[str]:
        return self.labels or numbered(self.entries.shape[0], self.first)

    def listed(self, source: Source, zeros: bool = False) -> tuple[Ints, Ints, Floats]:
        """The row, the column and the value of each entry."""
        dense = isinstance(self.entries, np.ndarray)
        values = self.entries if dense else self.entries.data
        present = np.isfinite(values) & ((values != 0) | zeros)
        most = 2 * limits.EDGES + self.entries.shape[0]
        limits.require_at_most(int(present.sum()), most, "entries", file=source.name)
        rows, columns = np.nonzero(present) if dense else np.array(self.entries.coords)[:, present]
        return rows.astype(np.int64), columns.astype(np.int64), values[present].astype(float)

    def graph(self, source: Source, absent: float | None, directed: bool) -> Graph:
        rows, columns, values = self.listed(source)
        between = values[rows != columns]
        if absent is None and (between > 0).any() and len(set(between[between < 0])) == 1:
            cause = f"{between.min():g} may mean no edge; set `absent` to it if so, or else to 0"
            raise source.error(cause)
        if absent is not None:
            rows, columns = rows[values != absent], columns[values != absent]
        if (between[between != absent] != 1).any():
            source.note("its entries only say which nodes are joined; the weights were left out.")
        if directed:
            return from_pairs(self.ids, np.column_stack([rows, columns]), directed)
        size = self.entries.shape[0]
        mirrored = np.isin(columns * size + rows, rows * size + columns)
        if not mirrored.all():
            source.warn("is not symmetric, and was made undirected; see `directed`.")
        once = (rows <= columns) | ~mirrored
        return from_pairs(self.ids, np.column_stack([rows[once], columns[once]]))


def is_surely_a_matrix(entries: Floats) -> bool:
    """Whether square numbers could not well be a list of edges that happens to be square."""
    present = np.isfinite(entries) & (entries != 0)
    pattern = present if len(entries) > 3 else np.where(present, entries, 0)
    if (pattern == pattern.T).all() and not present.diagonal().any():
        return bool(present.any())
    return bool(np.isin(entries, (0, 1)).all())


_WORDS = {"true": "1", "false": "0", "inf": "", "infinity": "", "∞": ""}
# The labels of the columns, those of the rows, and the entries alone.
_Shape = tuple[list[str] | None, list[str] | None, list[Row]]


def find_matrix(layout: Layout, options: TableFile, declared: bool) -> Matrix | None:
    """None if the table is no matrix, or if it may as well be a list of edges."""
    source = layout.source
    size = max(row.span for row in layout.sample if not row.comment)
    if size <= 2 and not declared:
        return None
    rows = list(islice(layout.content(), size + LONGEST_PREAMBLE))
    titles = 0
    while titles < len(rows) - 1 and _is_title(rows[titles], rows[-1]):
        titles += 1
    header = None if options.header is None else bool(options.header)
    flaws, doubts = _flaws_as_edges(rows[titles:]), []
    for top, side, body in _shapes(_labels_first(rows[titles:]), header):
        try:
            entries, unit = _entries(layout, options, body)
        except InputError:
            stray = flaws and _has_one_stray_cell(body)
            if declared or (top and side and len(side) > 2) or stray:
                raise
            continue
        if top and side:
            entries = entries[:, _places(side, top)]
        if declared or _is_certain(entries, bool(top), bool(side)):
            if titles:
                lines = some([row.line for row in rows[:titles]])
                source.note(f"skipped the text above the matrix, on line {lines}.")
            if not flaws and side and not top and not declared and len(side) < 3:
                source.warn("read it as a matrix; if each row is an edge, set `format: edge-list`.")
            if options.comments is None:
                layout.check_the_comments(side or top or [])
            source.require_legible("".join(side or top or []), 0)
            having = "labels" if side or top else "no labels"
            return Matrix(entries, f"{layout.described()}, {having}", side or top, unit=unit)
        if not (top and side):
            doubts.append(entries)
    if declared:
        cause = "is not a square matrix with the same labels on its rows and columns"
        raise source.error(f"{cause}; check `format`, `header` and `skip`")
    if flaws > 1 and any(_is_hollow(one) or len(one) == len(rows) == size > 3 for one in doubts):
        cause = "may be a matrix or a list of edges; set `format` to matrix or edge-list"
        raise source.error(cause, rows[titles].line)
    if any(flaws or _is_hollow(one) or len(one) > 3 or (one == one.T).all() for one in doubts):
        source.warn("read each row as one edge; if it is a matrix, set `format: matrix`.")
    return None


def _flaws_as_edges(rows: list[Row]) -> int:
    """How many rows start with a self-loop, with an earlier pair, or with what is no id."""
    pairs = [tuple(as_ids(row.cells[:2])) for row in rows]
    ids = (pair for pair in pairs if not any(re.match(r"$|-\d|\d*[.,]\d", one) for one in pair))
    return len(pairs) - len({pair for pair in ids if len(set(pair)) == 2})


def _is_title(row: Row, last: Row) -> bool:
    if len(row.cells) == 1 and last.span > 2:
        return True
    return abs(row.span - last.span) > 1 and not numbers.is_number(row.cells[0])


def _shapes(rows: list[Row], header: bool | None) -> Iterator[_Shape]:
    """The ways in which these rows are square, the most telling first."""
    count, first = len(rows), rows[0].cells
    labels = as_ids([row.cells[0] for row in rows])
    top, side = as_ids(first[1 - count :]), as_ids([row.cells[0] for row in rows[1:]])
    headed = header is not False and _are_distinct(top) and len(first) in (count - 1, count)
    if headed and _fit(rows[1:], count) and _places(side, top):
        # With a number in the corner, the first row of a symmetric matrix looks like labels too.
        cornered = len(first) == count and numbers.is_number(first[0])
        binary = {cell for row in rows[1:] for cell in row.cells[1:]} <= {"0", "1"}
        if header or not cornered or (binary and count > 3):
            yield top, side, _without_labels(rows[1:])
    blank_diagonal = all(not row.cell(k) for k, row in enumerate(rows))
    if not header and _fit(rows, count) and (first[0] or blank_diagonal):
        yield None, None, rows
    only_top = headed and len(first) < count and _fit(rows[1:], count - 1)
    # Past three rows no list of edges mirrors itself, so nodes named like its ends are just nodes.
    cells = [tuple(row.cells) for row in rows[1:]]
    named = all(any(re.fullmatch(end, simplified(one)) for one in top) for end in END_NAMES[0])
    if only_top and (not named or (len(cells) > 3 and cells == list(zip(*cells)))):
        yield top, None, rows[1:]
    if not header and _fit(rows, count + 1) and _are_distinct(labels):
        yield None, labels, _without_labels(rows)


def _places(side: list[str], top: list[str]) -> list[int]:
    """The column for each row's label, in its own letter case or else in any; or none at all."""
    for spelled in (str, str.casefold):
        places = {spelled(label): place for place, label in enumerate(top)}
        if len(side) == len(places) and set(map(spelled, side)) == set(places):
            return [places[spelled(label)] for label in side]
    return []


def _labels_first(rows: list[Row]) -> list[Row]:
    """The same rows, with the labels moved to the front if they are in the last column."""
    last = [row.cells[-1] for row in rows[1:]]
    named = len(last) > 2 and not any(map(numbers.is_number, last))
    if not named or not _places(last, rows[0].cells[: len(last)]):
        return rows
    top = rows[0]._replace(cells=["", *rows[0].cells[: len(last)]])
    return [top, *(row._replace(cells=[row.cells[-1], *row.cells[:-1]]) for row in rows[1:])]


def _has_one_stray_cell(rows: list[Row]) -> bool:
    strays = [cell for row in rows for cell in row.cells if cell and not numbers.is_number(cell)]
    return len(rows) > 3 and len(strays) == 1 and any("0" in row.cells[2:] for row in rows)


def _fit(rows: list[Row], width: int) -> bool:
    return len(rows) > 1 and all(len(row.cells) <= width <= row.span for row in rows)


def _without_labels(rows: list[Row]) -> list[Row]:
    return [row._replace(cells=row.cells[1:]) for row in rows]


def _are_distinct(labels: list[str]) -> bool:
    return "" not in labels and len(set(labels)) == len(labels)


def _entries(layout: Layout, options: TableFile, rows: list[Row]) -> tuple[Floats, str | None]:
    body, said = Body(Layout(layout.source, rows, layout.separator), 0, len(rows)), set()
    missing = options.missing_values or []
    table = Table(layout.source, body, rows[:SAMPLE], decimal=options.decimal, missing=missing)

    def plain(cell: str) -> str:
        number, unit = numbers.split_known_unit(cell, numbers.SECONDS | numbers.SHARES)
        said.add(unit)
        return _WORDS.get(cell.casefold(), number)

    entries = table.numbers(range(len(rows)), rewrite=plain)
    if len(named := sorted(filter(None, said))) > 1:
        raise layout.source.error(f"mixes the units {some(named)}; keep to one `unit`")
    return entries, named[0] if named else None


def _is_hollow(entries: Floats) -> bool:
    return not np.nan_to_num(entries.diagonal()).any()


def _is_certain(entries: Floats, top: bool, side: bool) -> bool:
    hollow, ends = _is_hollow(entries), entries[:, :2]
    if top and side and len(entries) > 2:
        return True
    if not side and len(entries) > 2 and not ((ends >= 0) & (ends % 1 == 0)).all():
        return hollow or len(entries) > 3 or np.ptp(entries.diagonal()) == 0
    return is_surely_a_matrix(entries) and (hollow or not (top or side))
