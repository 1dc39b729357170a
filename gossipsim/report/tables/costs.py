"""What each algorithm held and sent."""

from collections.abc import Callable
from itertools import groupby
from typing import Any

from gossipsim.base.errors import printable
from gossipsim.report.formats import NONE, count, seconds, size
from gossipsim.report.tables.layout import (
    ALGORITHM,
    Column,
    Row,
    Summary,
    TextTable,
    shown,
    text_table,
)

_SIDE_BY_SIDE = 4  # algorithms that fit in 80 columns


def memory(summary: Summary) -> TextTable:
    rows = []
    for _, group in groupby(summary["tables"]["memory"], lambda row: row["cell"]):
        own = list(group)
        rows += [row for row in own if row["part"] == "state"]
        for part in ("protocol", "data", "neighbours"):
            same = [row for row in own if row["part"] == part]
            alike = all(row | {"algorithm": ""} == same[0] | {"algorithm": ""} for row in same)
            rows += [same[0] | {"algorithm": "(all)"}] if alike and len(same) > 1 else same
    ends = ("mean", "max", "total")
    columns = [ALGORITHM, shown("part", "part", str)]
    columns += [shown(f"floats {end}", f"floats_{end}", count) for end in ends]
    columns += [shown(f"bytes {end}", f"bytes_{end}", count) for end in ends]
    if len(summary["cells"]) > 1:
        columns = [*columns[:4], *columns[5:7]]
    caption = (
        "The mean and the max are over the nodes. state is the algorithm's variables, and "
        "protocol the most that a node held for open exchanges. An id, a counter or an address "
        "takes 4 bytes."
    )
    return text_table(summary, "Memory", rows, columns, caption, labels=2)


def communication(summary: Summary) -> list[TextTable]:
    rows = summary["tables"]["communication"]
    targets = {row["target"] for row in rows}
    goal = f"mae ≤ {targets.pop():g}" if len(targets) == 1 else "the target"
    averaged = "The numbers are those of one whole run, averaged over the trials."
    reaching = f"The cost of reaching {goal} and staying there counts only the trials that did."
    if any(map(_met_at_start, rows)):
        reaching += " A target that was met before the run began has no cost to show."

    def cost(name: str, form: Callable[[Any], str]) -> Column:
        def show(row: Row) -> str:
            return NONE if _met_at_start(row) else form(row[f"target_{name}"])

        return f"after {name}", show

    def reached(row: Row) -> str:
        share = f"{row['reached']:.0%}"
        if not _met_at_start(row):
            return share
        return "at the start" if row["reached"] == 1 else f"{share} at the start"

    costs = [cost("ticks", count), cost("time", seconds), cost("bytes", size)]
    if len(summary["cells"]) > 1:
        counts = [
            shown(name, name, count) for name in ("exchanges", "messages", "dropped", "resent")
        ]
        traffic = [ALGORITHM, *counts, shown("bytes", "bytes", size)]
        reach = [ALGORITHM, ("reached", reached), *costs]
        return [
            text_table(summary, "Communication", rows, traffic, averaged),
            text_table(summary, "Cost of accuracy", rows, reach, reaching),
        ]
    sections: list[list[Column]] = [
        [
            shown("simulated time", "time", seconds),
            shown("blocked, per node", "blocked_time", seconds),
            shown("exchanges tried", "tried", count),
            shown("  completed", "exchanges", count),
            shown("  half done", "half_done", count),
            shown("messages sent", "messages", count),
            shown("  dropped", "dropped", count),
            shown("  resent", "resent", count),
            shown("payload bytes", "payload_bytes", size),
            shown("header bytes", "header_bytes", size),
            shown("busiest node", "busiest_node", str),
            shown("  it sent", "busiest_bytes", size),
        ],
        [(f"reached {goal}", reached), *((f"  {name}", show) for name, show in costs)],
    ]
    made = []
    for start in range(0, len(rows), _SIDE_BY_SIDE):
        part, last = rows[start : start + _SIDE_BY_SIDE], start + _SIDE_BY_SIDE >= len(rows)
        groups = [
            [[name, *(printable(show(row)) for row in part)] for name, show in section]
            for section in sections
        ]
        title = "Communication, continued" if start else "Communication"
        names = [printable(row["algorithm"]) for row in part]
        caption = f"{averaged} {reaching}" if last else ""
        made.append(TextTable(title, ["", *names], groups, caption, 1))
    return made


def _met_at_start(row: Row) -> bool:
    """Whether every trial that reached the target was there from its first checkpoint."""
    return row["target_ticks"] == 0
