"""report.html and the replay: one file each, with its styles, scripts and data inside."""

import json
import math
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup

from gossipsim.report import curves, tables
from gossipsim.report.palette import styles
from gossipsim.results.files import write_text
from gossipsim.results.stored import StoredResults, stored_replay

_SCRIPTS = ("dom.js", "chart.js", "timeline.js", "stage.js", "inspector.js", "player.js", "main.js")
_MOST_POINTS = 200  # of a curve


def write_report(results: StoredResults) -> None:
    summary, replay = results.summary, stored_replay(results)
    scenario = results.folder / "scenario.yaml"
    page = _render(
        name=summary["name"],
        description=summary["description"],
        scenario=scenario.read_text("utf-8", "replace") if scenario.is_file() else "",
        data={"charts": _charts(results), "replay": _styled(replay, results.accuracy)},
        report={
            "overview": tables.overview(summary),
            "findings": tables.findings(summary),
            "notes": tables.notes(summary),
            "answers": tables.answers(summary),
            "tables": tables.text_tables(summary),
            "versions": summary["versions"],
        },
    )
    write_text(results.folder / "report.html", page)


def write_replay(
    name: str, description: str, scenario: str, replay: dict[str, Any], path: Path
) -> None:
    rows = [{"algorithm": run["label"], "kind": run["kind"]} for run in replay["runs"]]
    data = {"charts": None, "replay": _styled(replay, rows)}
    write_text(
        path, _render(data, name=name, description=description, scenario=scenario, report=None)
    )


def tables_html(results: StoredResults) -> str:
    """The tables alone as HTML, which is what a notebook shows."""
    template = _environment().get_template("tables.html")
    return template.render(tables=tables.text_tables(results.summary))


def _styled(replay: dict[str, Any] | None, rows: list[dict[str, Any]]) -> dict[str, Any] | None:
    if not replay or not replay["runs"]:
        return None
    looks = styles(rows)
    return replay | {"runs": [run | looks[run["label"]]._asdict() for run in replay["runs"]]}


def _charts(results: StoredResults) -> dict[str, Any]:
    looks = styles(results.accuracy)
    axes, titles = curves.axes(results), curves.metrics(results)
    metrics = {name: title for name, title in titles.items() if curves.has(results, name)}

    def thinned(values: list[Any]) -> list[Any]:
        kept = values[: -1 : math.ceil(len(values) / _MOST_POINTS)] + values[-1:]
        return [float(f"{v:.4g}") if v is not None and abs(v) < 1e300 else None for v in kept]

    panels = [
        {
            "title": results.summary["cells"][case]["label"],
            "lines": [
                {"label": label, **looks[label]._asdict()}
                | {
                    name: thinned(v)
                    for name, v in curve.items()
                    if name in axes or any(x is not None for x in v)
                }
                for label, curve in panel.items()
            ],
        }
        for case, panel in curves.panels(results).items()
    ]
    return {
        "axes": axes,
        "metrics": metrics,
        "linear": {name: curves.linear_range(results, name) for name in metrics},
        "panels": panels,
        "cases": len(results.summary["cells"]),
    }


def _asset(name: str) -> str:
    return (files(__package__) / "web" / name).read_text("utf-8")


def _environment() -> Environment:
    return Environment(
        loader=FunctionLoader(_asset), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )


def _render(data: dict[str, Any], **context: Any) -> str:
    # With no `<` in the data, no name of a user's can close the script element.
    embedded = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return (
        _environment()
        .get_template("page.html")
        .render(
            style=Markup(_asset("page.css")),
            script=Markup("\n".join(map(_asset, _SCRIPTS))),
            data=Markup(embedded),
            has_replay=data["replay"] is not None,
            **context,
        )
    )
