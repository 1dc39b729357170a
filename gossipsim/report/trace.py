"""A trace as lines that a student can check with a pencil, or as JSON Lines."""

import json
from collections.abc import Iterator
from typing import Any

from gossipsim.base.errors import printable
from gossipsim.replay.coding import plain
from gossipsim.replay.recorder import TIMER, Event, NodeState, comparable
from gossipsim.replay.trace import Trace

_FATES = {"lost": "LOST", "unheard": "LOST: the receiver is down"}


def _variables(trace: Trace, node: int, state: NodeState | None) -> dict[str, Any]:
    """By name; `dual[3]` is the one kept for neighbour 3."""
    assert state is not None
    graph, found = trace.trial.program.graph, dict(state.own)
    if trace.trial.graph_changes:
        found = {"degree": state.degree} | found
    for neighbour, link in zip(trace.met[node], state.per_neighbour):
        found |= {f"{name}[{graph.ids[neighbour]}]": value for name, value in link.items()}
    if trace.trial.answer_moves:
        found["data"] = state.data.values[node].tolist()
    return found


def _text(value: Any) -> str:
    return json.dumps(plain(value), ensure_ascii=False).replace('"', "")


def _pairs(variables: dict[str, Any]) -> str:
    return " ".join(f"{name}={_text(value)}" for name, value in variables.items())


def as_text(trace: Trace) -> Iterator[str]:
    program, ids = trace.trial.program, trace.trial.program.graph.ids
    protocol = program.rule.way_of_meeting(trace.trial.protocol)
    lines = [
        f"{trace.label} on {trace.trial.problem.kind}, {protocol}. {_pairs(program.constants)}",
        "",
    ]
    involved = sorted({n for e in trace.events for n in (e.sender, e.receiver) if n is not None})
    width = max((len(ids[node]) for node in involved), default=1)
    for node in involved:
        given: dict[str, Any] = program.data.of_node(node)
        if not trace.trial.graph_changes:
            given = {"degree": int(program.graph.out_degrees[node]), **given}
        state = _pairs(_variables(trace, node, trace.start[node]))
        lines.append(f"node {ids[node]:<{width}}  {_pairs(given)}  starts with {state}")
    rows = [("time", "", "message", "the receiver's state, before → after")]
    for event in filter(lambda event: _worth_a_line(trace, event), trace.events):
        sender = "" if event.sender is None else ids[event.sender]
        route = f"{sender:>{width}} {'→' if sender else ' '} {ids[event.receiver]:<{width}}"
        time = event.sent if event.arrived is None else event.arrived
        rows.append(
            (f"{time:.3f}", route, f"{event.kind} {_pairs(event.payload)}", _effect(trace, event))
        )
    widths = [min(max(len(row[k]) for row in rows), 36) for k in range(3)]
    lines.append("")
    lines += [f"{t:>{widths[0]}}  {r:<{widths[1]}}  {m:<{widths[2]}}  {e}" for t, r, m, e in rows]
    return (printable(line.rstrip()) for line in lines)


def _worth_a_line(trace: Trace, event: Event) -> bool:
    """Another node's new reading is recorded at every node, for the sake of the replay."""
    return event.sender is not None or event.kind == TIMER or _effect(trace, event) != "no change"


def _effect(trace: Trace, event: Event) -> str:
    if event.why_lost:
        return f"LOST: {event.why_lost}"
    if event.fate in _FATES:
        return _FATES[event.fate]
    before, after = (_variables(trace, event.receiver, s) for s in (event.before, event.after))
    old, new = comparable(before), comparable(after)
    changes = [
        f"{name} {_text(before.get(name, '–'))} → {_text(value)}"
        for name, value in after.items()
        if new[name] != old.get(name)
    ]
    assert event.before is not None
    assert event.after is not None
    ids = trace.trial.program.graph.ids
    new_ones = trace.met[event.receiver][event.before.met : event.after.met]
    changes = [f"meets {ids[neighbour]}" for neighbour in new_ones] + changes
    return "(a duplicate) " * (event.fate == "duplicate") + (", ".join(changes) or "no change")


def as_json_lines(trace: Trace) -> Iterator[str]:
    ids = trace.trial.program.graph.ids

    def exact(variables: dict[str, Any]) -> dict[str, Any]:
        return {name: plain(value, digits=17, whole=True) for name, value in variables.items()}

    for event in trace.events:
        yield json.dumps(
            {
                "algorithm": trace.label,
                "sent": event.sent,
                "arrived": event.arrived,
                "sender": None if event.sender is None else ids[event.sender],
                "receiver": ids[event.receiver],
                "kind": event.kind,
                "fate": event.fate,
                "payload": exact(event.payload),
                "before": exact(_variables(trace, event.receiver, event.before)),
                "after": exact(_variables(trace, event.receiver, event.after)),
            }
        )
