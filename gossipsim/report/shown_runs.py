"""A stored replay as the page takes it: with colours and short names, and whole if it is old."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gossipsim.replay.totals import finest_place
from gossipsim.report.palette import styles

Run = dict[str, Any]

_LETTERS = 14  # of a node's name, beside the node


def for_the_page(replay: dict[str, Any], rows: Sequence[dict[str, Any]] = ()) -> dict[str, Any]:
    """`rows` name the algorithms of the whole run, so that each keeps its colour."""
    runs = replay["runs"]
    looks = styles([*rows] or [{"algorithm": run["label"], "kind": run["kind"]} for run in runs])
    return replay | {
        "graphs": [graph | _of_graph(graph) for graph in replay["graphs"]],
        "runs": [_with_totals(run) | _of_run(run) | looks[run["label"]]._asdict() for run in runs],
    }


def _of_graph(graph: dict[str, Any]) -> dict[str, Any]:
    neighbours: list[list[int]] = [[] for _ in graph["ids"]]
    for one, other in graph["edges"]:
        neighbours[one].append(other)
        neighbours[other].append(one)
    return {"names": short_names(graph["ids"]), "neighbours": list(map(sorted, neighbours))}


def _of_run(run: Run) -> dict[str, Any]:
    error = "worst error" if run.get("over") == "worst" else "error"
    return {
        "title": ", ".join(filter(None, [run["label"], run.get("case")])),
        "errorName": "disagreement" if run.get("judged_by") else error,
        "slow": (np.array(run["rates"]) < np.median(run["rates"]) / 3).astype(int).tolist(),
    }


def short_names(ids: list[str]) -> list[str]:
    """Cut at the end, the start or the middle, whichever keeps them apart."""
    for head in (_LETTERS - 1, 0, _LETTERS // 2):
        tail = _LETTERS - 1 - head
        cut = [
            one if len(one) <= _LETTERS else f"{one[:head]}…{one[len(one) - tail :]}" for one in ids
        ]
        if len(set(cut)) == len(ids):
            return cut
    return ids


def _with_totals(run: Run) -> Run:
    """Up to 0.3.0, a recording had only what each node held, and the page added that up."""
    if "buffer_floats" not in run:
        return run
    parts = {"protocol's buffers": run["buffer_floats"], "data": run["data_floats"]}
    first = run["frames"][0].get("sum")

    def with_leak(found: list[Any] | None) -> list[Any] | None:
        leak = float(found[0]) - float(first[0]) if found else 0.0
        leak = 0 if found and abs(leak) <= 1e-5 * abs(float(first[0])) else leak
        return found and [*found, f"{leak:.6g}"]

    frames = [one | _of_frame(one) | {"sum": with_leak(one.get("sum"))} for one in run["frames"]]
    events = [[*event[:9], with_leak([*event, None][9]), *event[10:]] for event in run["events"]]
    memory = [[name, [one * run["float_bytes"] for one in sizes]] for name, sizes in parts.items()]
    digits = finest_place(np.array([np.ravel(one[1])[0] for one in frames[0]["states"]], float))
    return run | {
        "frames": frames,
        "events": events,
        "memory": memory,
        "moments": [],
        "digits": digits,
    }


def _of_frame(frame: dict[str, Any]) -> dict[str, Any]:
    nodes = frame.get("gateways") or range(len(frame["states"]))
    absent = {node for name in ("dead", "away", "liars") for node in frame.get(name, ())}
    counted = [frame["states"][k] for k in [k for k in nodes if k not in absent] or nodes]
    errors, firsts = np.array([[one[0], np.ravel(one[1])[0]] for one in counted], float).T
    return {"error": f"{errors.mean():.3g}", "span": [str(firsts.min()), str(firsts.max())]}
