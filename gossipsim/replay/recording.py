"""A bounded recording of a trial for the replay: every message at first, snapshots later."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from gossipsim.base import limits
from gossipsim.base.errors import shorten
from gossipsim.engines import driver
from gossipsim.engines.actors.radio_world import actor_world
from gossipsim.engines.trial import Measure, Trial
from gossipsim.inputs.graph import Graph
from gossipsim.metrics.error import node_errors
from gossipsim.metrics.meter import Snapshots
from gossipsim.metrics.tally import Tally
from gossipsim.network.change import Change
from gossipsim.problems.problem import Target
from gossipsim.replay.recorder import Event, NodeState, Recorder
from gossipsim.rules.running import RunningRule

PAGE_FLOATS = 480_000  # shared by a page's runs; about 8 bytes each
MOST_MESSAGES = 1_500
MOST_FRAMES = 120
FEWEST_FRAMES = 8
MOST_CHANGES = 5_000
TOO_LARGE = f"a replay holds at most {limits.REPLAY_NODES} nodes and {limits.REPLAY_EDGES:,} edges"


class Budget(NamedTuple):
    ticks: float
    frames: int
    event_floats: float

    def opening_of(self, trial: Trial) -> Trial:
        return trial.opening(self.ticks, self.frames, power=2)


def frame_floats(trial: Trial) -> int:
    program = trial.program
    sizes = (RunningRule(program, node).most_bytes() for node in range(program.graph.size))
    return sum(size // program.float_bytes + 4 for size in sizes)


def share_out(ticks: float, frames: list[int]) -> Budget:
    """One budget for runs with frames of these sizes, so that their snapshots fall together."""
    count = np.clip(0.7 * PAGE_FLOATS / max(sum(frames), 1), FEWEST_FRAMES, MOST_FRAMES)
    return Budget(ticks, int(count), 0.3 * PAGE_FLOATS / max(len(frames), 2))


def fits(graph: Graph) -> bool:
    return graph.size <= limits.REPLAY_NODES and len(graph.edges) <= limits.REPLAY_EDGES


def plain(value: Any, digits: int = 6) -> Any:
    """A variable as strict JSON: a rounded number, a list, or text."""
    if type(value) is list and len(value) == 1:
        value = value[0]
    if isinstance(value, float):
        rounded = float(f"{value:.{digits}g}")
        if not math.isfinite(rounded):
            return str(rounded)
        return int(rounded) if rounded.is_integer() and abs(rounded) < 1e15 else rounded
    if isinstance(value, np.ndarray | np.generic):
        listed = value.tolist()
        return str(value) if isinstance(listed, np.generic) else plain(listed, digits)
    if isinstance(value, list | tuple):
        return plain(value[0], digits) if len(value) == 1 else [plain(one, digits) for one in value]
    return value if isinstance(value, int) else shorten(str(value), 200)


def record(
    trial: Trial, target: Target, budget: Budget, measure: Measure
) -> tuple[dict[str, Any], Tally]:
    """Run the opening that the budget allows. `measure` also gets each snapshot."""
    graph, data = trial.program.graph, trial.program.data
    if frame_floats(trial) > limits.REPLAY_STATE:
        raise ValueError(f"a replay holds at most {limits.REPLAY_STATE:,} floats of state")
    world = actor_world(trial)
    recorder, coder = Recorder(world, MOST_MESSAGES, budget.event_floats), _Coder(trial, target)
    frames = []

    def take_frame(snapshots: Snapshots) -> None:
        measure(snapshots)
        ticks, time, _, messages, payload_bytes = snapshots.counters[-1].tolist()
        cut = np.flatnonzero(world.outages.cuts)
        frames.append(
            {
                "time": time,
                "ticks": ticks,
                "messages": messages,
                "bytes": trial.network.bytes_of(messages, payload_bytes),
                "states": [coder.state(k, recorder.state_of(k)) for k in range(graph.size)],
                "down": [k for k, node in enumerate(world.nodes) if node.down],
                "dead": np.flatnonzero(~world.outages.alive),
                "away": np.flatnonzero(world.outages.away),
                "liars": np.flatnonzero(~world.outages.honest),
                "cut": _edges_of(graph, cut),
            }
        )

    with np.errstate(all="ignore"):
        tally = driver.run(world, take_frame)
        # An instant's hops get distinct moments, so that they can be played one after another.
        hop = 1e-7 / float(trial.rates.sum())
        events = [coder.event(event, hop) for event in recorder.events]
    until = recorder.full_at if recorder.full_at is not None else world.env.now
    recorded = {
        "protocol": trial.program.rule.way_of_meeting(trial.protocol),
        "parameters": {name: plain(value) for name, value in trial.program.parameters.items()},
        "answer": None if target.answer.ndim > 1 else plain(data.in_user_units(target.answer)),
        "data": [plain(list(data.of_node(k).values())[-1]) for k in range(graph.size)],
        "outliers": [] if data.outliers is None else np.flatnonzero(data.outliers),
        "rates": [plain(rate, 3) for rate in trial.rates.tolist()],
        "data_floats": data.floats_held(),
        "buffer_floats": [plain(size / trial.network.float_bytes) for size in tally.buffer_bytes],
        "header_bytes": trial.network.header_bytes,
        "float_bytes": trial.network.float_bytes,
        "fields": list(coder.fields),
        "link_fields": list(coder.link_fields),
        "events": events,
        "every_message_until": until,
        "changes": _changes(graph, recorder.changes, until),
        "frames": frames,
        "whole": trial.schedule.reaches_the_stop,
    }
    return recorded, tally


class _Coder:
    """States and events as short lists; the names of the variables are stored once."""

    def __init__(self, trial: Trial, target: Target) -> None:
        self.data, self.solve = trial.program.data, trial.solve
        lying = any(fault.kind == "lying" for fault in trial.network.faults)
        self.answer_moves = self.data.changes or lying
        self.targets = {self.data: target}
        self.fields: dict[str, None] = {}
        self.link_fields: dict[str, None] = {}

    def state(self, node: int, state: NodeState) -> list[Any]:
        """[error, estimate, floats held, own variables, variables for each neighbour]

        Where the answer can move, the node's reading and the answer follow.
        """
        if state.data not in self.targets:
            self.targets[state.data] = self.solve(state.data)
        target = self.targets[state.data]
        target = Target(target.answer[node]) if target.answer.ndim > 1 else target
        moving = [plain(state.data.values[node]), plain(target.answer)] if self.answer_moves else []
        estimate = np.array(state.estimate, float)
        return [
            plain(node_errors(estimate, target, self.data), 3),
            plain(self.data.in_user_units(estimate)),
            plain(state.floats),
            _aligned(state.own, self.fields),
            [_aligned(link, self.link_fields) for link in state.per_neighbour],
            *moving,
        ]

    def event(self, event: Event, hop: float) -> list[Any]:
        """[sent, arrived, sender, receiver, kind, fate, floats, payload, receiver's state]"""
        sent, arrived = event.sent + event.hop * hop, event.arrived
        if arrived is not None and event.sender is not None:
            arrived = max(arrived, sent + hop)
        changed = event.after is not None and event.after is not event.before
        return [
            *(sent, arrived, event.sender, event.receiver, event.kind, event.fate),
            plain(event.floats),
            {name: plain(value) for name, value in event.payload.items()},
            self.state(event.receiver, event.after) if changed and event.after else None,
        ]


def _aligned(variables: dict[str, Any], fields: dict[str, None]) -> list[Any]:
    fields.update(dict.fromkeys(variables))
    return [plain(variables[name]) if name in variables else None for name in fields]


def _edges_of(graph: Graph, links: Iterable[int]) -> list[list[int]]:
    ends = ([int(graph.sources[link]), int(graph.targets[link])] for link in links)
    return [pair for pair in ends if pair[0] < pair[1]]


def _changes(graph: Graph, changes: list[Change], until: float) -> list[Any]:
    return [
        [time, action, _edges_of(graph, members) if action in ("cut", "heal") else members]
        for time, action, members, *_ in changes[:MOST_CHANGES]
        if time <= until and action != "read"
    ]
