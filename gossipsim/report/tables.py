"""Every table as text, and the lines around them, for the terminal, the page and documents."""

from collections.abc import Callable
from itertools import groupby
from typing import Any

from gossipsim.base.errors import counted, printable, some
from gossipsim.base.words import NONE, count, in_words, number, size, vector
from gossipsim.metrics.columns import COLUMNS, TESTS, columns_of
from gossipsim.report.text_table import ALGORITHM, Cell, TextTable, shown, text_table
from gossipsim.results.summary import (
    Accuracy,
    Communication,
    Deployment,
    Difference,
    Finding,
    Memory,
    Row,
    Summary,
    Tried,
)

_SIDE_BY_SIDE = 4  # algorithms that fit in 80 columns
DISAGREEMENT = "disagreement is the nodes' mean distance from their own average."
_EXPLAINED = {  # the further columns of the accuracy table: a heading, and what it means
    "gap": (
        "gap",
        "is how much less well the estimates fit the data than the answer does, plus how far "
        "apart neighbours are.",
    ),
    "f2": (
        "f2",
        "scores how well the nodes can tell which side of the quantile their reading is on; 1 is "
        "perfect.",
    ),
    "weight_error": ("weights", "is the share of nodes that are wrongly kept or cut."),
    "leak": (
        "leak",
        "is the most that the conserved sum moved; a correct exchange never moves it.",
    ),
}
# The order in which traffic reads best. Any other column that has a label follows.
_TRAFFIC = (
    *("time", "blocked_time", "tried", "exchanges", "half_done", "messages", "dropped", "resent"),
    *("bytes", "payload_bytes", "header_bytes"),
)
_OF_A_NODE = ("memory_mean", "memory_most", "queue_most", "received_bytes_most")


def text_tables(summary: Summary) -> list[TextTable]:
    made = [_accuracy(summary), _further_metrics(summary), _differences(summary)]
    made += [_parameters(summary), _tuning(summary), _memory(summary), _one_node(summary)]
    made += [*_communication(summary), _radio(summary), _energy(summary), _deployment(summary)]
    return [table for table in made if table.groups]


def overview(summary: Summary) -> str:
    cases, rows = summary.cases, summary.tables.accuracy

    def span(counts: list[float], noun: str) -> str:
        low, high = min(counts), max(counts)
        return counted(low, noun) if low == high else f"{low:,.15g} to {high:,.15g} {noun}s"

    def listed(values: list[str], noun: str) -> str:
        distinct = dict.fromkeys(values)
        return f"{noun}{'s' * (len(distinct) > 1)}: {', '.join(distinct)}"

    graph = f"{span([one.nodes for one in cases], 'node')}, "
    graph += span([one.edges for one in cases], "edge")
    if any(case.changing for case in cases):
        graph += " in range on average"
    elif any(case.redraw for case in cases):
        graph += " in the first trial's graph"
    if gateways := dict.fromkeys(name for case in cases for name in case.gateways or ()):
        where = "" if all(case.gateways for case in cases) else "in some cases, "
        graph += f"; {where}errors only at {some(list(gateways), 3)}"
    swept = [counted(len(cases), "case")] if len(cases) > 1 else []
    protocols = listed([row.protocol for row in rows], "protocol")
    engines = listed([row.engine for row in rows], "engine")
    return " · ".join([graph, *swept, counted(summary.trials, "trial"), protocols, engines])


