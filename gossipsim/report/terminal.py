"""Results in the terminal. Everything goes through `Text`, so users' words are never markup."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from gossipsim.base.errors import printable
from gossipsim.experiment import run
from gossipsim.report import sheets
from gossipsim.report.sheets import Sheet, Summary

_MOST_LINES = 12  # of answers, and of findings


def new_console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


@contextmanager
def progress_bar(shown: bool) -> Iterator[run.Progress]:
    console = new_console(stderr=True)
    columns = (
        TextColumn("{task.description}"),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=console, disable=not shown) as bar:
        task = bar.add_task("", total=None)
        yield lambda what, done, total: bar.update(
            task, description=what, completed=done, total=total or None
        )
        bar.update(task, description="Trials")


def show(summary: Summary, console: Console) -> None:
    console.print(Text(f"\n{printable(summary['name'])}", "bold"))
    console.print(Text(sheets.overview(summary)))
    bullets(console, [Text(note, "dim") for note in sheets.notes(summary)], "Note:")
    console.print()
    _capped(console, [Text(line) for line in sheets.answers(summary)])
    for sheet in sheets.sheets(summary):
        console.print(Text(f"\n{sheet.title}", "bold"))
        console.print(table(sheet, console.width))
        if sheet.caption:
            console.print(Text(sheet.caption, "dim"))
    if summary["findings"]:
        console.print(Text("\nFindings", "bold"))
        lines = [
            Text(printable(one["text"]), "yellow" * one["warning"]) for one in summary["findings"]
        ]
        _capped(console, lines, "•")


def _capped(console: Console, lines: list[Text], mark: str = "") -> None:
    if len(lines) > _MOST_LINES + 1:
        more = Text(f"… and {len(lines) - _MOST_LINES} more in report.html", "dim")
        lines = [*lines[:_MOST_LINES], more]
    bullets(console, lines, mark)


def bullets(console: Console, lines: list[Text], mark: str) -> None:
    indent = len(mark) + 1 if mark else 0
    for line in lines:
        for place, part in enumerate(line.wrap(console, max(console.width - indent, 10))):
            part.rstrip()
            console.print(Text((mark * (place == 0)).ljust(indent)) + part, soft_wrap=True)


def table(sheet: Sheet, width: int) -> Table:
    """Numbers never wrap. Where words would be squeezed, a case's name gets a line of its own."""
    rows = [row for group in sheet.groups for row in group]
    widths = [max(len(row[k]) for row in rows) for k in range(len(sheet.columns))]
    tight = sum(max(w, len(name.partition(" ")[0])) + 2 for w, name in zip(widths, sheet.columns))
    stacked = sheet.columns[0] == "case" and tight > width
    made = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, name in list(enumerate(sheet.columns))[stacked:]:
        if place < sheet.labels:
            least = min(widths[place], 18)
            made.add_column(Text(name), overflow="fold", min_width=least)
        else:
            heading = name.replace(" ", "\n") if name.count(" ") == 1 and "%" not in name else name
            made.add_column(
                Text(heading), justify="right", overflow="fold", min_width=min(widths[place], 10)
            )
    for number, group in enumerate(sheet.groups):
        if number and len(group) > 1:
            made.add_row()
        if stacked:
            made.add_row(Text(group[0][0], "italic"))
        for row in group:
            cells = [" " + row[1], *row[2:]] if stacked else row
            made.add_row(*map(Text, cells))
    return made
