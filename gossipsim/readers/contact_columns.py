"""Which columns of a list of contacts hold the nodes and the times, where no key says so."""

from collections.abc import Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from gossipsim.base.arrays import Floats
from gossipsim.base.errors import quoted, some
from gossipsim.readers import numbers
from gossipsim.readers.graphs.edge_list import END_NAMES, END_WORDS
from gossipsim.readers.rows import Row, TextLayout
from gossipsim.readers.table import Table
from gossipsim.readers.times import UNIX_TIMES, time_columns

_WHEN = r"(contact)?(t|ts|(date)?time(stamp)?|date|at)?"
_UNIT = r"(s|secs?|seconds|ms|us|ns|mins?|minutes|h|hours|days|utc|unix|[(\[].*)?"
_START = rf"{_WHEN}(start(ed)?|begin|onset|firstseen){_WHEN}{_UNIT}"
_END = rf"{_WHEN}(end(ed)?|stop|finish|until|terminus|lastseen){_WHEN}{_UNIT}"
_DURATION = rf"(contact)?(duration|dur){_UNIT}"
_WHO = "(person|user|participant|individual|ind|agent|animal|tag|badge|vehicle|)(id)?"
_NODES = [*END_NAMES, (f"{_WHO}[1ai](id)?", f"{_WHO}[2bj](id)?")]
HEADER_WORDS = "|".join([END_WORDS, "[tij]|time(stamp)?", _START, _END, _DURATION])

UP = {"up", "on", "start", "begin", "connect", "connected", "1"}
DOWN = {"down", "off", "end", "stop", "disconnect", "disconnected", "0"}
_FEW_WORDS = 4  # a column with no more than these says what kind of row each is
_NAME_THE_NODES = "name the nodes' columns with `source` and `target`"
_NAME_THE_TIMES = "name the times' columns with `time`, or with `start` and `end`"
_SOCIOPATTERNS_STEP = 20
_TAIL = 4_000  # characters


class Roles(NamedTuple):
    """Columns of a table. One time may be spread over several."""

    nodes: Sequence[int] = ()
    start: Sequence[int] = ()
    end: Sequence[int] = ()
    duration: Sequence[int] = ()
    state: Sequence[int] = ()

    @property
    def times(self) -> list[int]:
        return [*self.start, *self.end, *self.duration]

    def others(self, table: Table) -> list[int]:
        return table.besides(chain(*self))


# t i j, i j t, i j start end, and start end i j.
_LAYOUTS = [
    Roles([1, 2], [0]),
    Roles([0, 1], [2]),
    Roles([0, 1], [2], [3]),
    Roles([2, 3], [0], [1]),
]


def completed(table: Table, given: Roles) -> Roles:
    """The user's own columns, and the others if they are beyond doubt."""
    if table.width < 3:
        cause = "needs a column of times and two of node ids; see `separator`"
        raise table.source.error(cause, table.top_line)
    named, roles = not all(map(numbers.is_whole, table.names)), given
    if not roles.start:
        _refuse_events(table, given)
        roles = _times_by_name(table, given) if named else _by_layout(table, given)
    if not roles.nodes:
        nodes = _nodes_by_name(table, roles) if named else []
        roles = roles._replace(nodes=nodes or _nodes_by_place(table, roles, named))
    if not named and not given.nodes:
        _refuse_keywords(table, roles)
    return roles


def _words(table: Table, column: int) -> set[str]:
    """Those at the top of a column, if it has a few that come again, and no numbers."""
    cells = table.sample(column)
    few = len(set(cells)) <= min(_FEW_WORDS, len(cells) - 1)
    return set(cells) if few and not any(map(numbers.has_number, cells)) else set()


def _says_up_and_down(table: Table, column: int) -> bool:
    words = {cell.casefold() for cell in table.sample(column)}
    return len(words) > 1 and words <= (UP | DOWN) - {"0", "1"}


def _refuse_events(table: Table, given: Roles) -> None:
    """A row that says that a link went down is no contact."""
    for column in [] if given.state else given.others(table):
        if _says_up_and_down(table, column):
            cause = f"{table.label(column)} seems to say when links come and go"
            advice = f"if so, set `state: {column + 1}`, or else `time`"
            raise table.source.error(f"{cause}; {advice}", table.top_line)


def _refuse_keywords(table: Table, roles: Roles) -> None:
    """Lines that start with a command, as in `a contact +5 +25 7 8`, have their nodes later."""
    one, other = (_words(table, column) for column in roles.nodes)
    if not one or not other or one & other:
        return
    for pair in pairwise(roles.others(table)):
        sources, targets = (set(table.sample(column)) for column in pair)
        if sources & targets and all(map(numbers.is_whole, sources | targets)):
            cause = f"{table.labels(roles.nodes)} hold a few words, which are hardly the nodes"
            advice = f"{_NAME_THE_NODES}, {_NAME_THE_TIMES}, and pick the contacts with `where`"
            raise table.source.error(f"{cause}; {advice}", table.top_line)


def note_kinds_of_rows(table: Table, roles: Roles, selecting: Sequence[int]) -> None:
    """A word that is not settled by either node, as its class would be, may mark other rows."""
    for column in (k for k in roles.others(table) if k not in selecting):
        of_nodes = [{(row.cell(k), row.cell(column)) for row in table.head} for k in roles.nodes]
        if _says_up_and_down(table, column):
            advice = f"`state: {column + 1}` reads when links come and go"
        elif _words(table, column) and all(len(one) > len(dict(one)) for one in of_nodes):
            advice = "`where` picks rows"
        else:
            continue
        words = some([quoted(word) for word in dict.fromkeys(table.sample(column))])
        table.source.warn(
            f"took every row as a contact, though {table.label(column)} is {words}; {advice}."
        )


