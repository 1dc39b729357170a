"""report.html and the replay: one file each, with its styles, scripts and data inside."""

import json
import math
import re
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup, escape

from gossipsim.metrics.meter import TRACKED
from gossipsim.report import answer, curves, swept, tables
from gossipsim.report.palette import styles
from gossipsim.report.shown_runs import for_the_page
from gossipsim.results.files import write_text
from gossipsim.results.stored import StoredResults, stored_replay, summary_of

_SCRIPTS = (
    *("dom.js", "chart.js", "ranges.js", "recording.js", "timeline.js", "captions.js"),
    *("history.js", "links.js", "stage.js", "key.js", "inspector.js", "viewer.js", "player.js"),
    "sweep.js",
)
_MOST_BYTES = 4_900_000
_MOST_POINTS = 200  # of a curve
_MOST_SWEPT_POINTS = 400  # in the charts of one column, if all the columns are to have some
_POINTS_IN_ALL = 4_000  # shared by the curves of a large sweep


def write_report(results: StoredResults) -> None:
    summary, replay = summary_of(results), stored_replay(results)
    scenario = results.folder / "scenario.yaml"
    shown = for_the_page(replay, results.accuracy) if replay and replay["runs"] else None
    first = answer.findings(summary)
    page = _render(
        name=summary.name,
        description=summary.description,
        scenario=scenario.read_text("utf-8", "replace") if scenario.is_file() else "",
        data={"charts": _charts(results), "sweep": _sweep(results), "replay": shown},
        report={
            "overview": tables.overview(summary),
            "findings": first,
            "answer": answer.text_tables(summary),
            "more_findings": [one for one in tables.findings(summary) if one not in first],
            "notes": tables.notes(summary),
            "answers": tables.answers(summary),
            "has_errors": summary.headline == "mae",
            "tables": tables.text_tables(summary),
            "versions": summary.versions,
        },
    )
    write_text(results.folder / "report.html", page)


def write_replay(
    name: str, description: str, scenario: str, replay: dict[str, Any], path: Path
) -> None:
    data = {"charts": None, "replay": for_the_page(replay)}
    write_text(
        path, _render(data, name=name, description=description, scenario=scenario, report=None)
    )


def live_page(name: str, description: str, opening: dict[str, Any]) -> str:
    data = {"charts": None, "replay": for_the_page(opening)}
    return _render(data, live=True, name=name, description=description, scenario="", report=None)


def tables_html(results: StoredResults) -> str:
    """The tables alone as HTML, which is what a notebook shows."""
    template = _environment().get_template("tables.html")
    return template.render(tables=tables.text_tables(summary_of(results)))


def _with_code(text: str) -> Markup:
    """What stands between backticks is a key or a column."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _charts(results: StoredResults) -> dict[str, Any]:
    looks = styles(results.accuracy)
    axes, titles = curves.axes(results), curves.metrics(results)
    metrics = {name: title for name, title in titles.items() if curves.has(results, name)}

    by_case = curves.panels(results)
    points = min(max(_POINTS_IN_ALL // max(sum(map(len, by_case.values())), 1), 10), _MOST_POINTS)

    def thinned(values: list[Any], digits: int = 4) -> list[Any]:
        kept = values[: -1 : math.ceil(len(values) / points)] + values[-1:]
        return [
            float(f"{v:.{digits}g}") if v is not None and abs(v) < 1e300 else None for v in kept
        ]

    tracking: dict[int, dict[str, list[Any]]] = {}
    for row in results.tracking:
        tracking.setdefault(row["cell"], {}).setdefault(row["algorithm"], []).append(row)

    panels = [
        {
            "title": summary_of(results).cases[case].label,
            "lines": [
                {"label": label, **looks[label]._asdict()}
                | {
                    name: thinned(v)
                    for name, v in curve.items()
                    if name in axes or (name not in curves.MORE_AXES and set(v) != {None})
                }
                for label, curve in panel.items()
            ],
            "tracking": [
                {"label": label, **looks[label]._asdict()}
                | {name: thinned([row[name] for row in rows], 8) for name in ("time", *TRACKED)}
                for label, rows in tracking.get(case, {}).items()
            ],
            "range": curves.tracking_range(
                [r for own in tracking.get(case, {}).values() for r in own]
            ),
        }
        for case, panel in by_case.items()
    ]
    return {
        "axes": axes,
        "headline": summary_of(results).charted,
        "metrics": metrics,
        "linear": {name: curves.linear_range(results, name) for name in metrics},
        "panels": panels,
        "cases": len(summary_of(results).cases),
    }


def _sweep(results: StoredResults) -> dict[str, Any] | None:
    """For each numeric key, a chart of every column; or in a large sweep, of the main ones."""
    sweep = swept.Sweep(results)
    if not (keys := sweep.numeric_keys()):
        return None
    columns = sweep.main_columns()
    if len(keys) * len(results.accuracy) <= _MOST_SWEPT_POINTS:
        columns = list(dict.fromkeys([*columns, *sweep.columns]))
    return {
        "looks": [[label, style._asdict()] for label, style in styles(results.accuracy).items()],
        "keys": keys,
        "columns": columns,
        "charts": [[_rounded(sweep.chart(key, column)) for column in columns] for key in keys],
    }


def _rounded(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return list(map(_rounded, value))
    return float(f"{value:.6g}") if isinstance(value, float) else value


def _asset(name: str) -> str:
    return (files(__package__) / "web" / name).read_text("utf-8")


def _environment() -> Environment:
    environment = Environment(
        loader=FunctionLoader(_asset), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters["with_code"] = _with_code
    return environment


def _render(data: dict[str, Any], live: bool = False, **context: Any) -> str:
    """A recording's size is only estimated beforehand, so it may have to be thinned to fit."""
    page = _filled(data, live, context)
    while len(page.encode()) > _MOST_BYTES and data["replay"] and not live:
        runs = list(map(_thinner, data["replay"]["runs"]))
        if runs == data["replay"]["runs"]:
            break
        data = data | {"replay": data["replay"] | {"runs": runs}}
        page = _filled(data, live, context)
    return page


def _thinner(run: dict[str, Any]) -> dict[str, Any]:
    """Without every fourth snapshot, and the last quarter of the messages."""
    *frames, last = run["frames"]
    kept = [frame for number, frame in enumerate(frames) if number % 4 != 3]
    fewer = {name: run[name][: len(run[name]) * 3 // 4] for name in ("events", "moments")}
    return run | fewer | {"frames": [*kept, last]}


def _filled(data: dict[str, Any], live: bool, context: dict[str, Any]) -> str:
    # With no `<` in the data, no name of a user's can close the script element.
    embedded = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    scripts = [*_SCRIPTS, "live.js", "main.js"] if live else [*_SCRIPTS, "main.js"]
    return (
        _environment()
        .get_template("page.html")
        .render(
            style=Markup(_asset("page.css")),
            script=Markup("\n".join(map(_asset, scripts))),
            data=Markup(embedded),
            has_replay=data["replay"] is not None,
            replay_notes=(data["replay"] or {}).get("notes", []),
            live=live,
            **context,
        )
    )
