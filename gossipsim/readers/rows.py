"""From a text file or a workbook to rows of cells. `header` finds the table among them."""

import csv
import io
import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

from gossipsim.base import limits
from gossipsim.base.errors import InputError, quoted, shorten, suggestion
from gossipsim.readers.numbers import Exact, is_number
from gossipsim.readers.source import Source

SAMPLE = 200  # rows that decide the separator and the header
SPACES = " "
ONE_COLUMN = ""

COMMENT = re.compile(r"\s*(#(?!N/A|DIV/0|VALUE|REF|NUM|NAME)|%|//)")
# networkx writes a node such as (0, 1), and an edge's attributes as {'weight': 2}, unquoted.
_TUPLE = r"(?<!\S)\((?:[^()]|\([^()]*\))*\)(?!\S)"
_WORD = re.compile(rf'"([^"]*)"|(#(?:\s.*)?$)|({_TUPLE}|\{{(?:\'.{{,5000}})?\}}(?=\s*$)|\S+)')
_ENCLOSED = re.compile(rf'"[^"]*"|\{{.{{,5000}}\}}$|{_TUPLE}')
_LIKE_A_ROW = re.compile(r"\n[ \t]*((?:#|%|//)\S.*)")
_NOT_PLAIN_WORDS = re.compile('["#({]')
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')  # text that a number format shows as it stands


class Row(NamedTuple):
    line: int
    cells: list[str]  # without the blank ones at the end
    span: int  # how many cells there are with those
    comment: bool = False

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass
class Layout:
    """One way to cut a file into cells. Unless it is a text or a sheet, its rows are listed."""

    source: Source
    listed: Sequence[Row] = ()
    separator: str | None = None
    header: Row | None = None  # if the format itself names the columns

    def rows(self) -> Iterator[Row]:
        return iter(self.listed)

    def described(self) -> str:
        return "a row for each record"

    def check_the_comments(self, ids: Collection[str]) -> None:
        """A comment may be the row of a node whose id starts with # or %."""

    def content(self) -> Iterator[Row]:
        return (row for row in self.rows() if not row.comment)

    @cached_property
    def sample(self) -> list[Row]:
        rows: list[Row] = []
        for row in self.rows():
            # Of a block of comments only the last few lines can be a header and its units.
            if row.comment and sum(one.comment for one in rows[-3:]) == 3:
                rows.pop(-3)
            rows.append(row)
            if len(rows) == SAMPLE:
                break
        return rows


@dataclass(kw_only=True)
class TextLayout(Layout):
    text: str
    separator: str
    has_comments: bool = True

    def rows(self) -> Iterator[Row]:
        return self.cut(lines_of(self.text))

    def described(self) -> str:
        names = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", SPACES: "spaces"}
        if self.separator == ONE_COLUMN:
            return "one column"
        return f"split at {names.get(self.separator, repr(self.separator))}"

    def line(self, number: int) -> str:
        return next(islice(lines_of(self.text), number - 1, None))

    def check_the_comments(self, ids: Collection[str]) -> None:
        if not any(mark in self.text for mark in "#%/"):  # far quicker than the search below
            return
        known, span = set(ids), max(row.span for row in self.sample if not row.comment)
        for match in islice(_LIKE_A_ROW.finditer(f"\n{self.text}"), SAMPLE):
            cells = [cell.strip() for cell in self.split(match[1])]
            if known.intersection(cells[:2]) or 3 < len(cells) == span:
                line = self.text.count("\n", 0, match.start()) + 1
                cause = "starts like a comment, but may be data; set `comments` to true or false"
                if cells[0] in known:
                    raise self.source.error(cause, line)
                return self.source.warn(f"skipped line {line}, which {cause}.")

    def split(self, line: str) -> list[str]:
        """Roughly into its cells, whatever quotes or comment it holds."""
        return line.split(self.separator.strip(" ") or None)

    def cut(self, lines: Iterable[str], first: int = 1) -> Iterator[Row]:
        numbered, separator = enumerate(lines, first), self.separator
        for number, line in numbered:
            if comment := COMMENT.match(line) if self.has_comments else None:
                line = line[comment.end() :]
            if separator == ONE_COLUMN:
                cells = [line.strip().strip('"')]
            elif separator == SPACES and _NOT_PLAIN_WORDS.search(line):
                cells = [quoted or bare for quoted, note, bare in _WORD.findall(line) if not note]
            elif separator == SPACES:
                cells = line.split()
            elif line.endswith("}") and separator + "{'" in line:
                start = line.index(separator + "{'")
                cells = [*line[:start].split(separator), line[start + 1 :]]
            elif '"' not in line or comment:
                cells = line.split(separator)
            else:
                cells = self._quoted_cells(number, line, numbered)
            if row := tidy_row(self.source, number, cells, comment is not None):
                yield row

    def _quoted_cells(self, number: int, line: str, rest: Iterator[tuple[int, str]]) -> list[str]:
        def continued() -> Iterator[str]:
            yield line + "\n"
            yield from (more + "\n" for _, more in rest)
            raise csv.Error

        try:
            return next(csv.reader(continued(), delimiter=self.separator, skipinitialspace=True))
        except csv.Error:
            cause = "a quote that opens here is never closed; `skip` leaves lines out"
            raise self.source.error(cause, number) from None


