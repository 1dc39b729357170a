"""Tables as CSV files: full precision, and no text that a spreadsheet would run as a formula."""

import csv
import math
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from operator import itemgetter
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from gossipsim.base.errors import InputError, counted, printable, shorten
from gossipsim.results.files import writing

if TYPE_CHECKING:
    import pandas

_FORMULA = re.compile(r"'*\s*[=+@\t\r-]")
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_WORDS = {"True": True, "False": False, "": None}
_MOST_SHOWN = 20  # rows, in a notebook


class Table(list[dict[str, Any]]):
    """A list with a dictionary for each row. `pandas.DataFrame(table)` takes it as it is."""

    def to_pandas(self) -> "pandas.DataFrame":
        """Returns the rows as a pandas `DataFrame`."""
        import pandas

        return pandas.DataFrame(self)

    def __repr__(self) -> str:
        return f"<Table of {len(self):,} rows: {', '.join(self[0] if self else ())}>"

    def _repr_html_(self) -> str:
        shown, caption = self[:_MOST_SHOWN], counted(len(self), "row")
        if len(shown) < len(self):
            caption = f"The first {len(shown)} of {caption}"
        names = list(dict.fromkeys(name for row in shown for name in row))
        body = "".join(_html_row("td", map(row.get, names)) for row in shown)
        # The classes keep Jupyter from typesetting a user's $...$ as mathematics.
        return (
            '<div class="tex2jax_ignore mathjax_ignore" style="overflow-x: auto">'
            f'<table style="white-space: nowrap"><thead>{_html_row("th", names)}</thead>'
            f"<tbody>{body}</tbody></table><p>{caption}</p></div>"
        )


def _html_row(tag: str, values: Iterable[Any]) -> str:
    cells = "".join(f"<{tag}>{escape(_shown(value))}</{tag}>" for value in values)
    return f"<tr>{cells}</tr>"


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.7g}"
    return "" if value is None else printable(shorten(str(value), 100))


def as_cell(value: Any) -> Any:
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return f"'{value}"
    return None if isinstance(value, float) and math.isnan(value) else value


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """The rows' values must have been through `as_cell`."""
    with writing(path) as file:
        # Some versions of csv quote a carriage return only if lines end in one.
        lines = SimpleNamespace(write=lambda line: file.write(line[:-2] + "\n"))
        writer = csv.writer(lines, lineterminator="\r\n")
        writer.writerow(map(as_cell, columns))
        writer.writerows(rows)


def read_csv(path: Path, texts: Collection[str]) -> Table:
    """`texts` are the columns that stay text even where they look like numbers."""
    with _reading(path) as (names, rows):
        return _parsed(names, rows, texts)


def distinct_rows(path: Path, columns: Sequence[str], texts: Collection[str]) -> Table:
    """Only these columns, and each combination of their values once."""
    with _reading(path) as (names, rows):
        if not set(columns) <= set(names):
            return Table()
        chosen = map(itemgetter(*map(names.index, columns)), rows)
        return _parsed(columns, dict.fromkeys(chosen), texts)


@contextmanager
def _reading(path: Path) -> Iterator[tuple[list[str], Iterator[list[str]]]]:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = csv.reader(file)
            yield [_text(name) for name in next(rows)], rows
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file=str(path)) from None
    except (ValueError, IndexError, StopIteration, csv.Error):
        raise InputError("is damaged; --resume writes it again", file=str(path)) from None


def _parsed(names: Sequence[str], rows: Iterable[Sequence[str]], texts: Collection[str]) -> Table:
    readers = [_text if name in texts else _value for name in names]
    return Table(
        {name: read(text) for name, read, text in zip(names, readers, row, strict=True)}
        for row in rows
    )


def _text(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _value(text: str) -> Any:
    if text in _WORDS:
        return _WORDS[text]
    try:
        return int(text) if text.lstrip("-").isdecimal() else float(text)
    except ValueError:
        return _text(text)
