"""What a job will cost, worked out before it runs, and refused if it is past the limits."""

from collections import Counter
from contextlib import suppress

from gossipsim.base import limits
from gossipsim.base.errors import InputError, Key
from gossipsim.base.vectors import LONG
from gossipsim.base.words import size
from gossipsim.engines.trial import Trial
from gossipsim.inputs.dataset import Dataset
from gossipsim.inputs.topologies import Generated
from gossipsim.rules.rule import Style
from gossipsim.rules.sizes import bytes_in
from gossipsim.scenario.algorithms import TUNING_TRIALS, count_candidates
from gossipsim.scenario.case import Case
from gossipsim.scenario.settings import Settings

# Rough bytes, from the peak memory of runs.
_FLOAT, _PYTHON_FLOAT = 8, 32
_PROGRAM = 150e6  # Python and the libraries
_GRAPH_NODE, _GRAPH_EDGE = 100, 100
_COMPILED_NODE, _COMPILED_LINK = 400, 50
_ACTOR_NODE, _ACTOR_LINK = 4000, 400
_MESSAGE, _FLOODED_ENTRY, _GENERATOR = 100, 50, 3000
_RESULT, _CHECKPOINT, _NODE_ROW = 3000, 100, 400

# A fault's change, or a new reading, is made in Python on either engine, and costs as many ticks.
_EVENTS_A_CHANGE = 100


class Estimate:
    """It grows case by case, and raises as soon as it is past a limit.

    Give it the keys of every case first, so that most jobs are refused before anything is built.
    """

    def __init__(self) -> None:
        self.events = 0.0  # in all trials
        self._held = _PROGRAM  # all along: the graphs and the results
        self._largest_trial = 0.0
        self._counts: Counter[str] = Counter()
        self._graphs: set[object] = set()

    @property
    def memory(self) -> float:
        """The most bytes at any one time, with one process."""
        return self._held + self._largest_trial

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
            self._add_graph(topology.model_dump_json(), topology.nodes, edges, algorithms)

    def add_case(self, case: Case, data: Dataset) -> None:
        """`data` is that of its first trial."""
        if not isinstance(case.settings.topology, Generated):
            graph = case.graph
            self._add_graph(graph, graph.size, len(graph.edges), len(case.algorithms))
        for place, algorithm in enumerate(case.algorithms):
            # The values of a built-in rule's parameters make no difference to its cost.
            unlike = {
                (one.rule, id(one.network)) if one.rule.built_in else one: one
                for one in algorithm.variants
            }
            most = 0.0
            for one in unlike.values():
                trial = case.trial(one, 0, data)
                self._largest_trial = max(self._largest_trial, _memory_of(trial))
                self._hold(0, "algorithms", place)
                most = max(most, _events_of(trial))
            trials = case.settings.trials + len(algorithm.candidates) * case.tuning_trials
            self.events += trials * most
            limits.require_at_most(self.events, limits.JOB_EVENTS, "events in all", "trials")

    def _add_graph(self, identity: object, nodes: int, edges: float, algorithms: int) -> None:
        if identity not in self._graphs:
            self._graphs.add(identity)
            self._hold(nodes * _GRAPH_NODE + edges * _GRAPH_EDGE, "topology")
        self._hold(algorithms * nodes * _NODE_ROW, "topology")

    def _count(self, more: int, limit: int, what: str, key: str) -> None:
        self._counts[what] += more
        limits.require_at_most(self._counts[what], limit, f"or more {what}", key)

    def _hold(self, more: float, *key: str | int) -> None:
        self._held += more
        if self.memory > limits.MEMORY:
            needed = f"the job needs {size(self.memory)} of memory or more"
            raise InputError(f"{needed}, which is past the limit of {size(limits.MEMORY)}", *key)


