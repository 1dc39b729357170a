"""The parameters of rules, of actors and of users' problems."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Final, cast

from gossipsim.base.errors import InputError, quoted, suggestion
from gossipsim.base.keys import Range
from gossipsim.base.limits import MAGNITUDE
from gossipsim.base.seeds import Seeds
from gossipsim.rules.records import GIVEN

# Names that a scenario's entry or a node already has a use for.
_TAKEN = GIVEN | {"kind", "label", "path", "name", "protocol", "problem", "prox", "descend", "rng"}

AUTO: Final = "auto"
BATCH: Final = "batch"  # a key of every rule that takes gradients

Value = float | str | bool | list[Any]
Setting = Value | Range

_PLAIN = {bool: "true or false", str: "text", list: "a list"}  # the kinds that are no numbers


@dataclass(frozen=True)
class Parameter:
    """A setting of a `Rule`, an `Actor` or a `Problem`, with its default and its bounds.

    Args:
        default: The value if the scenario gives none. With a pair `(low, high)`, each trial draws
            a value uniformly from that range. With `"auto"`, a scenario may give a number, and a
            node has the parameter only if it does. If the default is other text, a flag or a list,
            the scenario's value must be of the same kind.
        above: The value must be greater than this.
        below: The value must be less than this.
        whole: The value must be a whole number.
        least: The value must be this or greater.
    """

    default: Value | tuple[float, float]
    above: float = -math.inf
    below: float = math.inf
    whole: bool = False
    least: float = -math.inf

    def check(self, given: Any, name: str) -> Setting:
        if isinstance(given, str) and given == self.default == AUTO:
            return AUTO
        if not is_numeric(self):
            if type(given) is not type(self.default) or not _is_plain(given):
                kind = _PLAIN[type(self.default)]
                kind += " of numbers, text, flags or lists" * (type(self.default) is list)
                raise InputError(f"must be {kind}, not {quoted(given)}", name)
            return cast(Value, given)
        if isinstance(given, Range):
            given = given.model_dump()
        ranged = isinstance(given, dict) and set(given) == {"uniform"}
        values: Any = given["uniform"] if ranged else [given]
        if not isinstance(values, list) or len(values) != 1 + ranged:
            raise InputError("a range is {uniform: [low, high]}", name)
        for value in values:
            if not _is_number(value):
                cause = f"must be a number or {{uniform: [low, high]}}, not {quoted(value)}"
                raise InputError(cause, name)
            if self.whole and (ranged or value % 1):
                raise InputError("must be a whole number", name)
            if abs(value) > MAGNITUDE:
                raise InputError("is past the limit of ±1e100", name)
            if value < self.least:
                raise InputError(f"must be at least {self.least:g}, not {value:g}", name)
            if not self.above < value < self.below:
                side = (
                    f"greater than {self.above:g}"
                    if value <= self.above
                    else f"below {self.below:g}"
                )
                raise InputError(f"must be {side}, not {value:g}", name)
        if not ranged:
            return (
                int(given)
                if self.whole
                or (isinstance(self.default, Integral) and isinstance(given, Integral))
                else float(given)
            )
        if values[0] > values[1]:
            raise InputError("the lower end must come first", name)
        return Range(uniform=[float(value) for value in values])


@dataclass(frozen=True)
class _Automatic(Parameter):
    def check(self, given: Any, name: str) -> Setting:
        if given != AUTO:
            cause = f"must be a number, {{uniform: [low, high]}} or auto, not {quoted(given)}"
            raise InputError(cause, name)
        return AUTO


BATCH_SIZE = Parameter(1, above=0, below=2**31, whole=True)

# Declares a parameter that the nodes tune themselves. A scenario picks such a rule with `auto`.
AUTOMATIC = _Automatic(math.nan)


def automatic(parameters: Mapping[str, Parameter | Value]) -> set[str]:
    return {name for name, parameter in parameters.items() if parameter is AUTOMATIC}


def is_numeric(parameter: Parameter) -> bool:
    return type(parameter.default) not in _PLAIN or parameter.default == AUTO


def _is_plain(value: Any) -> bool:
    if type(value) is list:
        return all(map(_is_plain, value))
    return type(value) in _PLAIN or (_is_number(value) and abs(value) <= MAGNITUDE)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and value == value


def declare(parameters: Mapping[str, Parameter | Value]) -> dict[str, Parameter]:
    for name in parameters:
        if name in _TAKEN or not name.isidentifier():
            raise ValueError(f"a parameter cannot be called {quoted(name)}")
    return {
        name: value if isinstance(value, Parameter) else Parameter(value)
        for name, value in parameters.items()
    }


def settle(declared: Mapping[str, Parameter], given: Mapping[str, Any]) -> dict[str, Setting]:
    """Check the scenario's values, and fill in the defaults."""
    for name in given:
        if name not in declared:
            raise InputError(f"unknown key; {suggestion(name, [*declared, 'label'])}", name)
    settings = {}
    for name, parameter in declared.items():
        default = parameter.default
        fallback = {"uniform": list(default)} if isinstance(default, tuple) else default
        settings[name] = parameter.check(given.get(name, fallback), name)
    return settings


def draw(
    settings: Mapping[str, Setting], declared: Mapping[str, Parameter], seeds: Seeds
) -> dict[str, Any]:
    """One trial's values. The range picks the stream, so equal ranges get equal draws.

    An automatic parameter has no value: it is part of the nodes' state.
    """
    return {
        name: float(value.draw(seeds.stream(f"parameter {value.uniform}")))
        if isinstance(value, Range)
        else value
        for name, value in settings.items()
        if value != AUTO or not is_numeric(declared[name])
    }
