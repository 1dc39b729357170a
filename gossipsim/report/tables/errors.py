"""How close each algorithm came, and with which parameters."""

from itertools import groupby, product

from gossipsim.base.errors import printable
from gossipsim.base.words import in_words
from gossipsim.metrics.meter import TESTS
from gossipsim.report.formats import NONE, number
from gossipsim.report.tables.layout import ALGORITHM, Row, Summary, TextTable, shown, text_table


def accuracy(summary: Summary) -> TextTable:
    rows, swept = summary["tables"]["accuracy"], len(summary["cells"]) > 1

    def error(row: Row) -> str:
        if not row["ok"]:
            return "diverged" if row["diverged"] else "failed"
        mark = "*" if row["ok"] < summary["trials"] else ""
        return number(row["mae"]) + mark

    def margin(row: Row) -> str:
        return NONE if row["mae_std"] is None else f"±{number(row['mae_ci_high'] - row['mae'])}"

    columns = [ALGORITHM, ("mae", error)]
    caption = ["mae is the nodes' mean distance from the answer at the end."]
    if summary["trials"] > 1:
        columns += [shown("std", "mae_std"), ("95% CI", margin)]
        caption.append(
            "It is averaged over the trials; std is its standard deviation, and CI the "
            "confidence interval of that average."
        )
    if any("tracking_mae" in row for row in rows):
        columns.append(("tracking_mae", lambda row: number(row.get("tracking_mae"))))
        caption.append("tracking_mae is the mean of mae over the second half of the run.")
    extras = {
        "gap": (
            shown("gap", "gap"),
            "gap is how much less well the estimates fit the data than the answer does, plus "
            "how far apart neighbours are.",
        ),
        "f2": (
            shown("f2", "f2", lambda value: NONE if value is None else f"{value:.3f}"),
            "f2 scores how well the nodes can tell which side of the quantile their "
            "reading is on; 1 is perfect.",
        ),
        "weight_error": (
            shown("weights", "weight_error"),
            "weights is the share of nodes that are wrongly kept or cut.",
        ),
        "leak": (
            shown("leak", "leak"),
            "leak is the most that the conserved sum moved; a correct exchange never moves it.",
        ),
    }
    for key, (column, explanation) in extras.items():
        if any(row[key] is not None for row in rows) and not (swept and key in ("gap", "f2")):
            columns.append(column)
            caption.append(explanation)
    if any(0 < row["ok"] < summary["trials"] for row in rows):
        caption.append("A * marks a mean that leaves out trials that diverged or failed.")
    return text_table(summary, "Accuracy", rows, columns, " ".join(caption))


def further_metrics(summary: Summary) -> TextTable:
    rows = [
        row | {"metric": name, "mean": row[name], "high": row[f"{name}_ci_high"]}
        for _, group in groupby(summary["tables"]["accuracy"], lambda row: row["cell"])
        for name, row in product(summary.get("metrics", ()), group)
    ]

    def margin(row: Row) -> str:
        return NONE if row["high"] is None else f"±{number(row['high'] - row['mean'])}"

    columns = [ALGORITHM, shown("metric", "metric", str), shown("value", "mean")]
    caption = "Each metric is measured at the end"
    if summary["trials"] > 1:
        columns.append(("95% CI", margin))
        caption += ", and averaged over the trials that are ok"
    if any(row["metric"] in TESTS for row in rows):
        caption += ". A test is the nodes' mean result on the held-out rows"
    return text_table(summary, "Further metrics", rows, columns, f"{caption}.", labels=2)


def differences(summary: Summary) -> TextTable:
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

    columns, baseline = [ALGORITHM], "the baseline"
    if len(baselines) == 1:
        baseline = printable(baselines.pop())
    else:
        columns.append(shown("baseline", "baseline", str))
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
        columns += [shown("ratio", "ratio"), shown("p", "p_value")]
        caption += (
            f" ratio is its typical error as a multiple of that of {baseline}. The verdict comes"
            " from a paired test of the ratios, and is unclear unless p is below 0.05."
        )
    columns.append(("verdict", verdict))
    return text_table(summary, "Paired differences", rows, columns, caption, labels)


def parameters(summary: Summary) -> TextTable:
    rows = [row for row in summary["tables"]["accuracy"] if row["parameters"]]
    caption = ""
    if any("drawn from" in row["parameters"] for row in rows):
        caption = "Each trial draws its own value from a range; trials.csv lists them."
    columns = [ALGORITHM, shown("ran with", "parameters", str)]
    return text_table(summary, "Parameters", rows, columns, caption, labels=2)


def tuning(summary: Summary) -> TextTable:
    def error(row: Row) -> str:
        if row["diverged"] or row["failed"]:
            return "diverged" if row["diverged"] else "failed"
        return number(row["error"])

    rows = summary["tables"].get("tuning", [])
    columns = [ALGORITHM, shown("tried", "values", in_words), ("error", error)]
    columns.append(("choice", lambda row: "best" if row["best"] else ""))
    metrics = " or ".join(sorted({row["metric"] for row in rows}))
    caption = f"error is the mean {metrics} over the tuning trials, which no other table uses."
    return text_table(summary, "Tuning", rows, columns, caption, labels=2)
