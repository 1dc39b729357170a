"""Boils pydantic's list of errors down to the one that the user should read."""

from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from gossipsim.base.errors import InputError, Key, quoted
from gossipsim.scenario.settings import Settings

_EXPECTED = {
    "float_type": "a number",
    "int_type": "a whole number",
    "string_type": "text",
    "bool_type": "true or false",
    "list_type": "a list",
    "dict_type": "a mapping",
    "model_type": "a mapping",
    "model_attributes_type": "a mapping",
    "union_tag_not_found": "a mapping",
}
_BOUNDS = {
    "greater_than": "greater than",
    "greater_than_equal": "at least",
    "less_than": "below",
    "less_than_equal": "at most",
}


def validate(tree: Any, model: Any = Settings) -> Any:
    try:
        return model.model_validate(tree)
    except ValidationError as failure:
        errors = [(_key_of(error, tree), error) for error in failure.errors()]
    # The branches of a union each complain; the one that got furthest is the one that was meant.
    first = errors[0][0]
    rivals = [(key, error) for key, error in errors if key[: len(first)] == first]
    key, error = max(rivals, key=lambda one: (len(one[0]), _expected(one[1]) is None))
    if _expected(error) is None:
        raise InputError(_cause(error), *key)
    options = dict.fromkeys(str(_expected(rival)) for place, rival in rivals if place == key)
    raise InputError(f"must be {' or '.join(options)}, not {_shown(error['input'])}", *key)


def _key_of(error: ErrorDetails, tree: Any) -> Key:
    """The error's place in the user's own tree, without pydantic's names for union branches."""
    key: list[str | int] = []
    tagged = False
    step: Any
    for step in error["loc"]:
        if isinstance(tree, dict) and tree.get("kind") == step and not tagged:
            tagged = True  # `{kind: edges, edges: …}` has its tag for a key too
        elif (isinstance(tree, dict) and step in tree) or (
            isinstance(tree, list) and type(step) is int
        ):
            key.append(step)
            tree, tagged = tree[step], False
    if error["type"] == "missing":
        key.append(error["loc"][-1])
    return (*key, *getattr(error.get("ctx", {}).get("error"), "key", ()))


def _expected(error: ErrorDetails) -> str | None:
    if error["type"] == "literal_error":
        return str(error["ctx"]["expected"])
    return _EXPECTED.get(error["type"])


def _cause(error: ErrorDetails) -> str:
    kind, context = error["type"], error.get("ctx", {})
    if kind == "value_error":
        return str(context["error"])
    if kind == "missing":
        return "this key is required"
    if kind in _BOUNDS:
        (bound,) = context.values()
        shown = f"{bound:,}" if isinstance(bound, int) else f"{bound:g}"
        limit = " (a stated limit)" if kind == "less_than_equal" and bound >= 1000 else ""
        return f"must be {_BOUNDS[kind]} {shown}{limit}, not {_shown(error['input'])}"
    message = error["msg"].replace("Input should", "must").replace(" after validation", "")
    return message[0].lower() + message[1:]


def _shown(value: Any) -> str:
    if isinstance(value, bool | None):
        return "empty" if value is None else str(value).lower()
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a mapping"
    return quoted(value) if isinstance(value, str) else quoted(value)[1:-1]
