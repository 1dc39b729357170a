"""Runs a trial on the compiled engine. Importing this loads numba."""

from gossipsim.engines import driver
from gossipsim.engines.compiled import instant
from gossipsim.engines.compiled.world import CompiledWorld
from gossipsim.engines.trial import Measure, Trial
from gossipsim.metrics.tally import Tally


def run(trial: Trial, measure: Measure) -> Tally:
    if not trial.needs_events:
        return instant.run(trial, measure)
    return driver.run(CompiledWorld(trial), measure)
