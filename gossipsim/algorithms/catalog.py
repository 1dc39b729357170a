"""The built-in rules."""

import importlib
import pkgutil
from functools import cache

from gossipsim import algorithms
from gossipsim.rules.rule import Rule


@cache
def catalog() -> dict[str, list[Rule]]:
    """Rules by name. Several share a name where a method differs from problem to problem."""
    rules: dict[str, list[Rule]] = {}
    for file in pkgutil.iter_modules(algorithms.__path__):
        module = importlib.import_module(f"{algorithms.__name__}.{file.name}")
        for rule in vars(module).values():
            if isinstance(rule, Rule) and rule not in rules.setdefault(rule.name, []):
                rules[rule.name].append(rule)
    return dict(sorted(rules.items()))