def _times_by_name(table: Table, given: Roles) -> Roles:
    def like(pattern: str) -> list[int]:
        return [k for k in table.columns_like(pattern) if k in given.others(table)]

    start, end, duration = like(_START), like(_END), like(_DURATION)
    others = [k for k in time_columns(table) if k not in (*given.nodes, *end, *duration)]
    start = start or like("t") or others
    if len(start) != 1 or len(end or duration) > 1:
        found = table.labels([*start, *end, *duration])
        cause = f"has times in {found}" if found else "has no column that is named like a time"
        raise table.source.error(f"{cause}; {_NAME_THE_TIMES}", table.top_line)
    if given.duration or given.state:
        return given._replace(start=start)
    return Roles(given.nodes, start, end, [] if end else duration)


def _nodes_by_name(table: Table, roles: Roles) -> list[int]:
    free = roles.others(table)
    for patterns in _NODES:
        sources, targets = ([k for k in table.columns_like(one) if k in free] for one in patterns)
        if len(sources) == len(targets) == 1:
            return [*sources, *targets]
    return []


def _nodes_by_place(table: Table, roles: Roles, named: bool) -> list[int]:
    """The first two columns that are left, if the same ids come in both."""
    free = roles.others(table)
    if len(free) == 2 and not named:
        return free
    if len(free) == 2 or (len(free) > 2 and not named):
        one, other = (set(table.sample(column)) for column in free[:2])
        if 4 * len(one & other) > len(one | other):
            return free[:2]
    cause = f"does not show which columns hold the nodes; {_NAME_THE_NODES}"
    raise table.source.error(cause, table.top_line)


def _by_layout(table: Table, given: Roles) -> Roles:
    """The one usual order of columns that the rows bear out."""
    if given.nodes and len(free := given.others(table)) == 1:
        return given._replace(start=free)
    sample, layouts = _Sample(table), _LAYOUTS
    if given.state:  # such lists may have a keyword on every row, as in `10 CONN 0 1 up`
        free = [k for k in range(table.width) if k not in given.state]
        free = [k for k in free if len(_words(table, k)) != 1 or len(free) == 3]
        layouts = [
            Roles([free[k] for k in one.nodes], [free[k] for k in one.start], state=given.state)
            for one in _LAYOUTS
            if not one.end and len(free) >= 3
        ]
    layouts = [one for one in layouts if {*given.nodes} <= {*one.nodes}]
    if len(fitting := list(filter(sample.fits, layouts))) == 1:
        return fitting[0]._replace(nodes=given.nodes or fitting[0].nodes)
    advice = _NAME_THE_TIMES + f", and {_NAME_THE_NODES}" * (not given.nodes)
    cause = f"names no columns, and they could be read in several ways; {advice}"
    raise table.source.error(cause, table.top_line)


class _Sample:
    """The first and the last rows, which hold the extremes of a sorted list."""

    def __init__(self, table: Table) -> None:
        self.table, self.dates = table, time_columns(table)
        rows: list[Row] = table.head
        if isinstance(layout := table.body.layout, TextLayout) and table.is_whole:
            tail = layout.cut(layout.text[-_TAIL:].replace('"', "").split("\n")[1:])
            full = [row for row in tail if len(row.cells) == table.width and not row.comment]
            rows = rows + full[-len(rows) // 2 :]
        self.values = [self._numbers([row.cell(k) for row in rows]) for k in range(table.width)]

    def _numbers(self, cells: list[str]) -> Floats:
        """Empty for a column of text."""
        filled = [cell for cell in cells if cell.casefold() not in self.table.blanks]
        found = [numbers.parse(cell, numbers.proven_mark(cell) or ".") for cell in filled]
        return np.array([] if None in found else found, float)

    def fits(self, roles: Roles) -> bool:
        if max(*roles.nodes, *roles.times) >= self.table.width:
            return False
        if any(map(self._is_surely_time, roles.nodes)):
            return False
        if not all(self._is_time_beside(column, roles.nodes) for column in roles.times):
            return False
        if roles.end:
            return self._is_interval(*roles.times)
        # Classes come in pairs, one for each node. A lone number may be an end or a duration.
        others = roles.others(self.table)
        numeric = [k for k in others if len(self.values[k])]
        return len(numeric) % 2 == 0 and not any(
            self._is_time_beside(k, roles.nodes) for k in others
        )

    def _is_surely_time(self, column: int) -> bool:
        values = self.values[column]
        if not len(values):
            return column in self.dates
        in_steps = np.ptp(values) > 0 and not (values % _SOCIOPATTERNS_STEP).any()
        return bool(in_steps or (values % 1).any() or values.min() >= UNIX_TIMES[0])

    def _is_time_beside(self, column: int, nodes: Sequence[int]) -> bool:
        """Small whole numbers must be unlike the ids: those are words, or far smaller."""
        values, (one, other) = self.values[column], (self.values[k] for k in nodes)
        if self._is_surely_time(column) or not len(values):
            return self._is_surely_time(column)
        if not len(one) or not len(other):
            return len(one) == len(other)
        return bool(np.isin(one, other).any() and values.max() >= 10 * max(*one, *other))

    def _is_interval(self, start: int, end: int) -> bool:
        starts, ends = self.values[start], self.values[end]
        if not len(starts) or not len(ends):  # and so not a date and its time of day
            return len({len(self.table.sample(k)[0].split(":")) > 1 for k in (start, end)}) == 1
        later = np.median(ends) >= np.median(starts) and ends.max() >= starts.max()
        return bool(later and ends.min() >= starts.min() and ends.min() <= 2 * starts.max())
