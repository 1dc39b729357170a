"""Whether a trial can run on the compiled engine, and if not, why."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gossipsim.base.errors import describe_failure, printable, shorten
from gossipsim.engines.compiled.structs import pack
from gossipsim.engines.trial import Trial
from gossipsim.experiment.cross_check import Witness, difference
from gossipsim.rules.records import GIVEN
from gossipsim.rules.running import RunningRule

_TICKS = 300


def obstacle(trial: Trial) -> str | None:
    """What rules it out in the scenario. This loads no compiler."""
    program = trial.program
    if lacking := trial.only_for_actors:
        return f"only the actors have the {lacking}"
    if program.rule.random:
        return "compiled code cannot draw from node.rng"
    if any(fault.kind == "lying" for fault in trial.network.faults) or program.precision:
        with suppress(Exception):  # a rule that cannot start says so when it is rehearsed
            sent = vars(RunningRule(program, 0).example_message()).values()
            if any(getattr(one, "dtype", "") in (np.float16, np.float32) for one in sent):
                return "compiled code can apply lies and `precision` only to 64-bit floats"
    rows = program.data.rows
    if rows is not None and rows.min() < rows.max() and not program.built_in:
        return "your own code compiles only if all nodes have equally many rows"
    return None


def rehearse(trial: Trial) -> str | None:
    """Compile the rule. For users' code, say why that fails or differs from the actors."""
    # It gets a stop of its own, since the plain loop for rounds cannot be left in mid-run.
    schedule = trial.opening(_TICKS, points=1).schedule
    short = replace(trial, schedule=replace(schedule, end=float(schedule.marks[-1])))
    if trial.program.built_in:
        Witness.of(short, "compiled")
        return None
    try:
        if hazard := _first_hazard(trial):
            return printable(hazard)
        # Compiled first: code that could crash this process, such as os._exit, does not compile.
        compiled = Witness.of(short, "compiled")
        differs = difference(Witness.of(short, "actors"), compiled, 1e-7)
    except Exception as error:
        return _why(error)
    return differs and f"compiled, it gives other numbers than in Python ({differs}); is it random?"


def _first_hazard(trial: Trial) -> str | None:
    from gossipsim.engines.compiled.numba_internals.hazards import hazards

    program, packed = trial.program, pack(trial.program)
    rule = program.rule
    layouts = packed.layouts
    vectors = {name for layout in layouts for name in layout.names or () if layout[name].shape}
    hooks = (
        rule.offer,
        rule.absorb,
        rule.observe,
        rule.new_reading,
        *(rule.send, rule.receive, rule.tick),
        *program.problem.steps().values(),
    )
    return next(
        hazards(hooks, rule.send or rule.offer, vectors, {*GIVEN, *program.constants}), None
    )


def _why(error: Exception) -> str:
    """The heart of numba's long message: the cause, and the line of the user's file."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    if not type(error).__module__.startswith("numba"):
        return describe_failure(error)
    lines = (line.strip() for line in text.splitlines())
    cause = next((line for line in lines if line and not line.startswith("Failed in")), "")
    places = re.findall(r'File "([^"]+)", line (\d+)', text)
    place = f" at {places[0][0]}:{places[0][1]}" if places else ""
    return printable(f"numba cannot compile it{place} ({shorten(cause, 160)})")
