"""Where the nodes stand: which columns of a table are coordinates, and whether in degrees."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from gossipsim.base import limits
from gossipsim.base.arrays import Floats
from gossipsim.base.errors import quoted, some
from gossipsim.base.graph import numbered
from gossipsim.base.keys import Positive, key
from gossipsim.readers import formats, numbers, reduction
from gossipsim.readers.columns import Cells
from gossipsim.readers.source import Files, Source
from gossipsim.readers.table import Column, Columns, Table, names_in
from gossipsim.readers.table_file import TableFile, read_table

_UNIT = r"(\(.*\)|\[.*\])?"
_LATITUDE = rf".*latitude.*|(gps)?lat(deg|dd)?{_UNIT}"
_LONGITUDE = rf".*longitude.*|(gps)?(lon|long|lng)(deg|dd)?{_UNIT}"
_AXES = [
    rf"(pos|point|coord)?{axis}(loc|location|pos|position|coord|coordinate|m)?{_UNIT}"
    for axis in "xyz"
]
_GRID = [rf"{axis}(ing)?m?{_UNIT}" for axis in ("east", "north")]
ID_WORDS = r"id|(node|mote|sensor|station|site|device)(id)?"
HEADER_WORDS = "|".join([ID_WORDS, _LATITUDE, _LONGITUDE, *_AXES])
_DEGREES = (360, 90)  # the most of a longitude and of a latitude
_IN_DEGREES = "; write degrees as 45.5 or 45°30'N, or see `missing_values`"
_PART = r"(\d+(?:[.,]\d+)?)"
# Degrees with a sign or a side of the Earth, and perhaps minutes and seconds: 45°30'15"N.
_ANGLE = re.compile(
    rf"([NSEW+−-]?)\s*{_PART}(?:(?:\s*[°º:-]\s*|\s+){_PART}(?:(?:\s*['′’:-]\s*|\s+){_PART})?)?"
    r"[\s°º'′’\"″”]*([NSEW]?)"
)


class Positions(NamedTuple):
    ids: list[str]
    points: Floats  # longitude first, if geographic
    geographic: bool


class Coordinates(TableFile):
    """The keys of a table whose rows place nodes."""

    id: Column | None = key("The column, or the GeoJSON property, of node ids.", None)
    columns: Columns | None = key("The columns of coordinates, if the header does not tell.", None)
    geographic: bool | None = key(
        "Whether they are degrees: latitude first, unless the header says otherwise.", None
    )
    scale: Positive | None = key("A factor for the coordinates, such as 1e-7.", None)

    def axes(self, table: Table, taken: Sequence[int]) -> list[int]:
        """The columns of coordinates. `taken` are those that hold other things."""
        if len(named := table.columns(self.columns, taken)) > 3:
            raise table.source.error(f"`columns` gives {len(named)} coordinates, but 3 is the most")
        is_map = table.is_records and formats.tell(table.source) == "geojson"
        return [0, 1] if is_map else named or _find_axes(table)

    def points(self, table: Table, axes: list[int]) -> tuple[list[int], Floats, bool]:
        """The columns in order, the points, and whether those are degrees. NaN marks no point."""
        if len(axes) == 1:
            points, geographic = _from_one_column(table, axes[0], self.geographic)
        else:
            axes, points, geographic = _from_columns(table, axes, self)
        points *= self.scale or 1
        if geographic and (beyond := (np.abs(points) > _DEGREES).any(axis=1)).any():
            placed = np.nan_to_num(points).any(axis=1)  # a receiver with no fix gives zeros
            if np.array_equal(beyond, placed):
                raise table.source.error(_no_degrees(table, axes, points[placed]), table.top_line)
            points[beyond] = np.nan
        return axes, points, geographic


def _no_degrees(table: Table, axes: list[int], points: Floats) -> str:
    advice = "for a flat plan, set `geographic: false`"
    for power in (6, 7):
        if not (np.abs(points) > np.multiply(_DEGREES, 10**power)).any():
            scaled = f"if they are degrees times {10**power:,}, set `scale: 1e-{power}`"
            advice = f"{scaled}; {advice}" if np.nanmax(np.abs(points)) > 10**6 else advice
    return f"{table.labels(axes)} are too large for degrees; {advice}"


class PositionsFile(Coordinates):
    """A table of node ids and coordinates, or GeoJSON points."""

    missing: Literal["error", "drop"] | None = key("`drop` leaves out unplaced nodes.", None)
    reduce: reduction.Reduction | None = key(
        "If a node's rows differ, take their `first`, `last`, `mean` or `median`.", None
    )

    def place(self, files: Files) -> Positions:
        source = self.open(files)
        found = self._read(source)
        shown = [
            f"{name} at ({', '.join(f'{value:.9g}' for value in point)})"
            for name, point in zip(found.ids[:3], found.points)
        ]
        axes = "longitude and latitude" if found.geographic else "in the unit of `radius`"
        source.explain(f"first nodes: {', '.join(shown)}, {axes}.")
        return found

    def _read(self, source: Source) -> Positions:
        ids = [] if self.id is None else [self.id]
        table = read_table(source, self, [*names_in(self.columns), *ids], HEADER_WORDS)
        if table.width > 1 and table.head[0].cells == [str(len(table) - 1)]:
            source.note(f"read line {table.line(0)} as the count of the nodes.")
            table.keep(np.arange(len(table)) > 0)
        axes = self.axes(table, [table.column(name) for name in ids])
        column = self._id_column(table, axes)
        table.load([] if column is None else [column], axes)
        table.require_even_rows()
        axes, points, geographic = self.points(table, axes)
        used = "nodes numbered from 0" if column is None else f"ids in {table.label(column)}"
        source.explain(
            f"positions ({table.described()}); {used}; coordinates in {table.labels(axes)}."
        )
        if column is None:
            nodes = Cells(numbered(len(table)), np.arange(len(table)))
        else:
            (nodes,) = table.ids(column)
        found = self._one_for_each_node(table, nodes, points, geographic)
        named = [] if column is None else [column]
        chosen = {"the node ids": named * (not ids), "the coordinates": axes * (not self.columns)}
        table.note_choice(chosen, found.ids)
        table.note_unused([*named, *axes], " for the positions")
        return found

    def _id_column(self, table: Table, axes: list[int]) -> int | None:
        if self.id is not None:
            return table.column(self.id)
        found = table.columns_like(ID_WORDS)
        if table.is_records:  # whose fields come in no order, and may be absent
            usual = found + table.columns_like("name|label|title")
            found = [k for k in usual if "" not in table.cells(k).texts]
        if len(found) > 1:
            first, others = table.label(found[0]), table.labels(found[1:])
            table.source.note(f"took the ids from {first}, not {others}; `id` chooses.")
        if found or table.is_records:
            return next(iter(found), None)
        free = (k for k in range(table.width) if k not in axes and any(table.cells(k).texts))
        return next(free, None)

    def _one_for_each_node(
        self, table: Table, nodes: Cells, points: Floats, geographic: bool
    ) -> Positions:
        _, firsts = np.unique(nodes.codes, return_index=True)
        limits.require_at_most(len(firsts), limits.NODES, "nodes", file=table.source.name)
        points[blank := np.isnan(points).any(axis=1)] = np.nan
        if self.reduce is None:
            advice = f"choose other ids with `id`, or {reduction.ADVICE}"
            reduction.refuse_differences(table, nodes, nodes.codes, points, "", advice)
        table.note_likely_marks(points[~blank], np.flatnonzero(~blank))
        points = reduction.reduced(nodes.codes, points, len(firsts), self.reduce or "first")
        order = np.argsort(firsts)
        known = ~np.isnan(points[order, 0])
        if not known.all():
            rows = firsts[order[~known]].tolist()
            unplaced = some([f"{quoted(nodes[row])} (line {table.line(row)})" for row in rows])
            if self.missing != "drop" or not known.any():
                advice = "`missing: drop` leaves such nodes out"
                if geographic:
                    advice += ". Decimal degrees are needed, unless `geographic` is false"
                raise table.error(f"no valid position for {unplaced}; {advice}", rows[0])
            table.source.note(f"left out nodes with no position: {unplaced}.")
        ids = [str(nodes.texts[code]) for code in order[known].tolist()]
        return Positions(ids, points[order[known]], geographic)


def _find_axes(table: Table) -> list[int]:
    """By their names, or as one column of pairs, or else by their place."""
    for patterns in ((_LATITUDE, _LONGITUDE), _AXES, _GRID):
        found = [_with_numbers(table, table.columns_like(pattern)) for pattern in patterns]
        if found[0] and found[1] and found[0] != found[1]:
            chosen = [table.only(columns, "that coordinate", "`columns`") for columns in found]
            return [column for column in chosen if column is not None]
    pairs = [k for k in range(table.width) if all(map(_is_pair, table.sample(k) or [""]))]
    if (column := table.only(pairs, "the coordinates", "`columns`")) is not None:
        return [column]
    fractions = any(re.fullmatch(r"-?\d+\.\d*[1-9]\d*(e.*)?", cell) for cell in table.sample(0))
    if table.width == 2 and not table.columns_like(ID_WORDS):
        return [0, 1]
    if table.width == 3 and not table.header and not fractions:
        return [1, 2]
    cause = "cannot tell which columns are the coordinates; name them with `columns`"
    raise table.source.error(cause, table.top_line)


def _with_numbers(table: Table, columns: list[int]) -> list[int]:
    return [k for k in columns if any(map(numbers.is_number, table.sample(k)))] or columns


def _is_pair(cell: str) -> bool:
    return numbers.PAIR.fullmatch(cell) is not None and not numbers.is_number(cell)


def _from_columns(
    table: Table, axes: list[int], keys: Coordinates
) -> tuple[list[int], Floats, bool]:
    """The columns in the order of their coordinates, the points, and whether those are degrees."""
    named, geographic = bool(keys.columns), keys.geographic
    tops = {k: "".join(table.sample(k)[:1]) for k in axes}
    east = table.columns_like(_LONGITUDE) + [k for k in axes if re.search(r"^[EW]|[EW]$", tops[k])]
    north = table.columns_like(_LATITUDE) + [k for k in axes if re.search(r"^[NS]|[NS]$", tops[k])]
    by_name = len(axes) == 2 and {*axes} & {*east} and {*axes} & {*north}
    by_unit = all(re.search("deg|°", table.unit_of(k) + tops[k], re.I) for k in axes[:2])
    if geographic or (geographic is None and (by_name or by_unit)):
        if named and len(axes) != 2:
            raise table.source.error("needs two `columns`: latitude, then longitude")
        # A map's X is the longitude; columns that do not say go latitude first.
        east_first = axes[0] in east + table.columns_like(f"{_AXES[0]}|{_GRID[0]}|e")
        axes = axes[:2] if east_first else axes[1::-1]
        table.source.note(
            f"read {table.labels(axes)} as longitude and latitude, with distances in km."
        )
        return axes, table.numbers(axes, _IN_DEGREES, _in_degrees), True
    points = table.numbers(axes)
    if geographic is None and _look_like_degrees(points[:, :2] * (keys.scale or 1)):
        table.source.note(
            f"read {table.labels(axes)} as planar, though they look like degrees; "
            "`geographic: true` reads them so, with distances in km."
        )
    elif named:
        table.source.note(f"read {table.labels(axes)} as planar.")
    return axes, points, False


def _in_degrees(text: str) -> str:
    if numbers.is_number(text) or not (angle := _ANGLE.fullmatch(text)):
        return text
    degrees, minutes, seconds = (float(one.replace(",", ".") or 0) for one in angle.groups("")[1:4])
    if minutes >= 60 or seconds >= 60:
        return text
    sign = -1 if set(angle[1] + angle[5]) & set("SW−-") else 1
    return numbers.Exact.of(sign * (degrees + minutes / 60 + seconds / 3600))


def _from_one_column(table: Table, column: int, geographic: bool | None) -> tuple[Floats, bool]:
    cells, label = table.cells(column), table.label(column)
    pairs = [numbers.PAIR.fullmatch(text) for text in cells.texts]
    values = [[pair and numbers.parse(pair[k], ".") for k in (2, 3)] for pair in pairs]
    points = cells.spread(np.array(values, float))
    words = "".join(word[:3] for word in numbers.words_of(table.name_of(column)))
    said = re.search(r"(lat)(?:lon|lng)|(lon|lng)lat|(xy)", words)
    if geographic is None:
        geographic = (said is not None and not said[3]) or _look_like_degrees(points)
        if not geographic and not said:
            cause = f"{label} holds pairs; set `geographic` to true for degrees, or to false"
            raise table.source.error(cause, table.top_line)
    if not geographic:
        return points, False
    longitude_first = any(pair and pair[1] for pair in pairs) or (said is not None and not said[1])
    order = "longitude and latitude" if longitude_first else "latitude and longitude"
    table.source.note(f"read {label} as {order}, in that order, with distances in km.")
    return points if longitude_first else points[:, ::-1], True


def _look_like_degrees(points: Floats) -> bool:
    """In range, and either close together far from the origin or given to many decimals."""
    points = points[~np.isnan(points).any(axis=1)]
    if not len(points):
        return False
    reach = np.abs(points).max(axis=0)
    if reach.max() > 180 or reach.min() > 90 or reach.max() <= 1.5:
        return False
    spread = np.ptp(points, axis=0).max() / reach.max()
    decimals = next((k for k in range(8) if np.allclose(points, points.round(k), 0, 1e-10)), 8)
    return (decimals >= 1 and spread < 0.1) or (decimals >= 2 and spread < 0.5) or 4 <= decimals < 8
