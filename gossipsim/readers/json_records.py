"""The lists of records in JSON, and a table made of one. A nested field is named `outer.inner`."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from gossipsim.base.errors import counted, quoted, some, suggestion
from gossipsim.readers.header import simplified
from gossipsim.readers.numbers import Exact
from gossipsim.readers.rows import Layout, Row, tidy_row
from gossipsim.readers.source import OTHER_FORMATS, VALUE_BYTES, Source

NODE_LISTS, LINK_LISTS = "nodes|vertices", "links|edges"

_DEEPEST = 8
_MANY_FIELDS = 500
_DEGREES = re.compile(r"CRS:?84|\b(4326|4258|4269)\b")


def parse_json(source: Source, text: str) -> Any:
    """JSON Lines come back as one list."""
    if re.match(r"\s*[{\[].*[}\]]\s*\n\s*[{\[]", text):
        text = "[" + re.sub(r"(?<=[}\]])(?=\s*\n\s*[{\[])", ",", text) + "]"
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise source.error(f"is not valid JSON: {error.msg}", error.lineno) from None
    except (RecursionError, ValueError):
        raise source.error("is nested too deeply, or holds too long a number") from None


def fields(value: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every field at every depth. The entries of a short list, such as a point, count from 1."""
    if isinstance(value, list) and len(value) <= 3 and not _holds_records(value):
        value = dict(enumerate(value, 1))
    if isinstance(value, dict) and prefix.count(".") < _DEEPEST:
        for name, entry in value.items():
            yield f"{prefix}{name}".strip(), entry
            yield from fields(entry, f"{prefix}{name}.")


def _holds_records(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(one, dict | list) for one in value[:1])


def _is_keyed_by_id(value: Any) -> bool:
    """Whether it is an object of several records, most of which have some field in common."""
    if not isinstance(value, dict) or not all(isinstance(one, dict) for one in value.values()):
        return False
    counts = Counter(name for record in value.values() for name in record)
    return 2 * max(counts.values(), default=0) > len(value) > 1


def usual_lists(document: Any, usual: str) -> list[str]:
    """The outermost lists with one of the usual names, without empty ones beside full ones."""
    found = {
        name: (name.count("."), not value)
        for name, value in fields(document)
        if isinstance(value, list) and re.fullmatch(rf"(.*\.)?({usual})", name, re.I)
    }
    return [name for name, rank in found.items() if rank == min(found.values())]


def find_records(source: Source, document: Any, name: str | None, usual: str, key: str) -> list:
    """The list that `key` names; or else the one with a usual name, or the only one."""
    if isinstance(document, list):
        return document
    found = dict(fields(document))
    lists = [one for one, value in found.items() if _holds_records(value)]
    names = [name] if name else usual_lists(document, usual) or lists
    if not name and len(names) != 1 and not usual_lists(document, usual):
        found[""] = document
        keyed = {one: one.count(".") + bool(one) for one in found if _is_keyed_by_id(found[one])}
        names = [one for one in keyed if keyed[one] == min(keyed.values())] or names
    if not names:
        raise source.error(f"has no list of records; name one with `{key}`, or {OTHER_FORMATS}")
    if len(names) > 1:
        raise source.error(f"holds the lists {some([*map(quoted, names)])}; choose with `{key}`")
    records = found.get(names[0])
    if isinstance(records, dict) and all(isinstance(one, dict) for one in records.values()):
        return [{"id": own, **record} for own, record in records.items()]
    if not isinstance(records, list):
        raise source.error(f"has no list {quoted(name)} for `{key}`; {suggestion(name, lists)}")
    return records


def json_rows(
    source: Source, document: Any, name: str | None, skipped: list[range], wanted: set[str]
) -> Layout:
    """A row for each record, numbered from 1 in place of a line."""
    usual = NODE_LISTS if usual_lists(document, NODE_LISTS) else f"{LINK_LISTS}|features"
    records, header = find_records(source, document, name, usual, "records"), None
    if isinstance(document, dict) and records is document.get("features"):
        records = _without_rare_fields(_points(source, records, document.get("crs")), wanted)
    if not all(isinstance(record, list) for record in records):
        flat = [dict(filter(_is_a_value, fields(record))) for record in records]
        names = list(dict.fromkeys(name for record in flat for name in record))
        source.require_in_proportion(len(flat) * len(names) * VALUE_BYTES)
        records, header = [[*map(one.get, names)] for one in flat], Row(0, names, len(names))
    rows = (tidy_row(source, k, list(map(_text, one))) for k, one in enumerate(records, 1))
    listed = [row for row in rows if row and not any(row.line in span for span in skipped)]
    return Layout(source, listed, header=header)


def _without_rare_fields(points: list[dict[str, Any]], wanted: set[str]) -> list[dict[str, Any]]:
    """A map's points may have thousands of tags between them, and a table has no room for all."""
    counts = Counter(name for point in points for name in point)
    if len(counts) <= _MANY_FIELDS:
        return points
    kept = {
        name for name in counts if 10 * counts[name] > len(points) or simplified(name) in wanted
    }
    return [{name: value for name, value in one.items() if name in kept} for one in points]


def _is_a_value(field: tuple[str, Any]) -> bool:
    return not isinstance(field[1], dict | list)


def _text(value: Any) -> str:
    if type(value) in (int, float) and abs(value) < float("inf"):
        return Exact.of(value)
    return "" if value is None else str(value)


def _points(source: Source, features: list[Any], crs: Any) -> list[dict[str, Any]]:
    """GeoJSON's points, each with its two coordinates first and then its properties."""
    axes = ("longitude", "latitude") if not crs or _DEGREES.search(str(crs)) else ("x", "y")
    points = []
    for feature in features:
        match feature:
            case {"geometry": {"type": "Point", "coordinates": list(coordinates)}}:
                place = dict.fromkeys(axes) | dict(zip(axes, coordinates))
                own = feature["properties"] if isinstance(feature.get("properties"), dict) else {}
                named = {"id": feature["id"]} if "id" in feature else {}
                points.append(place | named | own | place)
    if not points:
        raise source.error("holds no points")
    if others := len(features) - len(points):
        source.note(f"left out {counted(others, 'feature')} of other kinds than Point.")
    return points
