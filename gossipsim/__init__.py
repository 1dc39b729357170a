"""A discrete-event simulator for gossip algorithms. The names here are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gossipsim.version import __version__

if TYPE_CHECKING:
    from gossipsim.api import Results, Scenario, run
    from gossipsim.base.errors import InputError
    from gossipsim.metrics.custom import Metric
    from gossipsim.problems.custom import Problem
    from gossipsim.problems.problem import descend, gradient, prox
    from gossipsim.results.table import Table
    from gossipsim.rules.actor import Actor
    from gossipsim.rules.parameters import Parameter
    from gossipsim.rules.rule import Rule

__all__ = [
    "Actor",
    "InputError",
    "Metric",
    "Parameter",
    "Problem",
    "Results",
    "Rule",
    "Scenario",
    "Table",
    "__version__",
    "descend",
    "gradient",
    "prox",
    "run",
]

# Imported on first use, so that `gossipsim --help` loads none of them.
_HOMES = {
    "rules.actor": ("Actor",),
    "rules.rule": ("Rule",),
    "api": ("Results", "Scenario", "run"),
    "base.errors": ("InputError",),
    "rules.parameters": ("Parameter",),
    "results.table": ("Table",),
    "metrics.custom": ("Metric",),
    "problems.custom": ("Problem",),
    "problems.problem": ("descend", "gradient", "prox"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"{__name__}.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