def answers(summary: Summary) -> list[str]:
    """The lines that give the central answers, only once if all the cases share them."""
    cases, lines = summary.cases, []
    alike = all(case.answers == cases[0].answers for case in cases)
    trial = ", first trial" if summary.trials > 1 else ""
    if not alike and any(case.answers for case in cases):
        lines.append(f"Central answers{trial}:")
    for case in cases[:1] if alike else cases:
        for answer in case.answers:
            value = "each node has its own"
            if answer.value is not None:
                value = vector(answer.value, answer.names)
            if answer.upper is not None:
                value = f"anything from {value} to {vector(answer.upper)}"
            if answer.moving:
                value += " at the end; it moves with the readings"
            if alike:
                lines.append(f"Central answer ({answer.problem}{trial}): {value}")
            else:
                lines.append(f"{answer.problem}, {case.label}: {value}")
            for name, values in answer.references.items():
                lines.append(f"Central {name}: {vector(values, answer.names)}")
            lines += [f"Its {name}: {number(score)}" for name, score in answer.tests.items()]
    if judges := " or ".join(dict.fromkeys(row.judged_by for row in summary.without_answer)):
        whose = "Some problems have" if lines else "The problem has"
        lines.append(f"{whose} no central answer, so the results go by {judges}.")
    return [printable(line) for line in lines]


def notes(summary: Summary) -> list[str]:
    return [printable(note) for note in summary.notes]


def findings(summary: Summary) -> list[Finding]:
    return [one.model_copy(update={"text": printable(one.text)}) for one in summary.findings]


def mean_of(row: Accuracy, metric: str) -> str:
    """With a * if it leaves out trials that diverged or failed."""
    if not row.ok:
        return "diverged" if row.diverged else "failed"
    return number(row[metric]) + ("*" if row.diverged or row.failed else "")


def whose_error(summary: Summary) -> str:
    kinds = {"the worst node's" if one.over == "worst" else "the mean" for one in summary.cases}
    return " or ".join(sorted(kinds))


def note_on_stars(summary: Summary) -> list[str]:
    starred = any(row.ok and (row.diverged or row.failed) for row in summary.tables.accuracy)
    return ["A * marks a mean that leaves out trials that diverged or failed."] if starred else []


def _margin(mean: float | None, high: float | None) -> str:
    return NONE if mean is None or high is None else f"±{number(high - mean)}"


def _accuracy(summary: Summary) -> TextTable:
    rows, swept = summary.tables.accuracy, len(summary.cases) > 1
    first = summary.headline
    columns: list[Cell[Accuracy]] = [ALGORITHM, (first, lambda row: mean_of(row, first))]
    caption = ["mae is the nodes' mean distance from the answer at the end."]
    if first != "mae":
        caption = [f"{first} is measured at the end."]
    if summary.trials > 1:
        columns.append(("std", lambda row: number(row[f"{first}_std"])))
        columns.append(("95% CI", lambda row: _margin(row[first], row[f"{first}_ci_high"])))
        caption.append(
            "It is averaged over the trials; std is its standard deviation, and CI the "
            "confidence interval of that average."
        )
    if any(row["tracking_mae"] is not None for row in rows):
        columns.append(shown("tracking_mae", "tracking_mae"))
        whose = whose_error(summary)
        caption.append(f"tracking_mae is {whose} error, averaged over the second half of the run.")
    if any(row["max_error"] is not None for row in rows):
        columns.append(shown("max_error", "max_error"))
        caption.append("max_error is the error of the worst node.")
    if "disagreement" in summary.metrics:
        if first != "disagreement":
            columns.append(("disagreement", lambda row: number(row["disagreement"])))
        caption.append(DISAGREEMENT)
    for name, (heading, meaning) in _EXPLAINED.items():
        if any(row[name] is not None for row in rows) and not (swept and name in ("gap", "f2")):
            columns.append(shown(name, heading))
            caption.append(f"{heading} {meaning}")
    return text_table(
        summary, "Accuracy", rows, columns, " ".join(caption + note_on_stars(summary))
    )


