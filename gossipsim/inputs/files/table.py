"""The one table reader: for readings, positions, edge lists and link tables."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from gossipsim.base.arrays import Floats
from gossipsim.base.errors import quoted, some, suggestion
from gossipsim.base.keys import FilePath, Model, Text, key
from gossipsim.base.limits import MAGNITUDE
from gossipsim.inputs.files import cells, numbers
from gossipsim.inputs.files.cells import Exact, Layout, Row
from gossipsim.inputs.files.source import Source

Column = str | int  # a name, or a place counted from 1
_LONGEST_PREAMBLE = 30


class TableFile(Model):
    """The keys of every table. All but `path` are detected, and are for ambiguous files."""

    path: FilePath = key("The file, relative to the scenario.")
    sheet: Text | None = key("The sheet of an xlsx workbook.", None)
    encoding: Text | None = key("A code page such as `cp1251`.", None)
    separator: str | None = key("Between cells.", None, min_length=1, max_length=1)
    decimal: Literal[".", ","] | None = key("The decimal mark.", None)
    header: bool | None = key("Whether the first row names the columns.", None)


def simplified(name: str) -> str:
    """A column's name without its letter case, spaces, underscores, dots and hyphens."""
    return re.sub(r"[\s_.-]+", "", name).casefold()


@dataclass
class Table:
    source: Source
    header: Row | None
    rows: list[Row]
    separator: str | None
    decimal: str | None
    comments: list[int]  # the lines of those among the rows
    width: int = field(init=False)

    def __post_init__(self) -> None:
        self.width = len(self.header.cells) if self.header else _usual_width(self.rows)

    @property
    def names(self) -> list[str]:
        return self.header.cells if self.header else []

    def name_of(self, column: int) -> str:
        return (self.names[column] if column < len(self.names) else "") or f"column {column + 1}"

    def column(self, wanted: Column) -> int:
        if isinstance(wanted, int) and str(wanted) not in self.names:
            if not 1 <= wanted <= self.width:
                raise self.source.error(f"has no column {wanted}: it has {self.width}, from 1")
            return wanted - 1
        name = str(wanted)
        if self.header is None:
            raise self.source.error(
                f"has no header row with a column {quoted(name)}; give its number, from 1",
                self.rows[0].line,
            )
        found = [k for k, cell in enumerate(self.names) if cell == name] or [
            k for k, cell in enumerate(self.names) if simplified(cell) == simplified(name)
        ]
        if len(found) == 1:
            return found[0]
        cause = f"has no column {quoted(name)}; {suggestion(name, filter(None, self.names))}"
        if found:
            cause = f"columns {some([k + 1 for k in found])} are all {quoted(name)}; give a number"
        elif not "".join(self.names).isascii() and not name.isascii():
            cause += " If its letters look wrong, set `encoding`."
        raise self.source.error(cause, self.header.line)

    def column_like(self, pattern: str) -> int | None:
        """The first column whose simplified name matches."""
        matches = (
            k for k, name in enumerate(self.names) if re.fullmatch(pattern, simplified(name))
        )
        return next(matches, None)

    def texts(self, column: int) -> list[str]:
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows]

    def ids(self, column: int) -> list[str]:
        ids = [str(cell) for cell in self.texts(column)]
        if "" in ids:
            line = self.rows[ids.index("")].line
            raise self.source.error(f"no node id in {self.name_of(column)}", line)
        for name, row in zip(ids, self.rows):
            self.source.require_legible(name, row.line)
        # Spreadsheets and pandas turn whole numbers into 1.0.
        if all(re.fullmatch(r"-?[0-9]+([.,]0+)?", name) for name in ids):
            return [re.sub(r"[.,]0+", "", name) for name in ids]
        return ids

    def require_even_rows(self, allow_short: bool = False) -> None:
        """Refuse rows in which the cells may have slipped into the wrong columns."""
        for row in self.rows:
            short = self.separator == cells.SPACES and not allow_short
            if len(row.cells) > self.width or (short and len(row.cells) < self.width):
                hint = "; is there a decimal comma?" if self.separator == "," else ""
                cause = f"has {len(row.cells)} cells where the table has {self.width}{hint}"
                raise self.source.error(cause, row.line)

    def numbers(self, columns: Sequence[int], missing: Iterable[str] = ()) -> Floats:
        """These columns as (rows, columns), with NaN for a missing value."""
        texts = [self.texts(column) for column in columns]
        mark = self.decimal or self._decimal_mark(texts)
        blanks = numbers.MISSING | {word.casefold() for word in missing}
        sentinels = {numbers.parse(word, numbers.proven_mark(word) or mark) for word in blanks} - {
            None
        }
        values = np.empty((len(self.rows), len(columns)))
        for place, column in enumerate(texts):
            for index, cell in enumerate(column):
                value = float(cell) if type(cell) is Exact else numbers.parse(cell, mark)
                if value in sentinels or (value is None and cell.casefold() in blanks):
                    value = np.nan
                elif value is None or abs(value) > MAGNITUDE:
                    cause = "is not a number" if value is None else f"is past ±{MAGNITUDE:g}"
                    if value is None and numbers.is_number(cell):
                        cause += f" with the decimal mark {quoted(mark)} that the file uses"
                    name = self.name_of(columns[place])
                    raise self.source.error(
                        f"{name}: {quoted(cell)} {cause}", self.rows[index].line
                    )
                values[index, place] = value
        return values

    def _decimal_mark(self, columns: list[list[str]]) -> str:
        doubt = None
        for column in columns:
            for row, cell in zip(self.rows, column):
                if type(cell) is Exact or ("." not in cell and "," not in cell):
                    continue
                if mark := numbers.proven_mark(cell):
                    return mark
                if doubt is None and numbers.is_ambiguous(cell):
                    doubt = (row.line, cell)
        if doubt is None:
            return "."
        others = {
            numbers.proven_mark(cell)
            for row in self.rows[: cells.SAMPLE]
            for cell in row.cells
            if type(cell) is not Exact
        } - {None}
        line, cell = doubt
        mark = "," if "," in cell else "."
        # Semicolons go with decimal commas, and all other separators with decimal points.
        if others == {mark} or (not others and (mark == ",") == (self.separator == ";")):
            return mark
        cause = f"{quoted(cell)} may be a decimal or thousands; set `decimal` to '.' or ','"
        raise self.source.error(cause, line)


