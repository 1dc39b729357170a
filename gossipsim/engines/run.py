"""Runs a trial on the engine that is asked for."""

from typing import Literal

from gossipsim.engines import driver
from gossipsim.engines.actors.radio_world import actor_world
from gossipsim.engines.trial import Measure, Trial
from gossipsim.metrics.tally import Tally

Engine = Literal["actors", "compiled"]


def run_on(engine: Engine, trial: Trial, measure: Measure) -> Tally:
    if engine == "actors":
        return driver.run(actor_world(trial), measure)
    from gossipsim.engines.compiled import instant  # these load numba
    from gossipsim.engines.compiled.world import CompiledWorld

    if trial.needs_events:
        return driver.run(CompiledWorld(trial), measure)
    return instant.run(trial, measure)