def _further_metrics(summary: Summary) -> TextTable:
    by_case = [list(group) for _, group in groupby(summary.tables.accuracy, lambda row: row.cell)]
    rows = [
        row.model_copy(update={"the metric": name})
        for group in by_case
        for name in summary.metrics
        if name not in (summary.headline, "disagreement")
        for row in group
    ]

    def margin(row: Accuracy) -> str:
        return _margin(row[row["the metric"]], row[f"{row['the metric']}_ci_high"])

    columns: list[Cell[Accuracy]] = [
        ALGORITHM,
        ("metric", lambda row: row["the metric"]),
        ("value", lambda row: number(row[row["the metric"]])),
    ]
    caption = "Each metric is measured at the end"
    if summary.trials > 1:
        columns.append(("95% CI", margin))
        caption += ", and averaged over the trials that are ok"
    if TESTS.keys() & summary.metrics:
        caption += ". A test is the nodes' mean result on the held-out rows"
    return text_table(summary, "Further metrics", rows, columns, f"{caption}.", labels=2)


def _differences(summary: Summary) -> TextTable:
    # Each algorithm is shown against the first one that solves the same problem.
    firsts: dict[tuple[int, str], Difference] = {}
    for row in summary.tables.differences:
        if summary.trials > 1 and row.obstacle != "different problems":
            firsts.setdefault((row.cell, row.algorithm), row)
    rows = list(firsts.values())
    baselines = {row.baseline for row in rows}
    columns: list[Cell[Difference]] = [ALGORITHM]
    baseline = printable(min(baselines)) if len(baselines) == 1 else "the baseline"
    if len(baselines) > 1:
        columns.append(("baseline", lambda row: row.baseline))
    labels = len(columns)
    caption = f"Each algorithm is compared with {baseline}, trial by trial, on the same data."
    if not all(row.obstacle for row in rows):
        # No interval goes with the difference: it would not be that of the verdict's test.
        columns += [
            ("difference", lambda row: NONE if row.obstacle else number(row.difference)),
            ("wins", lambda row: NONE if row.obstacle else f"{row.lower}/{row.trials}"),
        ]
        used = " or ".join(sorted({row.metric for row in rows}))
        caption += f" The difference is that of their mean {used}, and wins counts the trials in"
        caption += " which the algorithm did better."
    if any(row.ratio is not None for row in rows):
        columns += [
            ("ratio", lambda row: number(row.ratio)),
            ("p", lambda row: number(row.p_value)),
        ]
        caption += (
            f" ratio is its typical value as a multiple of that of {baseline}. The last column"
            " comes from a paired test of the ratios, and is unclear unless p is below 0.05."
        )
    columns.append(
        ("against it", lambda row: f"none: {row.obstacle}" if row.obstacle else row.verdict)
    )
    return text_table(summary, "Paired differences", rows, columns, caption, labels)


def _parameters(summary: Summary) -> TextTable:
    rows = [row for row in summary.tables.accuracy if row.parameters]
    columns: list[Cell[Accuracy]] = [ALGORITHM, ("ran with", lambda row: row.parameters)]
    caption = "trials.csv lists the values of each trial."
    return text_table(summary, "Parameters", rows, columns, caption, labels=2)


def _error_heading(summary: Summary) -> str:
    return "error" if summary.headline == "mae" else summary.without_answer[0].error_column


def _tuning(summary: Summary) -> TextTable:
    def error(row: Tried) -> str:
        if row.diverged or row.failed:
            return "diverged" if row.diverged else "failed"
        return number(row.error)

    rows = summary.tables.tuning
    columns: list[Cell[Tried]] = [ALGORITHM, ("tried", lambda row: in_words(row.values))]
    columns.append((heading := _error_heading(summary), error))
    if judges := sorted(
        {row.judged_by or row.metric for row in rows} - {row.metric for row in rows}
    ):
        columns.append((" or ".join(judges), lambda row: number(row.score)))
    columns.append(
        ("choice", lambda row: ", ".join(filter(None, ["best" * row.best, row.ruled_out])))
    )
    metrics = " or ".join(sorted({row.metric for row in rows}))
    meaning = f"error is the mean {metrics}" if heading == "error" else "The numbers are means"
    caption = f"{meaning} over the tuning trials, which no other table uses."
    return text_table(summary, "Tuning", rows, columns, caption, labels=2)


