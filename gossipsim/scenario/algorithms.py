"""From a scenario's `algorithms` and `problem` to rules that are known to fit."""

import copy
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from gossipsim.algorithms.catalog import catalog
from gossipsim.base import limits
from gossipsim.base.errors import InputError, quoted, some, suggestion, under
from gossipsim.base.fingerprint import fingerprint
from gossipsim.base.keys import Model, Range
from gossipsim.metrics.custom import Metric
from gossipsim.network.clock import Replay
from gossipsim.network.settings import Network, ProtocolName
from gossipsim.problems.custom import CustomProblem, Problem
from gossipsim.problems.problem import BaseProblem, descend_by_gradient
from gossipsim.rules import parameters
from gossipsim.rules.parameters import BATCH
from gossipsim.rules.rule import ANY_ANSWER, ANY_PROBLEM, Rule, Style
from gossipsim.scenario.settings import (
    AlgorithmEntry,
    OwnMetrics,
    OwnProblem,
    spelled_out,
    validate,
)
from gossipsim.scenario.sweep import assign
from gossipsim.usercode.loading import CodeFile, OwnCode, OwnObject

# The keys of the network that an algorithm may set for itself. Of a section, it may set a part.
SECTIONS = ("clock", "radio")
NETWORK_KEYS = ("deadline", "precision", "quiet", *SECTIONS)

TUNING_TRIALS = 5
FIRST_TUNING_TRIAL = limits.TRIALS  # no compared trial has so high a number, or so its seeds
_MOST_CANDIDATES = 200  # of one algorithm


@dataclass(frozen=True, eq=False)
class Algorithm:
    """One entry of `algorithms`, resolved."""

    label: str
    rule: Rule
    settings: dict[str, parameters.Setting]
    problem: BaseProblem
    protocol: ProtocolName
    network: Network  # the scenario's, with this entry's own `NETWORK_KEYS`
    filled: dict[str, Any]  # the entry with its defaults
    origins: dict[OwnObject, CodeFile] = field(default_factory=dict)  # of code from files
    metrics: tuple[Metric, ...] = ()  # the user's own
    # An entry with `{tune: [...]}` has these, and runs as the first until it has been tuned.
    candidates: tuple["Algorithm", ...] = ()
    tuned: dict[str, Any] = field(default_factory=dict)  # what this candidate tries, by dotted key

    @property
    def variants(self) -> tuple["Algorithm", ...]:
        """All that it may run as."""
        return self.candidates or (self,)

    def changed(self, **fields: Any) -> "Algorithm":
        candidates = tuple(replace(one, **fields) for one in self.candidates)
        return replace(self, candidates=candidates, **fields)

    def own_code(self) -> list[OwnObject]:
        own: list[OwnObject] = [] if self.rule.built_in else [self.rule]
        own += self.metrics
        return [*own, self.problem.definition] if isinstance(self.problem, CustomProblem) else own

    def code_digest(self) -> str | None:
        """Of objects passed from Python. Other code is known by its source or its version."""
        passed = [one for one in self.own_code() if one not in self.origins]
        # The parameters' values are compared as part of the scenario.
        parts = [vars(one) | {"parameters": None} for one in passed]
        return fingerprint(parts) if parts else None


def filled_in(model: Model) -> dict[str, Any]:
    """A section with its defaults, each `kind` first."""

    def tidy(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: tidy(value[key]) for key in sorted(value, key=lambda key: key != "kind")}
        return [tidy(entry) for entry in value] if isinstance(value, list) else value

    return tidy(model.model_dump(exclude_none=True))


def resolve_problem(given: BaseProblem | OwnProblem, code: OwnCode) -> tuple[BaseProblem, dict]:
    if isinstance(given, BaseProblem):
        return given, filled_in(given)
    definition = code.find(Problem, given.path, given.name)
    declared = parameters.declare(definition.parameters)
    values = parameters.settle(declared, given.model_extra or {})
    for name, value in values.items():
        if isinstance(value, Range | str) and parameters.is_numeric(declared[name]):
            raise InputError(
                "must be a number and not a range, since all algorithms solve the same problem",
                name,
            )
    problem = CustomProblem(kind=definition.name, definition=definition, values=values)
    return problem, filled_in(given) | values


