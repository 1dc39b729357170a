"""Which engine runs each algorithm, and how long that may take."""

from dataclasses import dataclass
from typing import Literal

from gossipsim.base.errors import InputError, quoted
from gossipsim.engines.trial import Trial
from gossipsim.experiment import rehearsal
from gossipsim.experiment.tasks import Job, Task
from gossipsim.results.trial_result import Engine

EngineRequest = Literal["auto", "actors", "compiled"]

# Rough costs, only for choosing an engine and a number of workers.
_TICK_SECONDS = {"actors": 2e-5, "compiled": 1e-7}
_TRIAL_SECONDS = 5e-3
_WORTH_COMPILING = 2.0  # seconds on the actor engine, for one rule


@dataclass
class Choices:
    engines: dict[tuple[int, int], Engine]  # by case and algorithm
    seconds: dict[tuple[int, int], float]  # of one trial
    notes: list[str]


def choose_engines(job: Job, trials: int, request: EngineRequest) -> Choices:
    firsts = {
        (c, a): job.trial(Task(c, a, 0))
        for c, case in enumerate(job.cases)
        for a in range(len(case.algorithms))
    }
    work: dict[object, float] = {}
    for first in firsts.values():
        rule = first.program.rule
        work[rule] = work.get(rule, 0) + trials * _seconds(first, "actors")
    choices, rehearsed = Choices({}, {}, []), dict[object, str | None]()
    for (c, a), first in firsts.items():
        program, choices.engines[c, a] = first.program, "actors"
        if request == "compiled" or (request == "auto" and work[program.rule] > _WORTH_COMPILING):
            label, why = job.cases[c].algorithms[a].label, rehearsal.obstacle(first)
            if why is None:
                # Compiling here also fills the cache, so that workers do not each do it.
                code: tuple[object, ...] = (
                    program.rule,
                    *program.problem.steps().values(),
                    program.data.dimension,
                )
                code += () if program.built_in else tuple(program.constants.values())
                if code not in rehearsed:
                    rehearsed[code] = rehearsal.rehearse(first)
                if why := rehearsed[code]:
                    choices.notes.append(f"{label} ran on the actor engine: {why}.")
            if why and request == "compiled":
                cause = f"the compiled engine cannot run {quoted(label)}: {why}"
                raise InputError(f"{cause}; use --engine auto or actors")
            choices.engines[c, a] = "actors" if why else "compiled"
        choices.seconds[c, a] = _seconds(first, choices.engines[c, a])
    return choices


def _seconds(trial: Trial, engine: str) -> float:
    graph, everyone = trial.program.graph, trial.program.rule.every_tick is not None
    per_tick = _TICK_SECONDS[engine] * (1 + everyone * graph.size / 30)
    return _TRIAL_SECONDS * (1 + graph.size / 100) + trial.expected_ticks() * per_tick