def _memory(summary: Summary) -> TextTable:
    rows: list[Memory] = []
    for _, group in groupby(summary.tables.memory, lambda row: row.cell):
        own = list(group)
        rows += [row for row in own if row.part == "state"]
        for part in ("protocol", "data", "neighbours"):
            same = [row for row in own if row.part == part]
            alike = len(same) > 1 and all(row.model_extra == same[0].model_extra for row in same)
            rows += [same[0].model_copy(update={"algorithm": "(all)"})] if alike else same

    def held(unit: str, end: str) -> Cell[Memory]:
        return f"{unit} {end}", lambda row: count(row[f"{unit}_{end}"])

    ends = ("mean", "max") if len(summary.cases) > 1 else ("mean", "max", "total")
    columns: list[Cell[Memory]] = [ALGORITHM, ("part", lambda row: row.part)]
    columns += [held(unit, end) for unit in ("floats", "bytes") for end in ends]
    caption = (
        "The mean and the max are over the nodes. state is the algorithm's variables, and "
        "protocol the most that a node held for open exchanges. An id, a counter or an address "
        "takes 4 bytes."
    )
    return text_table(summary, "Memory", rows, columns, caption, labels=2)


def _one_node(summary: Summary) -> TextTable:
    rows = summary.tables.communication
    queues = any(row["queue_most"] is not None for row in rows)
    columns = [ALGORITHM, *(shown(name) for name in _OF_A_NODE if queues or name != "queue_most")]
    caption = (
        "Memory is a node's state and its protocol's share together. The most is that of any one "
        "node in any trial." + " The queue is counted in messages." * queues
    )
    return text_table(summary, "What one node needs", rows, columns, caption)


def _communication(summary: Summary) -> list[TextTable]:
    rows = summary.tables.communication
    worst = any(case.over == "worst" for case in summary.cases)
    goal = target_in_words(summary, "error ≤" if worst else "mae ≤")
    averaged = "The numbers are those of one whole run, averaged over the trials."
    reaching = f"The cost of reaching {goal} and staying there counts only the trials that did."
    if goal is None:
        reaching = ""
    elif any(map(_met_at_start, rows)):
        reaching += " A target that was met before the run began has no cost to show."
    costs = [cost_of_target(name) for name in ("ticks", "time", "bytes")]
    if len(summary.cases) > 1:
        names = ("exchanges", "messages", "dropped", "resent", "bytes")
        traffic = [ALGORITHM, *(shown(name, name) for name in names)]
        reach = [ALGORITHM, ("reached", reached), *costs]
        return [
            text_table(summary, "Communication", rows, traffic, averaged),
            text_table(summary, "Cost of accuracy", rows if goal else [], reach, reaching),
        ]
    labelled = (
        one.name for one in columns_of("communication") if one.label and one.name not in _OF_A_NODE
    )
    sections: list[list[Cell[Communication]]] = [
        [
            *map(shown, dict.fromkeys([*_TRAFFIC, *labelled])),
            ("busiest node", lambda row: row.busiest_node),
            ("  it sent", lambda row: size(row.busiest_bytes)),
        ],
    ]
    if goal is not None:
        sections.append([(f"reached {goal}", reached), *((f"  {k}", show) for k, show in costs)])
    made = []
    for start in range(0, len(rows), _SIDE_BY_SIDE):
        part, last = rows[start : start + _SIDE_BY_SIDE], start + _SIDE_BY_SIDE >= len(rows)
        groups = [
            [[name, *(printable(show(row)) for row in part)] for name, show in section]
            for section in sections
        ]
        title = "Communication, continued" if start else "Communication"
        labels = [printable(row.algorithm) for row in part]
        caption = f"{averaged} {reaching}".strip() if last else ""
        made.append(TextTable(title, ["", *labels], groups, caption, 1))
    return made


