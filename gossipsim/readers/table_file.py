"""The keys of a file, and finding the table in it: for readings, positions, edges and links."""

import io
import re
import sys
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from gossipsim.base import limits
from gossipsim.base.errors import quoted, shorten, some
from gossipsim.base.keys import FilePath, KeyProblem, Model, Text, key
from gossipsim.readers import formats, json_records, numbers
from gossipsim.readers.columns import Body
from gossipsim.readers.header import (
    LONGEST_PREAMBLE,
    Top,
    Usual,
    counts_columns,
    holds,
    simplified,
    usual_width,
)
from gossipsim.readers.rows import SPACES, Layout, Row, TextLayout, sheet_layouts, text_layouts
from gossipsim.readers.selection import Where, columns_in, select_rows
from gossipsim.readers.source import OTHER_FORMATS, VALUE_BYTES, ZIP, Files, Source, unpacked
from gossipsim.readers.table import Column, Table

FRAME_SUFFIX = ".frame.csv"  # of a file that was made of a DataFrame, and so needs no guessing

WITHOUT_THE_HEADER = "`skip: {}` leaves it out, and keys then give columns by number"

Line = Annotated[int, Field(ge=1)]
_DECIMAL_COMMA = re.compile(r"[+−-]?[0-9][0-9.]*(,[0-9]+)?([eE][+-]?[0-9]+)?")
_LINES = re.compile(r"([1-9][0-9]{0,11})(-([1-9][0-9]{0,11})?)?")


class TableFile(Model):
    """The keys of every table. All but `path` are for files that the conventions do not fit."""

    path: FilePath = key("The file, relative to the scenario.")
    member: Text | None = key("The file in a zip archive, or the array in `.mat` or `.npz`.", None)
    sheet: Text | None = key("The sheet of an xlsx workbook.", None)
    records: Text | None = key("In JSON, the list of rows or links, such as `data.links`.", None)
    encoding: Text | None = key("A code page such as `cp1251`.", None)
    separator: str | None = key(
        "The character between cells; or several, as in `', '`, if any of them may part two.",
        None,
        min_length=1,
        max_length=5,
    )
    decimal: Literal[".", ","] | None = key("The decimal mark.", None)
    header: bool | Line | None = key(
        "Whether the table has a header, or the number of the header's line.", None
    )
    skip: Line | list[Line | Text] | None = key(
        "How many lines to skip at the top, or a list of lines such as `[3, 7-9, 200-]`.", None
    )
    comments: bool | None = key("Whether `#`, `%` and `//` start comments.", None)
    missing_values: list[Text] | None = key("More marks for a missing value, such as -999.", None)
    where: Where | None = key(
        "Use only the rows in which these columns have a value, one of a list of values, or a "
        "number from `least` to `most`: `{kind: contact, rssi: {least: -80}}`.",
        None,
    )

    @model_validator(mode="after")
    def _lines_are_lines(self) -> Self:
        self.skipped()
        return self

    @model_validator(mode="before")
    @classmethod
    def _keys_of_a_frame(cls, given: Any) -> Any:
        is_frame = isinstance(given, dict) and str(given.get("path")).endswith(FRAME_SUFFIX)
        return {"header": 1, "separator": ",", "comments": False} | given if is_frame else given

    @property
    def header_line(self) -> int | None:
        return None if isinstance(self.header, bool) else self.header

    def skipped(self) -> list[range]:
        """The lines that are not read: those in `skip`, and those above a declared header."""
        spans = [range(1, self.header_line)] if self.header_line else []
        for entry in [f"1-{self.skip}"] if isinstance(self.skip, int) else self.skip or []:
            if match := _LINES.fullmatch(str(entry)):
                last = int(match[3] or sys.maxsize - 1) if match[2] else int(match[1])
                spans.append(range(int(match[1]), last + 1))
            if not match or not spans[-1]:
                raise KeyProblem(f"{quoted(entry)} is no line, nor a range such as 7-9", "skip")
        return list(filter(None, spans))

    def open(self, files: Files) -> Source:
        return unpacked(files.open(self.path), self.member)


def read_table(
    source: Source, options: TableFile, wanted: Sequence[Column] = (), usual: Usual = ""
) -> Table:
    """Find the table in a file: its separator or sheet, its header, and its rows.

    `wanted` are columns that the user named. With `usual`, the table has two columns at least.
    """
    form = formats.tell(source, declared=bool(options.separator or options.skipped()))
    layout = choose_layout(source, options, form, wanted, wide=bool(usual))
    return table_in(layout, options, wanted, usual)


def table_in(layout: Layout, options: TableFile, wanted: Sequence[Column], usual: Usual) -> Table:
    source, missing = layout.source, options.missing_values or []
    wanted = [*wanted, *columns_in(options.where)]
    rows = [row for row in layout.sample if not row.comment]
    declared: Row | bool | None = None if options.header is None else bool(options.header)
    if line := options.header_line:
        declared = next(layout.rows())
        if declared.line != line:
            raise source.error("is blank or skipped, so it cannot be the `header`", line)
    has_ids = bool(usual) and isinstance(usual, str)
    top = Top(layout.sample, numbers.blanks(missing), has_ids)
    header, units, first_line = top.heading(layout.header or declared, _names(wanted), usual)
    headings = [header, *units] if header else []
    repeats = [row.cells for row in headings]
    head = [row for row in rows if row.line >= first_line and row.cells not in repeats]
    if header and not head:
        raise source.error("has a header, but no rows; if it is data, set `header: false`")
    titles = [row for row in rows if row.line < first_line and row not in headings]
    if titles:
        source.note(f"skipped the text above the table, on line {some([t.line for t in titles])}.")
    if not header and options.header is None and not callable(usual) and counts_columns(head[0]):
        line = head[0].line
        if top.is_unlike_the_rest(head[0]):
            source.note(f"skipped line {line}, which only counts the columns; see `header`.")
            head, first_line = head[1:], head[1].line
        elif len(head[0].cells) > 2 and not has_ids:
            source.warn(f"read line {line} as data; if it counts the columns, set `skip: {line}`.")
    if units:
        source.warn(f"read line {some([row.line for row in units])} as units, not as data.")
    width = len(header.cells) if header else usual_width(head)
    single_spaced = not has_ids and _is_single_spaced(layout, head, width)
    body = Body(layout, first_line, width, headings, single_spaced)
    table = Table(source, body, head, header, units, titles, options.decimal, missing)
    select_rows(table, options.where)
    if table.misfit and options.header is None:
        # The last columns may only be empty, so this alone proves nothing.
        if len(names := [*filter(None, table.names)]) > len(set(names)):
            raise source.error(
                f"{table.misfit}; {WITHOUT_THE_HEADER.format(table.top_line)}", table.top_line
            )
        source.warn(f"{table.misfit}; the names went to the first columns.")
    return table


