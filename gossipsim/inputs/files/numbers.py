"""Numbers as people write them: decimal commas, grouped thousands, a typographic minus."""

import re

MISSING = frozenset(
    ["", "-", "--", "?", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "missing", "mq"]
)

_SPELLINGS = str.maketrans(
    {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"}
)


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other} '][0-9]{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def parse(cell: str, mark: str) -> float | None:
    """The cell's value with this decimal mark, or None if it is no number."""
    cell = cell if cell.isascii() else cell.translate(_SPELLINGS)
    if not _PATTERNS[mark].fullmatch(cell):
        return None
    grouping = "," if mark == "." else "."
    return float(cell.replace(grouping, "").replace(" ", "").replace("'", "").replace(",", "."))


def is_number(cell: str) -> bool:
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def proven_mark(cell: str) -> str | None:
    """The only decimal mark with which the cell is a number, as for 9,5 but not for 1,234."""
    with_point, with_comma = parse(cell, ".") is not None, parse(cell, ",") is not None
    return None if with_point == with_comma else "." if with_point else ","


def is_ambiguous(cell: str) -> bool:
    with_point, with_comma = parse(cell, "."), parse(cell, ",")
    return None not in (with_point, with_comma) and with_point != with_comma
