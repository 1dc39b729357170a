"""A table of where the nodes stand."""

from typing import NamedTuple

import numpy as np

from gossipsim.base import limits
from gossipsim.base.arrays import Floats
from gossipsim.base.errors import quoted, some
from gossipsim.inputs.files.source import Source
from gossipsim.inputs.files.table import Column, Table, TableFile, read_table
from gossipsim.inputs.graph import numbered

_UNIT = r"(\(.*\)|\[.*\])?"
_LATITUDE = rf".*latitude.*|(gps)?lat(deg|dd)?{_UNIT}"
_LONGITUDE = rf".*longitude.*|(gps)?(lon|long|lng)(deg|dd)?{_UNIT}"
_AXES = [rf"(pos)?{axis}(loc|location|pos|position|coord|coordinate|m)?{_UNIT}" for axis in "xyz"]
_ID = r"id|(node|mote|sensor|station|site|device)(id)?"


class Positions(NamedTuple):
    ids: list[str]
    points: Floats
    geographic: bool


def read_positions(
    source: Source,
    options: TableFile,
    id_column: Column | None = None,
    columns: list[Column] | None = None,
    geographic: bool | None = None,
) -> Positions:
    wanted = [*(columns or []), *([] if id_column is None else [id_column])]
    table = read_table(source, options, wanted, "|".join([_ID, _LATITUDE, _LONGITUDE, *_AXES]))
    limits.require_at_most(len(table.rows), limits.NODES, "nodes", file=source.name)
    table.require_even_rows()
    longitude, latitude = table.column_like(_LONGITUDE), table.column_like(_LATITUDE)
    axes = [table.column(name) for name in columns] if columns else _find_axes(table)
    if geographic is None:
        geographic = set(axes) == {longitude, latitude}
    if geographic:
        if len(axes) != 2:
            raise source.error("needs two columns: latitude, then longitude")
        axes = axes if axes[0] == longitude else axes[::-1]
    if geographic or columns:
        kind = "longitude and latitude, with distances in km" if geographic else "planar"
        source.note(f"read {some([quoted(table.name_of(axis)) for axis in axes])} as {kind}.")
    points = table.numbers(axes)
    unknown = np.isnan(points).any(axis=1)
    if geographic:
        unknown |= (np.abs(points) > (360, 90)).any(axis=1)
    if unknown.any():
        lines = [table.rows[row].line for row in np.flatnonzero(unknown)]
        raise source.error(f"no valid position on line {some(lines)}", lines[0])
    return Positions(_ids(table, id_column, axes), points, geographic)


def _find_axes(table: Table) -> list[int]:
    for patterns in ((_LATITUDE, _LONGITUDE), _AXES):
        found = [table.column_like(pattern) for pattern in patterns]
        if None not in found[:2]:
            return [column for column in found if column is not None]
    if (table.width == 2 and table.column_like(_ID) is None) or (
        table.width == 3 and not table.header
    ):
        return [table.width - 2, table.width - 1]
    cause = "cannot tell which columns are the coordinates; name them with `columns`"
    raise table.source.error(cause, (table.header or table.rows[0]).line)


def _ids(table: Table, id_column: Column | None, axes: list[int]) -> list[str]:
    column = table.column_like(_ID) if id_column is None else table.column(id_column)
    if column is None:
        column = next(
            (k for k in range(table.width) if k not in axes and any(table.texts(k))), None
        )
    if column is None:
        return numbered(len(table.rows))
    ids, seen = table.ids(column), dict[str, int]()
    for name, row in zip(ids, table.rows):
        if seen.setdefault(name, row.line) != row.line:
            raise table.source.error(f"node {quoted(name)} is also on line {seen[name]}", row.line)
    return ids
