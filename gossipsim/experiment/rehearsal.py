"""Whether a trial can run on the compiled engine, and if not, why."""

import re

import numpy as np

from gossipsim.base.errors import describe_failure, printable, shorten
from gossipsim.engines.actors import engine as actors
from gossipsim.engines.compiled import engine as compiled
from gossipsim.engines.compiled.structs import pack
from gossipsim.engines.trial import Trial
from gossipsim.metrics.meter import Snapshots
from gossipsim.rules.records import GIVEN

_TICKS = 300


def obstacle(trial: Trial) -> str | None:
    """What rules it out in the scenario. This loads no compiler."""
    program = trial.program
    if program.rule.random:
        return "it cannot draw from node.rng"
    rows = program.data.rows
    if rows is not None and rows.min() < rows.max() and not program.built_in:
        return "your own rule needs equally many rows at all nodes there"
    return None


def rehearse(trial: Trial) -> str | None:
    """Compile the rule. For users' code, say why that fails or differs from the actors."""
    short = trial.opening(_TICKS, points=1)
    if trial.program.built_in:
        compiled.run(short, lambda snapshots: None)
        return None
    results = []
    try:
        if hazard := _first_hazard(trial):
            return printable(hazard)
        for engine in (actors, compiled):
            seen: list[Snapshots] = []
            with np.errstate(all="ignore"):
                held = engine.run(short, seen.append).state_bytes
            results.append(
                np.r_[seen[-1].readings["estimate"][-1].ravel(), seen[-1].counters[-1], held]
            )
    except Exception as error:
        return _why(error)
    one, other = results
    same = len(one) == len(other) and np.allclose(one, other, 1e-7, 1e-9, equal_nan=True)
    return None if same else "compiled, it gives other numbers than in Python; does it draw any?"


def _first_hazard(trial: Trial) -> str | None:
    from gossipsim.engines.compiled.numba_internals.hazards import hazards

    program, packed = trial.program, pack(trial.program)
    rule = program.rule
    layouts = (packed.nodes.dtype, packed.links.dtype, packed.offer, packed.reading)
    vectors = {name for layout in layouts for name in layout.names or () if layout[name].shape}
    hooks = (rule.offer, rule.absorb, rule.observe, *program.problem.steps().values())
    return next(hazards(hooks, rule.offer, vectors, {*GIVEN, *program.constants}), None)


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
