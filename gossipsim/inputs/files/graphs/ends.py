"""Which two columns of a table hold the ends of its edges."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple, Self

import numpy as np
from pydantic import model_validator

from gossipsim.base.arrays import Ints
from gossipsim.base.errors import InputError
from gossipsim.base.keys import KeyProblem, key
from gossipsim.inputs.files.columns import Cells
from gossipsim.inputs.files.header import simplified
from gossipsim.inputs.files.numbers import is_number, is_whole
from gossipsim.inputs.files.table import Column, Table
from gossipsim.inputs.files.table_file import TableFile
from gossipsim.inputs.graph import from_pairs, in_node_order

_THING = "(node|vertex|id|site|sensor|station|mote|device|host|name)"
# The usual names of the two ends, the surest first: tx and rx may count packets.
_NAMES = [
    (
        rf"{_THING}?(source|src|from|sender|origin){_THING}?(id)?",
        rf"{_THING}?(target|dst|dest|destination|to|receiver){_THING}?(id)?",
    ),
    (rf"{_THING}(id)?[1aiu]", rf"{_THING}(id)?[2bjv]"),
    (rf"(tail|start|tx|transmitter){_THING}?(id)?", rf"(head|end|rx|receiver){_THING}?(id)?"),
    ("u", "v"),
    ("i", "j"),
]
END_WORDS = "|".join(pattern for pair in _NAMES[:4] for pattern in pair)
ARROWS = {"-", "--", "->", "-->", "<->", "=>", "→", "↔", "–"}
FIRST_COLUMNS = 8  # those that are searched for rivals
ADVICE = "name the two ends with `source` and `target`"


class EdgeTable(TableFile):
    source: Column | None = key("In a table, the column of one end of each edge.", None)
    target: Column | None = key("The column of the other end.", None)

    @model_validator(mode="after")
    def _both_ends(self) -> Self:
        if (self.source is None) != (self.target is None):
            raise KeyProblem("source and target go together")
        if self.source is not None and self.source == self.target:
            raise KeyProblem("must be another column than source", "target")
        return self

    @property
    def named_ends(self) -> list[Column]:
        return [name for name in (self.source, self.target) if name is not None]


class Ends(NamedTuple):
    source: int
    target: int
    guessed: bool  # by their place alone

    @property
    def columns(self) -> list[int]:
        return [self.source, self.target]


def end_columns(table: Table, options: EdgeTable) -> Ends:
    if options.source is not None and options.target is not None:
        return Ends(table.column(options.source), table.column(options.target), False)
    if table.width < 2:
        raise table.source.error("needs two columns of node ids", table.head[0].line)
    for patterns in _NAMES:
        sources, targets = (_surest(table, table.columns_like(pattern)) for pattern in patterns)
        if sources and targets:
            if len(sources) + len(targets) > 2:
                raise doubt(
                    table, f"{table.labels(sorted(sources + targets))} could each be an end"
                )
            return Ends(sources[0], targets[0], False)
    first = int(table.names[:1] == [""] and table.width > 2)  # past pandas' row numbers
    arrows = table.width > first + 2 and set(table.sample(first + 1) or [""]) <= ARROWS
    return Ends(first, first + 1 + arrows, True)


def names_both_ends(names: Sequence[str]) -> bool:
    return all(any(re.fullmatch(end, simplified(name)) for name in names) for end in _NAMES[0])


def _surest(table: Table, columns: list[int]) -> list[int]:
    """Of `source` and `source_name`, the first."""
    extra = [k for k in columns if re.search("name|site|host", simplified(table.names[k]))]
    return [k for k in columns if k not in extra] or columns


def doubt(table: Table, cause: str) -> InputError:
    return table.source.error(f"{cause}; {ADVICE}", table.top_line)


def numbered_pairs(one: Cells, other: Cells) -> tuple[list[str], Ints]:
    """The ids in node order, and each row's two ends as places among them."""
    texts = one.texts + other.texts
    codes = np.column_stack([one.codes, other.codes + len(one.texts)])
    seen, first_places = np.unique(codes, return_index=True)
    ids = in_node_order(texts[code] for code in seen[first_places.argsort()].tolist())
    index = {name: place for place, name in enumerate(ids)}
    return ids, np.array([index.get(text, -1) for text in texts], np.int64)[codes]


