"""Facts about the trials of one algorithm in one case. None of them guesses at a cause.

A threshold here decides only whether a fact is worth saying, and never whether it is true.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum, auto
from statistics import fmean
from string import Formatter

import numpy as np

from gossipsim.base.words import listed
from gossipsim.metrics.columns import BUILT_IN
from gossipsim.metrics.energy import DAY
from gossipsim.results.intervals import estimate
from gossipsim.results.series import Series
from gossipsim.results.trial_result import TrialResult
from gossipsim.rules.rule import MENDS_ITS_SUM, Style

_MANY = 0.1  # a share of the messages, or a change of the current
_AGREEMENT = 0.05  # of their error
_WILD = 100  # times the readings' usual distance from their median
_NO_LEAK = 1e-9  # of the numbers' size, for each node: far more than rounding comes to
_ROBUST = ("median", "quantile", "geometric-median", "trimmed-mean")


class Weight(IntEnum):
    """The order of the findings, the weightiest first."""

    BROKEN = auto()
    CHOICE = auto()
    CUT_OFF = auto()
    FAR_OFF = auto()
    STANDINGS = auto()
    MISLEADING = auto()
    DETAIL = auto()  # it does not change how to read the tables, so it is no warning


@dataclass(frozen=True)
class Observation:
    """Those with the same `template` become one finding, with ranges for their `figures`."""

    weight: Weight
    template: str  # `{among}` stands for the count of trials, and any other name for a figure
    trials: list[TrialResult]  # of which it holds; if there are none, it is not said
    figures: dict[str, float] = field(default_factory=dict)


def observe(series: Series) -> list[Observation]:
    return [found for look in OBSERVATIONS for found in look(series) if found.trials]


def _means(weight: Weight, template: str, trials: list[TrialResult]) -> Observation:
    """Each name in braces is a column of trials.csv, and stands for its mean in these trials."""
    names = (name for _, name, _, _ in Formatter().parse(template) if name and name != "among")
    means = {name: fmean(one.value(BUILT_IN + name) for one in trials) for name in names if trials}
    return Observation(weight, template, trials, means)


def _literal(text: str | None) -> str:
    return str(text).replace("{", "{{").replace("}", "}}")


def _has_step(series: Series) -> bool:
    return "step" in series.algorithm.rule.parameters


def _broken(series: Series) -> Iterator[Observation]:
    for status in ("failed", "diverged"):
        trials = series.with_status(status)
        error = f": {_literal(trials[0].final.error)}" if trials and trials[0].final.error else "."
        advice = " Try a smaller `step`." * (error == "." and _has_step(series))
        yield Observation(Weight.BROKEN, f"{status}{{among}}{error}{advice}", trials)


def _cut_off(series: Series) -> Iterator[Observation]:
    ran, weight = series.ran, Weight.CUT_OFF
    yield _means(weight, "stalled{among}, and was given up at {time} s.", series.stalled)
    idle = [one for one in ran if not (one.final.exchanges or one.final.stalled)]
    yield Observation(weight, "no exchange completed{among}.", idle)
    template = "the network ends in pieces that cannot hear each other{among}."
    yield Observation(weight, template, [one for one in ran if one.final.pieces > 1])
    template = "{absent_nodes} of the nodes never joined{among}."
    yield _means(weight, template, [one for one in ran if one.final.absent_nodes > 0])


def _deaths(series: Series) -> Iterator[Observation]:
    graph, lost = series.case.graph, series.without_gateway
    trials = [one for one in series.ok if one.final.dead_nodes and one not in lost]
    for struck in filter(None, (lost, trials)):
        template, few = "{dead_nodes} of the nodes died{among}", struck[0].the_dead
        if few and all(one.the_dead == few for one in struck):
            names = _literal(listed([graph.ids[k] for k in few]))
            template = f"node{'s' * (len(few) > 1)} {names} died{{among}}"
        if struck is lost:
            template += ". No gateway was left from {gateway_lost_at} s of the {time} s on, so the "
            template += "errors are those of a dead node's last estimate."
        elif series.has_answer and all(one.final.survivor_mae >= 0 for one in struck):
            who = "other gateways" if series.case.gateways else "others"
            template += f". The {who} end {{mae}} from the answer for all the data, and "
            template += "{survivor_mae} from that for the living nodes' data."
        weight = Weight.CUT_OFF if struck is lost else Weight.MISLEADING
        yield _means(weight, template.removesuffix(".") + ".", struck)


def _course_of_the_error(series: Series) -> Iterator[Observation]:
    errors, target = series.mean_curve, series.target or 0
    if not (series.has_answer and len(errors) and series.error > target) or series.without_gateway:
        return
    late, has_step = errors[len(errors) // 2 :], _has_step(series)
    figures = {"start": errors[0], "halfway": late[0], "end": errors[-1]}
    figures |= {"low": late.min(), "high": late.max()}
    weight, course = Weight.DETAIL, "{among}: {halfway} halfway, {end} at the end."
    if errors[-1] > 2 * errors[0] > 0 and not series.case.readings_change:
        weight, figures["times"] = Weight.FAR_OFF, errors[-1] / errors[0]
        template = "the error grew {times} times{among}: it is {start} at the start, and {end} at "
        template += "the end." + " Try a smaller `step`." * has_step
    elif series.trend == "falling":
        weight = Weight.MISLEADING if series.judged_by_cost else Weight.DETAIL
        template = f"the error has not settled, and is still falling{course} Try a later `stop`"
        template += ", or a larger `step`." if has_step else "."
    elif series.trend == "level":
        template = f"the error is level{course}"
        figures["apart"] = apart = fmean(one.final.disagreement for one in series.whole)
        agree = "agree" if apart < _AGREEMENT * errors[-1] else "do not agree"
        if not series.case.gateways:
            template += f" The nodes {agree}: they end {{apart}} from their own average."
    elif series.trend == "uneven":
        template = "from halfway on{among}, the error is at least {low} and at most {high}."
    else:
        return
    yield Observation(weight, template, series.whole, figures)


def _wild_reading(series: Series) -> Iterator[Observation]:
    if series.algorithm.problem.kind not in _ROBUST or not series.ok:
        return
    worst = max(series.ok, key=lambda one: one.value(series.error_column))
    data = series.case.data(worst.task[2])
    values = data.values[data.owned][:, None] if data.several_readings else data.values
    distances = np.linalg.norm(values - np.median(values, axis=0), axis=1)
    usual = float(np.median(distances))
    if distances.max() > _WILD * usual > 0 and worst.value(series.error_column) > usual:
        template = "a wild reading lies {far} from the median, where half lie within {usual}"
        template += ", in the trial with the largest error." if len(series.results) > 1 else "."
        figures = {"far": distances.max(), "usual": usual}
        yield Observation(Weight.FAR_OFF, template, series.results, figures)


def _leak(series: Series) -> Iterator[Observation]:
    def leaked(result: TrialResult) -> bool:
        size = max(series.magnitude(result), result.final.max_error, 1) * series.case.graph.size
        return _NO_LEAK * size < result.final.leak < math.inf

    rule = series.algorithm.rule
    if MENDS_ITS_SUM.intersection(rule.traits):
        return
    counts = "half-done exchanges: {half_done}"
    if rule.style is not Style.PAIRS:
        counts = "messages lost: {dropped}; doubled: {duplicates}; on their way: {in_flight}"
    counts += "; reboots: {reboots}" + "; liars: {liars}" * any(x.final.liars for x in series.ok)
    template = f"the conserved sum moved by {{leak}}{{among}} ({counts})."
    yield _means(Weight.FAR_OFF, template, list(filter(leaked, series.ok)))


def _misleading(series: Series) -> Iterator[Observation]:
    """Numbers in the tables that are right, but easy to misread."""
    name, target, ok = series.judged_by, series.target or 0, series.ok
    template = "the target of {target} was met before the run began{among}."
    yield Observation(Weight.MISLEADING, template, series.met_at_start, {"target": target})
    if series.has_answer:
        figures = {"mean": series.error, "median": series.median(series.error_column) or 0}
        if series.error > max(10 * figures["median"], target):
            template = "the mean error is {mean}{among}, but that of the median trial is {median}."
            yield Observation(Weight.MISLEADING, template, ok, figures)
    elif name != "disagreement" and all(name in one.further for one in ok):
        worse = [x for x in ok if series.sign(name) * (x.curves[name][-1] - x.curves[name][0]) > 0]
        yield Observation(Weight.FAR_OFF, f"`{name}` ended worse than it began{{among}}.", worse)


def _radio(series: Series) -> Iterator[Observation]:
    radio, ran = series.algorithm.network.radio, series.ran
    if radio is None or not series.has_radio or not ran:
        return

    def mean(name: str) -> float:
        return fmean(getattr(one.final, name) for one in ran)

    flat = [x for x in ran if x.final.dead_nodes and x.final.battery_days * DAY < x.final.time]
    yield Observation(Weight.CUT_OFF, "a battery ran flat{among}.", flat)
    if window := radio.duty_window:
        sent, budget = (
            fmean(x.final.duty_cycle * x.final.time for x in ran),
            radio.duty_cycle * window,
        )
        if radio.duty_cycle < 1 and sent > 0.8 * budget * max(mean("time") / window, 1):
            template = "the busiest node sent for {sent} s, and may send {budget} s in {window} s."
            figures = {"sent": sent, "budget": budget, "window": window}
            yield Observation(Weight.MISLEADING, template, ran, figures)
    elif radio.duty_cycle < 1 and mean("duty_cycle") > 0.8 * radio.duty_cycle:
        template = "the busiest node sent for {share}% of the run, where the limit is {limit}%."
        figures = {"share": 100 * mean("duty_cycle"), "limit": 100 * radio.duty_cycle}
        yield Observation(Weight.MISLEADING, template, ran, figures)
    if mean("unsent") > _MANY * mean("messages"):
        template = "{unsent} of {messages} messages met a full queue or a busy channel."
        yield _means(Weight.MISLEADING, template, ran)
    if mean("collisions") > _MANY * (mean("received") + mean("dropped")):
        template = "collisions destroyed {collisions} messages, and {received} arrived."
        yield _means(Weight.DETAIL, template, ran)


def _unsteady_second_half(series: Series) -> Iterator[Observation]:
    network, ran, errors = series.algorithm.network, series.ran, series.mean_curve
    if network.radio is None or not series.has_radio:
        return
    weight, opening = Weight.MISLEADING, "battery life is extrapolated from the second half"
    # Trials differ by chance, as when a reboot falls into one quarter. A start-up shows in all.
    change = estimate(series.values("current_change", ran))
    if abs(change.mean or 0) > _MANY and (change.ci_low or 1) * (change.ci_high or 1) > 0:
        template = f"{opening}, in which the current changed by {{share}}%. Try a later `stop`."
        yield Observation(weight, template, ran, {"share": 100 * (change.mean or 0)})
    struck = [one for one in ran if _struck(series, one)]
    yield Observation(weight, f"{opening}, in which a fault struck once{{among}}.", struck)
    # Such nodes fall silent once they have the answer, however evenly they talk until then.
    if (series.algorithm.rule.collects or network.quiet) and network.radio.check_interval:
        halfway = errors[len(errors) // 2] if len(errors) else 0
        if (series.target or math.inf) < halfway < math.inf and not series.case.readings_change:
            template = f"{opening}, which began with an error of {{halfway}}{{among}}."
            yield Observation(weight, template, series.whole, {"halfway": halfway})


def _struck(series: Series, result: TrialResult) -> bool:
    timelines = series.case.timelines(result.task[2])
    once = (one.changes for one in timelines if not one.fault.repeats_until(math.inf))
    end = result.final.time
    return any(end / 2 < change.time < end for changes in once for change in changes)


def _exchanges(series: Series) -> Iterator[Observation]:
    for name, template in {
        "skipped_ticks": "quiet nodes let {skipped_ticks} of {ticks} ticks pass{among}.",
        "gave_up": "nodes gave up on a silent partner {gave_up} times{among}.",
        "stuck_nodes": "{stuck_nodes} of the nodes still waited for a partner at the end{among}.",
    }.items():
        trials = [one for one in series.ran if getattr(one.final, name) > 0]
        yield _means(Weight.DETAIL, template, trials)


OBSERVATIONS = (
    *(_broken, _cut_off, _wild_reading, _leak, _deaths, _course_of_the_error),
    *(_misleading, _radio, _unsteady_second_half, _exchanges),
)
