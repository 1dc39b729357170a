"""What went wrong in the trials of one algorithm in one case."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum, auto
from statistics import fmean, median

from gossipsim.metrics.energy import DAY
from gossipsim.results import causes
from gossipsim.results.causes import Cause
from gossipsim.results.series import Series
from gossipsim.results.trial_result import TrialResult
from gossipsim.results.verdicts import ROUNDING

_MANY_LOST = 0.1  # a share of the messages that is worth a finding


class Weight(IntEnum):
    """The order of the findings, the weightiest first."""

    BROKEN = auto()
    CHOICE = auto()
    CUT_OFF = auto()
    FAR_OFF = auto()
    STANDINGS = auto()
    MISLEADING = auto()
    DETAIL = auto()


@dataclass(frozen=True)
class Trouble:
    """Troubles with the same `template` become one finding, with ranges for their `figures`."""

    weight: Weight
    template: str  # `{among}` stands for the count of trials, and any other name for a figure
    trials: list[TrialResult]
    figures: dict[str, float | str] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()  # further sentences, added if any of the merged troubles has them


def troubles(series: Series) -> Iterator[Trouble]:
    by_cause: dict[Cause | None, list[TrialResult]] = defaultdict(list)
    for result in series.ok:
        by_cause[causes.likely_cause(series, result)].append(result)
    yield from _broken(series)
    yield from _cut_off(series)
    for cause, trials in by_cause.items():
        if cause is not None and cause is not Cause.DEATH:
            yield from _far_off(series, cause, trials)
    yield from _deaths(series, to_blame=Cause.DEATH in by_cause)
    yield from _never_joined(series)
    yield from _misleading(series, lied_to=by_cause.get(Cause.LIES, []))
    yield from _radio(series)
    yield from _quiet(series)
    if Cause.LOST_UPDATES not in by_cause:
        yield from _unfinished_exchanges(series)


def _mean(name: str, trials: list[TrialResult]) -> float:
    return fmean(getattr(result.final, name) for result in trials)


def _start(trials: list[TrialResult]) -> float:
    return median(float(result.curves["mae"][0]) for result in trials)


def _broken(series: Series) -> Iterator[Trouble]:
    if failed := series.with_status("failed"):
        yield Trouble(Weight.BROKEN, f"failed{{among}}: {_literal(failed[0].final.error)}", failed)
    if diverged := series.with_status("diverged"):
        template = "diverged{among}"
        if error := diverged[0].final.error:
            template += f" ({_literal(error)})"
        if series.ok:
            template += ". Its accuracy is that of the other trials, so it is not ranked"
        rule = series.algorithm.rule
        if rule.built_in and "gradient" in rule.solves:
            template += ". Try a smaller `step`"
        yield Trouble(Weight.BROKEN, f"{template}.", diverged)


def _literal(text: str | None) -> str:
    return str(text).replace("{", "{{").replace("}", "}}")


def _cut_off(series: Series) -> Iterator[Trouble]:
    if stalled := series.stalled:
        template = "stalled after about {rounds} rounds{among}, waiting for a neighbour."
        if len(series.case.algorithms) > 1:
            template += " With its budget cut short, it is not ranked."
        rounds = round(_mean("ticks", stalled) / fmean(one.edges for one in series.shapes(stalled)))
        yield Trouble(Weight.CUT_OFF, template, stalled, {"rounds": rounds})
    elif idle := [result for result in series.ran if not result.final.exchanges]:
        template = "no exchange completed{among}; look at the loss, the faults and the time-out."
        yield Trouble(Weight.CUT_OFF, template, idle)
    if split := [result for result in series.ran if result.pieces > 1]:
        template = "the network ends in pieces that cannot hear each other{among}."
        yield Trouble(Weight.CUT_OFF, template, split)


def _far_off(series: Series, cause: Cause, trials: list[TrialResult]) -> Iterator[Trouble]:
    weight = Weight.FAR_OFF
    figures: dict[str, float | str] = {"error": _mean("mae", trials)}
    symptom = "the nodes end {error} from the answer{among}."
    if cause in (Cause.WILD_READING, Cause.RHO):
        figures |= {"start": _start(trials), "fitting": causes.fitting_rho(_start(trials))}
    elif cause in (Cause.LOST_UPDATES, Cause.REBOOT) and 2 * sum(map(causes.agreed, trials)) > len(
        trials
    ):
        symptom = "the nodes agree on a wrong value{among}, {error} from the answer."
    if cause is Cause.WILD_READING:
        data = causes.readings(series.case, max(trials, key=lambda one: one.final.mae).task[2])
        figures |= {"wildest": f"{data.wildest:.7g}", "usual": data.usual}
        reason = (
            "The likely cause is a wild reading, such as {wildest} where half lie within {usual} "
            "of their median: it drags the estimates away, and they return only in small steps."
        )
    elif cause is Cause.RHO:
        figures["rho"] = median(result.parameters["rho"] for result in trials)
        reason = (
            "The likely cause is a ρ of {rho}, far from the data's scale: nodes move in steps "
            "of about 1/ρ, and start {start} from the answer."
        )
    elif cause is Cause.LIES:
        reason = "The likely cause is the liars: each lie pulls its receiver away again."
    elif cause is Cause.LOST_MESSAGES:
        reason = (
            "The likely cause is messages that were lost, late or doubled, and never made good."
        )
    elif cause is Cause.ROUNDED:
        figures["precision"] = str(series.algorithm.network.precision)
        reason = "The likely cause is that messages are rounded to {precision}."
    elif cause is Cause.REBOOT:
        reason = "The likely cause is a reboot: a node lost what it had exchanged."
    elif cause is Cause.LOST_UPDATES:
        figures["halves"] = round(_mean("half_done", trials))
        reason = "The likely cause is lost updates: {halves} of the exchanges updated one end only."
    elif cause is Cause.STEP_BIAS:
        weight, reason = Weight.DETAIL, "With a fixed step, dgd comes to rest beside the answer."
    elif 2 * len(trials) < len(series.ok):
        return  # a few slow trials with no known cause are no news
    elif cause is Cause.SHORT_RUN:
        weight, reason = Weight.DETAIL, "The error was still falling."
    else:
        weight, reason = (
            Weight.MISLEADING,
            "The error had stopped falling, for no evident cause.",
        )
    yield Trouble(weight, f"{symptom} {reason}", trials, figures, causes.remedies(cause, series))


def _never_joined(series: Series) -> Iterator[Trouble]:
    late = {result: causes.late_joiners(series, result) for result in series.ran}
    if trials := [result for result, count in late.items() if count]:
        template = (
            "{count} of the nodes never joined{among}, since the run ended first. "
            "Try an earlier `at`, or a later `stop`."
        )
        yield Trouble(Weight.CUT_OFF, template, trials, {"count": max(late.values())})


def _deaths(series: Series, to_blame: bool) -> Iterator[Trouble]:
    if not (trials := [result for result in series.ok if result.dead]):
        return
    figures: dict[str, float | str] = {
        "dead": max(result.dead for result in trials),
        "error": _mean("mae", trials),
    }
    template = (
        "{dead} of the nodes died{among}. The others end {error} from the answer for all the data"
    )
    if (own := series.mean("survivor_mae", trials)) is not None:
        figures["own"] = own
        template += ", and {own} from the answer for their own"
    if not to_blame:
        yield Trouble(Weight.MISLEADING, f"{template}.", trials, figures)
        return
    blame = (
        "Where they end far off, that is the likely cause: a dead node takes its data and its "
        "state with it for good."
    )
    remarks = (blame, *causes.remedies(Cause.DEATH, series))
    yield Trouble(Weight.FAR_OFF, f"{template}.", trials, figures, remarks)


def _misleading(series: Series, lied_to: list[TrialResult]) -> Iterator[Trouble]:
    """Numbers in the tables that are right, but easy to misread."""
    if early := series.met_at_start:
        start, target = _start(early), series.case.settings.measure.target
        figures: dict[str, float | str] = {"target": target, "start": start}
        template = (
            "the target of {target} was met before the run began{among}, since the nodes start "
            "{start} from the answer."
        )
        if start > ROUNDING * series.magnitude(early[0]):
            figures["fitting"] = 10.0 ** math.floor(math.log10(start / 10))
            template += " A `measure.target` of {fitting} would fit these data."
        yield Trouble(Weight.MISLEADING, template, early, figures)
    average, typical = series.error, series.median(series.measure) or 0
    if average > max(10 * typical, series.case.settings.measure.target):
        template = "a few bad trials dominate the mean error; the median is {typical}."
        yield Trouble(Weight.MISLEADING, template, series.ok, {"typical": typical})
    if series.case.readings_change:
        return  # the error then grows whenever the answer moves
    grown = (one for one in series.ok if one.final.mae > 2 * one.curves["mae"][0] > 0)
    if worse := [one for one in grown if one not in lied_to]:
        template = "the error grew to more than twice what it was at the start{among}."
        yield Trouble(Weight.FAR_OFF, template, worse)


def _radio(series: Series) -> Iterator[Trouble]:
    radio, ran = series.algorithm.network.radio, series.ran
    if radio is None or not series.has_radio or not ran:
        return
    # A flat battery is one whose life, counted from the start, is within the run.
    if flat := [one for one in ran if one.dead and one.final.battery_days * DAY <= one.final.time]:
        template = "batteries ran flat{among}, the first after {seconds} s."
        yield Trouble(
            Weight.CUT_OFF, template, flat, {"seconds": DAY * _mean("battery_days", flat)}
        )
    if radio.duty_cycle < 1 and _mean("duty_cycle", ran) > 0.8 * radio.duty_cycle:
        template = "the duty cycle of {limit}% held nodes back, so a faster clock would not help."
        yield Trouble(Weight.MISLEADING, template, ran, {"limit": 100 * radio.duty_cycle})
    messages = _mean("messages", ran)
    if (unsent := _mean("unsent", ran)) > _MANY_LOST * messages:
        template = (
            "{share}% of the messages met a full queue or a busy channel, and never went on the "
            "air."
        )
        yield Trouble(Weight.MISLEADING, template, ran, {"share": round(100 * unsent / messages)})
    fates = _mean("received", ran) + _mean("dropped", ran)  # a broadcast has one for each receiver
    if (collisions := _mean("collisions", ran)) > _MANY_LOST * fates:
        template = "collisions destroyed {share}% of the messages."
        yield Trouble(Weight.MISLEADING, template, ran, {"share": round(100 * collisions / fates)})


def _quiet(series: Series) -> Iterator[Trouble]:
    if quiet := [one for one in series.ok if one.final.skipped_ticks >= 0 and one.final.ticks]:
        share = round(100 * _mean("skipped_ticks", quiet) / _mean("ticks", quiet))
        template = "quiet nodes let {share}% of the ticks pass, and an error of {error} remains."
        yield Trouble(
            Weight.DETAIL, template, quiet, {"share": share, "error": _mean("mae", quiet)}
        )


def _unfinished_exchanges(series: Series) -> Iterator[Trouble]:
    if stuck := [result for result in series.ran if result.stuck and not result.final.stalled]:
        template = "{count} of the nodes still waited for a partner at the end{among}."
        yield Trouble(Weight.DETAIL, template, stuck, {"count": max(one.stuck for one in stuck)})
    if halves := [result for result in series.ran if result.final.half_done]:
        template = "{count} of the exchanges updated one end only{among}"
        figures: dict[str, float | str] = {"count": round(_mean("half_done", halves))}
        if (leak := series.mean("leak", halves) or 0) > 1e-9:
            figures["leak"] = leak
            template += ", which moved the conserved sum by {leak}"
        yield Trouble(Weight.DETAIL, f"{template}.", halves, figures)
    elif quitters := [result for result in series.ran if result.final.gave_up]:
        template = "nodes gave up on a silent partner in {count} of the exchanges{among}."
        yield Trouble(
            Weight.DETAIL, template, quitters, {"count": round(_mean("gave_up", quitters))}
        )
