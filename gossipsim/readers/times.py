"""The time of each row of a log, from dates and times as people write them."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from functools import cache, lru_cache
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from gossipsim.base.arrays import Floats
from gossipsim.base.errors import InputError, quoted
from gossipsim.base.keys import KeyProblem, Model, Positive, Text, key
from gossipsim.readers import numbers
from gossipsim.readers.columns import Cells
from gossipsim.readers.table import Column, Table, as_ids

_CLOCK = (
    r"(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:(z|utc|gmt|(?-i:[A-Z]{2,4}[TZK]|[A-Z][a-z]+/[A-Za-z_/]+))?(?:([+-])(\d\d?):?(\d\d)?)?)"
)
_WHOLE_CLOCK = re.compile(_CLOCK, re.I)
_STAMP = re.compile(rf"(.*?\d)(?:\s*[,T_\s-]\s*(?=\d\d?:)({_CLOCK}))?", re.I)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)(?:[/.] ?(\d\d?)[/.] ?(\d{4}|\d\d)|-(\d\d?)-(\d{4}))(?![\d:])")
# Hours ahead of UTC. Only differences count, so a log that keeps to one zone may have any name.
_ZONES = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2},
    **{"MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5},
    **{"MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}
_EPOCH = datetime(1970, 1, 1)
_FORM = "59:59.999999999"  # what follows the hour, with the highest digit in each place
_WORTH = [600, 60, 0, 10, 1, 0, *(10.0**-k for k in range(1, 10))]
_LONGEST = 64
_MANY = 20_000
_NAMES = (
    r".*(time|date|stamp|zeit|datum|epoch|elapsed).*|ts|last(changed|updated)|(created|updated)at"
)
UNIX_TIMES = (3e8, 5e9)  # 1979 to 2128, in seconds
_SPREADSHEET_DAYS = (25_569, 73_051)  # 1970 to 2100, in days since 1900
_CALENDAR = [(1000, 9999), (1, 12), (1, 31), (0, 24), (0, 59), (0, 61)]
_COMPACT = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])([0-2]\d|3[01])(([01]\d|2[0-3])([0-5]\d){,2})?")
_OTHER_FORMS = "`time_format` reads other forms, such as '%d/%m/%Y %H:%M'"

# To seconds, and the clock that they are on: "" for the text's own, "UTC", or an unknown zone.
Parse = Callable[[str], tuple[float, str]]


def _seconds_of(moment: datetime) -> float:
    """Since 1970. Without a zone it is the clock's own time, whatever this machine's zone is."""
    return (moment - (_EPOCH.replace(tzinfo=UTC) if moment.tzinfo else _EPOCH)).total_seconds()


def _parse_moment(text: str, day_first: bool) -> tuple[float, str]:
    """Seconds since 1970, and their zone, from a whole date and perhaps a time of day.

    Raises ValueError for anything else.
    """
    with suppress(ValueError):
        moment = datetime.fromisoformat(text)
        return _seconds_of(moment), "UTC" if moment.tzinfo else ""
    if not (stamp := _STAMP.fullmatch(text)) or int(stamp[3] or 0) > 23:
        raise ValueError
    seconds, zone = _parse_clock(stamp[2] or "0:00")
    return (_day(stamp[1], day_first) - _EPOCH.date()).total_seconds() + seconds, zone


@lru_cache(maxsize=100_000)
def _parse_clock(text: str) -> tuple[float, str]:
    """Seconds since midnight, and their zone: UTC if it can be. The hours may run past 24."""
    if not (clock := _WHOLE_CLOCK.fullmatch(text)):
        raise ValueError
    hours, minutes, seconds, half, name, sign, zone_hours, zone_minutes = clock.groups("")
    hour, second, zone = int(hours), float(seconds.replace(",", ".") or 0), name.upper()
    if int(minutes) > 59 or second >= 61 or (half and hour > 12):
        raise ValueError
    if half:
        hour = hour % 12 + (12 if half.lower() == "p" else 0)
    ahead = 60 * _ZONES.get(zone, 0)
    if sign:
        ahead = int(f"{sign}1") * (60 * int(zone_hours) + int(zone_minutes or 0))
    known = sign or zone in _ZONES
    return 3600 * hour + 60 * (int(minutes) - ahead) + second, "UTC" if known else zone


@lru_cache(maxsize=10_000)
def _day(text: str, day_first: bool) -> date:
    if parts := _YEAR_FIRST.fullmatch(text):
        return date(*map(int, parts.groups()))
    if parts := _YEAR_LAST.fullmatch(text):
        one, other, year = (int(part) for part in parts.groups() if part)
        year += 0 if year > 99 else 2000 if year < 70 else 1900
        return date(year, other, one) if day_first else date(year, one, other)
    if not re.search("[A-Za-z]{3}", text) or len(re.findall(r"\d+", text)) != 2:
        raise ValueError
    from dateutil import parser  # for the names of months

    # dateutil completes a date from a default. Only a whole date is the same with two defaults.
    defaults, day_first = [datetime(2000, 1, 1), datetime(2004, 3, 15)], not text[:4].isdecimal()
    (day,) = {parser.parse(text, default=one, dayfirst=day_first).date() for one in defaults}
    return day


def _split_at_the_hour(texts: list[str]) -> tuple[Cells, Floats]:
    """`1 May 2024 3:25:07 PM` becomes `1 May 2024 3:00:00 PM` and 1507 seconds.

    So of millions of times only the few distinct hours need parsing. Other forms stay as they are.
    """
    import pandas

    seconds, longest = np.zeros(len(texts)), max(map(len, texts))
    if longest > _LONGEST or not "".join(texts).isascii():
        return Cells.of(texts), seconds
    stamps = np.array(texts, f"S{longest + 4}")
    letters = stamps.view(np.uint8)
    starts = np.arange(len(texts)) * stamps.itemsize
    place = starts + np.strings.find(stamps, b":")
    going = place > starts  # the texts that have kept to the form so far
    going &= ~np.isin(letters[place - 3], list(b"+-"))  # that colon is in a zone, such as +05:30
    for highest, worth in zip(_FORM.encode(), _WORTH):
        place += going
        found = letters[place]
        if not worth:
            going &= found == highest
            continue
        going &= (found >= ord("0")) & (found <= highest)
        digits = (found - ord("0")) * going
        seconds += digits * float(worth)
        letters[place] = found - digits
        if not going.any():
            break
    codes, hours = pandas.factorize(stamps.astype(object))
    return Cells([hour.decode() for hour in hours], codes), seconds


class TimeKeys(Model):
    """Where a table has its times, and how they are written."""

    # In such a table the times need no key, and bare numbers usually count seconds.
    is_timetable: ClassVar[bool] = False

    time: Column | list[Column] | None = key(
        "The column of times. A list gives the date and the time of day, or the year, month, day "
        "and so on. A log is then played back, unless `reduce` is set.",
        None,
    )
    time_format: Text | None = key(
        "How times are written, as for `strptime`: `%d/%m/%Y %H:%M`. Several columns are joined "
        "with spaces.",
        None,
    )
    year: int | None = key("The year, if `time_format` has none.", None, ge=1000, le=9999)
    time_unit: Literal["s", "ms", "us", "ns", "min", "h", "days"] | Positive | None = key(
        "The unit of times that are plain numbers: `s`, `ms`, `us`, `ns`, `min`, `h` or `days`, "
        "or a number of seconds.",
        None,
    )
    day_first: bool | None = key("Whether 01/02/2024 is the first of February.", None)

    @model_validator(mode="after")
    def _times_are_whole(self) -> Self:
        if self.time is not None and not 1 <= len(self.named_times) <= 6:
            raise KeyProblem("needs from one to six columns", "time")
        for name in ("time_format", "time_unit", "day_first"):
            if self.time is None and not self.is_timetable and getattr(self, name) is not None:
                raise KeyProblem("needs `time`", name)
        codes = set(re.findall("%(.)", self.time_format or ""))
        yearless = bool(codes & set("mbBj") and not codes & set("Yy"))
        if "d" in codes and not codes & set("mbB"):
            raise KeyProblem("has a day but no month", "time_format")
        if yearless and self.year is None:
            raise KeyProblem("has no year; give it with `year`", "time_format")
        if self.year is not None and not yearless:
            raise KeyProblem("needs a `time_format` with a date but no year", "year")
        return self

    @property
    def named_times(self) -> list[Column]:
        if isinstance(self.time, list):
            return self.time
        return [] if self.time is None else [self.time]


def time_columns(table: Table) -> list[int]:
    """The columns that look like times, by their names or by their cells."""
    named = table.columns_like(_NAMES) + [k for k in table.columns_like("t") if k == 0]
    return [k for k in range(table.width) if k in named or _kind(table, k) in ("date", "clock")]


def read_times(table: Table, columns: Sequence[int], keys: TimeKeys) -> Floats:
    """NaN where a cell is blank."""
    table.load([], columns)
    if keys.time_format:
        return _as_declared(table, columns, keys.time_format, keys.year)
    if len(columns) > 2:
        return _from_parts(table, columns)
    if len(columns) == 1:
        _require_the_other_half(table, columns[0], keys)
        return _seconds(table, columns[0], keys)
    day, clock = sorted(columns, key=lambda column: _kind(table, column) == "clock")
    of_day = _time_of_day(table, clock)
    return _seconds(table, day, keys) + of_day


def _kind(table: Table, column: int) -> str:
    cell = next(iter(table.sample(column)), "")
    if _WHOLE_CLOCK.fullmatch(cell):
        return "clock"
    if numbers.is_number(cell):
        return "number"
    for day_first in (True, False):
        with suppress(ValueError, OverflowError):
            _parse_moment(cell, day_first)
            return "date"
    return "text"


def _require_the_other_half(table: Table, column: int, keys: TimeKeys) -> None:
    """A time of day alone would fold all days into one, and a date alone all hours."""

    def is_bare_date(k: int) -> bool:
        return _kind(table, k) == "date" and all(
            ":" not in cell or cell.endswith(" 00:00:00") for cell in table.sample(k)
        )

    days = [k for k in range(table.width) if is_bare_date(k)]
    clocks = [k for k in range(table.width) if _kind(table, k) == "clock"]
    if not days and column in clocks:
        table.source.note(f"{table.label(column)} has no date, so all rows count as one day.")
    if not days or not clocks or column not in (days[0], clocks[0]):
        return
    if column == days[0] or len(set(table.cells(days[0]).texts) - {""}) > 1:
        pair = [table.names[k] if table.header else str(k + 1) for k in (days[0], clocks[0])]
        cause = f"has the date and the time apart; give both, as `time: [{', '.join(pair)}]`"
        cause += ", or likewise in `start` and `end`" * keys.is_timetable
        raise table.source.error(cause, table.top_line)


def _as_declared(table: Table, columns: Sequence[int], form: str, year: int | None) -> Floats:
    parts, codes = table.load(columns), form.split()
    if len(codes) == len(parts):  # a logger writes 00:30 as the number 30
        for k, code in enumerate(codes):
            width = len(code) if re.fullmatch("(%[ymdHMS])+", code) else 0
            texts = [text and text.zfill(width) for text in as_ids(parts[k].texts)]
            parts[k] = Cells(texts, parts[k].codes)
    cells = parts[0]
    if len(parts) > 1:
        rows = zip(*(part.tolist() for part in parts))
        cells = Cells([" ".join(row) if all(row) else "" for row in rows], np.arange(len(table)))
    if not re.search("%[mbBj]", form):
        table.source.note("`time_format` has no date, so all rows count as one day.")

    def parse(text: str) -> tuple[float, str]:
        dated = (f"{year} {text}", f"%Y {form}") if year else (text, form)
        return _seconds_of(datetime.strptime(*dated)), ""

    by_hour = re.fullmatch(r"[^:]*%[HI]:%M(:%S(\.%f)?)?( [^:]*)?", form) is not None
    return _parsed(table, cells, parse, f"does not fit `time_format` '{form}'", by_hour)


def _from_parts(table: Table, columns: Sequence[int]) -> Floats:
    """From the year, the month and the day, then perhaps the hour, the minute and the second."""
    if table.header and table.name_of(columns[1])[0] not in "mM":
        cause = f"{table.labels(columns)} are not year, month, day, hour, minute and second"
        raise table.source.error(f"{cause}; {_OTHER_FORMS}", table.top_line)
    return _of_calendar(table, table.numbers(columns, f"; {_OTHER_FORMS}").T)


def _of_calendar(table: Table, parts: Floats) -> Floats:
    """`parts` has a row of years, one of months, and so on."""
    year, month, day = np.nan_to_num(parts[:3]).clip(0, 99_999).astype(np.int64)
    starts = np.arange("0000-01", "10000-02", dtype="datetime64[M]").astype("datetime64[D]")
    months = (12 * year + month - 1).clip(0, len(starts) - 2)
    wrong = day > np.diff(starts).astype(int)[months]
    for part, (lowest, highest) in zip(parts, _CALENDAR):
        wrong |= (part < lowest) | (part > highest)
    if wrong.any():
        written = " ".join(f"{part:g}" for part in parts[:, wrong.argmax()])
        cause = f"'{written}' is not a year in four digits, a month, a day and so on"
        raise table.error(f"{cause}; {_OTHER_FORMS}", wrong.argmax())
    seconds = np.array([0, 0, 86_400, 3600, 60, 1])[: len(parts)] @ parts
    return seconds + (starts.astype(np.int64)[months] - 1) * 86_400


def _seconds(table: Table, column: int, keys: TimeKeys) -> Floats:
    kind = _kind(table, column)
    if kind == "clock":
        return _time_of_day(table, column)
    if kind == "number":
        values = table.numbers([column], f"; {_OTHER_FORMS}")[:, 0]
        if keys.time_unit or not all(map(_COMPACT.fullmatch, as_ids(table.sample(column)))):
            unit = keys.time_unit or _unit_of(table, column, values, keys.is_timetable)
            return values * (numbers.SECONDS[unit] if isinstance(unit, str) else unit)
        table.source.note(f"read {table.label(column)} as dates in digits; see `time_unit`.")
        digits = values * 10 ** (13 - np.log10(values.clip(1)) // 1)
        pairs = [digits // 100**k % 100 for k in (4, 3, 2, 1, 0)]
        return _of_calendar(table, np.array([digits // 100**5, *pairs]))
    given = keys.day_first
    order = cache(lambda: _day_comes_first(table, column) if given is None else given)

    def parse(text: str) -> tuple[float, str]:
        return _parse_moment(text, order() if _YEAR_LAST.match(text) else True)

    cause = f"is no date and time, or has no year; {_OTHER_FORMS}, and `year` gives the year"
    return _parsed(table, table.cells(column), parse, cause)


def _time_of_day(table: Table, column: int) -> Floats:
    cause = f"is not a time of day; {_OTHER_FORMS}"
    if _kind(table, column) != "number":
        return _parsed(table, table.cells(column), _parse_clock, cause)
    # A count of hours or minutes, if its name says so, or else a spreadsheet's share of a day.
    values = table.numbers([column])[:, 0]
    unit = numbers.unit_in(table.name_of(column), numbers.SECONDS) if (values >= 1).any() else None
    seconds = values * numbers.SECONDS[unit or "days"]
    if (outside := (seconds < 0) | (seconds > 86_400)).any():
        raise table.error(f"{values[outside][0]:g} {cause}", outside.argmax())
    return seconds


def _parsed(table: Table, cells: Cells, parse: Parse, cause: str, by_hour: bool = True) -> Floats:
    def each(cells: Cells) -> Floats:
        seconds, clocks = {}, set()
        for text in dict.fromkeys(cells.texts):
            try:
                seconds[text], clock = parse(text)
                clocks.add(clock)
            except (ValueError, OverflowError, re.error):
                seconds[text] = np.nan
                if text.casefold() not in table.blanks:
                    raise table.error(f"{quoted(text)} {cause}", cells.first_row(text)) from None
            if len(clocks) > 1:
                problem = "is in another zone than the times above, and the offset is not known"
                advice = "leave lines out with `skip`, or give `path` a pandas DataFrame"
                raise table.error(f"{quoted(text)} {problem}; {advice}", cells.first_row(text))
        return cells.spread([seconds[text] for text in cells.texts])

    if by_hour and len(cells.texts) > _MANY:
        hours, seconds = _split_at_the_hour(cells.texts)
        with suppress(InputError):  # it is raised again below, with the cell as it is written
            return cells.spread(each(hours) + seconds)
    return each(cells)


def _day_comes_first(table: Table, column: int) -> bool:
    """Only a number past 12 settles it; the order of the rows is no proof."""
    cells = table.cells(column)
    starts = {text[:12] for text in cells.texts}
    found = [match for start in sorted(starts) if (match := _YEAR_LAST.match(start))]
    pairs = {(int(match[1]), int(match[2] or match[4])): match[0] for match in found}
    if short := next((match[0] for match in found if len(match[3] or match[5]) == 2), None):
        table.source.note(f"read the last number of dates such as {quoted(short)} as the year.")
    if any(one > 12 for one, _ in pairs) or any(other > 12 for _, other in pairs):
        return any(one > 12 for one, _ in pairs)
    if doubtful := next((text for (one, other), text in pairs.items() if one != other), None):
        cell = next(text for text in cells.texts if text.startswith(doubtful))
        question = f"does {quoted(doubtful)} start with the day or the month?"
        raise table.error(f"{question} Set `day_first` to true or false", cells.first_row(cell))
    return True


def _unit_of(table: Table, column: int, values: Floats, usually_seconds: bool) -> str:
    label, known = table.label(column), values[~np.isnan(values)]
    if said := numbers.unit_in(f"{table.name_of(column)} {table.unit_of(column)}", numbers.SECONDS):
        return said
    low, high = known.min(), known.max()
    for unit in ("s", "ms", "us", "ns"):
        size = numbers.SECONDS[unit]
        if UNIX_TIMES[0] <= low * size and high * size < UNIX_TIMES[1]:
            table.source.explain(f"{label} is Unix time, in {numbers.SPELLED[unit]}.")
            return unit
    if high >= UNIX_TIMES[0]:
        cause = f"{label} runs from {low:g} to {high:g}, which is no span of Unix time"
        raise table.error(f"{cause}; set `time_unit` or `time_format`", np.nanargmin(values))
    dated = re.search("date|datum", table.name_of(column), re.I)
    in_range = _SPREADSHEET_DAYS[0] <= low <= high < _SPREADSHEET_DAYS[1]
    if in_range and ((like_days := dated or (known % 1).any()) or not usually_seconds):
        if high - low > 366 or not like_days or (usually_seconds and not dated):
            cause = f"{label} may be a spreadsheet's days, or seconds; set `time_unit` to days or s"
            raise table.source.error(cause, table.top_line)
        table.source.note(f"read {label} as a spreadsheet's days; `time_unit` can say otherwise.")
        return "days"
    table.source.note(f"read {label} as seconds; `time_unit` can say otherwise.")
    return "s"
