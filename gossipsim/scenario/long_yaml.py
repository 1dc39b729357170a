"""Parses long YAML with libyaml, which is many times faster than ruamel.yaml but knows only 1.1."""

import re
from collections.abc import Callable
from typing import Any

import yaml
from ruamel.yaml.error import MarkedYAMLError

from gossipsim.base import limits

# Where the versions could read one text in two ways: a bare `?` or `:` that starts an entry in
# brackets, a directive, a tag, an anchor, or a character that only 1.1 takes for a line break.
_AMBIGUOUS = re.compile(r"[\[{,]\s*[?:]|^%|[\s\[{,](!|&[\w-]*[^\w\s-])|[\x85\u2028\u2029]", re.M)
_QUOTED = re.compile(r'"(?:[^"\\\n\x85\u2028\u2029]|\\.)*+"')

_Base: Any = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class _Loader(_Base):
    def __init__(self, text: str, tag_of: Callable[[str], str]) -> None:
        super().__init__(text)
        self.tag_of, self.depth = tag_of, 0

    def resolve(self, kind: Any, value: str, implicit: Any) -> str:
        if kind is yaml.ScalarNode and implicit[0]:
            return self.tag_of(value)
        return super().resolve(kind, value, implicit)

    def descend_resolver(self, parent: Any, index: Any) -> None:
        self.depth += 1
        if self.depth > 5 * limits.SCENARIO_DEPTH:  # libyaml would overflow the C stack
            raise RecursionError

    def ascend_resolver(self) -> None:
        self.depth -= 1


def compose(text: str, tag_of: Callable[[str], str]) -> Any:
    """The root node, or None if the text needs the slow parser. `tag_of` types unquoted text."""
    if _AMBIGUOUS.search(_QUOTED.sub('""', text)):
        return None
    try:
        return _Loader(text, tag_of).get_single_node()
    except yaml.parser.ParserError as error:  # a fault of structure is one in both versions
        raise MarkedYAMLError(
            error.context, error.context_mark, error.problem, error.problem_mark
        ) from None
    except (yaml.YAMLError, RecursionError):
        return None
