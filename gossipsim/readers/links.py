"""Measured links: loss or latency for each direction, from a table, a matrix or a graph file."""

import re
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from gossipsim.base.arrays import Floats, Ints
from gossipsim.base.errors import counted, some
from gossipsim.base.graph import Graph, numbered
from gossipsim.base.keys import key
from gossipsim.readers import numbers, reduction
from gossipsim.readers.graphs import edge_list
from gossipsim.readers.graphs.attributed import Attributed
from gossipsim.readers.graphs.choice import Format, GraphKeys, open_graph_file
from gossipsim.readers.graphs.matrix import Matrix
from gossipsim.readers.header import simplified
from gossipsim.readers.source import Files, Source
from gossipsim.readers.table import Column, Table
from gossipsim.readers.table_file import table_in

Role = Literal["delivery", "loss", "latency"]
Unit = Literal["s", "ms", "us", "ns", "percent", "fraction"]

_NAMES: dict[Role, str] = {
    "latency": r".*(latency|delay).*",
    "loss": r".*(loss|lost|drop).*",
    "delivery": r".*(delivery|success).*|(avg|mean)?(prr|pdr|p|prob|probability)(pct|percent)?\W*",
}
_UNITS = {"latency": {unit: numbers.SECONDS[unit] for unit in ("s", "ms", "us", "ns")}}
_UNITS |= {"delivery": numbers.SHARES, "loss": numbers.SHARES}
_BY_PLACE: tuple[Role, ...] = ("delivery", "latency")
_SPREAD = "std|stdev|stddev|sd|dev|var|variance|jitter|err|error|ci"
_NO_CHANCE = "db|dbm|path|pathloss|time|bytes|s|ms|us|ns"
_COUNT = r"count|cnt|counter|n|num|number|total|pkts|(packet|frame|drop)s|dropped|lost|\w+sses"
_RATE = "rate|ratio|prob|probability|p|fraction|frac|share|%|percent|pct"


def role_of(name: str) -> Role | None:
    """What a column or an attribute with this name measures."""
    role = next((one for one, form in _NAMES.items() if re.fullmatch(form, simplified(name))), None)
    if numbers.mentions(name, _SPREAD) or (
        role != "latency" and numbers.mentions(name, _NO_CHANCE)
    ):
        return None
    return role


class Measured(NamedTuple):
    ids: Sequence[str]
    senders: Ints  # places in `ids`
    receivers: Ints
    delivery: Floats  # NaN where the file has none
    latency: Floats


