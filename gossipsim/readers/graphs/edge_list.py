"""Edge lists. The ends are the columns with the usual names, or else the first two.

Where the rows could mean something else, a warning names that reading and its key.
"""

import json
import re
from collections.abc import Collection
from dataclasses import replace
from itertools import filterfalse, islice, takewhile
from typing import NamedTuple, Self

import numpy as np
from pydantic import model_validator

from gossipsim.base.arrays import Ints
from gossipsim.base.errors import quoted, some
from gossipsim.base.graph import in_node_order, numbered
from gossipsim.base.keys import KeyProblem, key
from gossipsim.readers.columns import Cells
from gossipsim.readers.header import simplified
from gossipsim.readers.numbers import is_number
from gossipsim.readers.rows import SPACES, TextLayout, lines_of
from gossipsim.readers.table import Column, Table
from gossipsim.readers.table_file import WITHOUT_THE_HEADER, TableFile

_THING = "(node|vertex|id|site|sensor|station|mote|device|host|name)"
# The usual names of the two ends, the surest first: tx and rx may count packets.
END_NAMES = [
    (
        rf"{_THING}?(source|src|from|sender|origin){_THING}?(id)?",
        rf"{_THING}?(target|dst|dest|destination|to|receiver){_THING}?(id)?",
    ),
    (rf"{_THING}(id)?[1aiu]", rf"{_THING}(id)?[2bjv]"),
    (rf"(tail|start|tx|transmitter){_THING}?(id)?", rf"(head|end|rx|receiver){_THING}?(id)?"),
    ("u", "v"),
    ("i", "j"),
]
END_WORDS = "|".join(pattern for pair in END_NAMES[:4] for pattern in pair)
NAME_THE_ENDS = "name the two ends with `source` and `target`"

_NO_END = r"(edge|link|row)(id|no|nr)?|time(stamp)?|date|weight|cost|lat(itude)?"
_TIMES = r"ts|(start|end)?(date)?time(stamp)?|date|start|onset"
_ARROWS = {"-", "--", "->", "-->", "<->", "=>", "→", "↔", "–"}
_FIRST_COLUMNS = 8  # those that are tried as other ends
_REMARK = re.compile(r"\s+#(?!\d).*")
_FRACTION = re.compile(r"-?[0-9]+[.,][0-9]+(e[+-][0-9]+)?")


class EdgeTable(TableFile):
    source: Column | None = key("The column, or the JSON field, of one end of each edge.", None)
    target: Column | None = key("That of the other end.", None)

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
        raise table.source.error("needs two columns of node ids; set `separator`", table.top_line)
    for patterns in END_NAMES:
        sources, targets = (_surest(table, table.columns_like(pattern)) for pattern in patterns)
        if sources and targets:
            if others := table.labels(sources[1:] + targets[1:]):
                table.source.warn(f"{others} could be ends too; if so, {NAME_THE_ENDS}.")
            return Ends(sources[0], targets[0], False)
    first = int(table.names[:1] == [""] and table.width > 2)  # past pandas' row numbers
    arrows = table.width > first + 2 and set(table.sample(first + 1) or [""]) <= _ARROWS
    return Ends(first, first + 1 + arrows, True)


def _surest(table: Table, columns: list[int]) -> list[int]:
    """Of `source` and `source_name`, the first."""
    extra = [k for k in columns if re.search("name|site|host", simplified(table.names[k]))]
    return [k for k in columns if k not in extra] or columns


def numbered_pairs(one: Cells, other: Cells) -> tuple[list[str], Ints]:
    """The ids in node order, and each row's two ends as places among them."""
    texts = one.texts + other.texts
    codes = np.column_stack([one.codes, other.codes + len(one.texts)])
    first_places = np.full(len(texts), codes.size)
    np.minimum.at(first_places, codes.ravel(), np.arange(codes.size))
    ids = in_node_order(texts[code] for code in first_places.argsort().tolist())
    index = {name: place for place, name in enumerate(ids)}
    return ids, np.array([index[text] for text in texts], np.int64)[codes]


