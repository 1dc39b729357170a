"""What in a case does not fit together, and what its user should be told before it runs."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from gossipsim.base.errors import (
    InputError,
    counted,
    describe_failure,
    quoted,
    some,
    suggestion,
    under,
)
from gossipsim.base.graph import Graph
from gossipsim.base.keys import broadcast
from gossipsim.base.seeds import Seeds
from gossipsim.base.shares import floor_share
from gossipsim.base.words import listed, span
from gossipsim.engines.driver import run_on
from gossipsim.engines.trial import Trial
from gossipsim.inputs.dataset import Dataset
from gossipsim.inputs.topologies import Generated
from gossipsim.metrics.columns import COLUMNS, NO_MEASURES, TESTS, columns_of
from gossipsim.network.clock import Replay
from gossipsim.network.faults import Faults, Lying, NewReading
from gossipsim.network.protocols.acting import machine_of
from gossipsim.problems.custom import CustomProblem
from gossipsim.problems.problem import BaseProblem
from gossipsim.rules.declining import DECLINED, may_decline
from gossipsim.rules.parameters import BATCH
from gossipsim.rules.precision import has_floats
from gossipsim.rules.program import Program
from gossipsim.rules.rule import Style
from gossipsim.rules.running import RunningRule
from gossipsim.scenario.algorithms import Algorithm
from gossipsim.scenario.case import Case
from gossipsim.scenario.estimate import Estimate

_TRIED_ROUNDS = 10
_MAINS = ("network", "radio", "mains")


def checked(case: Case, estimate: Estimate) -> Case:
    """The case with all its notes. Raises if it cannot run, or makes the job too large."""
    with under("data"):
        data = case.data(0)
    for radio in (each.network.radio for one in case.algorithms for each in one.variants):
        if radio and len({*case.graph.find(radio.mains or (), *_MAINS)}) == case.graph.size:
            raise InputError("leaves no node with a battery", *_MAINS)
    _try_first_trial(case, data)
    estimate.add_case(case, data)
    sources = (
        *(_notes_on_range, _notes_on_keys, _notes_on_lies),
        *(_ignored_readings, _unequal_weights, _notes_on_judging),
    )
    return replace(case, notes=(*case.notes, *(note for notes in sources for note in notes(case))))


def _notes_on_keys(case: Case) -> Iterator[str]:
    """Keys that will not do what their user may expect."""
    network, algorithms, nodes = case.settings.network, case.algorithms, case.graph.size
    if isinstance(network.clock, Replay):
        if (case.stop.ticks or 0) > (meetings := len(network.clock.meetings)):
            yield f"The run ends with the clock's {counted(meetings, 'meeting')}."
        if any(one.rule.style is Style.ROUNDS for one in algorithms):
            yield "Rules in rounds do not follow the clock's meetings, only its interval."
    if network.quiet and (loud := [one.label for one in algorithms if not one.rule.can_be_quiet]):
        yield f"`quiet` is for gossip at ticks, so it does not apply to {some(loud)}."
    radios = [radio for one in algorithms for each in one.variants if (radio := each.network.radio)]
    yield from dict.fromkeys(note for radio in radios for note in radio.notes())
    if any(radio.acks for radio in radios) and not case.graph.outward.all():
        yield "No acknowledgement can return over a one-way link, so its frames use every retry."
    if any(one.rule.every_tick for one in algorithms):
        yield (
            "subgradient needs a network-wide tick count, so it runs only under the instant "
            "protocol; local-subgradient is the form that a device could run."
        )
    if case.stop.settle is False:
        yield "With `settle: false`, an exchange open at the stop may look like a leak."
    outliers = case.settings.data.contamination
    if outliers and outliers.fraction and not floor_share(outliers.fraction, nodes):
        yield f"{outliers.fraction:g} of {nodes} nodes is less than one, so there are no outliers."


def _notes_on_range(case: Case) -> Iterator[str]:
    graph = case.graph
    if graph.changes is None:
        return
    trials = (case.trial(one, 0, case.data(0)) for one in case.algorithms)
    end = max(trial.expected_end() for trial in trials)
    if end > 1.01 * (last := graph.changes.last_time):
        yield f"The contacts end at {last:,.10g} s, and nobody is in range after that."
    unfit = [one.label for one in case.algorithms if "made for a fixed graph" in one.rule.traits]
    if unfit:
        yield f"On a graph that changes, {some(unfit)} may end far off or diverge."
    if last < math.inf and case.given is not None and case.given.later is not None:
        yield "The log and the contacts each count their times from their own first row."
    if (groups := graph.groups_until(end)) is not None and groups.any():
        sizes = np.bincount(groups)
        apart = [quoted(graph.ids[k]) for k in np.flatnonzero(groups != sizes.argmax()).data]
        yield (
            f"{f'{case.label}: up' if case.values else 'Up'} to the stop, the links never join "
            f"{some(apart, 4)} to the largest group of nodes, so not every reading can reach every "
            f"node. There are {len(sizes):,} groups, of sizes {some(sorted(sizes, reverse=True))}."
        )


def _ignored_readings(case: Case) -> Iterator[str]:
    for one in case.algorithms:
        if (
            "ignores new readings" in one.rule.traits
            and case.trial(one, 0, case.data(0)).answer_moves
        ):
            yield f"{one.label} ignores new readings, and goes on to the answer for the first ones."


def _unequal_weights(case: Case) -> Iterator[str]:
    labels: dict[str, list[str]] = defaultdict(list)
    for one in case.algorithms:
        if "steps at each meeting" in one.rule.traits and (how := _unequal_meetings(case, one)):
            labels[how].append(one.label)
    for how, alike in labels.items():
        yield f"With {listed(alike)}, each node is weighted by how often it meets. Here {how}."


def _unequal_meetings(case: Case, algorithm: Algorithm) -> str | None:
    graph, network = case.graph, algorithm.network
    if graph.changes is not None:
        return "the graph changes, so the nodes may meet unequally often"
    rates = network.clock.link_rates(graph, case.seeds(0))
    meetings = np.bincount(graph.sources, rates + rates[graph.reverse])
    if meetings.max() > 1.01 * meetings.min():
        shares = meetings / meetings.mean()
        return f"the nodes meet {span(shares)} times as often as the average node"
    unequal = any(fault.kind not in ("lying", "reading") for fault in network.faults)
    if unequal or case.link_facts is not None or network.quiet or network.radio:
        return "the network may let some nodes meet more often than others"
    return None


def _notes_on_judging(case: Case) -> Iterator[str]:
    """Also refuses a measure that the run will not have."""
    measure, network = case.settings.measure, case.settings.network
    own = [metric.name for metric in case.algorithms[0].metrics]
    known = [name for name in (*own, *COLUMNS, *TESTS) if name not in NO_MEASURES]
    if measure.by is not None and measure.by not in known:
        cause = f"no column or metric {quoted(measure.by)}; {suggestion(measure.by, known)}"
        raise InputError(cause, "measure", "by")
    for problem in (one.problem for one in case.algorithms):
        if not problem.has_answer:
            _require_a_judge(measure.by, problem, own)
            if (
                measure.by not in (*own, *TESTS, "disagreement")
                and "target" in measure.model_fields_set
            ):
                raise InputError("with no problem, it needs a metric in `by`", "measure", "target")
            if measure.over == "worst":
                raise InputError("`worst` needs a problem with a central answer", "measure", "over")
    if network.radio is None and measure.lifetime_days:
        raise InputError("needs `network.radio`", "measure", "lifetime_days")
    of_radios = [column.name for column in columns_of("energy") if column.name not in own]
    if network.radio is None and measure.by in of_radios:
        raise InputError(f"{measure.by} needs `network.radio`", "measure", "by")
    has_queue = network.radio or network.uplink
    if measure.by == "queue_most" and measure.by not in own and not has_queue:
        raise InputError("queue_most needs `network.radio` or `network.uplink`", "measure", "by")
    if measure.by in TESTS and case.data(0).held_out is None:
        raise InputError(
            f"{measure.by} needs rows that are held out: `data.holdout`", "measure", "by"
        )
    if measure.by in own and not measure.better:
        yield f"Lower {measure.by} is taken to be better; if not, set `measure.better: higher`."
    every = [each for one in case.algorithms for each in one.variants]
    if case.stop.time is None and any(one.network.clock != every[0].network.clock for one in every):
        yield "The clocks differ, so a slower one gets more time; a `stop` in `time` prevents that."


def _require_a_judge(by: str | None, problem: BaseProblem, own: list[str]) -> None:
    """No error is there to go by. For a problem a cost will not do, as idling costs least."""
    if not isinstance(problem, CustomProblem):
        if by not in own and (by not in COLUMNS or not COLUMNS[by].is_cost or "target" in by):
            choices = some([*own, "a cost such as bytes"])
            cause = f"with no problem, this key must name what to judge by: {choices}"
            raise InputError(cause, "measure", "by")
        return
    judges = [*own, *["test_accuracy"] * (problem.definition.classify is not None)]
    if by not in (*judges, "disagreement"):
        hint = "give the problem a `classify`, or add a Metric under `measure.metrics`"
        raise InputError(
            f"{problem.kind} has no central answer, so `measure.by` must name a metric to judge "
            f"it by{f': {some(judges)}' if judges else f'; {hint}'}",
            *(("measure", "by") if by else ("problem",)),
        )


def _notes_on_lies(case: Case) -> Iterator[str]:
    faults = case.settings.network.faults
    if any(fault.kind == "lying" for fault in faults):
        data = case.data(0)
        programs = {
            one.label: [case.trial(each, 0, data).program for each in one.variants]
            for one in case.algorithms
        }
        yield from notes_on_lies(faults, programs)


def _try_first_trial(case: Case, data: Dataset) -> None:
    """Whatever does not fit the graph or the data shows here, and not in a worker."""
    network, graph, seeds = case.settings.network, case.graph, case.seeds(0)
    for place, algorithm in enumerate(case.algorithms):
        own = case.settings.algorithms[place].problem is not None
        with under(*(("algorithms", place) if own else ()), "problem"):
            algorithm.problem.check(data)
            algorithm.problem.with_model(data, seeds)
        rule = algorithm.rule
        if BATCH in algorithm.settings.keys() - rule.parameters.keys() and data.features is None:
            raise InputError("needs data with rows of features", "algorithms", place, BATCH)
        if rule.needs_one_reading and data.several_readings:
            cause = "needs one reading a node; asyl-admm takes several"
            raise InputError(f"{rule.name} {cause}", "algorithms", place)
        if unfit := _unfit_for_graph(case.trial(algorithm, 0, data)):
            raise InputError(f"{rule.name} {unfit}", "algorithms", place)
    with under("network", "clock"):
        network.clock.node_rates(graph, seeds)
        if isinstance(network.clock, Replay):
            network.clock.links(graph)
    for place, algorithm in enumerate(case.algorithms):
        with under("algorithms", place, "clock"):
            for one in algorithm.variants:
                if one.network.clock is not network.clock:
                    one.network.clock.node_rates(graph, seeds)
    check_faults(network.faults, graph, data, seeds)
    for place, algorithm in enumerate(case.algorithms):
        if may_decline(algorithm.rule):
            with under("algorithms", place):
                _require_offers(case.trial(algorithm, 0, data))


def _require_offers(trial: Trial) -> None:
    """Most rules that decline do so soon. One that does so later fails its trial."""
    opening = trial.opening(_TRIED_ROUNDS * trial.program.graph.usual_edges, points=1)
    try:
        with trial.program.repeatable(), np.errstate(all="ignore"):
            run_on("actors", opening, lambda snapshots: None)
    except (Exception, SystemExit) as error:  # the trial will report any other
        if error.args == (DECLINED,):
            raise InputError(describe_failure(error).replace("ValueError: ", "")) from None


def _unfit_for_graph(trial: Trial) -> str | None:
    rule, network = trial.program.rule, trial.network
    if trial.reaches_anyone and network.radio is not None:
        return "reaches anyone, which a radio cannot"
    if trial.program.graph.one_way:
        if rule.needs_replies or rule.style is Style.PAIRS:
            return (
                "needs replies, which a directed graph cannot carry; push-sum and sync-push-sum "
                "need none"
            )
        loses = set(network.impairments()) - {"latency", "bandwidth", "uplink", "duplicate"}
        harmless = all(fault.kind in ("lying", "reading") for fault in network.faults)
        if rule.style is Style.ROUNDS and not network.deadline and (loses or not harmless):
            return "needs a `deadline` here, as a directed graph cannot ask again for what is lost"
    if trial.graph_changes and rule.needs_fixed_graph:
        return "needs the same neighbours throughout, which a changing graph does not give"
    return None


def check_faults(faults: Sequence[Faults], graph: Graph, data: Dataset, seeds: Seeds) -> None:
    dead, lying = np.zeros((2, graph.size), bool)
    for number, fault in enumerate(faults):
        with under("network", "faults", number):
            chosen = fault.choose(graph, seeds.of_fault(number))
            if isinstance(fault, NewReading):
                if data.rows is not None:
                    raise InputError("needs one reading a node")
                broadcast(fault.value, data.dimension, "value")
            elif fault.kind in ("death", "wake"):
                dead[chosen] = fault.kind == "death"
            elif fault.kind == "lying":
                lying[chosen] = True
            if (dead | lying).all() or (fault.kind == "partition" and len(chosen) == graph.size):
                raise InputError("strikes every node; leave some out")


def repeated_graphs(cases: list[Case]) -> Iterator[str]:
    """A seed whose graph is not connected gives way to the next, which may be swept as well."""
    topologies = {
        case.graph: case.settings.topology
        for case in cases
        if isinstance(case.settings.topology, Generated)
    }
    if len({topology.seed for topology in topologies.values()}) < 2:
        return
    seeds: dict[tuple[str, bytes], set[int]] = {}
    for graph, topology in topologies.items():
        other_keys = topology.model_dump_json(exclude={"seed"})
        seeds.setdefault((other_keys, _digest(graph)), set()).add(topology.seed)
    for alike in seeds.values():
        if len(alike) > 1:
            yield (
                f"Topology seeds {some(sorted(alike))} give the same graph, "
                "so their cases are not independent samples."
            )


def _digest(graph: Graph) -> bytes:
    positions = b"" if graph.positions is None else graph.positions.tobytes()
    return hashlib.sha256(graph.edges.tobytes() + positions).digest()


_SAMPLED_NODES = 20  # a user's rule may send different fields from different nodes

Programs = Mapping[str, Sequence[Program]]  # by label; a tuned algorithm has several
Sent = Mapping[str, list[str] | None]  # by label


def notes_on_lies(faults: Sequence[Faults], programs: Programs) -> Iterator[str]:
    """Also refuses a field that no algorithm sends."""
    ratios = {label: ratio for label, own in programs.items() if (ratio := own[0].rule.ratio)}
    for number, fault in enumerate(faults):
        if isinstance(fault, Lying) and (fault.fields or ratios):
            sent = {label: fields_sent(own) for label, own in programs.items()}
            with under("network", "faults", number, "fields"):
                yield from _misses(fault.fields, sent)
            yield from _false_weights(fault.fields, sent, ratios)


def fields_sent(programs: Sequence[Program]) -> list[str] | None:
    """Those that hold floats. None if a user's rule does not show its first messages."""
    found: dict[str, bool] = {}
    for program in programs:
        if program.rule.style is Style.ACTOR:
            return list(machine_of(program.rule).float_fields) or None
        for index in range(1 if program.built_in else min(program.graph.size, _SAMPLED_NODES)):
            try:
                with program.repeatable():
                    rule = RunningRule(program, index)
                    messages = [rule.example_message(), rule.follow_up()]
            except Exception:  # the trial will meet this too, and report it
                return None
            for message in filter(None, messages):
                for name, value in vars(message).items():
                    found[name] = found.get(name) or has_floats(value)
    return [name for name in found if found[name]] if found else None


