"""Writes a scenario as YAML that reads back the same, whatever its text and its size."""

import re
import unicodedata
from typing import Any

import yaml

from gossipsim.base import limits

# The first line of a scenario that is written out longer than a scenario file may be.
LONG_MARK = "# Written by gossipsim, so the limits on a scenario's size do not apply.\n"

_PLAIN = re.compile(r"(?!(true|false|null)\Z)[^\W\d_][\w./ -]*", re.I)
_LOST_IN_READING = re.compile("[\u200b\ufeff\ufffd]")

_Base: Any = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


class _Dumper(_Base):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_str(self, text: str) -> yaml.ScalarNode:
        style = None if _PLAIN.fullmatch(text) else '"'
        return self.represent_scalar("tag:yaml.org,2002:str", text, style)


_Dumper.add_representer(str, _Dumper.represent_str)


def to_yaml(tree: Any) -> str:
    text = _dump(tree, allow_unicode=True)
    # Reading a file tidies its characters, which must then be written as escapes.
    if _LOST_IN_READING.search(text) or not unicodedata.is_normalized("NFC", text):
        text = _dump(tree, allow_unicode=False)
    too_long = len(text.encode()) > limits.SCENARIO_BYTES or _values(tree) > limits.SCENARIO_VALUES
    return LONG_MARK + text if too_long else text


def _dump(tree: Any, allow_unicode: bool) -> str:
    style: dict[str, Any] = {"default_flow_style": None, "sort_keys": False, "width": 100}
    return yaml.dump(tree, Dumper=_Dumper, allow_unicode=allow_unicode, **style)


def _values(tree: Any) -> int:
    """As the reader counts them against its limit."""
    if isinstance(tree, dict | list):
        return 1 + sum(map(_values, tree.values() if isinstance(tree, dict) else tree))
    return 1 + len(str(tree)) // 100
