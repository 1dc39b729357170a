"""What a job will cost, worked out before it runs.

An estimate can be far off, so it refuses only by the least that the job can come to.
"""

from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

from gossipsim.base import limits
from gossipsim.base.errors import InputError
from gossipsim.base.vectors import LONG
from gossipsim.base.words import size
from gossipsim.engines.trial import Trial
from gossipsim.engines.workload import Work, changes_until
from gossipsim.inputs.dataset import Dataset
from gossipsim.inputs.topologies import Generated
from gossipsim.network.protocols.acting import machine_of
from gossipsim.rules.program import Program
from gossipsim.rules.rule import Style
from gossipsim.rules.sizes import bytes_in
from gossipsim.scenario.algorithms import TUNING_TRIALS, count_candidates
from gossipsim.scenario.case import Case
from gossipsim.scenario.settings import Settings

# Rough bytes, from the peak memory of runs.
_FLOAT, _PYTHON_FLOAT = 8, 32
_PROGRAM, COMPILER = 120e6, 130e6  # Python and the libraries; and numba
_GRAPH_NODE, _GRAPH_EDGE = 100, 100
_MOVING_SHARE = 0.5  # of that edge, for a pair of moving nodes, which needs fewer arrays
_COMPILED_NODE, _COMPILED_LINK, _COMPILED_CHANGING_LINK = 400, 50, 150
_ACTOR_NODE, _ACTOR_LINK, _ACTOR_SLOT = 4000, 400, 10
_MESSAGE, _FLOODED_ENTRY, _GENERATOR = 100, 50, 3000
_RESULT, _CHECKPOINT, _NODE_ROW = 3000, 100, 400
_SURE_SHARE = 0.5  # of a rough figure


class TrialMemory(NamedTuple):
    """In bytes, beyond what the job holds all along."""

    least: float  # for the rule's variables and the central answer
    actors: float
    compiled: float


class Estimate:
    """It grows case by case, and raises as soon as it is surely past a limit.

    Give it the keys of every case first, so that most jobs are refused before anything is built.
    """

    def __init__(self) -> None:
        self.events = 0.0  # in all trials
        self.held = _PROGRAM  # bytes, all along: the graphs and the results
        self.trials: list[list[TrialMemory]] = []  # by case and algorithm
        self._counts: dict[str, float] = defaultdict(float)
        self._graphs: set[object] = set()
        self._doubt: InputError | None = None
        self._has_warned = False

    def take_doubt(self) -> InputError | None:
        """The first cost that may be past a limit, only once."""
        doubt = None if self._has_warned else self._doubt
        self._has_warned = self._doubt is not None
        return doubt

    def add_keys(self, settings: Settings) -> None:
        algorithms, candidates = len(settings.algorithms), count_candidates(settings.algorithms)
        self._count(
            algorithms + candidates, limits.SERIES, "algorithms and values to tune", "sweep"
        )
        points, compared = settings.measure.points, algorithms * settings.trials
        tuning = candidates * (settings.tuning_trials or TUNING_TRIALS)
        self._count(compared * points, limits.CHECKPOINTS, "checkpoints in all", "trials")
        self._count(tuning * points, limits.CHECKPOINTS, "checkpoints in tuning", "tuning_trials")
        self._hold((compared + tuning) * (_RESULT + points * _CHECKPOINT), "trials")
        if isinstance(topology := settings.topology, Generated):
            edges = min(topology.expected_edges(), limits.EDGES)  # more is refused by name
            edges *= _MOVING_SHARE if topology.kind == "moving" else 1
            self._add_graph(topology.model_dump_json(), topology.nodes, edges, algorithms)

    def add_case(self, case: Case, data: Dataset) -> None:
        """`data` is that of its first trial."""
        if not isinstance(case.settings.topology, Generated):
            graph = case.graph
            self._add_graph(graph, graph.size, len(graph.edges), len(case.algorithms))
        self.trials.append([])
        for place, algorithm in enumerate(case.algorithms):
            # The values of a built-in rule's parameters make no difference to its cost.
            unlike = {
                (one.rule, id(one.network)) if one.rule.built_in else one: one
                for one in algorithm.variants
            }
            firsts = [case.trial(one, 0, data) for one in unlike.values()]
            memory = TrialMemory(*map(max, zip(*map(_memory_of, firsts))))
            self.trials[-1].append(memory)
            self._require_room(memory.least, "algorithms", place)
            trials = case.settings.trials + len(algorithm.candidates) * case.tuning_trials
            self.events += trials * max(map(self._events_of, firsts))
            ticks = trials * min(first.expected_ticks() for first in firsts)
            self._count(ticks, limits.JOB_EVENTS, "events in all", "trials")
        if self.events > limits.JOB_EVENTS:
            self._have_doubt(f"the job may have {self.events:.2g} events in all", "trials")

    def _events_of(self, trial: Trial) -> float:
        soonest, likely, ticks = _length_of(trial)
        own = Work(trial.expected_ticks(), "ticks", ("stop",))
        for work in (own, *changes_until(trial, soonest)):
            if work.amount > limits.TRIAL_EVENTS:
                cause = f"a trial has {work.amount:.2g} {work.what} in {soonest:.2g} s"
                limit = f"which is past the limit of {limits.TRIAL_EVENTS:.0e}"
                raise InputError(f"{cause}, {limit}", *work.key)
        parts = [own._replace(amount=ticks), *changes_until(trial, likely)]
        if (events := sum(work.events for work in parts)) > limits.TRIAL_EVENTS:
            most = max(parts, key=lambda work: work.events)
            cause = f"a trial may have {most.amount:.2g} {most.what} in {likely:.2g} s"
            self._have_doubt(f"{cause}, and so {events:.2g} events", *most.key)
        return events

    def _have_doubt(self, cause: str, *key: str | int) -> None:
        self._doubt = self._doubt or InputError(f"{cause}, which would take very long", *key)

    def _add_graph(self, identity: object, nodes: int, edges: float, algorithms: int) -> None:
        if identity not in self._graphs:
            self._graphs.add(identity)
            self._hold(nodes * _GRAPH_NODE + edges * _GRAPH_EDGE, "topology")
        self._hold(algorithms * nodes * _NODE_ROW, "topology")

    def _count(self, more: float, limit: int, what: str, key: str) -> None:
        self._counts[what] += more
        limits.require_at_most(self._counts[what], limit, f"or more {what}", key)

    def _hold(self, more: float, *key: str | int) -> None:
        self.held += more
        self._require_room(0, *key)

    def _require_room(self, for_a_trial: float, *key: str | int) -> None:
        least = _SURE_SHARE * self.held + for_a_trial
        if least > limits.MEMORY and least > (most := max(limits.MEMORY, limits.memory_here())):
            needed = f"the job needs {size(least)} of memory or more"
            raise InputError(f"{needed}, which is past the limit of {size(most)}", *key)


