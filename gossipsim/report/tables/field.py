"""What each algorithm costs in the field: air time, energy, and which to deploy."""

from collections.abc import Callable

from gossipsim.metrics.energy import OFF, STATES
from gossipsim.report.formats import NONE, count, number, seconds, size
from gossipsim.report.tables.layout import ALGORITHM, Row, Summary, TextTable, shown, text_table


def _percent(share: float | None) -> str:
    return NONE if share is None else f"{number(100 * share)}%"


def air(summary: Summary) -> TextTable:
    columns = [
        ALGORITHM,
        shown("air time", "airtime", seconds),
        shown("busiest node", "duty_cycle", _percent),
        shown("collisions", "collisions", count),
        shown("unsent", "unsent", count),
    ]
    caption = (
        "air time adds up all the nodes' sending. busiest node is the share of the run "
        "that the busiest one spent sending. "
        "An unsent message met a full queue, or a channel that stayed busy."
    )
    return text_table(summary, "Radio", summary["tables"].get("energy", ()), columns, caption)


def energy(summary: Summary) -> TextTable:
    def share(state: str) -> Callable[[Row], str]:
        def show(row: Row) -> str:
            total = sum(row[f"{name}_mah"] or 0 for name in STATES[:OFF])
            return f"{row[f'{state}_mah'] / total:.0%}" if total else NONE

        return show

    columns = [
        ALGORITHM,
        shown("mean mA", "current_ma"),
        shown("all J", "joules"),
        shown("target J", "target_joules"),
        *((f"on {state}", share(state)) for state in ("send", "listen")),
        shown("first days", "battery_days"),
        shown("median days", "median_battery_days"),
    ]
    caption = (
        "mean mA is one node's current. all J is the joules that all the nodes used, and target J "
        "those used until the target was reached. on send and on listen are the shares of the "
        "charge that went on sending, and on listening to silence. The days are the battery life "
        "of the first node to run flat, and of the median one, if they went on as in this run."
    )
    return text_table(summary, "Energy", summary["tables"].get("energy", ()), columns, caption)


def deployment(summary: Summary) -> TextTable:
    rows = summary["tables"].get("deployment", ())
    columns = [
        ALGORITHM,
        shown("error", "error"),
        ("within target", lambda row: "yes" if row["good_enough"] else "no"),
        shown("memory", "memory_bytes", size),
        shown("sent", "bytes", size),
    ]
    caption = "The error is the final mae."
    if any(row["judged_by"] != "mae" for row in rows):
        caption = (
            "The error is the final mae; or where the readings change, its mean over the "
            "second half of the run."
        )
    caption += " Memory is the largest state of any node, plus the most that a protocol held."
    if any(row["airtime"] is not None for row in rows):
        columns += [shown("air time", "airtime", seconds), shown("battery days", "battery_days")]
        caption += " Battery life is that of the first node to run flat."
    return text_table(summary, "Which to deploy", rows, columns, caption)