def read_table(
    source: Source, options: TableFile, wanted: Sequence[Column] = (), header_words: str = ""
) -> Table:
    """Find the table in a file: its separator or sheet, its header, and its rows.

    `wanted` are columns that the user named. `header_words` is a pattern for the usual names
    of columns; giving it also says that the table has two columns at least.
    """
    names = {simplified(name) for name in wanted if isinstance(name, str)}
    layout = _choose_layout(source, options, names, wide=bool(header_words))
    sample = layout.sample()
    if all(row.comment for row in sample):
        raise source.error("has no rows")
    header, first_line = _find_header(source, sample, options.header, names, header_words)
    body = [row for row in layout.rows() if row.line >= first_line]
    rows, comments = (
        [row for row in body if not row.comment],
        [row.line for row in body if row.comment],
    )
    if header is not None:
        rows = [row for row in rows if row.cells != header.cells]  # files joined end to end
    if not rows:
        raise source.error("has a header, but no rows", header.line if header else 0)
    skipped = [row.line for row in sample if row.line < first_line and not row.comment]
    if titles := [line for line in skipped if header is None or line != header.line]:
        source.note(f"skipped the text above the table, on line {some(titles)}.")
    return Table(source, header, rows, layout.separator, options.decimal, comments)


def _choose_layout(source: Source, options: TableFile, names: set[str], wide: bool) -> Layout:
    if cells.is_workbook(source):
        sheets = cells.sheet_layouts(source, options.sheet)
        fitting = [sheet for sheet in sheets if _row_naming(sheet.sample(), names)] or sheets
        if len(fitting) == 1:
            return fitting[0]
        titles = some([quoted(sheet.sheet) for sheet in fitting])
        raise source.error(
            f"has the sheets {titles}; choose with `sheet`" if titles else "is empty"
        )
    layouts = cells.text_layouts(source, options.encoding, options.separator, wide)
    chosen = next((one for one in layouts if _row_naming(one.sample(), names)), layouts[0])
    if chosen.separator != "," or wide or options.separator:
        return chosen
    rows = [row for row in chosen.sample() if not row.comment]
    body = [row for row in rows if numbers.is_number(row.cells[0])]
    above = [row for row in rows if body and row.line < body[0].line]
    if not body or not cells.could_be_decimal_commas(body) or (above and len(above[-1].cells) > 1):
        return chosen
    if above or options.decimal == ",":
        return layouts[-1]
    cause = "may be two columns, or one with decimal commas; set `separator` or `decimal` to ','"
    raise source.error(cause, body[0].line)


def _row_naming(sample: list[Row], names: set[str]) -> Row | None:
    """The first row that holds all the wanted names, and is no mere title."""
    head = sample[:_LONGEST_PREAMBLE]
    found = [row for row in head if names and names <= set(map(simplified, row.cells))]
    return max(found, key=lambda row: (not row.comment, len(row.cells)), default=None)


def _find_header(
    source: Source, sample: list[Row], declared: bool | None, names: set[str], header_words: str
) -> tuple[Row | None, int]:
    """The header, if there is one, and the line on which the data starts."""
    rows = [row for row in sample if not row.comment]
    if declared is False:
        return None, 0
    if named := _row_naming(sample, names):
        return named, named.line + 1
    if header_words:
        for row in rows[:_LONGEST_PREAMBLE]:
            if sum(bool(re.fullmatch(header_words, simplified(cell))) for cell in row.cells) > 1:
                return row, row.line + 1
    width = _usual_width(rows)
    numeric = [
        column
        for column in range(width)
        if any(
            numbers.is_number(cell)
            for row in rows[len(rows) // 2 :]
            for cell in row.cells[column:][:1]
        )
    ]
    mentions = Counter(cell for row in rows for cell in row.cells[:2])

    def is_data(row: Row) -> bool:
        if (
            header_words
            and len(row.cells) > 1
            and any(mentions[cell] > 1 for cell in row.cells[:2])
        ):
            return True
        if not numeric:
            return len(row.cells) == width
        own = [row.cells[column] for column in numeric if column < len(row.cells)]
        if any(map(numbers.is_number, own)):
            return len(row.cells) <= width or all(map(numbers.is_number, own))
        return len(row.cells) == width and all(cell.casefold() in numbers.MISSING for cell in own)

    first = next((k for k, row in enumerate(rows) if is_data(row)), len(rows))
    if first and len(rows[first - 1].cells) >= width:
        return rows[first - 1], rows[first - 1].line + 1
    if first == len(rows):
        raise source.error("has no rows of data")
    if declared:
        return rows[first], rows[first].line + 1
    return None, rows[first].line


def _usual_width(rows: list[Row]) -> int:
    """The most common number of cells; the wider on a tie, since rows lose trailing blanks."""
    widths = Counter(len(row.cells) for row in rows[: cells.SAMPLE])
    if len(widths) > 1:
        del widths[1]  # titles
    return max(widths, key=lambda width: (widths[width], width))
