"""The answer on one screen: the few findings and the two small tables that a run prints."""

from functools import partial

from gossipsim.base.words import NONE, count, number, size
from gossipsim.metrics.columns import COLUMNS
from gossipsim.report import tables
from gossipsim.report.text_table import ALGORITHM, Cell, TextTable, shown, text_table
from gossipsim.results.summary import Communication, Finding, Row, Standing, Summary

_MOST_FINDINGS = 3
_MOST_METRICS = 2  # of the tests on held-out rows, and users' own


def findings(summary: Summary) -> list[Finding]:
    """The first few that give the answer, every warning, and details only where there is room."""
    found = tables.findings(summary)
    answers = [one for one in found if not (one.warning or one.detail)][:_MOST_FINDINGS]
    kept = [*answers, *(one for one in found if one.warning)]
    return [*kept, *(one for one in found if one.detail)][: max(len(kept), _MOST_FINDINGS)]


def text_tables(summary: Summary) -> list[TextTable]:
    return [table for table in (_accuracy(summary), _costs(summary)) if table.groups]


def _key(row: Row) -> tuple[int, str]:
    return row.cell, row.algorithm


def _requirement(name: str, row: Standing) -> str:
    outcome = getattr(row, name)
    return f"{outcome}, {getattr(row, f'{name}_share'):.0%}" if outcome else NONE


def _accuracy(summary: Summary) -> TextTable:
    rows = summary.tables.standings
    errors = {_key(row): row for row in summary.tables.accuracy}
    traffic = {_key(row): row for row in summary.tables.communication}

    def of_traffic(heading_and_show: Cell[Communication]) -> Cell[Standing]:
        heading, show = heading_and_show
        return heading, lambda row: show(traffic[_key(row)]) if _key(row) in traffic else NONE

    def metric(name: str) -> Cell[Standing]:
        return name, lambda row: number(errors[_key(row)][name])

    def score(name: str) -> Cell[Standing]:
        if name == summary.headline != "mae":
            return name, lambda row: tables.mean_of(errors[_key(row)], name)
        heading, form = (
            (COLUMNS[name].label, COLUMNS[name].form) if name in COLUMNS else ("", number)
        )
        return heading or name, lambda row: form(row.score) if row.judged_by == name else NONE

    def error(row: Standing) -> str:
        name = "mae" if row in without_answer else row.error_column  # which it lacks
        return tables.mean_of(errors[_key(row)], name)

    without_answer = summary.without_answer
    judged = (row for row in rows if row.judged_by != row.error_column or row in without_answer)
    judges = dict.fromkeys(row.judged_by for row in judged)
    metrics = [name for name in summary.metrics if name not in judges]
    others = list(map(metric, metrics[: max(_MOST_METRICS - len(judges), 0)]))
    columns: list[Cell[Standing]] = [ALGORITHM, *others, ("error", error), *map(score, judges)]
    caption = f"The error is {tables.whose_error(summary)} at the end"
    if any(row.error_column == "tracking_mae" for row in rows):
        caption += ", or over the second half if readings change"
    if summary.headline != "mae":
        columns = [ALGORITHM, *map(score, judges), *others]
        caption = "The values are those at the end"
        if "disagreement" in summary.metrics:
            caption = tables.DISAGREEMENT.removesuffix(".")
    columns.append(("verdict", lambda row: row.standing or NONE))
    required = [name for name in ("target", "life") if any(getattr(row, name) for row in rows)]
    columns += [(name, partial(_requirement, name)) for name in required]
    target = tables.target_in_words(summary, "an error of")
    if "target" in required:
        caption += f". The target is {target}" * (target != "the target")
    if required:
        caption += "; a percentage is the share of the trials that met a requirement"
    elif target:
        columns.append(of_traffic(("reached", tables.reached)))
        columns += [of_traffic(tables.cost_of_target(name)) for name in ("time", "bytes")]
        caption += f"; reached counts the trials that got to {target} and stayed there"
        caption += ", and the costs after it are means over only those"
    caption += "."
    if judges:
        caption += f" Verdicts go by {' or '.join(judges)}."
    elif summary.tables.deployment:
        caption += " Verdicts go by the error alone, and not by cost."
    caption = " ".join([caption, *tables.note_on_stars(summary)])
    return text_table(summary, "Verdicts", rows, columns, caption)


def _costs(summary: Summary) -> TextTable:
    rows = summary.tables.communication
    radios = {_key(row): row for row in summary.tables.energy}
    held = {(*_key(row), row.part): row for row in summary.tables.memory}

    def variables(row: Communication) -> str:
        state = held[*_key(row), "state"]
        mean, most = count(state["floats_mean"]), count(state["floats_max"])
        return mean if mean == most else f"{mean}, up to {most}"

    def buffers(row: Communication) -> str:
        return size(held[*_key(row), "protocol"]["bytes_max"])

    def of_radio(column: str) -> Cell[Communication]:
        heading, show = shown(column)
        return heading, lambda row: show(radios[_key(row)]) if _key(row) in radios else NONE

    # A radio's columns leave no room for the parts of the memory.
    parts = [shown("memory_mean")] if radios else [("variables", variables), ("buffers", buffers)]
    columns: list[Cell[Communication]] = [ALGORITHM, *parts, shown("memory_most")]
    caption = "Memory is one node's variables and buffers; traffic is that of a whole trial."
    if any(row["queue_most"] is not None for row in rows):
        columns.append(shown("queue_most"))
        caption += " The messages in a node's queue are not counted in its memory."
    columns += [shown("messages", "messages"), shown("bytes", "bytes")]
    if radios:
        judges = {row.judged_by for row in summary.tables.standings}  # the other table has these
        columns += [of_radio(name) for name in ("airtime", "battery_days") if {name} != judges]
    return text_table(summary, "Cost", rows, columns, caption)
