"""Edge lists: two columns of node ids, and any others, which are not used."""

import re

from gossipsim.base.errors import quoted
from gossipsim.inputs.files.numbers import is_number
from gossipsim.inputs.files.source import Source
from gossipsim.inputs.files.table import Table, TableFile, read_table
from gossipsim.inputs.graph import Graph, from_named_pairs

_SOURCE = r"(source|src|from|sender|tail|start|origin|tx)(node)?(id)?"
_TARGET = r"(target|dst|dest|destination|to|receiver|head|end|rx)(node)?(id)?"
_EITHER = r"(node|vertex|id|site|sensor|station|mote)[12ab]"
_ARROWS = {"-", "--", "->", "-->", "<->", "=>", "→", "↔", "–"}
_REMARK = re.compile(r"\s+#(?!\d).*")
END_WORDS = f"{_SOURCE}|{_TARGET}|{_EITHER}"


def end_columns(table: Table) -> tuple[int, int]:
    source, target = table.column_like(_SOURCE), table.column_like(_TARGET)
    if source is not None and target is not None:
        return source, target
    if table.width < 2:
        raise table.source.error("needs two columns of node ids", table.rows[0].line)
    first = table.column_like(_EITHER)
    if first is None or first + 1 == table.width:
        first = int(table.names[:1] == [""] and table.width > 2)  # past pandas' row numbers
    return first, first + 1


def read_edge_list(source: Source, options: TableFile) -> Graph:
    table = read_table(source, options, header_words=END_WORDS)
    first, second = end_columns(table)
    arrows = table.width > 2 and set(table.texts(second)) <= _ARROWS
    targets = [_REMARK.sub("", name) for name in table.ids(second + arrows)]
    pairs = list(zip(table.ids(first), targets))
    if table.comments and any(name[0] == "#" for pair in pairs for name in pair):
        cause = "starts like a comment, but so do node ids; quote it if it is an edge, or delete it"
        raise source.error(cause, table.comments[0])
    if table.header is None and options.header is None:
        _refuse_if_ambiguous(table, pairs, arrows)
    if any(len(row.cells) > 2 + arrows for row in table.rows):
        source.note("only the two columns of node ids are used; edges have no weights.")
    return from_named_pairs(pairs)


def _refuse_if_ambiguous(table: Table, pairs: list[tuple[str, str]], arrows: bool) -> None:
    line, others = table.rows[0].line, {name for pair in pairs[1:] for name in pair}
    if not arrows and _lists_neighbours(table, {*others, *pairs[0]}):
        raise table.source.error(
            "looks like a matrix or an adjacency list, not one edge a row; if the first two "
            "columns are the ends, set `header: false`",
            line,
        )
    lone = [name for name in pairs[0] if name not in others and not name.isdigit()]
    if others and (len(lone) == 2 or (lone and all(map(str.isdigit, others)))):
        raise table.source.error(
            f"no other edge has {' or '.join(map(quoted, lone))}: is this line a header or a "
            "title? Set `header` to true or false",
            line,
        )


def _lists_neighbours(table: Table, ids: set[str]) -> bool:
    """Whether the cells past the second are more likely to be nodes than weights."""
    extra = {cell for row in table.rows for cell in row.cells[2:]}
    widths = {len(row.cells) for row in table.rows}
    if not all(map(is_number, extra)):
        return any(not is_number(name) for name in extra & ids)
    square = widths == {len(table.rows)} and (ids <= {"0", "1"} or table.width > 3)
    return bool(extra) and (square or (len(widths) > 1 and all(map(str.isdigit, extra))))
