"""The scenario's JSON Schema, for editors."""

import math
from typing import Any

from gossipsim.algorithms.catalog import catalog
from gossipsim.rules.parameters import AUTO, AUTOMATIC, BATCH, BATCH_SIZE, Parameter, declare
from gossipsim.scenario.algorithms import NETWORK_KEYS
from gossipsim.scenario.settings import Settings


def scenario_schema() -> dict[str, Any]:
    schema = Settings.model_json_schema()
    schema["properties"]["sweep"] = {
        "description": "Dotted keys, each with a list of values; every combination is run.",
        "type": "object",
        "additionalProperties": {"type": "array", "minItems": 1},
    }
    algorithm = schema["$defs"]["AlgorithmEntry"]
    algorithm["properties"]["kind"] |= {"enum": [*catalog(), "file"]}
    network = schema["$defs"]["Network"]["properties"]
    # An algorithm's own may be a part of the network's, and may hold lists to tune.
    own = {key: {"anyOf": [network[key], {"type": "object"}]} for key in NETWORK_KEYS}
    shared = dict.fromkeys(algorithm["properties"], True) | own
    algorithm["allOf"] = [
        {
            "if": {"properties": {"kind": {"const": name}}},
            "then": {
                "properties": shared | _parameters(name),
                "additionalProperties": False,
            },
        }
        for name in catalog()
    ]
    entry = {"anyOf": [{"$ref": "#/$defs/AlgorithmEntry"}, {"enum": list(catalog())}]}
    schema["properties"]["algorithms"]["items"] = entry
    # A sweep may supply what a section lacks, so only without one is anything required.
    strict = {
        "required": [key for key in schema.pop("required") if key != "data"],
        "if": {"properties": {"problem": {"enum": ["none", {"kind": "none"}]}}},
        "else": {"required": ["data"]},
    }
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return {
        **dialect,
        **schema,
        "title": "gossipsim scenario",
        "if": {"required": ["sweep"]},
        "else": strict,
    }


def _parameters(name: str) -> dict[str, Any]:
    choices: dict[str, list[dict[str, Any]]] = {}
    for rule in catalog()[name]:
        for key, parameter in declare(rule.parameters).items():
            known = choices.setdefault(key, [])
            known += [form for form in _forms(parameter) if form not in known]
    found: dict[str, Any] = {
        key: {"anyOf": [*forms, _tuned(forms)]} for key, forms in choices.items()
    }
    if any({"gradient", "descend"}.intersection(rule.solves) for rule in catalog()[name]):
        forms = [*_forms(BATCH_SIZE)[:1], {"type": "null"}]
        found[BATCH] = {"anyOf": [*forms, _tuned(forms)]}
    if variants := dict.fromkeys(rule.variant for rule in catalog()[name] if rule.variant):
        found["rule"] = {"enum": list(variants)}
    return found


def _tuned(forms: list[dict[str, Any]]) -> dict[str, Any]:
    plain = [form for form in forms if form.get("type") == "number" or "const" in form]
    values = {"type": "array", "items": {"anyOf": plain}, "minItems": 2, "uniqueItems": True}
    return {
        "type": "object",
        "properties": {"tune": values},
        "required": ["tune"],
        "additionalProperties": False,
    }


def _forms(parameter: Parameter) -> list[dict[str, Any]]:
    if parameter is AUTOMATIC:
        return [{"const": AUTO}]
    bounds = {"exclusiveMinimum": parameter.above, "exclusiveMaximum": parameter.below}
    number = {"type": "number", **{k: v for k, v in bounds.items() if math.isfinite(v)}}
    never = [{"type": "null"}] if parameter.default == math.inf else []
    return [number, {"$ref": "#/$defs/Range"}, *never]
