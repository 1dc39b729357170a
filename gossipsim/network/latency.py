"""How long a message takes. Each one draws its own delay, so they may overtake each other."""

import math
from collections.abc import Callable
from functools import partial
from random import Random
from statistics import NormalDist
from typing import Annotated, Literal, Self

from pydantic import model_validator

from gossipsim.base.keys import KIND, Model, Seconds, by_kind, key

Delay = float | Callable[[], float]
_RARELY = 1e-3  # the share of messages that may take longer than `slow`


class LatencyModel(Model):
    def delay(self, rng: Random, length: float) -> Delay:
        """The delay on a link of this length, or a function that draws it."""
        raise NotImplementedError

    def slow(self, length: float) -> float:
        """A delay that is seldom exceeded, for setting time-outs."""
        raise NotImplementedError


class Constant(LatencyModel):
    """The same for every message. A bare number means this."""

    kind: Literal["constant"] = "constant"
    value: Seconds = key("Seconds.")

    def delay(self, rng: Random, length: float) -> Delay:
        return self.value

    def slow(self, length: float) -> float:
        return self.value


class Uniform(LatencyModel):
    """Evenly spread between two ends."""

    kind: Literal["uniform"] = "uniform"
    low: Seconds = key("The shortest, in seconds.")
    high: Seconds = key("The longest.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        return self.require_order("low", "high")

    def delay(self, rng: Random, length: float) -> Delay:
        return partial(rng.uniform, self.low, self.high)

    def slow(self, length: float) -> float:
        return self.high


class Exponential(LatencyModel):
    """Mostly short, and now and then long."""

    kind: Literal["exponential"] = "exponential"
    mean: float = key("The mean, in seconds.", ge=1e-12, le=1e9)

    def delay(self, rng: Random, length: float) -> Delay:
        return partial(rng.expovariate, 1 / self.mean)

    def slow(self, length: float) -> float:
        return -self.mean * math.log(_RARELY)


class LogNormal(LatencyModel):
    """With a heavy tail."""

    kind: Literal["log-normal"] = "log-normal"
    median: float = key("The median, in seconds.", ge=1e-12, le=1e9)
    sigma: float = key("The standard deviation of its logarithm.", 0.5, ge=0, le=5)

    def delay(self, rng: Random, length: float) -> Delay:
        return partial(rng.lognormvariate, math.log(self.median), self.sigma)

    def slow(self, length: float) -> float:
        return self.median * math.exp(self.sigma * NormalDist().inv_cdf(1 - _RARELY))


class Distance(LatencyModel):
    """base + length/speed, for a topology with positions."""

    kind: Literal["distance"] = "distance"
    speed: float = key("In the positions' unit, or kilometres, per second.", ge=1e-9)
    base: Seconds = key("Seconds added to every message.", 0.0)

    def delay(self, rng: Random, length: float) -> Delay:
        return self.slow(length)

    def slow(self, length: float) -> float:
        return self.base + length / self.speed


Latencies = Constant | Uniform | Exponential | LogNormal | Distance
AnyLatency = Annotated[Latencies, KIND, by_kind(Latencies)]
