"""One case of a sweep, wired together: graph, data, network and algorithms."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from gossipsim.base import limits
from gossipsim.base.errors import InputError, under
from gossipsim.base.graph import Graph
from gossipsim.base.seeds import Seeds
from gossipsim.engines.schedule import Schedule
from gossipsim.engines.trial import Trial
from gossipsim.inputs.changing_topologies import as_changing
from gossipsim.inputs.dataset import Dataset
from gossipsim.inputs.topologies import ErdosRenyi, Generated, Geometric
from gossipsim.metrics.meter import Judge
from gossipsim.network.clock import Replay
from gossipsim.network.faults import Timeline, timelines_of
from gossipsim.network.settings import LinkFacts
from gossipsim.problems.problem import BaseProblem
from gossipsim.readers.source import Files
from gossipsim.rules import parameters
from gossipsim.rules.program import Program
from gossipsim.rules.rule import Style
from gossipsim.scenario.algorithms import (
    TUNING_TRIALS,
    Algorithm,
    filled_in,
    resolve,
    resolve_metrics,
    resolve_problem,
    told_apart,
)
from gossipsim.scenario.settings import Settings, Stop
from gossipsim.usercode.loading import OwnCode

DEFAULT_TICKS = 50_000


class Shape(NamedTuple):
    """What the reports need to know of a trial's graph."""

    edges: int
    links: int
    most_neighbours: int