def target_in_words(summary: Summary, error: str) -> str | None:
    """`error` goes before a target that is an error. None if no run has a target."""
    targets = {case.target for case in summary.cases} - {None}
    judges = {row.judged_by for row in summary.without_answer}
    if len(targets) != 1 or judges - {summary.headline}:
        return "the target" if targets else None
    return f"{f'{summary.headline} of' if judges else error} {targets.pop():g}"


def reached(row: Communication) -> str:
    if row.reached is None:
        return NONE
    share = f"{row.reached:.0%}"
    if not _met_at_start(row):
        return share
    return "at the start" if row.reached == 1 else f"{share} at the start"


def cost_of_target(name: str) -> Cell[Communication]:
    heading, show = shown(f"target_{name}", f"after {name}")
    return heading, lambda row: NONE if _met_at_start(row) else show(row)


def _met_at_start(row: Communication) -> bool:
    """Whether every trial that reached the target was there from its first checkpoint."""
    return row["target_ticks"] == 0


def _radio(summary: Summary) -> TextTable:
    columns = [ALGORITHM, *map(shown, ("airtime", "duty_cycle", "collisions", "unsent"))]
    caption = (
        "air time adds up all the nodes' sending. busiest node is the share of the run "
        "that the busiest one spent sending. "
        "An unsent message met a full queue, or a channel that stayed busy."
    )
    if any(row["radio_retries"] for row in summary.tables.energy):
        columns.append(shown("radio_retries"))
        caption += " retries are the frames sent again for want of an acknowledgement."
    return text_table(summary, "Radio", summary.tables.energy, columns, caption)


def _energy(summary: Summary) -> TextTable:
    def share(state: str) -> Callable[[Row], str]:
        def show(row: Row) -> str:
            total = sum(row[name] or 0 for name in COLUMNS if name.endswith("_mah"))
            return f"{row[f'{state}_mah'] / total:.0%}" if total else NONE

        return show

    columns: list[Cell[Any]] = [
        ALGORITHM,
        *map(shown, ("current_ma", "joules", "target_joules")),
        *((f"on {state}", share(state)) for state in ("send", "listen")),
        shown("battery_days", "first days"),
        shown("median_battery_days"),
    ]
    caption = (
        "mean mA is one node's current over the run. all J is the joules that all the nodes used, "
        "and target J those used until the target was reached. on send and on listen are the "
        "shares of the charge that went on sending, and on listening to silence. The days are the "
        "battery life of the first node to run flat, and of the median one."
    )
    return text_table(summary, "Energy", summary.tables.energy, columns, caption)


def _deployment(summary: Summary) -> TextTable:
    rows = summary.tables.deployment
    memory = {(row.cell, row.algorithm): row["memory_most"] for row in summary.tables.communication}
    columns: list[Cell[Deployment]] = [
        ALGORITHM,
        (_error_heading(summary), lambda row: number(row.error)),
        ("requirements", lambda row: row.requirements or ("met" if row.good_enough else "missed")),
        ("memory", lambda row: size(memory[row.cell, row.algorithm])),
        shown("bytes", "sent"),
    ]
    caption = f"The error is {whose_error(summary)} at the end"
    tracked = any(row.judged_by == "tracking_mae" for row in rows)
    caption += ", or over the second half if readings change." if tracked else "."
    if summary.headline != "mae":
        caption = DISAGREEMENT * ("disagreement" in summary.metrics)
    elif summary.without_answer:
        caption += " With no central answer, it is the disagreement."
    caption += " Memory is the most that one node needs."
    if any(row["airtime"] is not None for row in rows):
        columns += [shown("airtime"), shown("battery_days")]
        caption += " Battery life is that of the first node to run flat."
    return text_table(summary, "Which to deploy", rows, columns, caption.strip())
