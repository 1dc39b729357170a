"""What the recorder saw, as the short lists and rounded numbers that the page reads."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from gossipsim.base.arrays import Floats
from gossipsim.base.errors import shorten
from gossipsim.inputs.dataset import Dataset
from gossipsim.metrics.error import from_average, node_errors
from gossipsim.metrics.meter import Meter
from gossipsim.metrics.tally import protocol_bytes
from gossipsim.network.faults import Change
from gossipsim.problems.problem import Target
from gossipsim.replay import totals
from gossipsim.replay.ranges import neighbours_met
from gossipsim.replay.recorder import Event, NodeState, Recorder, Sum
from gossipsim.rules.running_actor import RunningActor
from gossipsim.rules.sizes import WORD_BYTES

MOST_MET = 30  # past so many neighbours, a state holds the records only of those in range

_DIGITS = 6
_MOST_SHOWN, _SHOWN_OF_MORE = 100, 8  # numbers of a vector


def share_shown(size: int) -> float:
    """Of a vector with so many numbers."""
    return 1 if size <= _MOST_SHOWN else _SHOWN_OF_MORE / size


def plain(value: Any, digits: int = _DIGITS, whole: bool = False) -> Any:
    """A variable as strict JSON: a rounded number, a list, or text. A long list is cut short."""
    if type(value) is list and len(value) == 1:
        value = value[0]
    if isinstance(value, float):
        return _rounded(value, digits)
    is_vector = isinstance(value, list | tuple) or (type(value) is np.ndarray and value.ndim)
    if is_vector and len(value) > _MOST_SHOWN and not whole:
        return [*plain(list(value[:_SHOWN_OF_MORE]), digits), "…"]
    if isinstance(value, np.ndarray | np.generic):
        listed = value.tolist()
        return str(value) if isinstance(listed, np.generic) else plain(listed, digits, whole)
    if isinstance(value, list | tuple):
        entries = [plain(one, digits, whole) for one in value]
        return entries[0] if len(entries) == 1 else entries
    return value if isinstance(value, int) else shorten(str(value), 200)


@lru_cache(maxsize=1 << 14)  # most variables are the same as in the snapshot before
def _rounded(value: float, digits: int) -> float | str:
    rounded = float(f"{value:.{digits}g}")
    if not math.isfinite(rounded):
        return str(rounded)
    return int(rounded) if rounded.is_integer() and abs(rounded) < 1e15 else rounded


class Coder:
    """The names of the variables are stored once, and not with each state."""

    def __init__(self, recorder: Recorder, target: Target) -> None:
        self._recorder, self._world = recorder, recorder.world
        trial = self._trial = recorder.world.trial
        self._data, self._graph = trial.program.data, trial.program.graph
        lying = any(fault.kind == "lying" for fault in trial.network.faults)
        self._answer_moves = trial.answer_moves or lying or trial.live
        self._solved = (self._data, target)
        # With no problem, the judge may be a cost that is known only at the end.
        known = trial.problem.is_estimated or trial.judge.own
        self._score = str(trial.judge.name) if known else "bytes"
        self._digits = _digits_for(self._data.values)
        self._scale = float(np.abs(self._data.values).max())
        # An instant's hops get distinct moments, so that they can be played one after another.
        self._hop = 1e-7 / float(trial.rates.sum())
        self._fields: dict[str, None] = {}
        self._link_fields: dict[str, None] = {}
        self._first_sum: float | None = None
        self._first_estimates = np.array([one.estimate for one in recorder.states], float)
        self.moments: dict[float, dict[str, Any]] = {}  # by time, the totals that changed then
        self._totals: dict[str, Any] = {}
        self._judged_at = (-1, -1)

    def note_totals(self, hop: int) -> None:
        """For the recorder's `after_each_event`."""
        recorder, world = self._recorder, self._world
        now: dict[str, Any] = totals.traffic(world)
        if self._judged_at != (changes := (recorder.updates, world.outages.changes)):
            self._judged_at = changes
            now |= self._accuracy(recorder.states)
        if changed := {name: one for name, one in now.items() if one != self._totals.get(name)}:
            self._totals |= changed
            self.moments.setdefault(world.now + hop * self._hop, {}).update(changed)

    def _accuracy(self, states: list[NodeState]) -> dict[str, Any]:
        estimates = np.array([one.estimate for one in states], float)
        found = totals.accuracy(self._world, estimates, self._target(self._world.data))
        return {
            name: plain(one, 3 if name == "error" else self._digits) for name, one in found.items()
        }

    def facts(self) -> dict[str, Any]:
        """What holds for the whole run."""
        trial, data, nodes = self._trial, self._data, range(self._graph.size)
        first = self._world.nodes[0].machine.rule
        shown = not isinstance(first, RunningActor) or first.cast.gives_estimates
        return {
            "protocol": trial.program.rule.way_of_meeting(trial.protocol),
            "parameters": {name: plain(value) for name, value in trial.program.parameters.items()},
            **dict(zip(("answer", "upper"), self._answer(self._target(data)))),
            **({} if trial.problem.is_estimated else {"no_problem": True, "estimates": shown}),
            **({} if trial.problem.has_answer else {"judged_by": self._score}),
            "data": [plain(list(data.of_node(k).values())[-1], self._digits) for k in nodes],
            "outliers": [] if data.outliers is None else np.flatnonzero(data.outliers).tolist(),
            "rates": [plain(rate, 3) for rate in trial.rates.tolist()],
            "digits": totals.finest_place(self._first_values()),
            "over": "worst" if trial.judge.by_the_worst else "mean",
            "starts_at_data": np.array_equal(self._first_estimates, data.values),
            "float_bytes": trial.network.float_bytes,
        }

    def _first_values(self) -> Floats:
        """Where all nodes start alike, it is the answer that must be told from that start."""
        firsts = self._data.in_user_units(self._first_estimates)[:, 0]
        answer = self._target(self._data).answer
        if answer is None or np.ptp(firsts):
            return firsts
        return np.append(firsts[0], self._data.in_user_units(answer)[..., 0])

    def facts_so_far(self) -> dict[str, Any]:
        world, float_bytes = self._world, self._trial.network.float_bytes
        state, protocol = world.state_bytes(), protocol_bytes(*world.buffers())
        memory = {
            "variables, at most": state,
            "protocol, at most": protocol,
            "both together": state + protocol,
            "data": self._data.floats_held() * float_bytes,
            "neighbours' addresses": world.met() * WORD_BYTES,
        }
        nodes, changing = range(self._graph.size), self._trial.graph_changes
        return {
            **({"met": [neighbours_met(self._world, node) for node in nodes]} if changing else {}),
            "memory": [[name, sizes.astype(int).tolist()] for name, sizes in memory.items()],
            "fields": list(self._fields),
            "link_fields": list(self._link_fields),
        }

    def frame(self, time: float) -> dict[str, Any]:
        """The whole network as it is now."""
        world, outages = self._world, self._world.outages
        states = [self._recorder.state_of(node, copied=False) for node in range(self._graph.size)]
        coded = self._states(range(len(states)), states)
        ranges, cut = self._recorder.ranges, np.flatnonzero(outages.cuts)
        return {
            "time": time,
            **totals.traffic(world),
            **self._accuracy(states),
            **({} if self._trial.problem.has_answer else self._judged(time, coded)),
            "states": coded,
            "sum": self._sum(self._recorder.sum_of(states, world.messages)),
            "down": [k for k, node in enumerate(world.nodes) if node.down],
            "dead": np.flatnonzero(~outages.alive).tolist(),
            "away": np.flatnonzero(outages.away).tolist(),
            "liars": np.flatnonzero(~outages.honest).tolist(),
            **({"gateways": gateways} if (gateways := self._trial.program.gateways) else {}),
            "cut": self._edges((cut if ranges is None else cut[ranges.joined(cut)]).tolist()),
            **({} if ranges is None else ranges.frame(time)),
        }

    def _judged(self, time: float, states: list[list[Any]]) -> dict[str, Any]:
        """With no central answer, a frame has a score, and errors are distances from the mean."""
        trial, world = self._trial, self._world
        data, target = world.data, self._target(world.data)
        with trial.program.repeatable():
            now = world.snapshot(int(world.total("tried")), time)
            meter = Meter(self._graph, data, target, trial.solve, math.inf, trial.judge.own)
            meter.add(now)
            curves = meter.curves()
        curves["bytes"] = trial.network.bytes_of(curves["messages"], curves["payload_bytes"])
        among = None if now.alive is None else now.alive[-1]
        distances = from_average(now.readings["estimate"][-1], target, data, among)
        for state, distance in zip(states, distances.tolist()):
            state[0] = plain(distance, 3)
        score, apart = (float(curves[name][-1]) for name in (self._score, "disagreement"))
        return {"score": plain(score, 3), "error": plain(apart, 3)}

    def event(self, event: Event) -> list[Any]:
        """[sent, arrived, sender, receiver, kind, fate, floats, payload, receiver's state, sum]

        For a message that was lost on its way, `arrived` is when, and the reason follows if known.
        After that comes a 1 for a broadcast.
        """
        sent, arrived = event.sent + event.hop * self._hop, event.lost_at or event.arrived
        if arrived is not None and event.sender is not None:
            arrived = max(arrived, event.sent + (event.hop + 1) * self._hop)
        after = None if event.after is event.before else event.after
        return [
            *(sent, arrived, event.sender, event.receiver, event.kind, event.fate),
            plain(event.floats),
            {name: plain(value, self._digits) for name, value in event.payload.items()},
            after and self._states([event.receiver], [after])[0],
            self._sum(event.sum),
            *([event.why_lost, 1] if event.broadcast else [event.why_lost] * bool(event.why_lost)),
        ]

    def move(self, event: Event) -> list[Any]:
        """[when, the node, its estimate before, and after]"""
        states = (one for one in (event.before, event.after) if one is not None)
        estimates = self._data.in_user_units(np.array([one.estimate for one in states], float))
        return [self.event(event)[1], event.receiver, *(plain(x, self._digits) for x in estimates)]

    def leak(self) -> Any:
        """None if nothing is conserved."""
        found = self._sum(self._recorder.sum_of(self._recorder.states, self._world.messages))
        return found and plain(found[2], 4)

    def change(self, change: Change) -> list[Any]:
        """[time, action, nodes or edges, the new loss or reading]"""
        members: list[Any] = sorted(set(change.members.tolist()))
        if change.action == "set loss":
            everywhere = len(members) == self._graph.link_count
            return [
                change.time,
                "set loss",
                [] if everywhere else self._edges(members),
                change.drop,
            ]
        if change.on_links:
            members = self._edges(members)
        if change.values is None:
            return [change.time, change.action, members]
        return [change.time, change.action, members, plain(change.values, self._digits)]

    def _states(self, nodes: Iterable[int], states: list[NodeState]) -> list[list[Any]]:
        """For each node of one moment: [error, estimate, floats held, own variables, those by link]

        Where the answer can move, the node's reading and the two ends of the answer follow.
        """
        data, digits, nodes = states[0].data, self._digits, list(nodes)
        target, estimates = self._target(data), np.array([one.estimate for one in states], float)
        answer = target.answer
        own = Target(answer[nodes]) if answer is not None and answer.ndim > 1 else target
        errors = node_errors(estimates, own, data).tolist()
        coded = [
            [
                plain(error, 3),
                plain(estimate, digits),
                plain(state.floats),
                self._aligned(state.own, self._fields),
                self._by_link(state),
            ]
            for state, error, estimate in zip(states, errors, data.in_user_units(estimates))
        ]
        if self._answer_moves:
            ends = self._answer(target)
            for node, state in zip(nodes, coded):
                state += [plain(data.values[node], digits) if data.rows is None else None, *ends]
        return coded

    def _by_link(self, state: NodeState) -> list[Any]:
        """On a changing graph: how many it has met, and then each record behind its place."""
        records, fields = state.per_neighbour, self._link_fields
        if not self._trial.graph_changes:
            return [self._aligned(record, fields) for record in records]
        places = range(len(records)) if state.met <= MOST_MET else state.in_range
        return [state.met, *([place, *self._aligned(records[place], fields)] for place in places)]

    def _target(self, data: Dataset) -> Target:
        if data is not self._solved[0]:
            self._solved = (data, self._trial.solve(data))
        return self._solved[1]

    def _answer(self, target: Target) -> list[Any]:
        """The answer, and its upper end if a whole interval is right."""
        if target.answer is None or target.each_has_its_own:
            return [None]
        ends = [target.answer] if target.upper is None else [target.answer, target.upper]
        return [plain(self._data.in_user_units(end), self._digits) for end in ends]

    def _aligned(self, variables: dict[str, Any], fields: dict[str, None]) -> list[Any]:
        if variables.keys() != fields.keys():
            fields.update(dict.fromkeys(variables))
        coded, digits = [], self._digits
        for name in fields:
            coded.append(plain(variables[name], digits) if name in variables else None)
        return coded

    def _sum(self, found: Sum | None) -> list[Any] | None:
        """[the sum with what is in flight, the part in flight, the leak], less rounding errors."""
        if found is None:
            return None
        noise, total = 1e-9 * max(found.scale, self._scale), found.held + found.in_flight
        self._first_sum = total if self._first_sum is None else self._first_sum
        parts = (total, found.in_flight, total - self._first_sum)
        return [0 if abs(part) <= noise < math.inf else plain(part, self._digits) for part in parts]

    def _edges(self, links: list[int]) -> list[tuple[int, int]]:
        ends = zip(self._graph.sources[links].tolist(), self._graph.targets[links].tolist())
        return sorted({(min(pair), max(pair)) for pair in ends})


def _digits_for(values: Floats) -> int:
    """Readings such as 101325 ± 5 need more digits, since the first few are all the same."""
    spread = float(np.ptp(values))
    shared = math.log10(float(np.abs(values).max()) / spread) if spread else 0
    return _DIGITS + min(max(int(shared), 0), 9)
