"""Why a trial ended far from the answer. Each cause is one function: its sign, words and advice.

Every piece of advice has a test that follows it, and gets a better result.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gossipsim.algorithms.catalog import catalog
from gossipsim.base.keys import Range
from gossipsim.network.faults import Join, Lying, Reboot, Wake
from gossipsim.results.series import Series
from gossipsim.results.trial_result import TrialResult
from gossipsim.results.verdicts import ROUNDING
from gossipsim.rules.parameters import AUTO, automatic
from gossipsim.rules.rule import Rule, Style
from gossipsim.scenario.algorithms import fits

# Their losses have a bounded slope, so a node moves by about 1/ρ at most, however far it has to go.
_SLOPED = ("median", "quantile", "geometric-median")
_ROBUST = (*_SLOPED, "trimmed-mean")  # their answers lie among the bulk of the readings

_AGREEMENT = 0.05  # nodes agree when they differ by less than this share of their error
_FAR = 0.05  # an error above this share of the data's spread is worth explaining
_VERY_FAR = 0.2  # and above this share it is worth a mention even with nothing to blame
_FALL = 0.95  # the error at the end, as a share of the error halfway
_WILD = 100  # times the readings' usual distance from their median
_DRAGGED = 5  # times that distance: an error this large at the start comes from outliers
_FITTING_RHO = (0.1, 20)  # ρ times the error at the start
_ENOUGH_EXCHANGES = 10  # for each node; with fewer, no ρ would have brought it there
_ROUNDING_STEPS = 100  # how far rounded messages can keep the nodes from the answer


@dataclass(frozen=True)
class Cause:
    reason: str  # a name in braces, here or in the advice, stands for one of the figures
    figures: dict[str, float | str] = field(default_factory=dict)
    advice: tuple[str, ...] = ()
    blames: bool = True  # if not, it only describes the run


class Readings(NamedTuple):
    """How one trial's readings lie around their median."""

    usual: float  # the median distance
    farthest: float
    wildest: float  # the farthest reading; of a vector, its farthest coordinate


