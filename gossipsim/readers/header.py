"""Where a table starts: its titles, its header, and the rows of units below that."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from itertools import takewhile
from typing import Literal

from gossipsim.readers import numbers
from gossipsim.readers.rows import SAMPLE, Row

LONGEST_PREAMBLE = 30
# A pattern for the usual names of columns, or a test for a header that holds node ids.
Usual = str | Callable[[Row], bool]

_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d\d){1,2}|\d\d?:\d\d(:\d\d[.,]?\d*)?)"
    r"([ T].*)?"
)
_Kind = Literal["missing", "number", "quantity", "date", "word"]


def simplified(name: str) -> str:
    """A column's name without its letter case, spaces, underscores, dots and hyphens."""
    return re.sub(r"[\s_.-]+", "", name).casefold()


def holds(row: Row, names: set[str]) -> bool:
    return bool(names) and names <= set(map(simplified, row.cells))


def usual_width(rows: Sequence[Row]) -> int:
    """The most common number of cells; the wider on a tie, since rows lose trailing blanks."""
    widths = Counter(len(row.cells) for row in rows[:SAMPLE])
    if len(widths) > 1:
        del widths[1]  # titles
    return max(widths, key=lambda width: (widths[width], width))


def counts_columns(row: Row) -> bool:
    """As pandas and spreadsheets head columns that have no names: from 0, or from 1."""
    counting = [str(number) for number in range(len(row.cells) + 1)]
    return len(row.cells) > 1 and row.cells in (counting[:-1], counting[1:])