def _misses(fields: list[str] | None, sent: Sent) -> Iterator[str]:
    if fields is None:
        return
    known = {label: names for label, names in sent.items() if names is not None}
    sends = {label: f"{label} sends {some(names, 12) or 'none'}" for label, names in known.items()}
    for place, name in enumerate(fields):
        if known == sent and not any(name in names for names in known.values()):
            choices = "; ".join(sends.values())
            raise InputError(f"no algorithm sends floats called {quoted(name)}; {choices}", place)
    for label, names in known.items():
        if names and set(names).isdisjoint(fields):
            yield (
                f"The liars' `fields` ({some(fields)}) leave all the messages of {label} true, "
                f"so it meets no lie; {sends[label]}."
            )


def _false_weights(
    fields: list[str] | None, sent: Sent, ratios: Mapping[str, tuple[str, str]]
) -> Iterator[str]:
    both = [label for label in ratios if fields is None or set(ratios[label]) <= set(fields)]
    if both:
        weights = {ratios[label][1] for label in both}
        altered = fields or dict.fromkeys(name for names in sent.values() for name in names or ())
        others = ", ".join(name for name in altered if name not in weights)
        yield (
            f"In {some(both)}, the liars falsify the weight w along with the value v. Only v/w "
            "counts, so v = w is a claim of 1, however large both are. To leave the weight true, "
            f"give the fault `fields: [{others}]`."
        )
