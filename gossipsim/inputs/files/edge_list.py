"""Edge lists: two columns of node ids, and any others, which are not used."""

from gossipsim.base.errors import quoted
from gossipsim.inputs.files.numbers import is_number
from gossipsim.inputs.files.source import Source
from gossipsim.inputs.files.table import Table, TableFile, read_table
from gossipsim.inputs.graph import Graph, from_named_pairs

_SOURCE = r"(source|src|from|sender|tail|start|origin|tx)(node)?(id)?"
_TARGET = r"(target|dst|dest|destination|to|receiver|head|end|rx)(node)?(id)?"
_EITHER = r"(node|vertex|id|site|sensor|station|mote)[12ab]"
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


def _lists_neighbours(table: Table) -> bool:
    widths = {len(row.cells) for row in table.rows}
    if max(widths) < 3 or not all(is_number(cell) for row in table.rows for cell in row.cells):
        return False
    binary = {*table.texts(0), *table.texts(1)} <= {"0", "1"}
    square = widths == {len(table.rows)} and (binary or table.width > 3)
    return square or (len(widths) > 1 and max(widths) > 3)


def read_edge_list(source: Source, options: TableFile) -> Graph:
    table = read_table(source, options, header_words=END_WORDS)
    first, second = end_columns(table)
    if table.header is None and options.header is None and _lists_neighbours(table):
        raise source.error(
            "looks like a matrix or an adjacency list, not one edge a row; if the first two "
            "columns are the ends, set `header: false`",
            table.rows[0].line,
        )
    pairs = list(zip(table.ids(first), table.ids(second)))
    if table.header is None and options.header is None and len(pairs) > 1:
        lone = set(pairs[0])
        if not any(name.isdigit() for name in lone) and all(map(lone.isdisjoint, pairs[1:])):
            raise source.error(
                f"{quoted(pairs[0][0])} and {quoted(pairs[0][1])} appear nowhere else: are they "
                "a header? Set `header` to true or false",
                table.rows[0].line,
            )
    if table.width > 2:
        source.note("only the two columns of node ids are used; edges have no weights.")
    return from_named_pairs(pairs)
