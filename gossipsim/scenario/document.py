"""YAML 1.2 as plain values, with the line of every key."""

import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.nodes import ScalarNode

from gossipsim.base import limits
from gossipsim.base.errors import InputError, Key, quoted, shorten
from gossipsim.scenario.to_yaml import to_yaml

_TOO_DEEP = f"nesting deeper than {limits.SCENARIO_DEPTH} is past the limit"
_LONG = 20_000  # characters, from which the faster parser is worth loading
_TAG = "tag:yaml.org,2002:"
_TEXT_TAGS = ("str", "timestamp", "value", "merge")  # a date is text in YAML 1.2's core schema


@dataclass
class Document:
    tree: Any
    name: str = "scenario"
    lines: dict[Key, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def parse(text: str, name: str, any_size: bool = False) -> Document:
    """With `any_size`, only aliases can take a text past the limit on values."""
    yaml = YAML(typ="safe", pure=True)
    room = limits.SCENARIO_VALUES + (len(text) if any_size else 0)
    reader = _Reader(yaml, Document(None, name), room)
    try:
        with warnings.catch_warnings(action="ignore"):
            root = _compose(yaml, text, name)
        reader.document.tree = None if root is None else reader.value(root, ())
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = mark.line + 1 if mark else text.count("\n", 0, getattr(error, "position", 0)) + 1
        cause = getattr(error, "problem", None) or str(error).partition("\n")[0]
        opened = getattr(error, "context_mark", None)
        if opened is not None and opened.line + 1 != line:
            cause += f" ({getattr(error, 'context', '')} from line {opened.line + 1})"
        if "'\\t'" in cause:
            cause = "indent with spaces, not tabs"
        raise InputError(f"not valid YAML: {shorten(cause, 200)}", file=name, line=line) from None
    except (RecursionError, AssertionError, ValueError):
        raise InputError("not valid YAML, or nested too deeply", file=name, line=1) from None
    return reader.document


def _compose(yaml: YAML, text: str, name: str) -> Any:
    if len(text) > _LONG:
        from gossipsim.scenario import long_yaml

        resolver = YAML(typ="safe", pure=True).resolver

        @cache
        def tag_of(plain: str) -> str:
            return str(resolver.resolve(ScalarNode, plain, (True, False)))

        if (root := long_yaml.compose(text, tag_of)) is not None:
            return root
    depth = 0
    for token in YAML(typ="safe", pure=True).scan(text) if _may_be_deep(text) else ():
        depth += {"[": 1, "{": 1, "]": -1, "}": -1}.get(token.id, 0)
        if depth > 5 * limits.SCENARIO_DEPTH:
            raise InputError(_TOO_DEEP, file=name, line=token.start_mark.line + 1)
    return yaml.compose(text)


def _may_be_deep(text: str) -> bool:
    """The parser is slow on thousands of open brackets, but those in quotes do no harm."""
    depth = 0
    for bracket in re.findall(r"[][{}]", text):
        depth = max(depth + (1 if bracket in "[{" else -1), 0)
        if depth > 5 * limits.SCENARIO_DEPTH:
            return True
    return False


class _Reader:
    """Takes the nodes of either parser, which say in `id` what they are."""

    def __init__(self, yaml: YAML, document: Document, room: int) -> None:
        self.yaml, self.document = yaml, document
        self.room, self.scalar = room, cache(self._construct)
        self.line = 1  # of the top-level key being read

    def _construct(self, tag: str, text: str) -> Any:
        constructor = self.yaml.constructor
        return constructor.yaml_constructors[_TAG + tag](constructor, ScalarNode(_TAG + tag, text))

    def error(self, cause: str, node: Any = None) -> InputError:
        line = self.line if node is None else node.start_mark.line + 1
        return InputError(cause, file=self.document.name, line=line)

    def value(self, node: Any, path: Key) -> Any:
        self.room -= 1 + (len(node.value) // 100 if node.id == "scalar" else 0)
        if self.room < 0:
            cause = f"more than {limits.SCENARIO_VALUES:,} values, with aliases expanded"
            raise self.error(f"{cause}, is past the limit")
        if len(path) > limits.SCENARIO_DEPTH:
            raise self.error(_TOO_DEEP)
        self.document.lines.setdefault(path, node.start_mark.line + 1)
        tag = str(node.tag).removeprefix(_TAG)
        if tag == "seq":
            return [self.value(item, (*path, index)) for index, item in enumerate(node.value)]
        if tag == "map" and node.id == "mapping":
            return self.mapping(node, path)
        if node.id == "scalar" and tag in _TEXT_TAGS:
            return node.value
        if node.id == "scalar" and tag in ("int", "float", "bool", "null"):
            try:
                return self.scalar(tag, node.value)
            except (ValueError, KeyError, IndexError):
                raise self.error(f"{quoted(node.value)} is not a valid {tag}", node) from None
        raise self.error(f"the tag {quoted(tag)} has no meaning here", node)

    def mapping(self, node: Any, path: Key) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key, value in node.value:
            if key.id != "scalar":
                raise self.error("a key must be plain text", key)
            name, line = key.value, key.start_mark.line + 1
            self.line = self.line if path else line
            if name in own:
                first = self.document.lines[(*path, name)]
                raise self.error(f"the key {quoted(name)} is repeated (first on line {first})", key)
            self.document.lines[(*path, name)] = line
            found = self.value(value, (*path, name))
            if name == "<<" and isinstance(found, dict):
                merged = found | merged
            else:
                own[name] = found
        return merged | own


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` from the command line, with each value read as YAML."""
    found = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"expected KEY=VALUE, not {quoted(assignment)}", file="--set")
        try:
            found[key.strip()] = parse(value, "--set").tree
        except InputError as error:
            raise InputError(error.cause, key, file="--set") from None
    return found


def dump(tree: Any) -> str:
    return to_yaml(tree)
