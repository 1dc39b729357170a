"""Which engine runs each algorithm, and which of them the actors check."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from gossipsim.base.errors import InputError, quoted, some
from gossipsim.base.vectors import LONG
from gossipsim.engines.driver import Engine
from gossipsim.engines.trial import Trial
from gossipsim.experiment import cross_check
from gossipsim.experiment.tasks import Job, Progress, Task
from gossipsim.rules.rule import Style

_MICROSECOND = 1e-6
_PROTOCOL_MICROSECONDS = {"instant": 12, "push-pull": 12, "reliable": 25}  # a tick, on the actors
_RANGE_MICROSECONDS = 1
_COMPILED_SPEED_UP = 50
_NUMBER_MICROSECONDS = {"actors": 0.002, "compiled": 0.003}  # for each one in a vector
_RADIO_SLOW_DOWN = 2


class Cost(NamedTuple):
    """Rough seconds on a modest machine, only for choosing an engine and a number of workers."""

    fixed: float  # for building the nodes, and measuring them
    per_tick: float

    def of(self, ticks: float) -> float:
        return self.fixed + self.per_tick * ticks


def cost(trial: Trial, engine: Engine) -> Cost:
    program = trial.program
    graph, data, rule = program.graph, program.data, program.rule
    # A user's rule pays for each call to numpy; a built-in one, for each coordinate if it has few.
    size = data.model_size
    vector = (0.4 * size if size < LONG else 20) if program.built_in else 6
    rows = 0 if data.rows is None else min(float(data.rows.mean()), program.batch or math.inf)
    vectors = 3 * (1 + rows * data.dimension / size)
    records = graph.size
    if rule.per_neighbour:
        partners = graph.link_count
        if graph.degrees.min() < graph.degrees.max():
            partners = (graph.degrees[graph.targets] / graph.degrees[graph.sources]).sum()
        vectors += (graph.link_count + partners) / graph.size / 2  # the mean degree in a meeting
        records += graph.link_count
    if rule.every_tick is not None:
        vectors += 2 * graph.size
    per_tick = _PROTOCOL_MICROSECONDS[trial.protocol] + vectors * vector
    if engine == "compiled":
        per_tick /= _COMPILED_SPEED_UP
    per_tick += vectors * size * _NUMBER_MICROSECONDS[engine]
    if rule.style is Style.ONE_WAY:
        per_tick *= program.fanout if rule.to == "one" else float(program.degrees.mean()) / 2
    if (changes := graph.changes) is not None:
        ticks = graph.usual_edges if changes.by_round else float(trial.rates.sum())
        per_tick += _RANGE_MICROSECONDS * changes.pace / ticks
    if trial.network.radio is not None:
        per_tick *= _RADIO_SLOW_DOWN
    measuring = len(trial.schedule.marks) * (3 * graph.size + records * vector)
    building = 3000 + 15 * graph.size
    if engine == "actors":
        building += 4 * graph.usual_edges + 5 * records
    else:
        measuring /= _COMPILED_SPEED_UP
    return Cost((building + measuring) * _MICROSECOND, per_tick * _MICROSECOND)


EngineRequest = Literal["auto", "actors", "compiled"]

Run = tuple[int, int]  # the numbers of a case and an algorithm

# In the rough seconds of `Cost`.
_WORTH_A_RULE = 0.5  # that compiling one more rule must save
_WORTH_COMPILING = 1.2  # that compiling must save in all
_ONE_OPENING, _ALL_OPENINGS = 2.5, 10.0  # that the actors may spend on checking

# The actors run the opening of a first trial again, for the replay and as a check.
_FEWEST_TICKS, _MOST_TICKS = 500, 50_000
_UNCHECKED_TICKS = 5_000  # keeps the replay a small part of a compiled run


@dataclass
class Choices:
    engines: dict[Run, Engine]
    opening_ticks: float = _MOST_TICKS
    checked: list[Run] = field(default_factory=list)
    note_if_agreed: str = ""
    seconds: dict[Run, float] = field(default_factory=dict)  # of one trial
    notes: list[str] = field(default_factory=list)


def choose_engines(
    job: Job,
    trials: int,
    request: EngineRequest,
    further: Mapping[Run, float] | None = None,
    progress: Progress = lambda what, done, total: None,
) -> Choices:
    """`further` counts trials beyond `trials` that the same compiled code would serve."""
    firsts = first_trials(job)
    labels = {(c, a): job.cases[c].algorithms[a].label for c, a in firsts}
    choices, rehearsed = Choices(dict.fromkeys(firsts, "actors")), dict[object, str | None]()
    wanted = to_compile(firsts, trials, request, further or {})
    for done, run in enumerate(wanted):
        progress("Compiling, which is slow only once", done, len(wanted))
        if (why := _obstacle(firsts[run], rehearsed)) is None:
            choices.engines[run] = "compiled"
        elif request == "compiled":
            cause = f"the compiled engine cannot run {quoted(labels[run])}: {why}"
            raise InputError(f"{cause}; use --engine auto or actors")
        else:
            choices.notes.append(f"{labels[run]} ran on the actor engine: {why}.")
    compiled = [run for run in firsts if choices.engines[run] == "compiled"]
    choices.checked = [run for run in compiled if request == "auto" and firsts[run].needs_events]
    checked = [firsts[run] for run in choices.checked]
    choices.opening_ticks = _opening_ticks(checked, trials)
    if len(checked) < len(compiled):
        choices.opening_ticks = min(choices.opening_ticks, _UNCHECKED_TICKS)
    if checked:
        names = list(dict.fromkeys(labels[run] for run in choices.checked))
        whose = "" if len(checked) == len(firsts) else f" of {some(names)}"
        part = cross_check.describe(checked, choices.opening_ticks)
        choices.note_if_agreed = (
            f"The compiled engine ran the trials{whose}; the actors repeated {part}, and agree."
        )
    for run, first in firsts.items():
        choices.seconds[run] = cost(first, choices.engines[run]).of(first.expected_ticks())
    return choices


def first_trials(job: Job) -> dict[Run, Trial]:
    return {
        (c, a): job.trial(Task(c, a, 0))
        for c, case in enumerate(job.cases)
        for a in range(len(case.algorithms))
    }


def to_compile(
    firsts: dict[Run, Trial], trials: int, request: EngineRequest, further: Mapping[Run, float]
) -> list[Run]:
    """Those that are tried on the compiled engine. This loads no compiler."""
    if request != "auto":
        return list(firsts) if request == "compiled" else []
    compilable = {run: first for run, first in firsts.items() if not first.only_for_actors}
    return _worth_compiling(compilable, trials, further)


def _worth_compiling(
    firsts: dict[Run, Trial], trials: int, further: Mapping[Run, float]
) -> list[Run]:
    opening = _opening_ticks([first for first in firsts.values() if first.needs_events], trials)
    saved: dict[object, float] = defaultdict(float)
    for run, first in firsts.items():
        ticks, slow, fast = first.expected_ticks(), cost(first, "actors"), cost(first, "compiled")
        checking = slow.per_tick * min(ticks, opening) if first.needs_events else 0
        saved[first.program.rule] += (trials + further.get(run, 0)) * (
            slow.of(ticks) - fast.of(ticks)
        ) - checking
    rules = [rule for rule, seconds in saved.items() if seconds > _WORTH_A_RULE]
    if sum(saved[rule] for rule in rules) < _WORTH_COMPILING:
        return []
    return [run for run, first in firsts.items() if first.program.rule in rules]


def _opening_ticks(checked: list[Trial], trials: int) -> float:
    """Checking takes about as long as the trials that it checks, within fixed bounds."""
    if not checked:
        return _MOST_TICKS
    compiled = trials * sum(cost(one, "compiled").of(one.expected_ticks()) for one in checked)
    in_all = min(max(compiled, _ONE_OPENING), _ALL_OPENINGS)
    per_tick = [cost(trial, "actors").per_tick for trial in checked]
    affordable = min(_ONE_OPENING / max(per_tick), in_all / sum(per_tick))
    return min(max(round(affordable, -2), _FEWEST_TICKS), _MOST_TICKS)


def _obstacle(first: Trial, rehearsed: dict[object, str | None]) -> str | None:
    """Why it cannot be compiled. Compiling here fills the cache, so workers do not each do it."""
    program = first.program
    if why := cross_check.obstacle(first):
        return why
    import numba

    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return "NUMBA_DISABLE_JIT has turned the compiler off"
    code = (
        *(program.rule, *program.problem.steps().values(), program.data.model_size),
        program.random,
        first.needs_events and first.machine,
        *(() if program.built_in else program.constants.values()),
        # To time a message, the actors start one node more, which shifts the global draws.
        not program.built_in and first.network.bandwidth is None,
    )
    if code not in rehearsed:
        rehearsed[code] = cross_check.rehearse(cross_check.within_reach(first))
    return rehearsed[code]
