"""The results as text and tables of text, for the terminal, the page, Markdown and LaTeX."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import groupby, product
from typing import Any

from gossipsim.base.errors import counted, printable
from gossipsim.base.words import in_words
from gossipsim.metrics.energy import OFF, STATES
from gossipsim.metrics.meter import TESTS
from gossipsim.report.formats import NONE, count, number, seconds, size, vector
from gossipsim.results.earlier import with_verdicts

Row = dict[str, Any]
Column = tuple[str, Callable[[Row], str]]
Summary = dict[str, Any]

_SIDE_BY_SIDE = 4  # algorithms that fit in 80 columns


@dataclass(frozen=True)
class TextTable:
    title: str
    columns: list[str]
    groups: list[list[list[str]]]  # each is the rows of one case, and a row is its cells
    caption: str
    labels: int  # how many of the first columns are words, not numbers


def overview(summary: Summary) -> str:
    cases, rows = summary["cells"], summary["tables"]["accuracy"]

    def span(name: str) -> str:
        low, high = min(case[name] for case in cases), max(case[name] for case in cases)
        return counted(low, name[:-1]) if low == high else f"{low:,} to {high:,} {name}"

    def listed(name: str) -> str:
        values = list(dict.fromkeys(row[name] for row in rows))
        heading = f"{name}s" if len(values) > 1 else name
        return f"{heading}: {', '.join(values)}"

    swept = [counted(len(cases), "case")] if len(cases) > 1 else []
    parts = [f"{span('nodes')}, {span('edges')}", *swept, counted(summary["trials"], "trial")]
    if any(case.get("redraw") for case in cases):
        parts[0] += " in the first trial's graph"
    return " · ".join([*parts, listed("protocol"), listed("engine")])


def answers(summary: Summary) -> list[str]:
    """The lines that give the central answers, only once if all the cases share them."""
    cases, lines = summary["cells"], []
    alike = all(case["answers"] == cases[0]["answers"] for case in cases)
    trial = ", first trial" if summary["trials"] > 1 else ""
    if not alike:
        lines.append(f"Central answers{trial}:")
    for case in cases[:1] if alike else cases:
        for answer in case["answers"]:
            value = "each node has its own"
            if answer["value"] is not None:
                value = vector(answer["value"], answer["names"])
            if answer["upper"] is not None:
                value = f"anything from {value} to {vector(answer['upper'])}"
            name = (
                f"Central answer ({answer['problem']}{trial})"
                if alike
                else f"{answer['problem']}, {case['label']}"
            )
            if answer.get("moving"):
                value += " at the end; it moves with the readings"
            lines.append(f"{name}: {value}")
            for name, values in answer["references"].items():
                lines.append(f"Central {name}: {vector(values, answer['names'])}")
            for name, value in answer.get("tests", {}).items():
                lines.append(f"Its {name}: {number(value)}")
    return [printable(line) for line in lines]


def notes(summary: Summary) -> list[str]:
    found = list(summary["notes"])
    if any(row["kind"] == "subgradient" for row in summary["tables"]["accuracy"]):
        found.append(
            "subgradient needs a network-wide tick count, so it runs only under the instant "
            "protocol; local-subgradient is the form that a device could run."
        )
    return [printable(note) for note in found]


def findings(summary: Summary) -> list[Row]:
    return [one | {"text": printable(one["text"])} for one in with_verdicts(summary)["findings"]]


def text_tables(summary: Summary) -> list[TextTable]:
    summary = with_verdicts(summary)
    made = [_accuracy(summary), _further(summary), _differences(summary)]
    made += [_parameters(summary), _tuning(summary), _memory(summary)]
    made += _communication(summary)
    made += [_air(summary), _energy(summary), _deployment(summary)]
    return [table for table in made if table.groups]


def _table(
    summary: Summary,
    title: str,
    rows: Iterable[Row],
    columns: list[Column],
    caption: str,
    labels: int = 1,
) -> TextTable:
    """Words the rows and groups them by case. Cases that all read the same are shown once."""
    by_case = [list(group) for _, group in groupby(rows, lambda row: row["cell"])]
    groups = [[[printable(show(row)) for _, show in columns] for row in group] for group in by_case]
    names = [name for name, _ in columns]
    if len(summary["cells"]) == 1:
        return TextTable(title, names, groups, caption, labels)
    if len(groups) == len(summary["cells"]) and all(group == groups[0] for group in groups):
        return TextTable(
            title, names, groups[:1], f"The rows are the same in every case. {caption}", labels
        )
    for group, (first, *_) in zip(groups, by_case):
        for place, texts in enumerate(group):
            texts.insert(0, "" if place else printable(summary["cells"][first["cell"]]["label"]))
    return TextTable(title, ["case", *names], groups, caption, labels + 1)


def _shown(name: str, key: str, form: Callable[[Any], str] = number) -> Column:
    return name, lambda row: form(row[key])


_ALGORITHM = _shown("algorithm", "algorithm", str)


def _accuracy(summary: Summary) -> TextTable:
    rows, swept = summary["tables"]["accuracy"], len(summary["cells"]) > 1

    def error(row: Row) -> str:
        if not row["ok"]:
            return "diverged" if row["diverged"] else "failed"
        mark = "*" if row["ok"] < summary["trials"] else ""
        return number(row["mae"]) + mark

    def margin(row: Row) -> str:
        return NONE if row["mae_std"] is None else f"±{number(row['mae_ci_high'] - row['mae'])}"

    columns = [_ALGORITHM, ("mae", error)]
    caption = ["mae is the nodes' mean distance from the answer at the end."]
    if summary["trials"] > 1:
        columns += [_shown("std", "mae_std"), ("95% CI", margin)]
        caption.append(
            "It is averaged over the trials; std is its standard deviation, and CI the "
            "confidence interval of that average."
        )
    if any("tracking_mae" in row for row in rows):
        columns.append(("tracking_mae", lambda row: number(row.get("tracking_mae"))))
        caption.append("tracking_mae is the mean of mae over the second half of the run.")
    extras = {
        "gap": (
            _shown("gap", "gap"),
            "gap is how much worse the estimates fit the data than the answer does, plus "
            "how far apart neighbours are.",
        ),
        "f2": (
            _shown("f2", "f2", lambda value: NONE if value is None else f"{value:.3f}"),
            "f2 scores how well the nodes can tell which side of the quantile their "
            "reading is on; 1 is perfect.",
        ),
        "weight_error": (
            _shown("weights", "weight_error"),
            "weights is the share of nodes that are wrongly kept or cut.",
        ),
        "leak": (
            _shown("leak", "leak"),
            "leak is the most that the conserved sum moved; a correct exchange never moves it.",
        ),
    }
    for key, (column, explanation) in extras.items():
        if any(row[key] is not None for row in rows) and not (swept and key in ("gap", "f2")):
            columns.append(column)
            caption.append(explanation)
    if any(0 < row["ok"] < summary["trials"] for row in rows):
        caption.append("A * marks a mean that leaves out trials that diverged or failed.")
    return _table(summary, "Accuracy", rows, columns, " ".join(caption))


def _further(summary: Summary) -> TextTable:
    rows = [
        row | {"metric": name, "mean": row[name], "high": row[f"{name}_ci_high"]}
        for _, group in groupby(summary["tables"]["accuracy"], lambda row: row["cell"])
        for name, row in product(summary.get("metrics", ()), group)
    ]

    def margin(row: Row) -> str:
        return NONE if row["high"] is None else f"±{number(row['high'] - row['mean'])}"

    columns = [_ALGORITHM, _shown("metric", "metric", str), _shown("value", "mean")]
    caption = "Each metric is measured at the end"
    if summary["trials"] > 1:
        columns.append(("95% CI", margin))
        caption += ", and averaged over the trials that are ok"
    if any(row["metric"] in TESTS for row in rows):
        caption += ". A test is the nodes' mean result on the held-out rows"
    return _table(summary, "Further metrics", rows, columns, f"{caption}.", labels=2)


def _differences(summary: Summary) -> TextTable:
    # Each algorithm is shown against the first one that solves the same problem.
    firsts: dict[tuple[int, str], Row] = {}
    for row in summary["tables"]["differences"]:
        if summary["trials"] > 1 and row["obstacle"] != "different problems":
            firsts.setdefault((row["cell"], row["algorithm"]), row)
    rows = list(firsts.values())
    baselines = {row["baseline"] for row in rows}

    def difference(row: Row) -> str:
        if row["obstacle"]:
            return NONE
        return f"{number(row['difference'])} ±{number(row['ci_high'] - row['difference'])}"

    def wins(row: Row) -> str:
        return NONE if row["obstacle"] else f"{row['lower']}/{row['trials']}"

    def verdict(row: Row) -> str:
        return f"none: {row['obstacle']}" if row["obstacle"] else row["verdict"]

    columns, baseline = [_ALGORITHM], "the baseline"
    if len(baselines) == 1:
        baseline = printable(baselines.pop())
    else:
        columns.append(_shown("baseline", "baseline", str))
    labels = len(columns)
    caption = f"Each algorithm is compared with {baseline}, trial by trial, on the same data."
    if not all(row["obstacle"] for row in rows):
        columns += [("difference", difference), ("wins", wins)]
        used = {
            "tracking_mae" if row.get("metric") == "tracking_mae" else "final mae" for row in rows
        }
        caption += f" The difference in {' or '.join(sorted(used))}"
        caption += " is given with its 95% confidence interval."
        caption += " wins counts the trials in which the algorithm had the lower error."
    if any(row["ratio"] is not None for row in rows):
        columns += [_shown("ratio", "ratio"), _shown("p", "p_value")]
        caption += (
            f" ratio is its typical error as a multiple of that of {baseline}. The verdict comes"
            " from a paired test of the ratios, and is unclear unless p is below 0.05."
        )
    columns.append(("verdict", verdict))
    return _table(summary, "Paired differences", rows, columns, caption, labels)


def _parameters(summary: Summary) -> TextTable:
    rows = [row for row in summary["tables"]["accuracy"] if row["parameters"]]
    caption = ""
    if any("drawn from" in row["parameters"] for row in rows):
        caption = "Each trial draws its own value from a range; trials.csv lists them."
    columns = [_ALGORITHM, _shown("ran with", "parameters", str)]
    return _table(summary, "Parameters", rows, columns, caption, labels=2)


def _tuning(summary: Summary) -> TextTable:
    def error(row: Row) -> str:
        if row["diverged"] or row["failed"]:
            return "diverged" if row["diverged"] else "failed"
        return number(row["error"])

    rows = summary["tables"].get("tuning", [])
    columns = [_ALGORITHM, _shown("tried", "values", in_words), ("error", error)]
    columns.append(("choice", lambda row: "best" if row["best"] else ""))
    metrics = " or ".join(sorted({row["metric"] for row in rows}))
    caption = f"error is the mean {metrics} over the tuning trials, which no other table uses."
    return _table(summary, "Tuning", rows, columns, caption, labels=2)


def _memory(summary: Summary) -> TextTable:
    rows = []
    for _, group in groupby(summary["tables"]["memory"], lambda row: row["cell"]):
        own = list(group)
        rows += [row for row in own if row["part"] == "state"]
        for part in ("protocol", "data", "neighbours"):
            same = [row for row in own if row["part"] == part]
            alike = all(row | {"algorithm": ""} == same[0] | {"algorithm": ""} for row in same)
            rows += [same[0] | {"algorithm": "(all)"}] if alike and len(same) > 1 else same
    ends = ("mean", "max", "total")
    columns = [_ALGORITHM, _shown("part", "part", str)]
    columns += [_shown(f"floats {end}", f"floats_{end}", count) for end in ends]
    columns += [_shown(f"bytes {end}", f"bytes_{end}", count) for end in ends]
    if len(summary["cells"]) > 1:
        columns = [*columns[:4], *columns[5:7]]
    caption = (
        "The mean and the max are over the nodes. state is the algorithm's variables, and "
        "protocol the most that a node held for open exchanges. An id, a counter or an address "
        "takes 4 bytes."
    )
    return _table(summary, "Memory", rows, columns, caption, labels=2)


def _communication(summary: Summary) -> list[TextTable]:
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
            _shown(name, name, count) for name in ("exchanges", "messages", "dropped", "resent")
        ]
        traffic = [_ALGORITHM, *counts, _shown("bytes", "bytes", size)]
        reach = [_ALGORITHM, ("reached", reached), *costs]
        return [
            _table(summary, "Communication", rows, traffic, averaged),
            _table(summary, "Cost of accuracy", rows, reach, reaching),
        ]
    sections: list[list[Column]] = [
        [
            _shown("simulated time", "time", seconds),
            _shown("blocked, per node", "blocked_time", seconds),
            _shown("exchanges tried", "tried", count),
            _shown("  completed", "exchanges", count),
            _shown("  half done", "half_done", count),
            _shown("messages sent", "messages", count),
            _shown("  dropped", "dropped", count),
            _shown("  resent", "resent", count),
            _shown("payload bytes", "payload_bytes", size),
            _shown("header bytes", "header_bytes", size),
            _shown("busiest node", "busiest_node", str),
            _shown("  it sent", "busiest_bytes", size),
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


def _percent(share: float | None) -> str:
    return NONE if share is None else f"{number(100 * share)}%"


def _air(summary: Summary) -> TextTable:
    columns = [
        _ALGORITHM,
        _shown("air time", "airtime", seconds),
        _shown("busiest node", "duty_cycle", _percent),
        _shown("collisions", "collisions", count),
        _shown("unsent", "unsent", count),
    ]
    caption = (
        "air time adds up all the nodes' sending. busiest node is the share of the run "
        "that the busiest one spent sending. "
        "An unsent message met a full queue, or a channel that stayed busy."
    )
    return _table(summary, "Radio", summary["tables"].get("energy", ()), columns, caption)


def _energy(summary: Summary) -> TextTable:
    def share(state: str) -> Callable[[Row], str]:
        def show(row: Row) -> str:
            total = sum(row[f"{name}_mah"] or 0 for name in STATES[:OFF])
            return f"{row[f'{state}_mah'] / total:.0%}" if total else NONE

        return show

    columns = [
        _ALGORITHM,
        _shown("mean mA", "current_ma"),
        _shown("all J", "joules"),
        _shown("target J", "target_joules"),
        *((f"on {state}", share(state)) for state in ("send", "listen")),
        _shown("first days", "battery_days"),
        _shown("median days", "median_battery_days"),
    ]
    caption = (
        "mean mA is one node's current. all J is the joules that all the nodes used, and target J "
        "those used until the target was reached. on send and on listen are the shares of the "
        "charge that went on sending, and on listening to silence. The days are the battery life "
        "of the first node to run flat, and of the median one, if they went on as in this run."
    )
    return _table(summary, "Energy", summary["tables"].get("energy", ()), columns, caption)


def _deployment(summary: Summary) -> TextTable:
    rows = summary["tables"].get("deployment", ())
    columns = [
        _ALGORITHM,
        _shown("error", "error"),
        ("within target", lambda row: "yes" if row["good_enough"] else "no"),
        _shown("memory", "memory_bytes", size),
        _shown("sent", "bytes", size),
    ]
    caption = "The error is the final mae."
    if any(row["judged_by"] != "mae" for row in rows):
        caption = (
            "The error is the final mae; or where the readings change, its mean over the "
            "second half of the run."
        )
    caption += " Memory is the largest state of any node, plus the most that a protocol held."
    if any(row["airtime"] is not None for row in rows):
        columns += [_shown("air time", "airtime", seconds), _shown("battery days", "battery_days")]
        caption += " Battery life is that of the first node to run flat."
    return _table(summary, "Which to deploy", rows, columns, caption)