def _floats_at_the_start(program: Program) -> tuple[float, float]:
    """Of a node, and of each of its links. The nodes of a user's rule may differ in size."""
    own, per_link, last = [], [], program.graph.size - 1
    if program.rule.style is Style.ACTOR:  # it cannot start outside a network
        return program.data.model_size * (not program.rule.built_in), 0
    with suppress(Exception, SystemExit), program.repeatable():  # the trial itself will report it
        for index in [0] if program.built_in else [0, last // 2, last]:
            node, link = program.start(index)
            own.append(bytes_in(program.state_of(node).values(), _FLOAT) / _FLOAT)
            per_link.append(bytes_in(link, _FLOAT) / _FLOAT)
    return min(own, default=0), min(per_link, default=0)


def _memory_of(trial: Trial) -> TrialMemory:
    program, rule = trial.program, trial.program.rule
    nodes, links, data = program.graph.size, program.graph.link_count, program.data
    own, per_link = _floats_at_the_start(program)
    messages = 2.0 * nodes if trial.needs_events else 0.0  # in a protocol's buffers, or in flight
    if trial.style is Style.ROUNDS:
        messages = 2.0 * (links if rule.per_neighbour else nodes)
    elif trial.style is Style.ONE_WAY:  # a sender waits for no answer
        ticks = float(trial.rates.sum()) * trial.network.slow_delay(trial.link_facts)
        messages += min(ticks, trial.expected_ticks()) * (1 if rule.to == "one" else links / nodes)
    floats = nodes * own + links * per_link + messages * data.model_size
    # The data are held in several forms, and the estimates are copied to be measured.
    measured = _FLOAT * (3 * float(data.floats_held().sum()) + 4 * nodes * data.model_size)
    solver = trial.problem.solver_floats(data)
    measured += _FLOAT * solver + nodes * _GENERATOR * program.random
    if data.model_size >= LONG:  # each node's first model, and the copies made in packing
        measured += _FLOAT * nodes * (2 * own + 3 * data.model_size)
    shared = measured + messages * _MESSAGE
    entries = nodes**2 * _FLOODED_ENTRY * machine_of(rule).holds_all
    each = _PYTHON_FLOAT if data.model_size < LONG else _FLOAT
    a_link = _COMPILED_CHANGING_LINK if trial.graph_changes else _COMPILED_LINK
    in_use = links * _ACTOR_LINK
    if trial.graph_changes:  # only the links in range are made
        in_use = 2 * program.graph.usual_edges * _ACTOR_LINK + links * _ACTOR_SLOT
    sure = nodes * own + 2 * program.graph.usual_edges * per_link + solver
    return TrialMemory(
        least=_FLOAT * sure + _SURE_SHARE * entries,
        actors=shared + floats * each + nodes * _ACTOR_NODE + in_use + entries,
        compiled=shared + floats * _FLOAT + nodes * _COMPILED_NODE + links * a_link,
    )


def _length_of(trial: Trial) -> tuple[float, float, float]:
    """The fewest seconds that it can take, the likely seconds, and the likely ticks."""
    schedule, ticks = trial.schedule, trial.expected_ticks()
    fastest = likely = float(trial.rates.sum())  # in ticks a second
    if trial.style is Style.ROUNDS:
        edges = trial.program.graph.usual_edges
        fastest, likely = edges * float(trial.rates.mean()), edges / _seconds_of_a_round(trial)
    if schedule.unit == "time":
        return schedule.end, schedule.end, schedule.end * likely
    return ticks / fastest, ticks / likely, ticks


def _seconds_of_a_round(trial: Trial) -> float:
    """Every node waits for its tick, and then for its neighbours' values."""
    trip = trial.network.slow_delay(trial.link_facts)
    with suppress(Exception, SystemExit), trial.program.repeatable():
        trip = trial.slow_trip  # with the time to send, for which a user's rule must make a message
    if deadline := trial.network.deadline:
        return 1 / float(trial.rates.mean()) + min(trip, deadline)
    return 1 / float(trial.rates.min()) + trip
