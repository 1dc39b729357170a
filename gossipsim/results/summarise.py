"""Boils the trials down to summary.json, from which every report is drawn."""

import math
import platform
from collections import Counter
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from itertools import combinations, groupby
from statistics import fmean
from typing import Any

from gossipsim.base.keys import Range
from gossipsim.base.words import in_words, span
from gossipsim.metrics.columns import BUILT_IN, COLUMNS, Column, TableName, columns_of
from gossipsim.results.files import FORMAT
from gossipsim.results.findings import findings
from gossipsim.results.intervals import estimate
from gossipsim.results.requirements import requirements
from gossipsim.results.series import Series, further_metrics
from gossipsim.results.tuning import Tuning
from gossipsim.results.verdicts import (
    choices,
    compare,
    invites_a_choice,
    needs,
    outcome,
    sound,
    standings,
)
from gossipsim.rules.sizes import WORD_BYTES
from gossipsim.scenario.plan import Plan
from gossipsim.version import __version__

_LIBRARIES = ("numpy", "scipy", "simpy", "networkx", "numba")
_SPREAD = ("std", "ci_low", "ci_high")


def summarise(
    plan: Plan, series: list[Series], notes: list[str], tunings: Sequence[Tuning] = ()
) -> dict[str, Any]:
    by_case = [list(group) for _, group in groupby(series, lambda one: one.number)]
    cases = [
        {
            "label": case.label,
            "values": case.values,
            "nodes": case.graph.size,
            "edges": case.graph.edge_count,
            "round_ticks": case.graph.usual_edges,
            "spectral_gap": (gap := None if case.redraws else case.graph.spectral_gap),
            "connectivity": gap and gap / case.graph.usual_edges,
            **({"redraw": True} if case.redraws else {}),
            **({"gateways": nodes} if (nodes := case.settings.measure.nodes) else {}),
            **({"changing": True} if case.graph.changes else {}),
            **({"over": over} if (over := case.settings.measure.over) else {}),
            "target": next((one.target for one in group if one.target), None),
            "answers": _answers(group),
        }
        for case, group in zip(plan.cases, by_case)
    ]
    further = further_metrics(series)
    summary: dict[str, Any] = {
        "format": FORMAT,
        "name": plan.name,
        "description": plan.description,
        "trials": plan.trials,
        "topology": {"nodes": cases[0]["nodes"], "edges": cases[0]["edges"]},
        "versions": {"gossipsim": __version__, "python": platform.python_version()}
        | {name: version(name) for name in _LIBRARIES},
        "cells": cases,
        "metrics": further,
        "notes": list(dict.fromkeys(notes)),
        "findings": findings(by_case, tunings),
        "tables": {
            "accuracy": [one.names | _accuracy(one, further) for one in series],
            "differences": [row for group in by_case for row in _differences(group)],
            "standings": [row for group in by_case for row in _standings(group)],
            "memory": [one.names | row for one in series for row in _memory(one)],
            "communication": [one.names | _communication(one) for one in series if one.ran],
            "energy": [
                one.names | _row_of(one, "energy") for one in series if one.ran and one.has_radio
            ],
            "deployment": [row for group in by_case for row in _deployment(group)],
        },
    }
    if tunings:
        summary["tables"]["tuning"] = [row for tuning in tunings for row in tuning.rows()]
    return _strict(summary)


def _answers(group: list[Series]) -> list[dict[str, Any]]:
    """The first trial's central answer, once for each problem."""
    found = [one.results[0].answer for one in group if one.results[0].answer]
    return [answer for place, answer in enumerate(found) if answer not in found[:place]]


def _accuracy(series: Series, further: list[str]) -> dict[str, Any]:
    rule = series.algorithm.rule
    row: dict[str, Any] = {
        "kind": rule.name,
        "engine": " and ".join(sorted({result.engine for result in series.results})),
        "protocol": rule.way_of_meeting(series.algorithm.protocol),
        "parameters": _parameters(series),
        **{status: len(series.with_status(status)) for status in ("ok", "diverged", "failed")},
    }
    if series.algorithm.tuned:
        row["tuned"] = series.algorithm.tuned
    used = (series.error_column, series.judged_by, series.error_curve)
    others: list[str] = [name for name in ("tracking_mae", "max_error") if name in used]
    others += [series.judged_by] * (not series.has_answer and series.judged_by not in further)
    for metric in (*(column.name for column in columns_of("accuracy")), *others, *further):
        mean, *spread = estimate(series.values(metric))
        row |= {metric: mean, **dict(zip((f"{metric}_{end}" for end in _SPREAD), spread))}
    row["mae_median"] = series.median("mae")
    return row | {"leak": max(series.values("leak"), default=None)}


