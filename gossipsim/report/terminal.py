"""Results in the terminal. Everything goes through `Text`, so users' words are never markup."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from rich.cells import cell_len
from rich.console import Console, JustifyMethod
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from gossipsim.base.errors import counted, printable
from gossipsim.experiment import tasks
from gossipsim.report import answer, tables
from gossipsim.report.text_table import TextTable
from gossipsim.results.summary import Summary

_MOST_LINES = 12  # of answers, and of findings


def new_console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


@contextmanager
def progress_bar(shown: bool) -> Iterator[tasks.Progress]:
    console = new_console(stderr=True)
    columns = (
        TextColumn("{task.description}"),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
    )
    bar = Progress(*columns, console=console, disable=not shown, transient=True)
    task = bar.add_task("", total=None)

    def update(what: str, done: int, total: int) -> None:
        bar.update(task, description=what, completed=done, total=total or None)

    # In a log there is nothing to animate, so the bar appears only once it is full.
    with bar if console.is_terminal or console.is_jupyter else nullcontext():
        yield update
    if shown:
        bar.update(task, description="Trials")
        console.print(bar.get_renderable())


def show_answer(summary: Summary, console: Console) -> None:
    _show_heading(summary, console)
    if len(central := tables.answers(summary)) == 1:
        bullets(console, [Text(central[0])], "")
    findings = answer.findings(summary)
    if findings:
        console.print()
    bullets(console, [Text(one.text) for one in findings if not one.warning], "•")
    bullets(console, [Text(one.text, "yellow") for one in findings if one.warning], "Warning:")
    for table in answer.text_tables(summary):
        console.print()
        _print_table(console, table, spaced=False)
        bullets(console, [Text(table.caption, "dim")], "")
    more = len(summary.findings) - len(findings)
    rest = f"every table, and {counted(more, 'more finding')}" if more else "every table"
    hints = [f"For {rest}, add --full or open the report."]
    if any(one.warning for one in findings):
        hints += ['The manual has remedies for warnings, under "Verdicts and findings".']
    bullets(console, [Text(hint, "dim") for hint in hints], "")


def _show_heading(summary: Summary, console: Console) -> None:
    console.print(Text(f"\n{printable(summary.name)}", "bold"))
    bullets(console, [Text(tables.overview(summary))], "")
    bullets(console, [Text(note, "dim") for note in tables.notes(summary)], "Note:")


def show(summary: Summary, console: Console) -> None:
    _show_heading(summary, console)
    console.print()
    _capped(console, [Text(line) for line in tables.answers(summary)])
    for table in tables.text_tables(summary):
        console.print(Text(f"\n{table.title}", "bold"))
        _print_table(console, table)
        if table.caption:
            bullets(console, [Text(table.caption, "dim")], "")
    if findings := tables.findings(summary):
        console.print(Text("\nFindings", "bold"))
        lines = [Text(one.text, "yellow" if one.warning else "") for one in findings]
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
            console.print(Text(("" if place else mark).ljust(indent)) + part, soft_wrap=True)


def _print_table(console: Console, table: TextTable, spaced: bool = True) -> None:
    """A table that is too wide gets headings of two lines, and then a line for each case's name."""
    rows = [row for group in table.groups for row in group]

    def widths_under(headings: list[str]) -> list[int]:
        columns = zip(headings, zip(*rows))
        return [max(map(cell_len, [*heading.split("\n"), *cells])) for heading, cells in columns]

    def too_wide(widths: list[int]) -> bool:
        return sum(widths) + 2 * (len(widths) - 1) > console.width

    headings = table.columns
    if too_wide(widths_under(headings)):
        headings = [
            name if k < table.labels else re.sub(r"^([a-z]+) ", r"\1\n", name)
            for k, name in enumerate(headings)
        ]
    widths = widths_under(headings)
    stacked = headings[0] == "case" and too_wide(widths)
    headings, widths = headings[stacked:], widths[stacked:]
    while too_wide(widths) and max(widths) > 8:
        widths[widths.index(max(widths))] -= 1  # only long labels are ever this wide

    def line(cells: list[str], style: str = "") -> Table:
        grid = Table.grid(padding=(0, 2))
        for place, width in enumerate(widths, stacked):
            side: JustifyMethod = "left" if place < table.labels else "right"
            grid.add_column(
                width=width, justify=side, overflow="fold", vertical="bottom" if style else "top"
            )
        grid.add_row(*map(Text, cells), style=style)
        return grid

    console.print(line(headings, "bold"))
    console.print("─" * (sum(widths) + 2 * (len(widths) - 1)), style="dim")
    for number, group in enumerate(table.groups):
        if spaced and number and len(group) > 1:
            console.print()
        if stacked:
            console.print(Text(group[0][0], "italic cyan"))
        for row in group:
            console.print(line(row[stacked:]))