@dataclass(frozen=True, eq=False)
class Case:
    values: dict[str, Any]  # of the swept keys
    named: list[str]  # the keys that are swept along with `case`, whose name stands for them
    settings: Settings
    stop: Stop
    graph: Graph  # with `redraw`, that of the first trial
    given: Dataset | None  # the user's own data
    link_facts: LinkFacts | None
    algorithms: list[Algorithm]
    notes: tuple[str, ...]
    filled: dict[str, Any]  # the scenario with its defaults
    _shapes: dict[int, Shape] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """The swept values, under the shortest ends of their keys that still tell them apart."""
        shown = {key: value for key, value in self.values.items() if key not in self.named}
        ends = [key.removesuffix(".kind").rpartition(".")[2] for key in shown]
        names = [end if ends.count(end) == 1 else key for key, end in zip(shown, ends)]
        parts = [f"{name}={value}" for name, value in zip(names, shown.values())]
        return ", ".join([str(self.values["case"]), *parts] if self.named else parts)

    @property
    def tuning_trials(self) -> int:
        return self.settings.tuning_trials or TUNING_TRIALS

    @cached_property
    def readings_change(self) -> bool:
        return bool(self.data(0).changes)

    @cached_property
    def gateways(self) -> list[int]:
        names = dict.fromkeys(self.settings.measure.nodes or ())
        return self.graph.find(names, "measure", "nodes").tolist()

    @property
    def redraws(self) -> bool:
        return isinstance(self.settings.topology, Generated) and self.settings.topology.redraw

    def graph_of(self, trial: int) -> Graph:
        return _redrawn(self, trial) if self.redraws and trial else self.graph

    def shape(self, trial: int) -> Shape:
        trial = trial if self.redraws else 0
        if trial not in self._shapes:
            graph = self.graph_of(trial)
            most = int(graph.degrees.max())
            self._shapes[trial] = Shape(graph.usual_edges, graph.link_count, most)
        return self._shapes[trial]

    def target(self, algorithm: Algorithm) -> float | None:
        """The error that is good enough; or with no central answer, such a value of `by`."""
        measure = self.settings.measure
        given = "target" in measure.model_fields_set
        return measure.target if given or algorithm.problem.has_answer else None

    def seeds(self, trial: int) -> Seeds:
        return Seeds(self.settings.seed, trial)

    def data(self, trial: int) -> Dataset:
        return self.settings.data.draw(self.graph_of(trial), self.given, self.seeds(trial))

    def timelines(self, trial: int) -> Iterator[Timeline]:
        return timelines_of(self.settings.network.faults, self.graph_of(trial), self.seeds(trial))

    def trial(self, algorithm: Algorithm, number: int, data: Dataset) -> Trial:
        seeds, network, facts = self.seeds(number), algorithm.network, self.link_facts
        if (graph := self.graph_of(number)) is not self.graph:
            facts = network.link_facts(graph, Files(Path()))  # `redraw` allows no file of links
        if algorithm.protocol == "instant" and network.impairments():
            network, facts = network.perfect(), None
        if algorithm.rule.style is Style.ROUNDS and graph.one_way and graph.changes is None:
            graph = as_changing(graph)  # a sender could run ahead, so these too go in lockstep
        drawn = parameters.draw(
            algorithm.settings, parameters.declare(algorithm.rule.parameters), seeds
        )
        data = _with_model(algorithm.problem, data, seeds)
        local = algorithm.problem.on_nodes(data)
        program = Program(
            algorithm.rule,
            local,
            drawn,
            graph,
            data,
            seeds,
            network.float_bytes,
            network.precision,
            self.gateways,
        )
        measure = self.settings.measure
        judging = tuple(metric for metric in algorithm.metrics if metric.name == measure.by)
        return Trial(
            program,
            algorithm.problem,
            network,
            facts,
            algorithm.protocol,
            self._schedule(algorithm, graph),
            Judge(measure.by, measure.higher_is_better, judging, measure.over == "worst"),
        )

    def _schedule(self, algorithm: Algorithm, graph: Graph) -> Schedule:
        schedule = self._checkpoints(algorithm, graph)
        return replace(schedule, settles=False) if self.stop.settle is False else schedule

    def _checkpoints(self, algorithm: Algorithm, graph: Graph) -> Schedule:
        stop, edges, points = self.stop, graph.usual_edges, self.settings.measure.points
        if stop.time is not None:
            return Schedule.spread("time", stop.time, points)
        ticks = stop.ticks or (stop.rounds or 0) * edges
        if algorithm.rule.style is Style.ROUNDS:
            return Schedule.spread("rounds", max(ticks // edges, 1), points)
        if isinstance(clock := self.settings.network.clock, Replay):
            ticks = min(ticks, len(clock.meetings))
        return Schedule.spread("ticks", ticks, points)


@lru_cache(maxsize=1)  # the algorithms of a trial run one after another
def _redrawn(case: Case, trial: int) -> Graph:
    assert isinstance(case.settings.topology, Generated)
    return case.settings.topology.redrawn(trial)


@lru_cache(maxsize=1)  # so that the algorithms of a trial share the data, and with them the answer
def _with_model(problem: BaseProblem, data: Dataset, seeds: Seeds) -> Dataset:
    return problem.with_model(data, seeds)


def _require_redrawable(settings: Settings, graph: Graph) -> None:
    if not isinstance(settings.topology, Generated) or not settings.topology.redraw:
        return
    if settings.network.links is not None:
        cause = "`network.links`, which describes the links of one graph"
    elif isinstance(settings.network.clock, Replay):
        cause = "a replayed clock, whose meetings follow the edges of one graph"
    elif graph.size < settings.topology.nodes:
        cause = "data that leave nodes out, since the rest of a new graph may not be connected"
    else:
        return
    raise InputError(f"cannot go with {cause}", "topology", "redraw")


class CaseBuilder:
    """Builds the cases of one scenario; those with the same topology and data share them."""

    def __init__(self, files: Files, code: OwnCode) -> None:
        self.files, self.code = files, code
        self._graphs: dict[str, Graph] = {}
        self._sites: dict[tuple[str, str], tuple[Graph, Dataset | None, tuple[str, ...]]] = {}

    def build(self, settings: Settings, values: dict[str, Any], named: list[str]) -> Case:
        network, filled = settings.network, filled_in(settings)
        with under("problem"):
            problem, filled["problem"] = resolve_problem(settings.problem, self.code)
        algorithms: list[Algorithm] = []
        for place, entry in enumerate(settings.algorithms):
            with under("algorithms", place):
                algorithms.append(resolve(entry, problem, network, self.code))
        with under("measure", "metrics"):
            metrics = resolve_metrics(settings.measure.metrics or [], self.code)
        algorithms = told_apart(algorithms, settings.algorithms)
        algorithms = [one.changed(metrics=metrics) for one in algorithms]
        graph, given, notes = self._site(settings)
        _require_redrawable(settings, graph)
        with under("network"):
            facts = network.link_facts(graph, self.files)
        notes += network.unused_measures(graph)
        meetings = len(network.clock.meetings) if isinstance(network.clock, Replay) else None
        stop = settings.stop or _default_stop(graph, given, meetings)
        if any(one.candidates for one in algorithms):
            filled["tuning_trials"] = settings.tuning_trials or TUNING_TRIALS
        filled["algorithms"] = [algorithm.filled for algorithm in algorithms]
        filled["network"]["protocol"] = network.default_protocol()
        filled["stop"] = filled_in(stop)
        answered = all(one.problem.has_answer for one in algorithms)
        if not answered and "target" not in settings.measure.model_fields_set:
            del filled["measure"]["target"]  # the default is an error, and must not pass for given
        if isinstance(settings.topology, Geometric):
            filled["topology"]["radius"] = settings.topology.reach
        if isinstance(settings.topology, ErdosRenyi):
            filled["topology"]["probability"] = settings.topology.chance
        return Case(values, named, settings, stop, graph, given, facts, algorithms, notes, filled)

    def _site(self, settings: Settings) -> tuple[Graph, Dataset | None, tuple[str, ...]]:
        topology, data = settings.topology, settings.data
        if (shape := topology.model_dump_json()) not in self._graphs:
            with under("topology"):
                self._graphs[shape] = topology.build(self.files)
        site = (shape, data.model_dump_json(exclude={"contamination", "drift"}))
        if site in self._sites:
            return self._sites[site]
        whole, given = self._graphs[shape], None
        with under("data"), self.files.explaining_errors():
            readings = data.read(whole, self.files)
        with under("topology"), self.files.explaining_errors():
            graph = topology.connected_part(whole.subgraph(readings.present) if readings else whole)
        if readings:
            with under("data"):
                given = data.prepare(data.of_nodes(readings.data, whole.find(graph.ids)))
            if readings.preview:
                readings.preview(whole.find(graph.ids))
        self._sites[site] = (graph, given, (*graph.notes, *(readings.notes if readings else ())))
        return self._sites[site]


def _default_stop(graph: Graph, given: Dataset | None, meetings: int | None) -> Stop:
    if meetings:
        return Stop(ticks=meetings)
    if given is not None and given.later is not None and len(given.later.times):
        end = float(given.later.times[-1])
        limits.require_at_most(end, 10**9, "seconds of log", "data", "time")
        return Stop(time=end)
    if graph.changes is not None and (end := graph.changes.last_time) < math.inf:
        limits.require_at_most(end, 10**9, "seconds of contacts", "topology", "time_unit")
        return Stop(time=end)
    return Stop(ticks=DEFAULT_TICKS)