class Signs:
    """What can be told from one trial that is ok."""

    def __init__(self, series: Series, result: TrialResult) -> None:
        self.series, self.result, self.final = series, result, result.final
        self.algorithm, self.rule = series.algorithm, series.algorithm.rule
        self.graph_changes = series.case.graph.changes is not None
        self.start = float(result.curves["mae"][0])
        self.rounding = ROUNDING * series.magnitude(result)
        self.missed = result.value(series.error_column) > series.case.settings.measure.target
        everyone = series.case.settings.measure.nodes is None  # a few may agree by chance
        self.agreed = everyone and self.final.disagreement < _AGREEMENT * self.final.mae

    @cached_property
    def readings(self) -> Readings | None:
        if self.algorithm.problem.kind not in _ROBUST:
            return None
        data = self.series.case.data(self.result.task[2])
        values = data.values[data.owned][:, None] if data.several_readings else data.values
        offsets = np.abs(values - np.median(values, axis=0))
        distances = np.linalg.norm(offsets, axis=1)
        usual = float(np.median(distances) or distances.mean())
        return Readings(usual, float(distances.max()), float(values.flat[offsets.argmax()]))

    @property
    def spread(self) -> float:
        return min(self.start, self.readings.usual) if self.readings else self.start

    @property
    def far(self) -> bool:
        return self.final.mae > _FAR * self.spread

    @property
    def dragged(self) -> bool:
        """Whether outliers set the error at the start."""
        return self.readings is not None and self.start > _DRAGGED * self.readings.usual

    @cached_property
    def _late_errors(self) -> list[np.ndarray]:
        """In up to five stretches, from just before halfway."""
        errors = self.result.curves["mae"]
        late = errors[3 * len(errors) // 8 :]
        return np.array_split(late, min(len(late), 5))

    @property
    def flat(self) -> bool:
        return self._late_errors[-1].mean() >= _FALL * self._late_errors[0].mean()

    @property
    def falling(self) -> bool:
        """So steadily, and over so many checkpoints, that jitter will not pass for it."""
        parts = self._late_errors
        steadily = bool((np.diff([part.mean() for part in parts]) < 0).all())
        return steadily and len(parts[-1]) > 1 and parts[-1].max() < _FALL * parts[0].min()

    @property
    def at_rest(self) -> bool:
        """A fault is blamed only for an error that has come to rest."""
        return self.agreed or (self.far and self.flat)

    @cached_property
    def whole(self) -> bool:
        """Whether all the nodes were there at the end, and could hear each other."""
        result = self.result
        return not (result.dead or result.pieces > 1 or late_joiners(self.series, result))

    @property
    def misled_by_a_leak(self) -> bool:
        return self.final.leak > self.rounding and self.whole and self.at_rest

    @property
    def messages_strayed(self) -> bool:
        """Whether messages that nothing would send again were lost, late or doubled."""
        final, style = self.final, self.rule.style
        goes_on = self.graph_changes or self.algorithm.network.deadline is not None
        strayed = final.dropped or final.duplicates or final.exchanges < final.tried
        return bool(strayed) and ((goes_on and style is Style.ROUNDS) or style is Style.ONE_WAY)

    def suffered(self, kind: type[Reboot | Lying]) -> bool:
        case, trial = self.series.case, self.result.task[2]
        faults = (one for one in case.timelines(trial) if isinstance(one.fault, kind))
        return any(one.begins < self.final.time for one in faults)

    @property
    def steps_by_rho(self) -> bool:
        known = "steps by 1/rho" in self.rule.traits and self.algorithm.problem.kind in _SLOPED
        return known and isinstance(self.algorithm.settings.get("rho"), float | Range)

    def others(self, wanted: Callable[[Rule], object]) -> list[str]:
        """The built-in rules that could take this one's place, and are as wanted."""

        def could_run(rule: Rule) -> bool:
            alike = rule.style is self.rule.style and fits(rule, self.algorithm.problem)
            return alike and not (rule.needs_fixed_graph and self.graph_changes)

        return [
            f"`{name}`"
            for name, rules in catalog().items()
            if any(could_run(one) and wanted(one) for one in rules)
        ]


def late_joiners(series: Series, result: TrialResult) -> int:
    """How many nodes were to join only after the trial had ended."""
    case, trial, nodes, woken = series.case, result.task[2], set[int](), set[int]()
    for number, fault in enumerate(series.algorithm.network.faults):
        late = isinstance(fault, Join) and fault.at > result.final.time
        if late or (isinstance(fault, Wake) and fault.at <= result.final.time):
            stream = case.seeds(trial).of_fault(number)
            (nodes if late else woken).update(fault.choose(case.graph_of(trial), stream).tolist())
    return len(nodes - woken)


def likely_cause(run: Signs) -> Cause | None:
    """The first that fits. None if the trial ended close to the answer, or was plainly cut off."""
    final = run.final
    if not run.series.has_answer:
        return None
    if run.series.case.readings_change:  # no other sign can tell a lasting error from lag
        return _wild_reading(run)
    if final.mae <= max(1e-6 * run.start, run.rounding) or final.stalled or not final.exchanges:
        return None
    return next(filter(None, (diagnose(run) for diagnose in CAUSES)), None)


def _try(*choices: str) -> tuple[str, ...]:
    return (f"Try {' or '.join(choices)}.",) if choices else ()


def _liars(run: Signs) -> Cause | None:
    if not (run.far and run.missed and run.suffered(Lying)):
        return None
    return Cause("The likely cause is the liars: each lie pulls its receiver away again.")


def _wild_reading(run: Signs) -> Cause | None:
    data = run.readings
    if data is None or data.farthest <= _WILD * data.usual or run.rule.style.collects:
        return None
    if run.series.case.readings_change:
        held_off = run.steps_by_rho and run.final.tracking_mae > _WILD / _DRAGGED * data.usual
    else:
        held_off = run.dragged and run.final.mae > data.usual
    if not held_off:
        return None
    in_a_file = run.series.case.settings.data.kind == "file"
    how = ", with `missing_values` and `missing: drop`" if in_a_file else " of the data"
    advice = [f"The cure is to leave it out{how}."]
    if rhos := _better_rhos(run):
        advice.append(f"If it must stay, try {' or '.join(rhos)}.")
    return Cause(
        "The likely cause is a wild reading, such as {wildest} where half lie within {usual} of "
        "their median: it drags the estimates away, and they return only in small steps.",
        {"wildest": f"{data.wildest:.7g}", "usual": data.usual, "fitting": _fitting_rho(run)},
        tuple(advice),
    )


def _unfitting_rho(run: Signs) -> Cause | None:
    # Where outliers set the start, a ρ that fits them helps only an error of their size.
    if not run.steps_by_rho or not (run.final.mae > run.spread if run.dragged else run.far):
        return None
    if run.graph_changes:  # the steps shrink as the nodes meet more neighbours
        return None
    if not run.whole or run.final.exchanges < _ENOUGH_EXCHANGES * run.series.case.graph.size:
        return None
    rho = run.result.parameters["rho"]
    if _FITTING_RHO[0] <= rho * run.start <= _FITTING_RHO[1] or not run.start:
        return None
    return Cause(
        "The likely cause is a ρ of {rho}, far from the data's scale: nodes move in steps of "
        "about 1/ρ, and start {start} from the answer.",
        {"rho": rho, "start": run.start, "fitting": _fitting_rho(run)},
        _try(*_better_rhos(run)),
    )


def _fitting_rho(run: Signs) -> float:
    """A ρ under which a node's steps are about as long as the way that it has to go."""
    return float(f"{1 / run.start:.1g}")


def _better_rhos(run: Signs) -> list[str]:
    rho = run.algorithm.settings.get("rho", AUTO)
    tuners = run.others(lambda rule: automatic(rule.parameters))
    found = []
    if run.rule.built_in and rho != AUTO and f"`{run.rule.name}`" in tuners:
        found.append(f"`{run.rule.name}` with `rho: auto`")
    elif run.steps_by_rho and tuners:
        found.append(f"{tuners[0]} with `rho: auto`")
    return [*found, "a `rho` near {fitting}"] if run.steps_by_rho else found


def _reboot(run: Signs) -> Cause | None:
    if "survives reboots" in run.rule.traits or not run.misled_by_a_leak:
        return None
    if not run.suffered(Reboot):
        return None
    healers = run.others(lambda rule: "survives reboots" in rule.traits)
    reason = "The likely cause is a reboot: a node lost what it had exchanged."
    return Cause(reason, advice=_try(*healers))


def _lost_messages(run: Signs) -> Cause | None:
    if "survives loss" in run.rule.traits or not run.misled_by_a_leak:
        return None
    healers = run.others(lambda rule: "survives loss" in rule.traits)
    if run.final.half_done:
        reliable = run.algorithm.protocol == "reliable"
        resending = ["`retries: unlimited`" if reliable else "`protocol: reliable`"]
        return Cause(
            "The likely cause is lost updates: {halves} of the exchanges updated one end only.",
            {"halves": run.final.half_done},
            _try(*(() if run.graph_changes else resending), *healers),  # a partner may be gone
        )
    if not run.messages_strayed:
        return None
    waiting = ["it with no `deadline`"] if run.rule.in_rounds and not run.graph_changes else []
    reason = "The likely cause is messages that were lost, late or doubled, and never made good."
    return Cause(reason, advice=_try(*waiting, *healers))


def _rounded_messages(run: Signs) -> Cause | None:
    precision = run.algorithm.network.precision
    if not (precision and run.whole and run.missed and run.flat):
        return None
    step = float(np.finfo(precision).eps) * run.series.magnitude(run.result)
    if run.final.mae > _ROUNDING_STEPS * step:
        return None
    reason = "The likely cause is that messages are rounded to {precision}."
    return Cause(reason, {"precision": precision}, _try("it without `precision`"))


def _stopping_short(run: Signs) -> Cause | None:
    if not ("stops short" in run.rule.traits and run.whole and run.missed and run.flat):
        return None
    exact = run.others(lambda rule: "gradient" in rule.solves and "stops short" not in rule.traits)
    reason = "With a fixed step, this rule comes to rest beside the answer."
    return Cause(reason, advice=_try(*exact), blames=False)


def _short_run(run: Signs) -> Cause | None:
    """After a death, a lost update or the last contact, more time may not help."""
    if not (run.whole and run.missed) or run.final.half_done:
        return None
    if (changes := run.series.case.graph.changes) and run.final.time >= changes.last_time:
        return None
    later = _try("a later `stop`")
    if run.rule.style.collects:  # these end exact, though their error falls only in jumps
        arrivals = run.result.curves["exchanges"]
        busy = arrivals[-1] > arrivals[(len(arrivals) - 1) // 2]
        return Cause("The data were still on their way.", advice=later) if busy else None
    if run.falling and (run.agreed or run.final.mae > _VERY_FAR * run.spread):
        return Cause("The error was still falling.", advice=later, blames=False)
    return None


CAUSES = (
    _liars,
    _wild_reading,
    _unfitting_rho,
    _reboot,
    _lost_messages,
    _rounded_messages,
    _stopping_short,
    _short_run,
)
