"""YAML 1.2 as plain values, with the line of every key."""

import io
import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode

from gossipsim.base import limits
from gossipsim.base.errors import InputError, Key, quoted, shorten

_TOO_DEEP = f"nesting deeper than {limits.SCENARIO_DEPTH} is past the limit"
_TAG = "tag:yaml.org,2002:"
_TEXT_TAGS = ("str", "timestamp", "value", "merge")  # a date is text in YAML 1.2's core schema


@dataclass
class Document:
    tree: Any
    name: str = "scenario"
    lines: dict[Key, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def parse(text: str, name: str) -> Document:
    yaml = YAML(typ="safe", pure=True)
    reader, depth = _Reader(yaml, Document(None, name)), 0
    for bracket in re.finditer(r"[][{}]", text):  # the parser is slow on thousands of open ones
        depth = max(depth + (1 if bracket[0] in "[{" else -1), 0)
        if depth > 5 * limits.SCENARIO_DEPTH:
            raise InputError(_TOO_DEEP, file=name, line=text.count("\n", 0, bracket.start()) + 1)
    try:
        with warnings.catch_warnings(action="ignore"):
            root = yaml.compose(text)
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


class _Reader:
    def __init__(self, yaml: YAML, document: Document) -> None:
        self.yaml, self.document = yaml, document
        self.room = limits.SCENARIO_VALUES
        self.line = 1  # of the top-level key being read

    def error(self, cause: str, node: Node | None = None) -> InputError:
        line = self.line if node is None else node.start_mark.line + 1
        return InputError(cause, file=self.document.name, line=line)

    def value(self, node: Node, path: Key) -> Any:
        self.room -= 1 + (len(node.value) // 100 if isinstance(node, ScalarNode) else 0)
        if self.room < 0:
            cause = f"more than {limits.SCENARIO_VALUES:,} values, with aliases expanded"
            raise self.error(f"{cause}, is past the limit")
        if len(path) > limits.SCENARIO_DEPTH:
            raise self.error(_TOO_DEEP)
        self.document.lines.setdefault(path, node.start_mark.line + 1)
        tag = str(node.tag).removeprefix(_TAG)
        if tag == "seq":
            return [self.value(item, (*path, index)) for index, item in enumerate(node.value)]
        if tag == "map" and isinstance(node, MappingNode):
            return self.mapping(node, path)
        if isinstance(node, ScalarNode) and tag in _TEXT_TAGS:
            return node.value
        if isinstance(node, ScalarNode) and tag in ("int", "float", "bool", "null"):
            try:
                return self.yaml.constructor.yaml_constructors[_TAG + tag](
                    self.yaml.constructor, node
                )
            except (ValueError, KeyError, IndexError):
                raise self.error(f"{quoted(node.value)} is not a valid {tag}", node) from None
        raise self.error(f"the tag {quoted(tag)} has no meaning here", node)

    def mapping(self, node: MappingNode, path: Key) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, ScalarNode):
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
    yaml, stream = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style, yaml.width = None, 100
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.representer.ignore_aliases = lambda data: True
    yaml.dump(tree, stream)
    return stream.getvalue()