def lines_of(text: str) -> Iterator[str]:
    """One at a time, since a list of a long file's lines is several times its size."""
    start = 0
    while (end := text.find("\n", start)) >= 0:
        yield text[start:end]
        start = end + 1
    yield text[start:]


def text_layouts(
    source: Source, text: str, separator: str | None, has_comments: bool, wide: bool
) -> list[TextLayout]:
    """The plausible ways to split a text file, the likeliest first. `wide`: not one column."""
    for start in range(0, len(text) - limits.LINE, limits.LINE):
        if text.find("\n", start, start + limits.LINE + 1) < 0:
            cause = f"is past the limit of {limits.LINE:,} characters in a line"
            raise source.error(cause, text.count("\n", 0, start) + 1)
    if declared := re.match(r'"?sep=(.)"?[^\w\n]*(?=\n)', text):
        text, separator = text[declared.end() :], separator or declared[1]
    content = (
        line
        for line in lines_of(text)
        if line.strip() and not (has_comments and COMMENT.match(line))
    )
    found = [separator] if separator else _separators(list(islice(content, SAMPLE)), wide)
    return [
        TextLayout(source, text=text, separator=one, has_comments=has_comments) for one in found
    ]


def _separators(lines: list[str], wide: bool) -> list[str]:
    bare = [_ENCLOSED.sub("_", line).strip(" ") for line in lines]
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
    if wide and not found and not spaced:  # an adjacency list may end in many lone nodes
        found = [mark for mark in "\t;|, " if any(mark in line for line in bare)]
    return [*found, *([SPACES] if spaced else []), ONE_COLUMN]


def tidy_row(source: Source, line: int, cells: list[str], comment: bool = False) -> Row | None:
    span = len(cells)
    cells = [cell if type(cell) is Exact else cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) > limits.COLUMNS and not comment:
        raise source.error(f"{len(cells):,} columns is past the limit of {limits.COLUMNS:,}", line)
    return Row(line, cells, span, comment) if cells else None


@dataclass(kw_only=True)
class Sheet(Layout):
    values: Any
    formulas: Any
    skipped: list[range]

    def described(self) -> str:
        return f"sheet {quoted(self.values.title)}"

    def rows(self) -> Iterator[Row]:
        try:
            for sheet in (self.values, self.formulas):
                sheet.reset_dimensions()  # some programs write a wrong size
            both = zip(self.values.iter_rows(), self.formulas.iter_rows(values_only=True))
            made = 0  # openpyxl makes every blank row and cell up to the place that a cell declares
            for number, (stored, written) in enumerate(both, 1):
                if number > limits.SHEET_ROWS:
                    raise self.source.error(f"has rows past the limit of {limits.SHEET_ROWS:,}")
                if not stored or any(number in span for span in self.skipped):
                    continue
                made += len(stored)
                self.source.require_in_proportion(made)  # none is kept, so each counts as a byte
                # A cell with only a style may lie thousands of columns past the last value.
                filled = len(written) - written.count(None)
                places = islice((k for k, one in enumerate(written) if one is not None), filled)
                used = stored[: max(places, default=0) + 1]
                cells = [_text(cell, formula) for cell, formula in zip(used, written)]
                if row := tidy_row(self.source, number, cells, cells[0].startswith("# ")):
                    yield row._replace(span=len(stored))
        except InputError:
            raise
        except Exception as error:
            raise self.source.error(f"has a damaged sheet ({shorten(str(error))})") from None


def sheet_layouts(source: Source, name: str | None, skipped: list[range]) -> list[Sheet]:
    """The workbook's sheets that hold anything, or the one that the user named."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            book, formulas = (
                openpyxl.load_workbook(io.BytesIO(source.content), read_only=True, data_only=values)
                for values in (True, False)
            )
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise source.error(f"is not a readable xlsx workbook ({shorten(str(error))})") from None
    sheets = [
        Sheet(source, values=one, formulas=formulas[one.title], skipped=skipped) for one in book
    ]
    if name is None:
        return [one for one in sheets if one.values.sheet_state == "visible" and any(one.rows())]
    for sheet in sheets:
        if sheet.values.title.strip().casefold() == name.strip().casefold():
            return [sheet]
    raise source.error(f"has no `sheet` {quoted(name)}; {suggestion(name, book.sheetnames)}")


def _text(cell: Any, formula: object) -> str:
    value = cell.value
    if value is None:
        # A formula that was never worked out shows as itself, so it is not taken for a blank.
        gave_empty_text = cell.data_type in ("s", "str")
        return "" if formula is None or gave_empty_text else str(formula)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if type(value) not in (int, float):
        return str(value)
    text = Exact.of(value)
    if (shown := cell.number_format or "General") != "General":
        literal = "".join(words + letter for words, letter in _LITERAL.findall(shown)).strip()
        # A cell that shows 30% stores 0.3.
        text.unit = "fraction" if "%" in _LITERAL.sub("", shown) else literal
    return text