def _memory_of(trial: Trial) -> float:
    """On the compiled engine, if it can run there."""
    program, rule = trial.program, trial.program.rule
    nodes, links, data = program.graph.size, len(program.graph.sources), program.data
    own = per_link = 0
    with suppress(Exception, SystemExit), program.repeatable():  # the trial itself will report it
        node, link = program.start(0)
        own = bytes_in(program.state_of(node).values(), _FLOAT) // _FLOAT
        per_link = bytes_in(link, _FLOAT) // _FLOAT
    messages = 2.0 * nodes if trial.needs_events else 0.0  # in a protocol's buffers, or in flight
    if trial.style is Style.ROUNDS:
        messages = 2.0 * (links if rule.per_neighbour else nodes)
    elif trial.style is Style.ONE_WAY:  # a sender waits for no answer
        ticks = float(trial.rates.sum()) * trial.network.slow_delay(trial.link_facts)
        messages += min(ticks, trial.expected_ticks()) * (1 if rule.to == "one" else links / nodes)
    floats = nodes * own + links * per_link + messages * data.model_size
    # The data are held in several forms, and the estimates are copied to be measured.
    measured = _FLOAT * (3 * float(data.floats_held().sum()) + 4 * nodes * data.model_size)
    measured += _FLOAT * trial.problem.solver_floats(data) + nodes * _GENERATOR * program.random
    if data.model_size >= LONG:  # each node's first model, and the copies made in packing
        measured += _FLOAT * nodes * (2 * own + 3 * data.model_size)
    if trial.only_for_actors:
        entries = nodes**2 * _FLOODED_ENTRY if trial.style is Style.FLOODING else 0
        each = _PYTHON_FLOAT if data.model_size < LONG else _FLOAT
        engine = floats * each + nodes * _ACTOR_NODE + links * _ACTOR_LINK + entries
    else:
        engine = floats * _FLOAT + nodes * _COMPILED_NODE + links * _COMPILED_LINK
    return measured + engine + messages * _MESSAGE


def _events_of(trial: Trial) -> float:
    """Raises if they are too many, and blames the key that brings the most."""
    schedule, program = trial.schedule, trial.program
    graph, drift = program.graph, program.data.drift
    ticks_a_second = float(trial.rates.sum())
    if trial.style is Style.ROUNDS:
        ticks_a_second = graph.usual_edges / _seconds_of_a_round(trial)
    seconds = schedule.end if schedule.unit == "time" else trial.expected_ticks() / ticks_a_second
    ticks = seconds * ticks_a_second if schedule.unit == "time" else trial.expected_ticks()
    parts: list[tuple[float, int, str, Key]] = [(ticks, 1, "ticks", ("stop",))]
    if drift is not None:
        readings = drift.readings_per_second() * seconds * graph.size
        parts.append((readings, _EVENTS_A_CHANGE, "new readings", ("data", "drift")))
    if (motion := graph.changes) is not None:
        span = min(trial.expected_end(), motion.last_time)
        parts.append((motion.pace * span, 1, "changes of range", ("topology",)))
    for number, fault in enumerate(trial.network.faults):
        if rate := fault.changes_per_second():
            changes = rate * seconds * len(fault.choose(graph, program.seeds.of_fault(number)))
            parts.append((changes, _EVENTS_A_CHANGE, "changes", ("network", "faults", number)))
    events = sum(count * weight for count, weight, *_ in parts)
    if events > limits.TRIAL_EVENTS:
        count, _, what, key = max(parts, key=lambda part: part[0] * part[1])
        raise InputError(
            f"a trial has about {count:.2g} {what} in {seconds:.2g} s, and so {events:.2g} events, "
            f"which is past the limit of {limits.TRIAL_EVENTS:.0e}",
            *key,
        )
    return events


def _seconds_of_a_round(trial: Trial) -> float:
    """Every node waits for its tick, and then for its neighbours' values."""
    trip = trial.network.slow_delay(trial.link_facts)
    with suppress(Exception, SystemExit), trial.program.repeatable():
        trip = trial.slow_trip  # with the time to send, for which a user's rule must make a message
    if deadline := trial.network.deadline:
        return 1 / float(trial.rates.mean()) + min(trip, deadline)
    return 1 / float(trial.rates.min()) + trip