def resolve_metrics(entries: list[OwnMetrics], code: OwnCode) -> tuple[Metric, ...]:
    found: dict[str, Metric] = {}
    for place, entry in enumerate(entries):
        with under(place):
            names: list[str | None] = [entry.name]
            if entry.path and not entry.name:
                names = [*code.defined(Metric, entry.path)]
            for metric in (code.find(Metric, entry.path, name) for name in names):
                if found.setdefault(metric.name, metric) is not metric:
                    raise InputError(f"two metrics are called {quoted(metric.name)}")
    return tuple(found.values())


def fits(rule: Rule, problem: BaseProblem) -> bool:
    answered = [ANY_ANSWER] * problem.has_answer
    return not {ANY_PROBLEM, *answered, problem.kind, *problem.steps()}.isdisjoint(rule.solves)


def resolve(
    entry: AlgorithmEntry, problem: BaseProblem, network: Network, code: OwnCode
) -> Algorithm:
    given = entry.model_extra or {}
    if not (lists := dict(_lists_to_tune(given))):
        return _resolve_fixed(entry, problem, network, code)
    candidates = []
    for combination in product(*lists.values()):
        values = dict(zip(lists, combination))
        own = entry.model_copy(update=with_values(given, values))
        one = _resolve_fixed(own, problem, network, code)
        for name in values.keys() - one.settings.keys():
            if name.partition(".")[0] not in NETWORK_KEYS:
                raise InputError("cannot be tuned; sweep this key", name)
        tuned = {name: one.settings.get(name, value) for name, value in values.items()}
        candidates.append(replace(one, tuned=tuned))
    # `auto` picks another rule, whose defaults may differ.
    varied = {name.partition(".")[0] for name in lists}
    filled = {
        key: given[key] if key in varied else value
        for key, value in candidates[0].filled.items()
        if key in varied or all(one.filled.get(key) == value for one in candidates)
    }
    return replace(candidates[0], filled=filled, candidates=tuple(candidates))


def count_candidates(entries: list[AlgorithmEntry]) -> int:
    """How many combinations of values these algorithms would tune. None of them is built."""
    total = 0
    for place, entry in enumerate(entries):
        with under("algorithms", place):
            if lists := dict(_lists_to_tune(entry.model_extra or {})):
                count = math.prod(map(len, lists.values()))
                limits.require_at_most(count, _MOST_CANDIDATES, "combinations of values to tune")
                total += count
    return total


