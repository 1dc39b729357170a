"""Runs a trial on the actor engine, which takes every scenario."""

from gossipsim.engines import driver
from gossipsim.engines.actors.world import ActorWorld
from gossipsim.engines.trial import Measure, Trial
from gossipsim.metrics.tally import Tally


def run(trial: Trial, measure: Measure) -> Tally:
    return driver.run(ActorWorld(trial), measure)
