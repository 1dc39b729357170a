"""The columns of trials.csv. Each is described here once, for every file, table and figure."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from gossipsim.base.arrays import Floats
from gossipsim.base.words import NONE, count, number, percent, seconds, size

if TYPE_CHECKING:
    from gossipsim.metrics.energy import RadioUse
    from gossipsim.metrics.tally import Tally

TableName = Literal["accuracy", "communication", "energy"]


@dataclass(frozen=True, eq=False)
class Ending:
    """What a trial leaves behind, from which each column takes one number."""

    curves: dict[str, Floats]
    tally: "Tally"
    errors: Floats  # of the nodes that count
    disagreement: float
    survivor_mae: float
    tracking_mae: float
    answer: float
    gateway_lost_at: float  # when the last node that needs the answer died; NaN if one lives
    cost_of_target: dict[str, float]  # by curve; empty if the trial did not end on target
    received_bytes: Floats  # by node


Reduction = Callable[[Ending], Any]  # None or NaN where the column does not apply


@dataclass(frozen=True)
class Column:
    name: str
    of: Reduction
    table: TableName | None = None  # the table of summary.json that has its mean over the trials
    label: str = ""  # in printed tables and figures; without one, they leave it out
    form: Callable[[float | None], str] = number
    is_peak: bool = False  # so that table has its largest value, and not its mean

    @property
    def is_cost(self) -> bool:
        """Doing nothing would be best by such a column, so only what is accurate enough counts."""
        return self.table != "accuracy" and self.name not in ERRORS


def _last(curve: str, kind: type = float) -> Reduction:
    return lambda end: kind(end.curves[curve][-1]) if curve in end.curves else None


def _total(counter: str) -> Reduction:
    return lambda end: int(end.tally.counts[counter].sum())


def _at_the_target(cost: str) -> Reduction:
    return lambda end: end.cost_of_target.get(cost)


def _radio(values: Callable[["RadioUse"], Floats], reduce: Any = np.sum) -> Reduction:
    """Over the nodes that have such a value."""

    def of(end: Ending) -> Any:
        if end.tally.radio is None:
            return None
        found = values(end.tally.radio)
        found = found[~np.isnan(found)]
        return reduce(found).item() if len(found) else None

    return of


def _charge(state: str) -> Column:
    return Column(f"{state}_mah", _radio(lambda use: use.mah_in(state)), "energy")


def _peak(name: str, values: Callable[[Ending], Floats | None], label: str, form: Any) -> Column:
    """The most at any one node."""

    def of(end: Ending) -> int | None:
        return None if (found := values(end)) is None else math.ceil(found.max())

    return Column(name, of, "communication", label, form, is_peak=True)


def _half_done(end: Ending) -> int:
    return int(end.tally.counts["begun"].sum() - end.tally.counts["completed"].sum())


def _header_bytes(end: Ending) -> int:
    return int(end.curves["bytes"][-1] - end.curves["payload_bytes"][-1])


def _three_places(value: float | None) -> str:
    return NONE if value is None else f"{value:.3f}"


# In the order of trials.csv, so a new one goes at the end.
_COLUMNS = (
    Column("mae", _last("mae"), "accuracy", "mean error"),
    Column("gap", _last("gap"), "accuracy", "optimality gap"),
    Column("f2", _last("f2"), "accuracy", "F2 score", _three_places),
    Column("weight_error", _last("weight_error"), "accuracy", "trimming-weight error"),
    Column("leak", _last("leak"), label="leak"),
    Column("max_error", lambda end: float(end.errors.max()), label="worst error"),
    Column("disagreement", lambda end: end.disagreement),
    Column("survivor_mae", lambda end: end.survivor_mae),
    Column("answer", lambda end: end.answer),
    Column("ticks", _last("ticks", int), "communication"),
    Column("time", _last("time"), "communication", "simulated time", seconds),
    Column("exchanges", _last("exchanges", int), "communication", "exchanges completed", count),
    Column("messages", _last("messages", int), "communication", "messages sent", count),
    Column("bytes", _last("bytes", int), "communication", "bytes sent", size),
    Column("payload_bytes", _last("payload_bytes", int), "communication", "payload bytes", size),
    Column("header_bytes", _header_bytes, "communication", "header bytes", size),
    Column("tried", _total("tried"), "communication", "exchanges tried", count),
    Column("dropped", _total("dropped"), "communication", "messages dropped", count),
    Column("resent", _total("resent"), "communication", "messages resent", count),
    Column("half_done", _half_done, "communication", "exchanges half done", count),
    Column("gave_up", _total("gave_up"), "communication"),
    Column(
        "blocked_time",
        lambda end: float(end.tally.blocked.mean()),
        "communication",
        "blocked, per node",
        seconds,
    ),
    Column("stalled", lambda end: end.tally.stalled),
    Column("target_ticks", _at_the_target("ticks"), "communication", form=count),
    Column("target_time", _at_the_target("time"), "communication", form=seconds),
    Column("target_bytes", _at_the_target("bytes"), "communication", form=size),
    Column("error", lambda end: None),  # why a trial failed, and so left no ending
    Column("received", _total("received")),
    Column("duplicates", _total("duplicates")),
    Column("in_flight", lambda end: end.tally.in_flight),
    Column("tracking_mae", lambda end: end.tracking_mae, label="tracking error"),
    Column("skipped_ticks", lambda end: end.tally.skipped_ticks),
    Column("airtime", _radio(lambda use: use.airtime), "energy", "air time", seconds),
    Column(
        "duty_cycle", _radio(lambda use: use.duty_cycle, np.max), "energy", "busiest node", percent
    ),
    Column("collisions", _radio(lambda use: use.collisions), "energy", "collisions", count),
    Column("unsent", _radio(lambda use: use.unsent), "energy", "unsent", count),
    Column("joules", _radio(lambda use: use.joules), "energy", "all J"),
    Column("target_joules", _at_the_target("joules"), "energy", "target J"),
    Column("current_ma", _radio(lambda use: use.current_ma, np.mean), "energy", "mean mA"),
    Column("battery_days", _radio(lambda use: use.battery_days, np.min), "energy", "battery days"),
    Column(
        "median_battery_days",
        _radio(lambda use: use.battery_days, np.median),
        "energy",
        "median days",
    ),
    *map(_charge, ("send", "receive", "listen", "sleep")),
    Column("steady_ma", _radio(lambda use: use.steady_ma, np.mean), "energy", "steady mA"),
    Column("current_change", _radio(lambda use: use.current_change, np.mean), "energy"),
    Column("radio_retries", _radio(lambda use: use.retries), "energy", "retries", count),
    Column("reboots", lambda end: end.tally.reboots),
    Column("liars", lambda end: end.tally.liars),
    Column("dead_nodes", lambda end: int(end.tally.dead.sum())),
    Column("absent_nodes", lambda end: int((~end.tally.dead & ~end.tally.present).sum())),
    Column("stuck_nodes", lambda end: end.tally.stuck),
    Column("pieces", lambda end: end.tally.pieces),
    Column("gateway_lost_at", lambda end: end.gateway_lost_at),
    Column(
        "memory_mean",
        lambda end: float(end.tally.memory.mean()),
        "communication",
        "memory mean",
        size,
    ),
    _peak("memory_most", lambda end: end.tally.memory, "memory most", size),
    _peak("queue_most", lambda end: end.tally.queue_depths, "queue most", count),
    _peak("received_bytes_most", lambda end: end.received_bytes, "received most", size),
)
COLUMNS = {column.name: column for column in _COLUMNS}

CURVES = ("mae", "gap", "f2", "weight_error", "leak")  # those that are also taken at checkpoints
# These, like users' metrics, are columns only of the runs that have them.
TESTS = {"test_accuracy": "test accuracy", "test_mse": "test mean squared error"}
ERRORS = ("mae", "tracking_mae", "max_error", "disagreement", "survivor_mae")  # in the data's units
HIGHER_IS_BETTER = ("f2", "test_accuracy", "battery_days", "median_battery_days")
NO_MEASURES = ("answer", "error", "stalled")  # the columns that nothing can be judged by
BUILT_IN = "builtin_"  # in front of a column's name, it tells the column from a user's own


def columns_through(last: str) -> list[str]:
    """The names up to this one, which are those of the release in which it came last."""
    names = list(COLUMNS)
    return names[: names.index(last) + 1]


def columns_of(table: TableName) -> list[Column]:
    return [column for column in _COLUMNS if column.table == table]
