"""From a text file or a workbook to rows of cells. `table` finds the header among them."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from gossipsim.base import limits
from gossipsim.base.errors import InputError, quoted, shorten, suggestion
from gossipsim.inputs.files.numbers import is_number
from gossipsim.inputs.files.source import Source

SAMPLE = 200  # rows that decide the separator and the header
SPACES = " "
ONE_COLUMN = ""

_COMMENT = re.compile(r"\s*(#(?!N/A|DIV/0|VALUE|REF|NUM|NAME)|%|//)")
_WORD = re.compile(r'"([^"]*)"|(#(?:\s.*)?$)|(\S+)')
_DECIMAL_COMMA = re.compile(r"[+−-]?[0-9][0-9.]*(,[0-9]+)?([eE][+-]?[0-9]+)?")


class Row(NamedTuple):
    line: int
    cells: list[str]
    comment: bool = False


@dataclass(frozen=True)
class Layout:
    """One way to cut a file into cells: a separator, or a sheet."""

    rows: Callable[[], Iterator[Row]]
    separator: str | None = None
    sheet: str | None = None

    def sample(self) -> list[Row]:
        rows: list[Row] = []
        for row in self.rows():
            # Of a block of comments only the last line can be a header.
            if row.comment and rows and rows[-1].comment:
                rows.pop()
            rows.append(row)
            if len(rows) == SAMPLE:
                break
        return rows


def text_layouts(
    source: Source, encoding: str | None, separator: str | None, wide: bool
) -> list[Layout]:
    """The plausible ways to split a text file, the likeliest first. `wide`: not one column."""
    lines = source.text(encoding).split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?\W*', lines[0]):
        lines[0], separator = "", separator or declared[1]

    def layout(separator: str) -> Layout:
        return Layout(lambda: _split(source, lines, separator), separator)

    if separator is not None:
        return [layout(separator)]
    content = (line for line in lines if line.strip() and not _COMMENT.match(line))
    return [layout(separator) for separator in _separators(list(islice(content, SAMPLE)), wide)]


def _separators(lines: list[str], wide: bool) -> list[str]:
    bare = [re.sub(r'"[^"]*"|\{.*\}$', "_", line).strip(" ") for line in lines]
    # Titles sit at the top, so the lower half speaks for the table.
    body = bare[len(bare) // 2 :]
    words = [line.split() for line in body]
    found = [mark for mark in "\t;|," if 2 * sum(mark in line for line in body) + wide > len(body)]
    spaced = 2 * sum(len(line) > 1 for line in words) + wide > len(body)
    numeric = spaced and all(is_number(word) for line in words for word in line[1:])
    evenly_spaced = spaced and len({len(line) for line in words}) == 1
    if found[:1] == ["\t"] and evenly_spaced and len({line.count("\t") for line in body}) > 1:
        return [SPACES, *found]  # tabs and spaces mixed, to line the columns up
    decimal_commas = (
        found == [","]
        and numeric
        and not any(", " in line or is_number(line.split(",")[0]) for line in body)
    )
    if decimal_commas and (all(is_number(line[0]) for line in words) or "," not in bare[0]):
        return [SPACES, ","]
    return [*found, *([SPACES] if spaced else []), ONE_COLUMN]


def could_be_decimal_commas(rows: list[Row]) -> bool:
    """Whether rows split at commas also read as one column of numbers such as 9,5."""
    split = any(len(row.cells) > 1 for row in rows)
    return split and all(_DECIMAL_COMMA.fullmatch(",".join(row.cells)) for row in rows)


def _split(source: Source, lines: list[str], separator: str) -> Iterator[Row]:
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if comment := _COMMENT.match(line):
            line = line[comment.end() :]
        if separator == ONE_COLUMN:
            cells = [line.strip().strip('"')]
        elif separator == SPACES:
            cells = _words(line)
        elif '"' not in line or comment:
            cells = line.split(separator)
        else:
            cells = _quoted_cells(source, number, line, numbered, separator)
        if row := _row(source, number, cells, comment is not None):
            yield row


def _words(line: str) -> list[str]:
    if '"' not in line and "#" not in line:
        return line.split()
    return [inside or bare for inside, remark, bare in _WORD.findall(line) if not remark]


def _quoted_cells(
    source: Source, number: int, line: str, rest: Iterator[tuple[int, str]], separator: str
) -> list[str]:
    def continued() -> Iterator[str]:
        yield line + "\n"
        yield from (more + "\n" for _, more in rest)
        raise csv.Error

    try:
        return next(csv.reader(continued(), delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise source.error("a quote that opens here is never closed", number) from None


def _row(source: Source, line: int, cells: list[str], comment: bool = False) -> Row | None:
    cells = [cell if type(cell) is Exact else cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) > limits.COLUMNS and not comment:
        raise source.error(f"{len(cells):,} columns is past the limit of {limits.COLUMNS:,}", line)
    return Row(line, cells, comment) if cells else None


def is_workbook(source: Source) -> bool:
    return source.content.startswith(b"PK\x03\x04")


def sheet_layouts(source: Source, sheet: str | None) -> list[Layout]:
    """The workbook's sheets that hold anything, or the one that the user named."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        limits.require_at_most(unpacked, limits.UNPACKED_BYTES, "bytes unpacked", file=source.name)
        with warnings.catch_warnings(action="ignore"):
            book, formulas = (
                openpyxl.load_workbook(io.BytesIO(source.content), read_only=True, data_only=values)
                for values in (True, False)
            )
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise source.error(f"is not a readable xlsx workbook ({shorten(str(error))})") from None

    def layout(page: Any) -> Layout:
        return Layout(lambda: _sheet_rows(source, page, formulas[page.title]), sheet=page.title)

    if sheet is None:
        shown = [layout(page) for page in book.worksheets if page.sheet_state == "visible"]
        return [page for page in shown if any(page.rows())]
    for page in book.worksheets:
        if page.title.strip().casefold() == sheet.strip().casefold():
            return [layout(page)]
    raise source.error(f"has no sheet {quoted(sheet)}; {suggestion(sheet, book.sheetnames)}")


def _sheet_rows(source: Source, page: Any, formulas: Any) -> Iterator[Row]:
    """A formula that was never worked out shows as itself, so it is not taken for a blank."""
    try:
        for sheet in (page, formulas):
            sheet.reset_dimensions()  # some programs write a wrong size
        both = zip(page.iter_rows(values_only=True), formulas.iter_rows(values_only=True))
        for number, (values, written) in enumerate(both, 1):
            cells = [
                _cell_text(given if value is None else value)
                for value, given in zip(values, written)
            ]
            comment = bool(cells) and cells[0].startswith("# ")
            if row := _row(source, number, cells, comment):
                yield row
    except InputError:
        raise
    except Exception as error:
        raise source.error(f"has a damaged sheet ({shorten(str(error))})") from None


class Exact(str):
    """The text of a cell that the workbook stores as a number: its decimal mark is a point."""


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return Exact(int(value) if value.is_integer() and abs(value) < 1e15 else repr(value))
    return "" if value is None else str(value)
