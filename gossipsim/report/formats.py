"""Numbers as short text."""

from collections.abc import Sequence

NONE = "–"


def number(value: float | None) -> str:
    """Gives three significant digits, or two where an exponent is needed."""
    if value is None:
        return NONE
    if value and not 1e-3 <= abs(value) < 1e6:
        mantissa, exponent = f"{value:.1e}".split("e")
        return f"{mantissa}e{int(exponent)}"
    return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}"


def count(value: float | None) -> str:
    if value is None:
        return NONE
    if value >= 1e7:
        return _prefixed(value, ("", "k", "M", "G", "T"), "")
    return f"{value:,.0f}" if value >= 100 else f"{round(value, 1):g}"


def size(value: float | None) -> str:
    return NONE if value is None else _prefixed(value, ("B", "kB", "MB", "GB", "TB"), " ")


def seconds(value: float | None) -> str:
    return NONE if value is None else f"{number(value)} s"


def _prefixed(value: float, units: Sequence[str], gap: str) -> str:
    step = 0
    while value >= 999.5 and step < len(units) - 1:
        value, step = value / 1000, step + 1
    return f"{value:.3g}{gap}{units[step]}"


def vector(values: Sequence[float | None], names: Sequence[str] = (), most: int = 12) -> str:
    shown = [
        NONE if value is None else f"{value:.{7 if abs(value) < 1e5 else 13}g}"
        for value in values[:most]
    ]
    if names:
        shown = [f"{name} {value}" for name, value in zip(names, shown)]
    if len(values) > most:
        shown.append("…")
    text = ", ".join(shown)
    return text if len(values) == 1 else f"({text})"