class LinkTable(GraphKeys):
    """Rows of sender, receiver, delivery probability and, if measured, latency; or a matrix of
    one of them; or a graph file that has them on its edges."""

    delivery: Column | None = key("The column or attribute of delivery probabilities.", None)
    loss: Column | None = key("That of loss probabilities, in place of `delivery`.", None)
    latency: Column | None = key("The column or attribute of latencies.", None)
    entries: Role | None = key("What a matrix holds: `latency`, `delivery` or `loss`.", None)
    unit: Unit | list[Unit] | None = key(
        "`s`, `ms`, `us` or `ns` for latency, and `percent` or `fraction` for delivery or "
        "loss. A list gives one of each.",
        None,
    )
    reduce: reduction.Reduction | None = key(
        "If a link has several rows, take their `first`, `last`, `mean` or `median`.", None
    )

    @property
    def units(self) -> Sequence[str]:
        return [self.unit] if isinstance(self.unit, str) else self.unit or []

    @property
    def named_values(self) -> list[Column]:
        return [name for name in (self.delivery, self.loss, self.latency) if name is not None]

    def measure(self, files: Files, graph: Graph | None = None) -> Measured:
        """`graph` is the one that the links belong to, unless they are to define it."""
        source, wanted = self.open(files), [*self.named_ends, *self.named_values]
        declared: Format | None = self.format or ("matrix" if self.entries else None)
        origin = graph.origin if graph else None
        keys = self  # in the topology's own file, the nodes are named as they are there
        if origin and origin.path == self.path and self.id is None:
            keys = self.model_copy(update={"id": origin.id})
        form, content = open_graph_file(source, keys, declared, wanted)
        if isinstance(content, Matrix):
            measured = self._from_matrix(source, form, content, graph)
        elif self.entries is not None:
            raise source.error("is not a square matrix, so `entries` does not apply")
        elif isinstance(content, Attributed):
            table = content.table_of_links(source, keys.id, self.named_values)
            measured = self._from_table(table, [0, 1], f"{form}, with its edges as links")
        else:
            table = table_in(content, self, wanted, edge_list.END_WORDS)
            ends = self._ends(table)
            used = "from {} to {}".format(*map(table.label, ends))
            described = f"a link table ({table.described()}); {used}"
            measured = self._from_table(table, ends, described, not self.named_ends)
        source.explain(f"first links: {_first_links(measured)}.")
        return measured

    def _from_matrix(
        self, source: Source, form: str, matrix: Matrix, graph: Graph | None
    ) -> Measured:
        if self.named_values:
            raise source.error("is a matrix, which has no columns to name; set `entries`")
        senders, receivers, values = matrix.listed(source, zeros=True)
        unit, kept = matrix.unit or next(iter(self.units), None), senders != receivers
        role = self.entries or ("latency" if graph or unit in numbers.SECONDS else "delivery")
        if self.entries is None and unit not in numbers.SECONDS:
            if graph and (unit or np.isin(values[~kept], (1, 100)).any()):
                raise source.error("is a matrix; set `entries` to latency, delivery or loss")
            source.note(f"read the matrix as {role}; `entries` can say latency, delivery or loss.")
        if unit is None:
            unit = _default_unit(source, role, "the latencies")
        elif unit not in _UNITS[role]:
            raise source.error(f"{role} cannot be in {numbers.SPELLED[unit]}; check `entries`")
        if role == "latency" and (unmeasured := int((values[kept] <= 0).sum())):
            source.note(f"took 0 or less to mean not measured, for {counted(unmeasured, 'link')}.")
            kept &= values > 0
        senders, receivers, values = senders[kept], receivers[kept], values[kept]
        values = values * _UNITS[role][unit]
        if problem := _out_of_range(values, role):
            place = f"row {senders[problem[0]] + 1}, column {receivers[problem[0]] + 1}"
            raise source.error(f"{place} {problem[1]}")
        used = f"{role} from row to column, as {numbers.SPELLED[unit]}"
        source.explain(f"{form} ({matrix.described}); {used}.")
        ids = _ids_of_rows(source, matrix, graph)
        return Measured(ids, senders, receivers, *_delivery_and_latency({role: values}).T)

    def _ends(self, table: Table) -> list[int]:
        ends = edge_list.end_columns(table, self)
        measures = [k for k, name in enumerate(table.names) if role_of(name)]
        if ends.guessed and not set(measures).isdisjoint(ends.columns):
            cause = f"needs two columns of node ids; {edge_list.NAME_THE_ENDS}"
            raise table.source.error(cause, table.top_line)
        table.load(ends.columns, nodes=ends.columns)
        table.require_even_rows(allow_short=True)
        if ends.guessed and self.format is None:
            edge_list.check_the_ends(
                table, ends, [*measures, *map(table.column, self.named_values)]
            )
        return ends.columns

    def _from_table(
        self, table: Table, ends: list[int], described: str, ends_chosen: bool = False
    ) -> Measured:
        source, found = table.source, dict[Role, Floats]()
        loss = self.loss if self.delivery is None else None
        given: dict[Role, Column | None] = {"delivery": self.delivery, "loss": loss}
        columns = _find_columns(table, ends, given | {"latency": self.latency})
        table.load(columns.values())
        for role, column in columns.items():
            found[role], unit = _read_values(table, column, role, self.units)
            described += f"; {role} in {table.label(column)}, as {numbers.SPELLED[unit]}"
        source.explain(f"{described}.")
        values = _delivery_and_latency(found)
        stated = found.get("delivery", values[:, 0])
        if not np.allclose(values[:, 0], stated, atol=0.011, equal_nan=True):
            both = table.labels([columns["delivery"], columns["loss"]])
            raise source.error(f"{both} do not add up to 1; choose with `delivery` or `loss`")
        table.note_unused([*ends, *columns.values()])
        if (empty := np.isnan(values).all(axis=1)).any():
            lines = list(dict.fromkeys(table.lines[empty].tolist()))
            place = f"on line {some(lines)}" if lines[0] else f"for {counted(empty.sum(), 'link')}"
            source.note(f"no measurement {place}.")
        ids, pairs = edge_list.numbered_pairs(*table.ids(*ends))
        chosen = {str(role): [k] for role, k in columns.items() if getattr(self, role) is None}
        table.note_choice({"the ends": ends * ends_chosen, **chosen}, ids)
        if self.reduce is None:
            advice = f"{reduction.ADVICE} of its rows"
            reduction.refuse_repeats(table, table.ids(*ends), "the link from", advice)
        else:
            source.explain(f"each link has the {self.reduce} of its rows.")
            keys, links = np.unique(pairs @ [len(ids), 1], return_inverse=True)
            values = reduction.reduced(links, values, len(keys), self.reduce)
            pairs = np.column_stack(np.divmod(keys, len(ids)))
        return Measured(ids, *pairs.T, *values.T)