def read_edge_list(
    table: Table, options: EdgeTable, counts: bool | None, declared: bool
) -> tuple[list[str], Ints]:
    """The ids, and each row's two ends as places among them.

    `declared`: the user has said that this is an edge list, so its ends are not in question.
    """
    ends = end_columns(table, options)
    in_question = ends.guessed and not declared
    others = range(min(table.width, _FIRST_COLUMNS) if in_question else 0)
    table.load([*ends.columns, *others], nodes=ends.columns)
    if counts is not False and table.header is None:
        _drop_counts(table, ends, bool(counts))
    sources, targets = table.ids(*ends.columns)
    if options.comments is not False and "#" in "".join(targets.texts):
        whole = sources.known  # in `1,2 # trunk` the second id is 2, unless all of it is an id
        names = [text if text in whole else _REMARK.sub("", text) for text in targets.texts]
        if names != targets.texts and options.comments is None:
            table.source.warn("read what follows # as a remark; `comments: false` keeps it.")
        targets = Cells(names, targets.codes)
    ids, pairs = numbered_pairs(sources, targets)
    if (
        table.misfit
        and not options.named_ends
        and ends.target > 1
        and not _shared(sources, targets)
    ):
        advice = WITHOUT_THE_HEADER.format(table.top_line)
        raise table.source.error(f"{table.misfit}; {advice}", table.top_line)
    if options.separator is None:
        _check_the_separator(table, ends)
    if in_question:
        check_the_ends(table, ends)
    if ends.guessed and counts is None and not declared:
        _check_for_a_list_of_nodes(table, ids, pairs)
    if options.header is None:
        _check_the_first_lines(table, ends, ids, pairs)
    if (table.lengths > 2 + (ends.guessed and ends.target - ends.source > 1)).any():
        timed = table.columns_like(_TIMES)
        advice = "; `kind: contacts` reads edges with times" if timed else ""
        table.source.note(
            f"only the two columns of node ids are used; edges have no weights{advice}."
        )
    table.note_choice({"the ends": ends.columns * (not options.named_ends)}, ids)
    used = f"ends in {table.label(ends.source)} and {table.label(ends.target)}"
    table.source.explain(f"an edge list ({table.described()}); {used}.")
    return ids, pairs


def _shared(one: Cells, other: Cells) -> float:
    """The share of the ids that are in both columns."""
    return len(one.known & other.known) / len(one.known | other.known)


def check_the_ends(table: Table, ends: Ends, taken: Collection[int] = ()) -> None:
    """For ends that were taken by their place. `taken` are columns known to hold other things."""
    columns = range(ends.target + 1, min(table.lengths.max(), _FIRST_COLUMNS))
    if not (later := [k for k in columns if k not in taken]):
        return
    first, second = table.ids(*ends.columns)
    ids, used = first.known | second.known, " and ".join(map(table.label, ends.columns))
    extras = {text for cells in table.load(later) for text in cells.texts}
    if cause := _why_no_ends(table, ends, ids, extras - {""}):
        raise table.source.error(f"{cause}; set `format`, or {NAME_THE_ENDS}", table.top_line)
    # A keyword or a time is never at the other end, and comes with one node again and again.
    repeats = len(table) - len(np.unique(first.codes * np.int64(len(second.texts)) + second.codes))
    unsound = not _shared(first, second) and repeats >= max(2, len(table) / 4)
    ragged = "" in extras and _could_be_ids(extras - {""})
    if other := _other_ends(table, ends, later, unsound):
        advice = "if they are {} and {}, set ".format(*map(table.label, other))
        advice += f"`source: {other[0] + 1}` and `target: {other[1] + 1}`"
    elif ragged or not all(map(is_number, extras & ids)):
        advice = "for an adjacency list set `format`, and for ids with spaces in them `separator`"
    elif len(table) < 3 < table.width or any(map(_FRACTION.fullmatch, ids)):
        advice = f"for a matrix set `format`, or else {NAME_THE_ENDS}"
    else:
        return
    if unsound and not ids.isdisjoint(extras):
        cause = f"{used} repeat a few edges, so they are hardly the ends"
        raise table.source.error(f"{cause}; {advice}", table.top_line)
    table.source.warn(f"took {used} as the ends, as `format: edge-list` would; {advice}.")


