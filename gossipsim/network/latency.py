"""How long a message takes. Each one draws its own delay, so they may overtake each other."""

import math
from statistics import NormalDist
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from gossipsim.base.arrays import Floats
from gossipsim.base.keys import KIND, Model, Seconds, by_kind, key

_RARELY = 1e-3  # the share of messages that may take longer than `slow`


class LatencyModel(Model):
    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        raise NotImplementedError

    def slow(self) -> float:
        """A delay that is seldom exceeded, for setting time-outs."""
        raise NotImplementedError


class Constant(LatencyModel):
    """The same for every message. A bare number means this."""

    kind: Literal["constant"] = "constant"
    value: Seconds = key("Seconds.")

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return np.full(size, self.value, float)

    def slow(self) -> float:
        return self.value


class Uniform(LatencyModel):
    """Evenly spread between two ends."""

    kind: Literal["uniform"] = "uniform"
    low: Seconds = key("The shortest, in seconds.")
    high: Seconds = key("The longest.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        return self.require_order("low", "high")

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.uniform(self.low, self.high, size)

    def slow(self) -> float:
        return self.high


class Exponential(LatencyModel):
    """Mostly short, and now and then long."""

    kind: Literal["exponential"] = "exponential"
    mean: float = key("The mean, in seconds.", ge=1e-12, le=1e9)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.exponential(self.mean, size)

    def slow(self) -> float:
        return -self.mean * math.log(_RARELY)


class LogNormal(LatencyModel):
    """Mostly near the median, and now and then many times as long."""

    kind: Literal["log-normal"] = "log-normal"
    median: float = key("The median, in seconds.", ge=1e-12, le=1e9)
    sigma: float = key("The standard deviation of its logarithm.", 0.5, ge=0, le=5)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.lognormal(math.log(self.median), self.sigma, size)

    def slow(self) -> float:
        return self.median * math.exp(self.sigma * NormalDist().inv_cdf(1 - _RARELY))


class Distance(Model):
    """A message takes base + the link's length/speed. The nodes must have positions."""

    kind: Literal["distance"] = "distance"
    speed: float = key(
        "The distance covered in a second, in the positions' unit, or for degrees in kilometres.",
        ge=1e-9,
    )
    base: Seconds = key("Seconds added to every message.", 0.0)

    def over(self, lengths: Floats) -> Floats:
        return self.base + lengths / self.speed


Latencies = Constant | Uniform | Exponential | LogNormal | Distance
AnyLatency = Annotated[Latencies, KIND, by_kind(Latencies)]