def choose_layout(
    source: Source, options: TableFile, form: str, wanted: Sequence[Column], wide: bool = True
) -> Layout:
    wanted = [*wanted, *columns_in(options.where)]
    if form in ("json", "geojson"):
        document = json_records.parse_json(source, source.text(options.encoding))
        skipped, names = options.skipped(), _names(wanted)
        layout = json_records.json_rows(source, document, options.records, skipped, names)
    elif form == "libsvm":
        layout = _libsvm_layout(source)
    elif form != formats.TABLE:
        raise source.error(f"is {formats.READ[form]}, not a table; {OTHER_FORMATS}")
    elif source.content.startswith(ZIP):
        layout = _choose_sheet(source, options, _names(wanted))
    else:
        layout = _choose_separator(source, options, _names(wanted), wide)
    if all(row.comment for row in layout.sample):
        raise source.error("has no rows; check `path`, `skip` and `comments`")
    return layout


def _names(wanted: Sequence[Column]) -> set[str]:
    return {simplified(name) for name in wanted if isinstance(name, str)}


def _has_names(layout: Layout, names: set[str]) -> bool:
    return bool(names) and any(holds(row, names) for row in layout.sample[: 2 * LONGEST_PREAMBLE])


def _choose_sheet(source: Source, options: TableFile, names: set[str]) -> Layout:
    sheets = sheet_layouts(source, options.sheet, options.skipped())
    fitting = [sheet for sheet in sheets if _has_names(sheet, names)] or sheets
    if len(fitting) == 1:
        return fitting[0]
    titles = some([quoted(sheet.values.title) for sheet in fitting])
    raise source.error(f"has the sheets {titles}; choose with `sheet`" if titles else "is empty")


def _choose_separator(source: Source, options: TableFile, names: set[str], wide: bool) -> Layout:
    text = _blanked(source.text(options.encoding), options.skipped())
    separator = options.separator and min(options.separator, key=SPACES.__ne__)
    for other in set(options.separator or "") - {separator}:
        text = text.replace(other, str(separator))
    layouts = text_layouts(source, text, separator, options.comments is not False, wide)
    chosen = next((one for one in layouts if _has_names(one, names)), layouts[0])
    if chosen.separator != "," or wide or options.separator:
        return chosen
    rows = [row for row in chosen.sample if not row.comment]
    body = [row for row in rows if numbers.is_number(row.cells[0])]
    above = [row for row in rows if body and row.line < body[0].line]
    whole = all(_DECIMAL_COMMA.fullmatch(",".join(row.cells)) for row in body)
    if not whole or all(len(row.cells) == 1 for row in body) or (above and above[-1].cells[1:]):
        return chosen
    if above or options.decimal == ",":
        return layouts[-1]
    cause = "may be two columns, or one with decimal commas; set `separator` or `decimal` to ','"
    raise source.error(cause, body[0].line)


def _blanked(text: str, skipped: list[range]) -> str:
    """Skipped lines stay as empty ones, so that the others keep their numbers."""
    if not skipped:
        return text
    lines = text.split("\n")
    for span in skipped:
        part = slice(span.start - 1, span.stop - 1)
        lines[part] = [""] * len(lines[part])
    return "\n".join(lines).rstrip("\n")


def _is_single_spaced(layout: Layout, head: list[Row], width: int) -> bool:
    if not isinstance(layout, TextLayout) or layout.separator != SPACES:
        return False
    full = [row for row in head if len(row.cells) == width]
    lines = layout.text.split("\n", head[-1].line)
    return bool(full) and all(lines[row.line - 1] == " ".join(row.cells) for row in full)


def _libsvm_layout(source: Source) -> TextLayout:
    """The label in column 1, and then the features."""
    import pandas

    try:
        from sklearn.datasets import load_svmlight_file

        features, labels = load_svmlight_file(io.BytesIO(source.text().encode()))
    except ImportError:
        cause = "is a LIBSVM file, which is read only if scikit-learn is installed"
        raise source.error(f"{cause}; or {OTHER_FORMATS}") from None
    except (ValueError, OverflowError) as error:
        cause = f"starts as a LIBSVM file, but is none ({shorten(str(error))})"
        raise source.error(f"{cause}; for a table, set `separator`") from None
    limits.require_at_most(features.shape[1] + 1, limits.COLUMNS, "columns", file=source.name)
    source.require_in_proportion(len(labels) * features.shape[1] * VALUE_BYTES)
    source.explain("a LIBSVM file; column 1 is the label, and the features follow it.")
    frame = pandas.DataFrame(features.toarray(), labels)
    return TextLayout(source, text=frame.to_csv(header=False, lineterminator="\n"), separator=",")