def _why_no_ends(table: Table, ends: Ends, ids: frozenset[str], extras: set[str]) -> str | None:
    names = {name for name in table.names if name and not is_number(name)}
    shared = names & {*table.sample(0), *table.sample(table.width - 1)}
    if len(shared) > 1 and 2 * len(shared) >= min(len(names), len(table.head)):
        return "looks like a matrix, but its labels differ"
    if ids <= {"0", "1"} and len(table) > 2 and table.width > 3:
        return "looks like a matrix, but is not square"
    if len({text.startswith("{") for text in extras}) > 1:
        return "has more than two ids before an edge's attributes, or ids with spaces in them"
    coordinates = table.columns_like("[xy]")
    named = table.columns_like(_NO_END) + (coordinates if coordinates != ends.columns else [])
    if not set(named).isdisjoint(ends.columns):
        return f"{table.labels(ends.columns)} are not both named like node ids"
    return None


def _other_ends(table: Table, ends: Ends, later: list[int], unsound: bool) -> list[int] | None:
    """Two columns that would do as well: side by side, or round a word, as in `a knows b`."""
    usable = [k for k in later if _could_be_ids(table.cells(k).known)]
    pairs = [[k - 1, k] for k in usable if k - 1 in (ends.target, *usable)]
    if ends.target + 1 in usable and not any(map(is_number, table.sample(ends.target))):
        pairs.append([ends.source, ends.target + 1])
    # Where no id comes twice, the graph would be in shreds.
    pairs = [
        one for one in pairs if len(numbered_pairs(*table.ids(*one))[0]) < max(2 * len(table), 5)
    ]
    first = table.sample(ends.source)
    counts_rows = first in (numbered(len(first)), numbered(len(first), 1))
    options = pairs if unsound or counts_rows else [ends.columns, *pairs]
    best = max(options, key=lambda pair: _shared(*table.ids(*pair)), default=None)
    return None if best == ends.columns else best


def _could_be_ids(texts: Collection[str]) -> bool:
    if not texts or "" in texts or any(text[0] == "{" or "\ufffd" in text for text in texts):
        return False
    whole = re.compile(r"[0-9]+([.,]0+)?")
    return all(map(whole.fullmatch, texts)) or not all(map(is_number, texts))


def _check_the_separator(table: Table, ends: Ends) -> None:
    """An id that holds the separator is cut in two, and its pieces look like other ids."""
    layout, source = table.body.layout, table.source
    if not isinstance(layout, TextLayout) or (table.header and not ends.guessed):
        return
    rows = table.head
    ids = {cell for row in rows for cell in row.cells[: ends.target + 1]}
    for name in sorted(filterfalse(str.isalnum, filter(None, ids))):
        opened = name[0] in "([{" and name.count(name[0]) > sum(map(name.count, ")]}"))
        if opened or (name[-1] in ",;" and name[:-1] in ids) or name[1:].count("{'"):
            cause = f"{quoted(name)} looks like a piece of an id; set `separator`, or quote the ids"
            raise source.error(cause, table.top_line)
    lines = list(islice(lines_of(layout.text), rows[0].line - 1, rows[-1].line))
    own = [Cells.of([row.cell(k) for row in rows]) for k in ends.columns]
    for mark in [] if _shared(*own) else sorted({"\t", ";", "|", ",", SPACES} - {layout.separator}):
        unquoted = (line.replace('"', "'") for line in lines)
        cut = [row for row in replace(layout, separator=mark).cut(unquoted) if not row.comment]
        other = [Cells.of([row.cell(k) for row in cut]) for k in ends.columns]
        pieces = [
            re.split(rf"[{re.escape(mark + layout.separator)}]+", one.strip()) for one in lines
        ]
        both = [Cells.of([row[k] for row in pieces if len(row) > 2] or [str(k)]) for k in (0, 1)]
        if not _shared(*other) and _shared(*both) > 1 / 2:
            marks = layout.separator + mark
            cause = f"seems to be split at both {layout.separator!r} and {mark!r}"
            raise source.error(
                f"{cause}; if so, set `separator: {json.dumps(marks)}`", rows[0].line
            )
        uneven = len({row.span for row in cut}) > 1 or "" in other[1].known
        if uneven or own[0].texts == other[0].texts:
            continue
        advice = f"may be split at {layout.separator!r} or at {mark!r}; set `separator`"
        if _shared(*other):
            raise source.error(advice, rows[0].line)
        if len({tuple(row.cells[:2]) for row in cut}) == len(cut):
            source.warn(f"{advice}.")