def _parameters(series: Series) -> str:
    """What the rule ran with, in words. trials.csv has the values of each trial."""
    algorithm = series.algorithm
    parts = [f"rule = {algorithm.rule.variant}"] if algorithm.rule.variant else []
    for name, setting in algorithm.settings.items():
        used = [result.parameters[name] for result in series.ran if name in result.parameters]
        if name in algorithm.tuned:
            parts.append(f"{in_words({name: setting})} (tuned)")
        elif not isinstance(setting, Range):
            parts.append(in_words({name: setting}))
        elif used:
            parts.append(f"{name} = {span(used)} (drawn from {span(setting.uniform)})")
        else:
            parts.append(f"{name} drawn from {span(setting.uniform)}")
    own = {name: value for name, value in algorithm.tuned.items() if name not in algorithm.settings}
    return ", ".join([*parts, *(f"{in_words({name: own[name]})} (tuned)" for name in own)])


def _differences(group: list[Series]) -> list[dict[str, Any]]:
    rows = []
    for baseline, other in combinations(group, 2):
        if differences := other.differences(baseline):
            mean, _, low, high = estimate(differences)
            rows.append(
                other.names
                | {"baseline": baseline.algorithm.label, "trials": len(differences)}
                | {"difference": mean, "ci_low": low, "ci_high": high}
                | {"wins": sum(other.sign(other.judged_by) * one < 0 for one in differences)}
                | {"metric": other.judged_by}
                | {k: v for k, v in vars(compare(other, baseline)).items() if k != "more_trials"}
            )
    return rows


def _standings(group: list[Series]) -> Iterator[dict[str, Any]]:
    for series, standing in standings(group).items():
        row = series.names | {
            "error_column": series.error_column,
            "judged_by": series.judged_by,
            "score": series.mean(series.judged_by),
            "standing": standing,
        }
        choosing = invites_a_choice(group)
        found = needs(series) if choosing else requirements(series, series.judged_by_cost)
        for one in found if sound(series) and not series.without_gateway else []:
            row |= {one.name: one.outcome, f"{one.name}_share": fmean(one.met_in)}
        yield row


def _memory(series: Series) -> list[dict[str, Any]]:
    if not series.ran:
        return []
    graph, float_bytes = series.case.graph, series.case.settings.network.float_bytes
    shapes = series.shapes(series.ran)
    links = sum(one.links for one in shapes) / len(shapes)
    neighbours = max(one.most_neighbours for one in shapes), links

    def held(name: str) -> tuple[float, float]:
        most, totals = zip(*(result.memory[name] for result in series.ran))
        return max(most), sum(totals) / len(totals)

    def row(part: str, floats: tuple[float, float], words: tuple[float, float]) -> dict[str, Any]:
        sizes = [f * float_bytes + w * WORD_BYTES for f, w in zip(floats, words)]
        found: dict[str, Any] = {"part": part}
        for unit, (most, total) in (("floats", floats), ("bytes", sizes)):
            found |= {
                f"{unit}_mean": total / graph.size,
                f"{unit}_max": most,
                f"{unit}_total": total,
            }
        return found

    return [
        row("state", held("state_floats"), (0, 0)),
        row("protocol", held("buffer_floats"), held("control_words")),
        row("data", held("data_floats"), (0, 0)),
        row("neighbours", (0, 0), held("met") if graph.changes else neighbours),
    ]


def _communication(series: Series) -> dict[str, Any]:
    ran = series.ran
    busiest = [result.busiest for result in ran if result.busiest]
    node = Counter(one.node for one in busiest).most_common(1)[0][0]
    loads = [one.bytes for one in busiest if one.node == node or series.case.redraws]
    return {
        **_row_of(series, "communication"),
        "timeout": ran[0].timeout,
        "busiest_node": "varies"
        if series.case.redraws and len(ran) > 1
        else series.case.graph.ids[node],
        "busiest_bytes": sum(loads) / len(loads),
        "target": series.target,
        "reached": series.target and len(series.values("target_ticks")) / len(series.results),
        "met_at_start": len(series.met_at_start) / len(series.results),
    }


def _over_the_trials(series: Series, column: Column) -> float | None:
    if column.is_peak:
        return max(series.values(BUILT_IN + column.name, series.ran), default=None)
    return series.mean(BUILT_IN + column.name, series.ran)


def _row_of(series: Series, table: TableName) -> dict[str, float | None]:
    return {column.name: _over_the_trials(series, column) for column in columns_of(table)}


def _deployment(group: list[Series]) -> Iterator[dict[str, Any]]:
    """All that the choice between the algorithms of a case rests on."""
    chosen = [one.best for one in choices(group) if one.clear]
    for series in group if invites_a_choice(group) else []:
        if series.ran:
            yield series.names | {
                "judged_by": series.error_column,
                "error": series.mean(series.error_column),
                "good_enough": outcome(series) == "met",
                "requirements": outcome(series),
                "memory_bytes": _over_the_trials(series, COLUMNS["memory_most"]),
                **{name: series.mean(name) for name in ("bytes", "airtime", "battery_days")},
                "chosen": series in chosen,
            }


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_strict(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
