"""The base class and the value types of scenario keys."""

from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from gossipsim.base.errors import InputError, quoted, suggestion
from gossipsim.base.limits import MAGNITUDE


class KeyProblem(ValueError):
    """Raised by a validator to blame one key of its model."""

    def __init__(self, cause: str, *key: str | int) -> None:
        super().__init__(cause)
        self.key = key


class Model(BaseModel):
    """A section of a scenario: strict about types, and closed to unknown keys."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, dict) and cls.model_config["extra"] == "forbid":
            for name in given:
                if name not in cls.model_fields:
                    raise KeyProblem(f"unknown key; {suggestion(name, cls.model_fields)}", name)
        return given

    def require_one_of(self, *names: str) -> Self:
        if sum(getattr(self, name) is not None for name in names) != 1:
            raise KeyProblem(f"give exactly one of {', '.join(names)}")
        return self

    def require_order(self, lower: str, upper: str) -> Self:
        low, high = getattr(self, lower), getattr(self, upper)
        if high is not None and high < low:
            raise KeyProblem(f"must not be below {lower} ({low:g})", upper)
        return self


def key(description: str, default: Any = ..., **bounds: Any) -> Any:
    """A scenario key. The description goes to the JSON Schema and the reference page."""
    return Field(default, description=description, **bounds)


def kinds_of(union: Any) -> dict[str, type[Model]]:
    """Of two models with one kind, the first."""
    kinds: dict[str, type[Model]] = {}
    for model in get_args(union):
        kinds.setdefault(model.model_fields["kind"].default, model)
    return kinds


def by_kind(union: Any, default: str | None = None) -> BeforeValidator:
    """Let `kind` choose among the models of a union; a name alone takes that model's defaults."""
    kinds = kinds_of(union)

    def choose(given: Any) -> Any:
        if isinstance(given, str) and given[:1].isdigit():
            raise KeyProblem(
                f"{quoted(given)} is not a known kind; if it is a number, write it with no "
                "unit or quotes"
            )
        given = {"kind": given} if isinstance(given, str) else given
        if not isinstance(given, dict):
            return given
        kind = given.get("kind", default)
        if kind is None:
            raise KeyProblem(f"needs a kind: {', '.join(kinds)}")
        if not isinstance(kind, str) or kind not in kinds:
            raise KeyProblem(f"unknown kind {quoted(kind)}; {suggestion(kind, kinds)}", "kind")
        return {**given, "kind": kind}

    names: Any = Literal[tuple(kinds)]
    return BeforeValidator(choose, json_schema_input_type=union | names)


KIND = Field(discriminator="kind")


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _node_id(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _text(value: Any) -> Any:
    return str(value) if type(value) in (int, float) else value


Whole = Annotated[int, BeforeValidator(_whole)]  # so that `ticks: 1e5` works
Number = Annotated[float, Field(ge=-MAGNITUDE, le=MAGNITUDE)]
Positive = Annotated[float, Field(gt=0, le=MAGNITUDE)]
NonNegative = Annotated[float, Field(ge=0, le=MAGNITUDE)]
Probability = Annotated[float, Field(ge=0, le=1)]
Seconds = Annotated[float, Field(ge=0, le=1e9)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]
Text = Annotated[
    str,
    Field(min_length=1, max_length=200),
    BeforeValidator(_text, json_schema_input_type=str | float),
]
NodeId = Annotated[
    str,
    Field(min_length=1, max_length=200),
    BeforeValidator(_node_id, json_schema_input_type=str | int),
]
NodePair = Annotated[list[NodeId], Field(min_length=2, max_length=2)]
FilePath = Annotated[str, Field(min_length=1, max_length=1000)]


class Range(Model):
    """A number drawn at random."""

    uniform: list[Number] = key("The lowest and the highest value.", min_length=2, max_length=2)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.uniform[0] > self.uniform[1]:
            raise KeyProblem("the lower end must come first", "uniform")
        return self

    def draw(self, rng: np.random.Generator, size: int | None = None) -> Any:
        return rng.uniform(self.uniform[0], self.uniform[1], size)


def broadcast(value: float | list[float], dimension: int, name: str) -> Any:
    """A key that is one number for all coordinates, or one number for each."""
    if isinstance(value, list) and len(value) != dimension:
        raise InputError(f"has {len(value)} numbers, but the data has {dimension} a node", name)
    return np.asarray(value, float)