def _check_the_first_lines(table: Table, ends: Ends, ids: list[str], pairs: Ints) -> None:
    """A header or a title may be an edge, and the first edge may be a header."""
    known, source = set(ids), table.source
    for row in filter(None, [*(table.titles if ends.guessed else []), table.header]):
        words = {word for cell in row.cells for word in [cell, *re.split(r"[\s,;|]", cell)]}
        if row.cells[0] and (known & {*filterfalse(is_number, words)} or "{" in row.cells[-1]):
            source.warn(f"line {row.line} was not read as an edge; `header: false` reads it so.")
    words = {ids[node] for node in pairs[0] if node not in pairs[1:] and not ids[node].isdigit()}
    odd = len(words) == 2 or (words and all(map(str.isdigit, known - words)))
    counting = table.separator in (",", ";") and table.head[0].cells == numbered(table.width)
    if (odd or counting) and len(pairs) > 1 and not table.header:
        cause = f"read line {table.line(0)} as an edge. Is this line a header or a title?"
        source.warn(f"{cause} Then set `header: true`.")


def _check_for_a_list_of_nodes(table: Table, ids: list[str], pairs: Ints) -> None:
    """Generators write the counts, then a row for each node, and only then the edges."""
    for first in (1, 0):  # with a line of counts, and without
        start = ids[pairs[first, 0]] if len(pairs) > first else ""
        if start not in ("0", "1"):
            continue
        counting = (ids[node] == str(k) for k, node in enumerate(pairs[first:, 0], int(start)))
        last = first + sum(takewhile(bool, counting))
        nodes, edges = pairs[first:last], pairs[last:]
        if min(len(nodes), len(edges)) < 3 or not np.isin(edges, nodes[:, 0]).all():
            continue
        if 2 * np.isin(nodes[:, 1], nodes[:, 0]).sum() < len(nodes):
            line = table.line(last - 1)
            cause = f"seems to list its nodes up to line {line}; `skip: {line}` leaves the edges"
            if first and ids[pairs[0, 0]] == str(len(nodes)):
                raise table.source.error(cause, table.top_line)
            return table.source.warn(f"{cause}.")


def _drop_counts(table: Table, ends: Ends, declared: bool) -> None:
    """A list may start with the count of its nodes or its edges, or with both."""
    lone = len(list(takewhile(lambda row: len(row.cells) == 1, table.head[:-1][:2])))
    rows = table.head[: lone or 1]  # the two counts may have a line each
    cells = [cell for row in rows for cell in row.cells]
    if len(table.head) < 2 or not all(cell.isdecimal() and len(cell) < 12 for cell in cells):
        return
    if declared or (len(cells) < 3 and _are_counts(table, ends, [*map(int, cells)], lone)):
        table.keep(np.arange(len(table)) >= len(rows))
        lines = some([row.line for row in rows])
        table.source.note(f"read line {lines} as counts, not as an edge; see `counts`.")


def _are_counts(table: Table, ends: Ends, counts: list[int], lone: int) -> bool:
    below = np.arange(len(table)) >= (lone or 1)
    sources, targets = (cells.distinct.take(below) for cells in table.load(ends.columns))
    ids, rows = sources.known | targets.known, int(below.sum())
    fit = (counts[0] == len(ids), counts[-1] == rows)
    if 2 * counts[-1] == rows:  # each edge may be listed both ways
        pairs = set(zip(sources.tolist(), targets.tolist()))
        fit = (fit[0], all(pair[::-1] in pairs for pair in pairs))
    # A writer lists a node's edges together, so a real first edge starts where no later one ends.
    first, second = str(counts[0]), str(counts[-1])
    like_an_edge = second in ids and first != second and first not in targets.known
    if any(fit) if len(counts) == 1 else all(fit) and (lone or table.width > 2 or not like_an_edge):
        return True
    found = f"the {len(ids):,} nodes or {rows:,} edges below it"
    if lone:
        raise table.error(f"is no edge, nor the count of {found}; `counts: true` skips it", 0)
    swapped = counts == [rows, len(ids)]
    if all(fit) or ((any(fit) or swapped) and rows > 2 and not {first, second} <= ids):
        table.source.warn(f"read row 1 as an edge; if it counts {found}, set `counts: true`.")
    return False
