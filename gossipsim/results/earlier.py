"""Summaries stored without verdicts, made fit to show. The stored file is left as it is."""

from typing import Any

from gossipsim.results.verdicts import ROUNDING, Obstacle, Verdict, unequal

Row = dict[str, Any]

_UNEARNED = " No update was lost, so a longer run may still close the gap."


def with_verdicts(summary: dict[str, Any]) -> dict[str, Any]:
    """Such a summary has only means, so it gets no verdict wherever they leave room for doubt."""
    tables = summary["tables"]
    if all("parameters" in row for row in tables["accuracy"]):
        return summary
    runs = {(row["cell"], row["algorithm"]): row for row in tables["accuracy"]}
    for row in tables["communication"]:
        runs[row["cell"], row["algorithm"]] = runs[row["cell"], row["algorithm"]] | row
    differences = []
    for row in tables["differences"]:
        case = summary["cells"][row["cell"]]
        pair = [runs[row["cell"], row[name]] for name in ("algorithm", "baseline")]
        obstacle = _obstacle(case, pair)
        verdict = "none" if obstacle else _verdict(row, case, pair)
        unknown = {"ratio": None, "p_value": None, "ties": None, "lower": row["wins"]}
        differences.append(row | unknown | {"verdict": verdict, "obstacle": obstacle})
    # The only findings that are no warnings name a leader.
    leader_stands = len(summary["cells"]) == 1 and not any(
        row["verdict"] in ("none", "tie") for row in differences
    )
    findings = [
        one | {"text": one["text"].replace(_UNEARNED, "")}
        for one in summary["findings"]
        if one["warning"] or leader_stands
    ]
    accuracy = [row | {"parameters": ""} for row in tables["accuracy"]]
    tables = tables | {"accuracy": accuracy, "differences": differences}
    return summary | {"findings": findings, "tables": tables}


def _obstacle(case: Row, pair: list[Row]) -> Obstacle | None:
    if len(case["answers"]) > 1:
        return "different problems"
    if any(run["failed"] for run in pair):
        return "failure"
    if any(run["diverged"] for run in pair):
        return "divergence"
    if unequal(*(run["ticks"] for run in pair)):
        return "unequal budgets"
    return None


def _verdict(row: Row, case: Row, pair: list[Row]) -> Verdict:
    answer = [value for one in case["answers"] for value in one["value"] or [] if value]
    if all(run["mae"] <= ROUNDING * max([1, *map(abs, answer)]) for run in pair):
        return "tie"
    if row["ci_low"] is None or row["ci_low"] <= 0 <= row["ci_high"]:
        return "unclear"
    return "worse" if row["ci_low"] > 0 else "better"