def with_values(entry: dict[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    entry = copy.deepcopy(entry)
    for dotted, value in values.items():
        assign(entry, dotted, value)
    return entry


def _lists_to_tune(given: Mapping[str, Any], *place: str) -> Iterator[tuple[str, list[Any]]]:
    """Each `{tune: [...]}`, by its dotted key."""
    for name, setting in given.items():
        if not isinstance(setting, dict):
            continue
        if "tune" not in setting:
            yield from _lists_to_tune(setting, *place, name)
            continue
        values, key = setting["tune"], (*place, name)
        if len(setting) > 1 or not isinstance(values, list) or len(values) < 2:
            raise InputError("to tune it, list two or more values: {tune: [0.1, 1, 10]}", *key)
        limits.require_at_most(len(values), _MOST_CANDIDATES, "values to tune", *key)
        for number, value in enumerate(values):
            if not isinstance(value, int | float | str | list):
                raise InputError(f"a value to tune cannot be {quoted(value)}", *key)
            if value in values[:number]:
                raise InputError(f"lists {quoted(value)} twice", *key)
        yield ".".join(key), values


def _resolve_fixed(
    entry: AlgorithmEntry, problem: BaseProblem, network: Network, code: OwnCode
) -> Algorithm:
    filled, given = filled_in(entry), dict(entry.model_extra or {})
    if entry.problem is not None:
        with under("problem"):
            problem, filled["problem"] = resolve_problem(entry.problem, code)
    rule = _choose_rule(entry, problem, given, code)
    network = _with_own_keys(network, rule, given)
    settings = _settle(rule, problem, given)
    if shared := settings.keys() & problem.constants().keys():
        raise InputError(f"the rule and the problem both have a parameter {quoted(min(shared))}")
    protocol = entry.protocol or network.default_protocol()
    if rule.every_tick is not None and protocol != "instant":
        raise InputError(
            f"{rule.name} needs a network-wide tick count, so it runs only under the instant "
            "protocol; use local-subgradient, or give this entry `protocol: instant`"
        )
    filled |= {
        "label": entry.label or rule.name,
        **({"rule": rule.variant} if rule.variant else {}),
    }
    filled |= {k: v.model_dump() if isinstance(v, Range) else v for k, v in settings.items()}
    return Algorithm(
        filled["label"], rule, settings, problem, protocol, network, filled, code.origins
    )


def _settle(
    rule: Rule, problem: BaseProblem, given: dict[str, Any]
) -> dict[str, parameters.Setting]:
    """The rule's parameters, and the size of its batches if the entry gives one."""
    declared = parameters.declare(rule.parameters)
    if BATCH in declared:
        return parameters.settle(declared, given)
    descends = "descend" in rule.solves and problem.steps().get("descend") is descend_by_gradient
    if descends or ("gradient" in rule.solves and "gradient" in problem.steps()):
        declared[BATCH] = parameters.BATCH_SIZE
    elif given.get(BATCH) is not None:
        cause = f"is for rules that solve through `gradient`, which {rule.name} on {problem.kind}"
        raise InputError(f"{cause} does not", BATCH)
    if given.get(BATCH) is not None:
        return parameters.settle(declared, given)
    given.pop(BATCH, None)
    settings = parameters.settle(declared, given)
    return {name: settings[name] for name in rule.parameters}


def _with_own_keys(network: Network, rule: Rule, given: dict[str, Any]) -> Network:
    """Takes the network's keys out of `given`, unless the rule has a parameter of that name."""
    own = {
        key: given.pop(key) for key in NETWORK_KEYS if key in given and key not in rule.parameters
    }
    for key in own.keys() & SECTIONS:
        own[key] = _laid_over(getattr(network, key), own[key], key)
    if own:
        checked = validate(own, Network)
        network = network.model_copy(update={key: getattr(checked, key) for key in own})
    if own.get("deadline") and rule.style is not Style.ROUNDS:
        raise InputError(f"is for rules in rounds, which {rule.name} is not", "deadline")
    if own.get("quiet") and not rule.can_be_quiet:
        raise InputError(f"is for rules that gossip at their ticks, not for {rule.name}", "quiet")
    if network.deadline and rule.needs_every_message:
        raise InputError(f"{rule.name} needs every message, so its rounds can have no deadline")
    return network


def _laid_over(section: Model | None, own: Any, key: str) -> Any:
    """The network's clock or radio, with the keys that an algorithm sets."""
    if section is None or isinstance(section, Replay):
        needed = (
            "a radio under `network`" if section is None else "a network whose clocks have a rate"
        )
        raise InputError(f"needs {needed}, whose settings it changes", key)
    shared, own = section.model_dump(exclude_none=True), spelled_out(own)
    if not isinstance(own, dict) or own.get("kind") == "replay":
        raise InputError(f"must hold the keys of `network.{key}` that are to differ", key)
    if key == "radio" and own.get("kind", shared["kind"]) != shared["kind"]:  # another chip
        kept = ("battery_mah", "check_interval", "acks", "strobe")
        shared = {name: shared[name] for name in kept if name in shared}
    return shared | own


def told_apart(algorithms: list[Algorithm], entries: list[AlgorithmEntry]) -> list[Algorithm]:
    """A user's rule with no label, beside a built-in one of its name, is called "name (own)"."""
    ours = {one.label for one, entry in zip(algorithms, entries) if entry.kind == one.label}
    found: list[Algorithm] = []
    for place, (one, entry) in enumerate(zip(algorithms, entries)):
        if entry.kind == "file" and entry.label is None and one.label in ours:
            label = f"{one.label} (own)"
            one = one.changed(label=label, filled=one.filled | {"label": label})
        if any(one.label == earlier.label for earlier in found):
            cause = f"two are called {quoted(one.label)}; give one a `label`"
            raise InputError(cause, "algorithms", place)
        found.append(one)
    return found


def _choose_rule(
    entry: AlgorithmEntry, problem: BaseProblem, given: dict[str, Any], code: OwnCode
) -> Rule:
    if entry.kind == "file":
        rules = [own := code.find(Rule, entry.path, entry.name)]
        if own.collects:  # a built-in baseline under another name
            rules = [replace(catalog()[own.collects][0], name=own.name, parameters=own.parameters)]
    elif entry.kind not in catalog():
        hint = suggestion(entry.kind, catalog())
        if entry.kind.endswith(".py") or entry.path:
            hint = "for a rule of your own, write {kind: file, path: rule.py}"
        raise InputError(f"unknown algorithm {quoted(entry.kind)}; {hint}", "kind")
    elif entry.path or entry.name:
        cause = "goes with `kind: file`; to name a run, use `label`"
        raise InputError(cause, "path" if entry.path else "name")
    else:
        rules = catalog()[entry.kind]
    if not (fitting := [rule for rule in rules if fits(rule, problem)]):
        others = [name for name, own in catalog().items() if any(fits(one, problem) for one in own)]
        raise InputError(
            f"{rules[0].name} does not solve {problem.kind}; these do: {some(others, 12)}"
        )
    variants = dict.fromkeys(rule.variant for rule in fitting if rule.variant)
    if variants and "rule" in given:
        if (variant := str(given.pop("rule"))) not in variants:
            raise InputError(f"for {problem.kind}, {suggestion(variant, variants)}", "rule")
        fitting = [rule for rule in fitting if rule.variant == variant]
    return _by_keys(_by_auto(fitting, given, problem), given)


def _by_auto(rules: list[Rule], given: dict[str, Any], problem: BaseProblem) -> list[Rule]:
    """The rules that tune by themselves just the parameters that are given as `auto`."""
    tunable = {name for rule in rules for name in parameters.automatic(rule.parameters)}
    declared = parameters.declare(rules[0].parameters)
    allowed = tunable | {name for name in declared if isinstance(declared[name].default, str)}
    for name, value in given.items():
        if isinstance(value, str) and value == parameters.AUTO and name not in allowed:
            offered = _where_auto_applies()
            if name in offered or name in rules[0].parameters:
                variant = f" by {rules[0].variant}" if rules[0].variant else ""
                places = "; ".join(f"`{key}: auto` is for {text}" for key, text in offered.items())
                cause = f"cannot be auto for {rules[0].name}{variant} on {problem.kind}; {places}"
                raise InputError(cause, name)
    # Any text counts, so that a misspelt `auto` is told about the right spelling.
    asked = {name for name in tunable if isinstance(given.get(name), str)}
    return [rule for rule in rules if parameters.automatic(rule.parameters) == asked] or rules


def _where_auto_applies() -> dict[str, str]:
    """By parameter, the algorithms and problems in words."""
    found: dict[str, dict[str, list[str]]] = {}
    for rules in catalog().values():
        for rule in rules:
            name = f"{rule.name} by {rule.variant}" if rule.variant else rule.name
            for key in parameters.automatic(rule.parameters):
                names = found.setdefault(key, {}).setdefault(", ".join(rule.solves), [])
                if name not in names:
                    names.append(name)
    return {
        key: ", and ".join(f"{' and '.join(names)} ({kinds})" for kinds, names in groups.items())
        for key, groups in found.items()
    }


def _by_keys(rules: list[Rule], given: dict[str, Any]) -> Rule:
    """The first rule that takes every key; or else the fullest, which can best name a wrong key."""
    for name in {name for rule in rules for name in rule.parameters} - rules[0].parameters.keys():
        if name in given and given[name] is None:  # a key that may be left out may also be null
            del given[name]
    for rule in rules:
        if given.keys() <= {*rule.parameters, *NETWORK_KEYS}:
            return rule
    return max(rules, key=lambda rule: len(rule.parameters))
