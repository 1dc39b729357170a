"""A bounded recording of a trial for the replay: every message at first, snapshots later."""

import math
import sys
from typing import Any, NamedTuple

import numpy as np

from gossipsim.base import limits
from gossipsim.base.collector import without_collections
from gossipsim.base.graph import Graph
from gossipsim.engines import driver
from gossipsim.engines.actors.radio.world import actor_world
from gossipsim.engines.trial import Measure, Trial
from gossipsim.metrics.meter import Snapshots
from gossipsim.metrics.tally import Tally
from gossipsim.problems.problem import Target
from gossipsim.replay.coding import MOST_MET, Coder, share_shown
from gossipsim.replay.recorder import Recorder
from gossipsim.rules.program import Program
from gossipsim.rules.rule import Style
from gossipsim.rules.running import RunningRule

PAGE_FLOATS = 480_000  # shared by a page's runs; about 8 bytes each
MOST_MESSAGES = 1_500
_MOST_HELD = 10_000_000  # floats of its messages, before long vectors are cut short
MOST_FRAMES = 120
FEWEST_FRAMES = 8
MOST_CHANGED = 8_000  # nodes and edges, over all the changes that a run lists
_TABLES, _TABLE_FLOATS = (dict, set, list), 25


class Budget(NamedTuple):
    ticks: float
    frames: int
    event_floats: float

    def opening_of(self, trial: Trial) -> Trial:
        frames = self.frames
        if share_shown(trial.program.data.model_size) < 1:  # each costs as much as a checkpoint
            frames = min(frames, max(len(trial.schedule.marks) - 1, FEWEST_FRAMES))
        return trial.opening(self.ticks, frames, power=2)


def frame_floats(trial: Trial) -> int:
    program, shown = trial.program, share_shown(trial.program.data.model_size)
    with program.repeatable():  # or these starts would use up the recorded run's global draws
        at_first = sum(int(size // program.float_bytes * shown) + 4 for size in _state_bytes(trial))
        return at_first + (_changing_floats(program, shown) if trial.graph_changes else 0)


def _state_bytes(trial: Trial) -> list[int]:
    """Of each node at the start. An actor's tables are often empty then, so each gets some room."""
    program = trial.program
    if trial.style is not Style.ACTOR:
        return [RunningRule(program, node).most_bytes() for node in range(program.graph.size)]
    actors = [node.machine.rule for node in actor_world(trial).nodes]
    tables = (
        sum(type(one) in _TABLES for one in actor.variables()[0].values()) for actor in actors
    )
    room = _TABLE_FLOATS * program.float_bytes
    return [max(actor.most_bytes(), count * room) for actor, count in zip(actors, tables)]


def _changing_floats(program: Program, shown: float) -> int:
    """A frame's links and places, and the records for neighbours that are yet to be met."""
    graph, floats = program.graph, program.graph.usual_edges + 2 * program.graph.size
    if program.rule.per_neighbour:
        usual = max(MOST_MET / 2, 2 * graph.usual_edges / graph.size)
        records = np.minimum(graph.degrees, usual).sum()
        _, record = program.start(0)
        floats += int(records * (1 + program.bytes_in(record) / program.float_bytes * shown))
    return floats


def share_out(ticks: float, frames: list[int]) -> Budget:
    """One budget for runs with frames of these sizes, so that their snapshots fall together."""
    count = np.clip(0.7 * PAGE_FLOATS / max(sum(frames), 1), FEWEST_FRAMES, MOST_FRAMES)
    return Budget(ticks, int(count), 0.3 * PAGE_FLOATS / max(len(frames), 2))


def too_large(graph: Graph, what: str = "a replay") -> str | None:
    """The first limit on a drawing that the graph passes, if any."""
    sizes = [
        ("nodes", graph.size, limits.REPLAY_NODES),
        ("edges at a time", graph.usual_edges, limits.REPLAY_EDGES),
        ("pairs that may meet", len(graph.edges), limits.REPLAY_PAIRS),
    ]
    for name, size, most in sizes:
        if size > most:
            cause = f"{what} holds at most {most:,} {name}, and this graph has {size:,}"
            if name.startswith("pairs") and graph.changes and graph.changes.nodes_move:
                nodes = (1 + math.isqrt(1 + 8 * most)) // 2
                cause += f"; any two of its {graph.size} moving nodes may, so {nodes} is the most"
            return cause
    return None


def require_small_state(trial: Trial) -> None:
    if (floats := frame_floats(trial)) > limits.REPLAY_STATE:
        most = f"a replay holds at most {limits.REPLAY_STATE:,} floats of state"
        raise ValueError(f"{most}, and these nodes have {floats:,}")


def record(
    trial: Trial, target: Target, budget: Budget, measure: Measure
) -> tuple[dict[str, Any], Tally]:
    """Run the opening that the budget allows. `measure` also gets each snapshot."""
    require_small_state(trial)
    world = actor_world(trial)
    floats = min(budget.event_floats / share_shown(trial.program.data.model_size), _MOST_HELD)
    recorder = Recorder(
        world, MOST_MESSAGES, floats, with_sums=True, range_floats=budget.event_floats / 2
    )
    coder, frames = Coder(recorder, target), []
    facts, recorder.after_each_event = coder.facts(), coder.note_totals

    def take_frame(snapshots: Snapshots) -> None:
        measure(snapshots)
        with without_collections():
            frames.append(coder.frame(snapshots.time))

    with np.errstate(all="ignore"):
        tally = driver.run(world, take_frame)
        events = list(map(coder.event, recorder.events))
    recorded = {
        **facts,
        **coder.facts_so_far(),
        **_changes(recorder, coder),
        **({} if recorder.ranges is None else recorder.ranges.recorded()),
        "events": events,
        "moments": sorted(coder.moments.items()),
        "frames": frames,
        "whole": trial.schedule.reaches_the_stop,
    }
    return recorded, tally


def _changes(recorder: Recorder, coder: Coder) -> dict[str, Any]:
    """As many as there is room for, and the time before which none is missing."""
    kept: list[Any] = []
    # A partition also cuts the links that are out of range, which may be half of all pairs.
    room = MOST_CHANGED + (len(recorder.world.graph.edges) if recorder.ranges else 0)
    for change in recorder.changes:
        coded = coder.change(change)
        if (room := room - len(coded[2]) - 4) < 0:
            return {"changes": kept, "every_change_until": change.time}
        kept.append(coded)
    return {"changes": kept, "every_change_until": sys.float_info.max}