def require_no_rival(table: Table, ends: Ends, taken: Collection[int] = ()) -> None:
    """Two columns that were guessed stand only if no others would do as well."""
    others = [k for k in range(ends.target + 1, min(table.width, FIRST_COLUMNS)) if k not in taken]
    table.load([*ends.columns, *others])
    first, second = table.ids(*ends.columns, allow_blank=True)
    for column in (k for k in others if _could_be_ids(table.cells(k).texts)):
        third = table.ids(ends.target, column, allow_blank=True)[1]
        if _is_rival(first, second, third, column == ends.target + 1):
            columns = table.labels([*ends.columns, column])
            cause = f"cannot tell which of {columns} hold the ends, or if it is an adjacency list"
            raise doubt(table, cause)


def _could_be_ids(texts: Sequence[str]) -> bool:
    if "" in texts or any(text.startswith("{") for text in texts):
        return False
    whole = re.compile(r"[0-9]+([.,]0+)?")
    return all(map(whole.fullmatch, texts)) or not all(map(is_number, texts))


def _is_rival(first: Cells, second: Cells, third: Cells, adjacent: bool) -> bool:
    """Whether `third` may hold an end, and `first` a keyword, a row number or a time."""
    ones, twos, threes = set(first.texts), set(second.texts), set(third.texts)
    apart = not ones & twos  # as in a star, or a graph of two layers
    if not all(map(is_number, threes)):
        if threes & (ones | twos):
            return True
        signs = (apart, _counts_rows(first), not all(map(is_whole, ones | twos)))
        return sum(signs) > 1
    if not adjacent:
        return False
    if apart and (
        _repeats(first, second) or (all(map(is_whole, twos)) and not any(map(is_number, ones)))
    ):
        return True
    tidy = _is_tidy(first, second, once=_counts_rows(first))
    # Equal numbers are weights, unless they would be the hub of a star that counts its nodes.
    hub = _counts_rows(first) and threes & {"0", str(len(twos) + 1)}
    equal_weights = len(threes) == 1 and not hub
    if equal_weights and tidy and not (apart and _counts_rows(first)):
        return False
    if _counts_rows(first):
        # A ring or a path in order also counts its rows, but then so does its second column.
        in_order = (
            sum(a == b for a, b in zip(first.tolist()[1:], second.tolist())) >= len(first.codes) - 1
        )
        closer = _overlap(twos, threes) > (_overlap(ones, twos) if in_order else 0.5)
        return closer or not tidy or _is_tidy(second, third)
    if _overlap(twos, threes) <= 2 * _overlap(ones, twos):
        return False
    if any(a == b for a, b in zip(second.tolist(), third.tolist())):
        return False
    return not tidy or len(first.codes) >= 10 or (apart and _is_tidy(second, third))


def _overlap(ones: set[str], others: set[str]) -> float:
    return len(ones & others) / len(ones | others)


def _repeats(one: Cells, other: Cells) -> bool:
    return len(set(zip(one.tolist(), other.tolist()))) < len(one.codes)


def _counts_rows(cells: Cells) -> bool:
    if len(cells.texts) < len(cells.codes) or cells[0] not in ("0", "1"):
        return False
    return all(text == str(k) for k, text in enumerate(cells.tolist(), int(cells[0])))


def _is_tidy(one: Cells, other: Cells, once: bool = False) -> bool:
    """Whether these ends give a connected graph with no self-loops and no row twice.

    `once`: nor may an edge come again the other way round.
    """
    ids, pairs = numbered_pairs(one, other)
    if (pairs[:, 0] == pairs[:, 1]).any() or _repeats(one, other):
        return False
    graph = from_pairs(ids, pairs)
    return not graph.components().any() and not (once and len(graph.edges) < len(pairs))
