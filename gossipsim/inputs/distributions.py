"""Distributions of points, for clean data and for outliers alike."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gossipsim.base.arrays import Floats
from gossipsim.base.errors import InputError
from gossipsim.base.keys import KeyProblem, Model, NonNegative, Number, Positive, broadcast, key

_LENGTH = Field(min_length=1)
Coordinates = Number | Annotated[list[Number], _LENGTH]


class Distribution(Model):
    def sample(self, count: int, dimension: int, rng: np.random.Generator) -> Floats:
        raise NotImplementedError

    def implied_dimension(self) -> int:
        return max((len(value) for _, value in self if isinstance(value, list)), default=1)


class Normal(Distribution):
    kind: Literal["normal"] = "normal"
    mean: Coordinates = key("A number, or a list for vectors.", 0.0)
    std: NonNegative | Annotated[list[NonNegative], _LENGTH] | None = key(
        "The standard deviation; by default 1.", None
    )
    covariance: list[list[Number]] | None = key("A matrix, in place of `std`.", None, min_length=1)

    @model_validator(mode="after")
    def _valid_covariance(self) -> Self:
        if self.covariance is None:
            return self
        if self.std is not None:
            raise KeyProblem("give std or covariance, not both", "covariance")
        if any(len(row) != len(self.covariance) for row in self.covariance):
            raise KeyProblem("must be a square matrix", "covariance")
        matrix = np.array(self.covariance)
        if not np.allclose(matrix, matrix.T) or np.linalg.eigvalsh(matrix)[0] <= 0:
            raise KeyProblem("must be symmetric and positive definite", "covariance")
        return self

    def sample(self, count: int, dimension: int, rng: np.random.Generator) -> Floats:
        mean = broadcast(self.mean, dimension, "mean")
        noise = rng.standard_normal((count, dimension))
        if self.covariance is None:
            return mean + noise * broadcast(1.0 if self.std is None else self.std, dimension, "std")
        if len(self.covariance) != dimension:
            raise InputError(f"must be {dimension} × {dimension}, like the data", "covariance")
        return mean + noise @ np.linalg.cholesky(self.covariance).T


class Cauchy(Distribution):
    kind: Literal["cauchy"] = "cauchy"
    location: Coordinates = key("The median: a number, or a list for vectors.", 0.0)
    scale: Positive = key("Half the distance between the quartiles.", 1.0)

    def sample(self, count: int, dimension: int, rng: np.random.Generator) -> Floats:
        location = broadcast(self.location, dimension, "location")
        return location + self.scale * rng.standard_cauchy((count, dimension))


class Uniform(Distribution):
    kind: Literal["uniform"] = "uniform"
    low: Coordinates = key("The lower end: a number, or a list for vectors.", 0.0)
    high: Coordinates = key("The upper end.", 1.0)

    def sample(self, count: int, dimension: int, rng: np.random.Generator) -> Floats:
        low, high = broadcast(self.low, dimension, "low"), broadcast(self.high, dimension, "high")
        if np.any(high < low):
            raise InputError("must not be below low", "high")
        return rng.uniform(low, high, (count, dimension))