class Top:
    """The first rows of a file. Their lower half shows what a row of data looks like."""

    def __init__(self, sample: list[Row], missing: Collection[str], has_ids: bool) -> None:
        """`has_ids`: the first two columns may hold node ids, which then come again."""
        self.sample, self.missing, self.has_ids = sample, missing, has_ids
        self._rows = [row for row in sample if not row.comment]
        self._width, self._lower = usual_width(self._rows), self._rows[len(self._rows) // 2 :]
        self._value_columns: dict[int, _Kind] = {}  # those that hold more than words
        for column in range(self._width):
            kinds = (self._kind(row.cell(column)) for row in self._lower)
            if kind := next((one for one in kinds if one not in ("missing", "word")), None):
                self._value_columns[column] = kind

    def heading(
        self, declared: Row | bool | None, names: set[str], usual: Usual
    ) -> tuple[Row | None, list[Row], int]:
        """The header, which is declared or above the data; its units; the data's first line."""
        if declared is False:
            return None, [], 0
        header = declared if isinstance(declared, Row) else self._named(names)
        if header is None and callable(usual):
            widest = max(row.span for row in self._lower)
            fitting = (row for row in self._candidates if len(row.cells) <= widest)
            header = next((row for row in fitting if usual(row)), None)
        elif header is None and usual:
            header = self._with_usual_names(str(usual))
        header = header or self._above_the_data()
        if header is None:
            first = next(filter(self._may_be_data, self._rows), self._rows[0])
            if not declared and not _numbers_its_columns(first):
                return None, [], first.line
            header = first
        below = [row for row in self.sample if row.line > header.line]
        if not (header.comment and below and below[0].span == header.span):
            below = [row for row in below if not row.comment]
        units = list(takewhile(self._holds_units, below))
        return header, units, [header, *units][-1].line + 1

    def is_unlike_the_rest(self, row: Row) -> bool:
        """For a row that counts the columns, which a few small whole numbers may do by chance."""
        later = [one for one in self._rows if one.line > row.line]
        if len(later) < 2 or (self.has_ids and self._comes_again(row, row.cells[:1], 2)):
            return False
        unlike = [
            2 * sum(one.cell(k).lstrip("-").isdecimal() for one in later) < len(later)
            for k in range(len(row.cells))
        ]
        return (
            unlike[0] or (len(unlike) > 3 and any(unlike) and not self.has_ids) or len(unlike) > 7
        )

    def _kind(self, cell: str) -> _Kind:
        if numbers.is_number(cell) or numbers.PAIR.fullmatch(cell):
            return "number"
        if cell.casefold() in self.missing:
            return "missing"
        if _DATE.fullmatch(cell):
            return "date"
        return "quantity" if numbers.has_number(cell) else "word"

    def _fits(self, row: Row) -> dict[int, bool]:
        """For each column of values that this row fills, whether it holds the like."""
        usual = self._value_columns
        kinds = {k: self._kind(row.cell(k)) for k in usual}
        return {k: kind in ("number", usual[k]) for k, kind in kinds.items() if kind != "missing"}

    def _comes_again(self, row: Row, cells: Sequence[str], columns: int | None = None) -> bool:
        """Whether another row has one of these cells, as it would a node's id."""
        own = {cell for cell in cells if cell.casefold() not in self.missing}
        others = (one for one in self._rows if one.cells != row.cells)
        return any(not own.isdisjoint(one.cells[:columns]) for one in others)

    def _may_be_data(self, row: Row) -> bool:
        fits, full = self._fits(row), len(row.cells) == self._width
        if self.has_ids and all(map(row.cell, (0, 1))) and self._comes_again(row, row.cells[:2], 2):
            return True
        if any(self._value_columns[k] == "date" and not (fit and full) for k, fit in fits.items()):
            return len(fits) > 1 and all(fits.values())
        if any(fits.values()):
            return len(row.cells) <= self._width or all(fits.values())
        return full and not fits

    def _is_surely_data(self, row: Row) -> bool:
        """Lines of settings above a header may have a word and some numbers too."""
        fits, words = self._fits(row), [cell for cell in row.cells if self._kind(cell) == "word"]
        if len(row.cells) < max(self._width, 2):
            return False
        if self.has_ids and self._comes_again(row, row.cells[:1], 2):
            return True
        return bool(fits) and all(fits.values()) and (not words or self._comes_again(row, words))

    @cached_property
    def _candidates(self) -> list[Row]:
        """The rows that may be the header: none below the first row of data. Comments go last."""
        top = self._rows[:LONGEST_PREAMBLE]
        last = next(filter(self._is_surely_data, top), top[-1])
        comments = [row for row in self.sample if row.comment and row.line < last.line]
        return [*top[: top.index(last) + 1], *reversed(comments)]

    def _named(self, names: set[str]) -> Row | None:
        """A title may hold the wanted names too, but it is narrower and has no data below it."""
        best: Row | None = None
        for row in self._candidates:
            if best and 1 < len(best.cells) == len(row.cells) and any(self._fits(row).values()):
                break
            wider = not best or (row.comment == best.comment and len(row.cells) > len(best.cells))
            if wider and holds(row, names):
                best = row
        return best

    def _with_usual_names(self, header_words: str) -> Row | None:
        for row in self._candidates:
            usual = [cell for cell in row.cells if re.fullmatch(header_words, simplified(cell))]
            if len(set(usual)) < 2 or row.comment:
                continue
            # Nodes may be called node1 and node2, but then other rows have them too.
            unlike_data = not row.cells[0] or not all(self._fits(row).values())
            conventional = row is self._rows[0] and {"source", "target"} <= set(usual)
            if unlike_data or conventional or not self._comes_again(row, usual):
                return row
        return None

    def _above_the_data(self) -> Row | None:
        """The top one of the full rows that stand straight above the data; the rest are units."""
        above = takewhile(
            lambda row: len(row.cells) < self._width or not self._may_be_data(row), self._rows
        )
        header, below = None, None
        for row in reversed(list(above)):
            if below and (row.line + 1 < below.line or not self._holds_units(below)):
                break
            if header and not 1 < len(row.cells) == self._width:
                break
            if len(row.cells) >= self._width:
                header = row
            below = row
        return header

    def _holds_units(self, row: Row) -> bool:
        """It has no numbers, and words where the data has numbers."""
        if not self._fits(row) or not set(map(self._kind, row.cells)) <= {"word", "missing"}:
            return False
        later = [one for one in self._rows if one.line > row.line and one.cells != row.cells]
        words = {cell for cell in row.cells if self._kind(cell) == "word"}
        return bool(later) and all(words.isdisjoint(one.cells) for one in later)


def _numbers_its_columns(row: Row) -> bool:
    """pandas heads columns that have no names with 0, 1, …, and its row numbers with nothing."""
    return len(row.cells) > 2 and row.cells == ["", *map(str, range(len(row.cells) - 1))]
