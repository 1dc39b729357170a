"""The lines that stand before and after the tables."""

from gossipsim.base.errors import counted, printable
from gossipsim.report.formats import number, vector
from gossipsim.report.tables.layout import Row, Summary
from gossipsim.results.earlier import with_verdicts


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
