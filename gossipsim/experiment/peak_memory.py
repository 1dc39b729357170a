"""The memory that a run will take with one worker, on the engines that it will use."""

import warnings

from gossipsim.base import limits
from gossipsim.base.errors import InputWarning
from gossipsim.base.words import size
from gossipsim.experiment import cross_check
from gossipsim.experiment.engine_choice import EngineRequest, first_trials, to_compile
from gossipsim.experiment.tasks import Job
from gossipsim.scenario.estimate import COMPILER
from gossipsim.scenario.plan import Plan


def peak_memory(plan: Plan, request: EngineRequest) -> float:
    firsts, estimate = first_trials(Job(plan.cases)), plan.estimate
    tuning = {
        (c, a): len(plan.cases[c].algorithms[a].candidates) * plan.cases[c].tuning_trials
        for c, a in firsts
    }
    compiled = set(to_compile(firsts, plan.trials, request, tuning))
    on_actors = on_compiled = 0.0  # Python keeps what the actors took, so the two add up
    for (c, a), first in firsts.items():
        memory = estimate.trials[c][a]
        checked = not first.program.built_in or (request == "auto" and first.needs_events)
        if (c, a) in compiled:
            on_compiled = max(on_compiled, COMPILER + memory.compiled)
        if (c, a) not in compiled or (checked and not cross_check.piece_size(first.program.graph)):
            on_actors = max(on_actors, memory.actors)
    return estimate.held + on_actors + on_compiled


def warn_if_short_of_memory(plan: Plan, request: EngineRequest) -> None:
    trials = (one.actors + one.compiled for case in plan.estimate.trials for one in case)
    here, on_any_engine = limits.memory_here(), plan.estimate.held + COMPILER + max(trials)
    if on_any_engine > here and (needed := peak_memory(plan, request)) > here:
        cause = f"the job may need {size(needed)} of memory, and there is {size(here)} here"
        warnings.warn(cause, InputWarning, stacklevel=1)
