"""A table that has been found in a file, and its columns as texts, ids, numbers or classes."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import chain, filterfalse, takewhile
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from gossipsim.base import limits
from gossipsim.base.arrays import Floats, Ints, Mask
from gossipsim.base.errors import InputError, counted, quoted, some, suggestion
from gossipsim.base.keys import Model, key
from gossipsim.base.words import listed
from gossipsim.readers import numbers
from gossipsim.readers.columns import Block, Body, Cells
from gossipsim.readers.header import simplified, usual_width
from gossipsim.readers.numbers import Exact
from gossipsim.readers.rows import SAMPLE, SPACES, Row, TextLayout
from gossipsim.readers.source import Source

Column = str | int  # a name, or a place counted from 1


class AllBut(Model):
    """Every column but these, and but those that other keys name."""

    all_but: list[Column] = key("The columns to leave out.")


Columns = Annotated[list[Column], Field(min_length=1)] | str | AllBut

_RANGE = re.compile(r"([0-9]{1,9})-([0-9]{0,9})|(.{1,200}?)\.\.(.{0,200})")  # 2-5, or T1..T8
# Spreadsheets and pandas turn whole numbers into 1.0, and numpy into 1.000e+00.
_WHOLE_AS_FLOAT = re.compile(r"(-?[0-9]+)([.,]0+)?|-?[0-9]\.[0-9]{6,}e\+[01][0-9]")
_MISSING_ADVICE = "; if it marks a missing value, list it in `missing_values`"


def names_in(columns: Columns | None) -> list[Column]:
    """The single columns that a choice of columns mentions, by which to know the header."""
    return [one for one in _entries(columns) if not _RANGE.fullmatch(str(one))]


def _entries(columns: Columns | None) -> list[Column]:
    if isinstance(columns, AllBut):
        return columns.all_but
    return [columns] if isinstance(columns, str) else columns or []


@dataclass
class Table:
    """Columns are cut from the file when they are first asked for."""

    source: Source
    body: Body
    head: list[Row]  # the first rows of data
    header: Row | None = None
    units: Sequence[Row] = ()
    titles: Sequence[Row] = ()
    decimal: Literal[".", ","] | None = None
    missing: Sequence[str] = ()  # the user's own ways to write a missing value
    is_whole: bool = field(default=True, init=False)  # no rows have been selected
    _loaded: Block | None = field(default=None, init=False)
    _samples: dict[int, list[str]] = field(default_factory=dict, init=False)

    @property
    def width(self) -> int:
        return self.body.width

    @property
    def separator(self) -> str | None:
        return self.body.layout.separator

    @property
    def is_records(self) -> bool:
        return self.body.layout.header is not None

    @cached_property
    def blanks(self) -> frozenset[str]:
        return numbers.blanks(self.missing)

    @property
    def names(self) -> list[str]:
        return self.header.cells if self.header else []

    @property
    def top_line(self) -> int:
        return (self.header or self.head[0]).line

    @property
    def lines(self) -> Ints:
        return self._rows.lines

    @property
    def lengths(self) -> Ints:
        return self._rows.lengths

    def __len__(self) -> int:
        return len(self.lines)

    def line(self, row: int | np.integer) -> int:
        return int(self.lines[row])

    def error(self, cause: str, row: int | np.integer) -> InputError:
        """An error in this row, with the key that leaves the row out or makes it the header."""
        line, layout = self.line(row), self.body.layout
        if isinstance(layout, TextLayout):
            cells = {cell.strip(' "') for cell in layout.split(layout.line(line))}
            words = set(filterfalse(numbers.is_number, cells))
            if len(words & {*self.names} - {""}) > max(1, self.width / 2):
                cause = f"a table with other columns starts here; `header: {line}` reads that one"
                cause += f", and `skip: [{line}-]` the one above"
            elif words == cells and not self.header:
                cause += f" (if this line is the header, set `header: {line}`)"
        if line and "`" not in cause:
            cause += f" (`skip: [{line}]` leaves the line out)"
        return self.source.error(cause, line)

    def name_of(self, column: int) -> str:
        return (self.header and self.header.cell(column)) or f"column {column + 1}"

    def unit_of(self, column: int) -> str:
        """What the cells of this column say of its unit, or else the row of units."""
        said = self.units[0].cell(column) if self.units else ""
        said = "" if said.casefold() in numbers.MISSING else said.strip("[]()")
        return self._unit_in_cells(column) or said

    def _unit_in_cells(self, column: int) -> str:
        cells = self.sample(column)
        unit = numbers.split_unit(cells[0])[1] if cells else ""
        return unit if unit and not any(map(numbers.is_number, cells)) else ""

    def label(self, column: int) -> str:
        """The column as a message names it."""
        named = self.header and self.header.cell(column)
        return quoted(self.names[column]) if named else f"column {column + 1}"

    def labels(self, columns: Iterable[int]) -> str:
        return some([self.label(column) for column in columns])

    def column(self, wanted: Column) -> int:
        if isinstance(wanted, int) and str(wanted) not in self.names:
            if not 1 <= wanted <= self.width:
                raise self.source.error(
                    f"has no column {wanted}, only {self.width}; see `separator`"
                )
            return wanted - 1
        name = str(wanted)
        if self.header is None:
            cause = f"has no header with a column {quoted(name)} above its data"
            advice = "give the column's number, from 1, or the header's line with `header`"
            raise self.source.error(f"{cause}; {advice}", self.top_line)
        found = [k for k, cell in enumerate(self.names) if cell == name] or [
            k for k, cell in enumerate(self.names) if simplified(cell) == simplified(name)
        ]
        if len(found) == 1:
            return found[0]
        cause = f"has no column {quoted(name)}; {suggestion(name, filter(None, self.names))}"
        if found:
            cause = f"columns {some([k + 1 for k in found])} are all {quoted(name)}; give a number"
        elif self.header.line:
            cause += " (if these are not its names, set `header` or `encoding`)"
        raise self.source.error(cause, self.header.line)

    def besides(self, used: Iterable[int]) -> list[int]:
        """The other columns, but for any that a header leaves unnamed, as pandas' row numbers."""
        unnamed = [k for k, name in enumerate(self.names) if not name]
        return sorted(set(range(self.width)) - {*used, *unnamed})

    def columns(self, chosen: Columns | None, taken: Sequence[int] = ()) -> list[int]:
        """From names, numbers and ranges. `taken` are the columns that other keys name."""
        found = [column for entry in _entries(chosen) for column in self._range(entry)]
        if not isinstance(chosen, AllBut):
            return found
        if rest := self.besides([*found, *taken]):
            return rest
        raise self.source.error("has no columns besides those in `all_but`", self.top_line)

    def _range(self, entry: Column) -> range:
        match = None if entry in self.names else _RANGE.fullmatch(str(entry))
        if match is None:
            return range(column := self.column(entry), column + 1)
        ends = [int(end) if end.isdecimal() else end for end in match.groups() if end]
        first, *rest = (end if isinstance(end, int) else self.column(end) + 1 for end in ends)
        last = rest[0] if rest else self.width
        if not 1 <= first <= last <= self.width:
            raise InputError(f"{quoted(entry)} is no range of columns from 1 to {self.width}")
        return range(first - 1, last)

    def columns_like(self, pattern: str) -> list[int]:
        """The columns whose simplified names match."""
        return [k for k, name in enumerate(self.names) if re.fullmatch(pattern, simplified(name))]

    def only(self, columns: Sequence[int], role: str, key: str) -> int | None:
        """The one column that can play a role; where several compete, the user must choose."""
        if len(columns) > 1:
            cause = f"{self.labels(columns)} could each be {role}; choose with {key}"
            raise self.source.error(cause, self.top_line)
        return columns[0] if columns else None

    def sample(self, column: int) -> list[str]:
        """The cells at the top of a column that are not blank."""
        if column not in self._samples:
            cells = (row.cell(column) for row in self.head)
            self._samples[column] = [cell for cell in cells if cell.casefold() not in self.blanks]
        return self._samples[column]

    def load(
        self, texts: Iterable[int], values: Collection[int] = (), nodes: Collection[int] = ()
    ) -> list[Cells]:
        """Ask for all that you will need at once: each call may be a pass over the file.

        `values` are columns of which you will want only the numbers, if they hold numbers.
        `nodes` are those of `texts` that name a graph's nodes, of which there is a limit.
        """
        wanted, old = list(texts), self._loaded
        known = {*old.texts, *old.values} if old else set()
        plain, style = self._plain_columns(sorted(set(values) - known - {*wanted}))
        new = {*wanted, *(set(values) - known)} - {*plain, *(old.texts if old else ())}
        if new or plain or not old:
            blocks = self.body.blocks(sorted(new), plain, **style)
            block = Block.joined(list(self._with_few_nodes(blocks, new.intersection(nodes))))
            if old:
                block = block.take(np.isin(block.lines, old.lines))
                block.texts.update(old.texts)
                block.values.update(old.values)
            self._loaded = block
        return [self._rows.texts[column] for column in wanted]

    def _plain_columns(self, columns: list[int]) -> tuple[list[int], dict[str, Any]]:
        """Those that pandas can read as numbers, by what their top shows, and how it is to."""
        if not columns or not self.body.is_long:
            return [], {}
        top = {k: self.sample(k) for k in columns}
        proven = (numbers.proven_mark(cell) for cells in top.values() for cell in cells)
        usual = "," if self.separator == ";" else "."
        mark: str = next(one for one in chain([self.decimal], proven, [usual]) if one)
        plain = [k for k in top if not np.isnan(numbers.parse_plain(top[k], mark)).any()]
        blanks = {cell for row in self.head for cell in row.cells if cell.casefold() in self.blanks}
        blanks |= {"", "NA", "NaN", "nan", "null", *self.missing}  # any other takes the slow way
        return plain, {"decimal": mark, "na_values": dict.fromkeys(map(str, plain), blanks)}

    def cells(self, column: int) -> Cells:
        return self.load([column])[0]

    @property
    def _rows(self) -> Block:
        if self._loaded is None:
            self.load([])
        assert self._loaded is not None
        return self._loaded

    def keep(self, rows: Mask) -> None:
        self._loaded = self._rows.take(rows)
        if not len(self):
            raise self.source.error("has no whole rows of data; check `separator`")
        self.head = [row for row in self.head if row.line >= self.line(0)] or self.head
        self._samples = {}

    def select(self, rows: Mask) -> None:
        """As `keep`, for rows that may be few: only these now show what the table is like."""
        if rows.all():
            return
        self._loaded, self._samples, self.is_whole = self._rows.take(rows), {}, False
        lines = set(self.lines[:SAMPLE].tolist())
        top = takewhile(lambda row: row.line <= self.line(len(lines) - 1), self.body.layout.rows())
        self.head = [row for row in top if row.line in lines]
        if self.header is None:
            self.body.width = usual_width(self.head)

    def _with_few_nodes(self, blocks: Iterable[Block], columns: set[int]) -> Iterator[Block]:
        """Stop as soon as these columns have shown more ids than a graph may have."""
        seen: set[str] = set()
        for block in blocks:
            seen.update(*(block.texts[column].texts for column in columns))
            if len(seen) > limits.NODES:
                cause = f"{len(seen):,} nodes by this line is past the limit of {limits.NODES:,}"
                raise self.source.error(cause, int(block.lines[-1]))
            yield block

    def ids(self, *columns: int, allow_blank: bool = False) -> list[Cells]:
        found = [cells.distinct for cells in self.load(columns)]
        for column, cells in zip(columns, found):
            if not allow_blank and "" in cells.known:
                cause = f"no node id in {self.name_of(column)}"
                raise self.error(cause, cells.first_row(""))
            for illegible in (text for text in cells.texts if "\ufffd" in text):
                self.source.require_legible(illegible, self.line(cells.first_row(illegible)))
        written = [text for cells in found for text in cells.texts]
        if (ids := as_ids(written)) == written and self.separator is not None:
            return found
        names = iter(ids)
        return [Cells([next(names) for _ in one.texts], one.codes).distinct for one in found]

    def require_even_rows(self, allow_short: bool = False) -> None:
        """Refuse rows in which the cells may have slipped into the wrong columns."""
        uneven = self.lengths > self.width
        if self.separator == SPACES and not allow_short:
            uneven |= self.lengths < self.width
        if uneven.any():
            row = uneven.argmax()
            hint = "; is there a decimal comma?" if self.separator == "," else ""
            cause = f"has {self.lengths[row]} cells where the table has {self.width}{hint}"
            raise self.error(cause, row)

    def numbers(
        self, columns: Sequence[int], advice: str = "", rewrite: Callable[[str], str] | None = None
    ) -> Floats:
        """These columns as (rows, columns), with NaN for a missing value."""
        self.load([], columns)
        found = {k: self._rows.values[k] for k in columns if k in self._rows.values}
        plain = {k: one for k, one in found.items() if not (abs(one) > limits.MAGNITUDE).any()}
        texts = dict(zip(rest := [k for k in columns if k not in plain], self.load(rest)))
        for k, cells in texts.items():
            unit = self._unit_in_cells(k)
            if change := rewrite or (unit and partial(_without, unit)):
                texts[k] = Cells(list(map(change, cells.texts)), cells.codes)
        mark = self.decimal or self._decimal_mark(list(texts.values()))
        parsed = plain | {k: self._parsed(k, cells, mark, advice) for k, cells in texts.items()}
        values = np.column_stack([parsed[k] for k in columns])
        values[np.isin(values, self._sentinels(mark))] = np.nan
        return values

    def _parsed(self, column: int, cells: Cells, mark: str, advice: str) -> Floats:
        sentinels, values = self._sentinels(mark), numbers.parse_plain(cells.texts, mark)
        for place in np.flatnonzero(~(np.abs(values) <= limits.MAGNITUDE)).tolist():
            text, cause = cells.texts[place], ""
            value = float(text) if type(text) is Exact else numbers.parse(text, mark)
            if value is None and text.casefold() not in self.blanks:
                cause = f"is not a number{_why_not(text, mark) or advice or _MISSING_ADVICE}"
            elif value is not None and abs(value) > limits.MAGNITUDE and value not in sentinels:
                cause = f"is past ±{limits.MAGNITUDE:g}{_MISSING_ADVICE}"
            if cause:
                cell = f"{self.name_of(column)}: {quoted(text)}"
                raise self.error(f"{cell} {cause}", cells.first_row(text))
            values[place] = value
        return cells.spread(values)

    def _sentinels(self, mark: str) -> Floats:
        """The numbers, such as -999, among the user's ways to write a missing value."""
        found = [numbers.parse(one, numbers.proven_mark(one) or mark) for one in self.missing]
        return np.array(found, float)

    def _decimal_mark(self, columns: Sequence[Cells]) -> str:
        """From the first cell that proves it, or else from the rest of the table's first rows."""
        marked = (text for cells in columns for text in cells.texts if "." in text or "," in text)
        doubtful = None
        for cell in (text for text in marked if type(text) is not Exact):
            if mark := numbers.proven_mark(cell):
                return mark
            doubtful = doubtful or (cell if numbers.is_ambiguous(cell) else None)
        if doubtful is None:
            return "."
        written = (one for row in self.head for one in row.cells if type(one) is not Exact)
        others = set(map(numbers.proven_mark, written)) - {None}
        mark = "," if "," in doubtful else "."
        # Semicolons go with decimal commas, and all other separators with decimal points.
        if others == {mark} or (not others and (mark == ",") == (self.separator == ";")):
            return mark
        cells = next(one for one in columns if doubtful in one.known)
        cause = f"{quoted(doubtful)} may be a decimal or thousands; set `decimal` to '.' or ','"
        raise self.error(cause, cells.first_row(doubtful))

    def classes(self, column: int, positive: str) -> Floats:
        """1 for the positive class, −1 for any other, and NaN for a missing one."""
        cells = self.cells(column)
        wanted, *classes = map(plain_value, [positive, *cells.texts])
        blanks = set(map(plain_value, self.blanks)) - {wanted}
        found = set(classes) - blanks
        if wanted not in found or len(found) < 2:
            there = some([quoted(text) for text in dict.fromkeys(cells.texts)])
            cause = f"needs the positive class {quoted(positive)} and another, but has {there}"
            raise self.source.error(f"{self.label(column)} {cause}; check `positive`")
        if len(found) > 2:
            others = some([quoted(name) for name in sorted(found - {wanted})])
            self.source.note(f"took {others} together as the negative class.")
        return cells.spread(
            [np.nan if one in blanks else 1 if one == wanted else -1 for one in classes]
        )

    def note_likely_marks(self, values: Floats, rows: Ints) -> None:
        """`values` has a column for each quantity, and comes from these rows."""
        for column in values.T:
            for mark in numbers.likely_marks(column):
                found = rows[column == mark]
                more = f", and {counted(len(found) - 1, 'time')} more," * (len(found) > 1)
                self.source.note(
                    f"{mark:.10g} on line {self.line(found.min())}{more} looks like a mark for a "
                    "missing value; if it is one, list it in `missing_values`."
                )

    def note_choice(self, chosen: Mapping[str, Sequence[int]], ids: Sequence[str] = ()) -> None:
        """Say which columns were taken as what, where no key named them. The ids show a slip."""
        parts = [
            f"{listed([self.label(k) for k in columns])} as {role}"
            for role, columns in chosen.items()
            if columns
        ]
        nodes = f"; the nodes are {some([quoted(name) for name in ids], 4)}" if ids else ""
        if parts:
            parts[-1] = "and " * (len(parts) > 1) + parts[-1]
            self.source.note(f"took {', '.join(parts)}{nodes}.")

    def note_unused(self, used: Collection[int], purpose: str = "") -> None:
        if unused := self.besides(used):
            self.source.note(f"did not use {self.labels(unused)}{purpose}.")

    @property
    def misfit(self) -> str | None:
        """In words, if all the first rows are shorter than the header, or all are longer."""
        if self.header is None or not isinstance(self.body.layout, TextLayout):
            return None
        most, least = max(row.span for row in self.head), min(len(row.cells) for row in self.head)
        if most < self.width or least > self.header.span:
            cells = most if most < self.width else least
            return f"the header has {counted(self.width, 'name')}, but its rows have {cells} cells"
        return None

    def described(self) -> str:
        header = f", header on line {self.header.line}" if self.header else ", no header"
        return self.body.layout.described() + header * (not self.is_records)


def as_ids(names: Sequence[str]) -> list[str]:
    """Node ids as they are written, unless all are whole numbers that were saved as floats."""
    if not re.search("[.,]", "".join(names)):
        return list(map(str, names))
    ids = []
    for name in names:
        match = _WHOLE_AS_FLOAT.fullmatch(name)
        if name and not (match and (match[1] or float(name).is_integer())):
            return [str(name) for name in names]
        ids.append((match[1] or str(int(float(name)))) if match else "")
    return ids


def _without(unit: str, text: str) -> str:
    number, own = numbers.split_unit(text)
    return number if own == unit else text


def _why_not(text: str, mark: str) -> str:
    if numbers.is_number(text):
        return f" with the decimal mark {quoted(mark)} that the file uses; see `decimal`"
    if unit := numbers.split_unit(text)[1]:
        return f", since not all of its column is in the unit {quoted(unit)}"
    return ""


def plain_value(text: str) -> str:
    """So that 2.0 is the same as 2, Yes as yes, and true as 1."""
    plain = as_ids([text])[0].casefold()
    return {"true": "1", "false": "0"}.get(plain, plain)