def _find_columns(
    table: Table, ends: Sequence[int], given: Mapping[Role, Column | None]
) -> dict[Role, int]:
    columns = {role: table.column(name) for role, name in given.items() if name is not None}
    named = set(columns)
    if table.header is None and not named:
        columns = dict(zip(_BY_PLACE, range(max(ends) + 1, table.width)))
    counts = []
    for role in given:
        if role in columns or (role != "latency" and named & {"delivery", "loss"}):
            continue
        named_so = [k for k, one in enumerate(map(role_of, table.names)) if one == role]
        named_so = [k for k in named_so if k not in (*ends, *columns.values())]
        counts += [k for k in named_so if role != "latency" and _is_a_count(table, k)]
        column = table.only([k for k in named_so if k not in counts], f"the {role}", f"`{role}`")
        if column is not None:
            columns[role] = column
    advice = "name the columns to use with `delivery`, `loss` or `latency`"
    if counts and not named and not {"delivery", "loss"} & set(columns):
        cause = f"{table.label(counts[0])} looks like a count, not a probability"
        raise table.source.error(f"{cause}; {advice}", table.top_line)
    if not columns:
        raise table.source.error(f"has no column of measurements; {advice}", table.top_line)
    return columns


def _is_a_count(table: Table, column: int) -> bool:
    name = f"{table.name_of(column)} {table.unit_of(column)}"
    if not numbers.mentions(name, _COUNT) or numbers.mentions(name, _RATE):
        return False
    return all(re.fullmatch(r"[0-9]*([.,]0+)?", text) for text in table.cells(column).texts)


def _read_values(
    table: Table, column: int, role: Role, declared: Sequence[str]
) -> tuple[Floats, str]:
    """Seconds or probabilities, and the unit: a cell's own, or the user's, or the header's."""
    among, cells, source, label = (
        _UNITS[role],
        table.cells(column),
        table.source,
        table.label(column),
    )
    given = next((unit for unit in declared if unit in among), None)
    headed = numbers.unit_in(f"{table.name_of(column)} {table.unit_of(column)}", among)
    if given and headed and given != headed:
        source.note(f"read {label} in {numbers.SPELLED[given]}, as `unit` says.")
    own = [numbers.split_known_unit(text, among)[1] for text in cells.texts]
    values = table.numbers([column], rewrite=lambda text: numbers.split_known_unit(text, among)[0])[
        :, 0
    ]
    bare = cells.spread([unit is None for unit in own]) & (np.nan_to_num(values) != 0)
    if not (usual := given or headed) and bare.any():
        if set(own) - {None, "fraction", "s"}:
            cause = f"{label}: other cells have a unit, but not this; set `unit`"
            raise table.error(cause, bare.argmax())
        usual = _default_unit(source, role, label)
        if role != "latency" and set(values[~np.isnan(values)].tolist()) == {0, 1}:
            source.note(f"read the 0s and 1s of {label} as probabilities, not as counts.")
    usual = usual or next(filter(None, [*own, *among]))
    values = values * cells.spread([among[unit or usual] for unit in own])
    if problem := _out_of_range(values, role):
        raise table.error(f"{table.name_of(column)}: {cells[problem[0]]} {problem[1]}", problem[0])
    if role == "latency" and numbers.mentions(table.name_of(column), "rtt|ping|roundtrip|round"):
        source.note(f"used {label} as the latency one way, without halving it.")
    return values, usual


def _default_unit(source: Source, role: Role, what: str) -> str:
    if role == "latency":
        source.note(f"read {what} as seconds; `unit` can say ms, us or ns.")
    return next(iter(_UNITS[role]))


def _out_of_range(values: Floats, role: Role) -> tuple[int, str] | None:
    """The place of the first value that cannot be, and why."""
    most, cause = 1.0, "is not a probability from 0 to 1; for percentages, set `unit: percent`"
    if role == "latency":
        most, cause = 1e9, "is not a latency of 0 or more; see `missing_values`"
    outside = (values < 0) | (values > most)
    return (int(outside.argmax()), cause) if outside.any() else None


def _delivery_and_latency(found: Mapping[Role, Floats]) -> Floats:
    blank = np.full_like(next(iter(found.values())), np.nan)
    delivery = 1 - found["loss"] if "loss" in found else found.get("delivery", blank)
    return np.column_stack([delivery, found.get("latency", blank)])


def _ids_of_rows(source: Source, matrix: Matrix, graph: Graph | None) -> Sequence[str]:
    """Rows without labels go with the nodes by number if those count from 0 or 1, else in order."""
    if graph is None or matrix.labels:
        return matrix.ids
    ids, size = graph.all_ids or graph.ids, matrix.entries.shape[0]
    if size != len(ids):
        raise source.error(f"has {size:,} rows with no labels, for {len(ids):,} nodes; see `path`")
    for first in (0, 1):
        if set(ids) == set(counting := numbered(size, first)):
            return counting
    source.note("the matrix has no labels, so its rows went to the nodes in node order.")
    return ids


def _first_links(measured: Measured) -> str:
    shown = []
    for row in np.flatnonzero(measured.senders != measured.receivers)[:3]:
        words = [f"{measured.ids[measured.senders[row]]} → {measured.ids[measured.receivers[row]]}"]
        if not np.isnan(delivery := measured.delivery[row]):
            words.append(f"loses {100 * (1 - delivery):.3g}%")
        if not np.isnan(latency := measured.latency[row]):
            words.append(f"takes {latency:.4g} s")
        shown.append(" ".join(words))
    return "; ".join(shown)
