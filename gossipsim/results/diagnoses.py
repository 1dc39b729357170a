"""What went wrong in the trials of one algorithm in one case."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum, auto
from statistics import fmean, median, median_low

from gossipsim.metrics.energy import DAY
from gossipsim.network.faults import Lying, Reboot
from gossipsim.results.causes import Cause, Signs, late_joiners, likely_cause
from gossipsim.results.series import Series, estimate
from gossipsim.results.trial_result import TrialResult
from gossipsim.results.verdicts import FEWEST_FOR_RANKS, ROUNDING

_MANY_LOST = 0.1  # a share of the messages that is worth a finding
_STEADY = 0.1  # the share by which a steady current may differ between two quarters of the run
_NO_LEAK = 1e-9  # of the numbers' size, for each node: far more than rounding comes to
_AGREED = "the nodes agree on a wrong value{among}, {error} from the answer."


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
class Diagnosis:
    """Diagnoses with the same `template` become one finding, with ranges for their `figures`."""

    weight: Weight
    template: str  # `{among}` stands for the count of trials, and any other name for a figure
    trials: list[TrialResult]
    figures: dict[str, float | str] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()  # further sentences, added if any of the merged ones has them


def diagnose(series: Series) -> list[Diagnosis]:
    return [found for look in DIAGNOSES for found in look(series)]


def _mean(name: str, trials: list[TrialResult]) -> float:
    return fmean(getattr(result.final, name) for result in trials)


def _start(trials: list[TrialResult]) -> float:
    return median(float(result.curves["mae"][0]) for result in trials)


def _broken(series: Series) -> Iterator[Diagnosis]:
    if failed := series.with_status("failed"):
        yield Diagnosis(
            Weight.BROKEN, f"failed{{among}}: {_literal(failed[0].final.error)}", failed
        )
    if diverged := series.with_status("diverged"):
        template = "diverged{among}"
        if error := diverged[0].final.error:
            template += f" ({_literal(error)})"
        if series.ok:
            template += ". Its accuracy is that of the other trials, so it is not ranked"
        rule = series.algorithm.rule
        if rule.built_in and "gradient" in rule.solves and "step" in rule.parameters:
            template += ". Try a smaller `step`"
        yield Diagnosis(Weight.BROKEN, f"{template}.", diverged)


def _literal(text: str | None) -> str:
    return str(text).replace("{", "{{").replace("}", "}}")


def _cut_off(series: Series) -> Iterator[Diagnosis]:
    if stalled := series.stalled:
        template = "stalled after about {rounds} rounds{among}, waiting for a neighbour."
        if len(series.case.algorithms) > 1:
            template += " With its budget cut short, it is not ranked."
        rounds = round(_mean("ticks", stalled) / fmean(one.edges for one in series.shapes(stalled)))
        yield Diagnosis(Weight.CUT_OFF, template, stalled, {"rounds": rounds})
    elif idle := [result for result in series.ran if not result.final.exchanges]:
        first = "who is in range, " if series.case.graph.changes else ""
        advice = f"look at {first}the loss, the faults and the time-out."
        yield Diagnosis(Weight.CUT_OFF, "no exchange completed{among}; " + advice, idle)
    if split := [result for result in series.ran if result.pieces > 1]:
        template = "the network ends in pieces that cannot hear each other{among}."
        yield Diagnosis(Weight.CUT_OFF, template, split)


def _far_off(series: Series) -> Iterator[Diagnosis]:
    by_reason: dict[str, list[tuple[Signs, Cause]]] = defaultdict(list)
    wrong = []
    for result in sorted(series.ok, key=lambda one: -one.final.mae):
        if cause := likely_cause(run := Signs(series, result)):
            by_reason[cause.reason].append((run, cause))
        elif run.agreed and run.missed and run.whole and not series.case.readings_change:
            wrong.append(result)
    for reason, alike in by_reason.items():
        trials, worst = [run.result for run, _ in alike], alike[0][1]
        if not worst.blames and 2 * len(trials) < len(series.ok):
            continue  # a few slow trials are no news
        figures = worst.figures | {"error": _mean(series.error_column, trials)}
        for name, value in worst.figures.items():
            if not isinstance(value, str):
                figures[name] = median_low(float(cause.figures[name]) for _, cause in alike)
        symptom = "the nodes end {error} from the answer{among}."
        if worst.blames and 2 * sum(run.agreed for run, _ in alike) > len(alike):
            symptom = _AGREED
        target = series.case.settings.measure.target
        matters = any(run.missed or run.start <= target for run, _ in alike)
        weight = Weight.FAR_OFF if worst.blames and matters else Weight.DETAIL
        yield Diagnosis(weight, f"{symptom} {reason}", trials, figures, worst.advice)
    if wrong and 2 * len(wrong) >= len(series.ok):
        yield Diagnosis(Weight.DETAIL, _AGREED, wrong, {"error": _mean("mae", wrong)})


def _without_answer(series: Series) -> Iterator[Diagnosis]:
    """Such a run has its metric and its disagreement to tell how it went."""
    if series.has_answer or not series.ok:
        return
    name, template = series.judged_by, "the nodes end with a disagreement of {apart}{among}."
    yield Diagnosis(Weight.DETAIL, template, series.ok, {"apart": series.error})
    changes = ((one, one.curves[name][-1] - one.curves[name][0]) for one in series.ok)
    worse = [one for one, change in changes if series.sign(name) * change > 0]
    if worse and name != "disagreement":
        yield Diagnosis(Weight.FAR_OFF, f"`{name}` ended worse than it began{{among}}.", worse)
    if early := series.met_at_start:
        template = "the target of {target} was met before the run began{among}."
        yield Diagnosis(Weight.MISLEADING, template, early, {"target": series.target or 0})


def _never_joined(series: Series) -> Iterator[Diagnosis]:
    late = {result: late_joiners(series, result) for result in series.ran}
    if trials := [result for result, count in late.items() if count]:
        template = (
            "{count} of the nodes never joined{among}, since the run ended first. "
            "Try an earlier `at`, or a later `stop`."
        )
        yield Diagnosis(Weight.CUT_OFF, template, trials, {"count": max(late.values())})


def _deaths(series: Series) -> Iterator[Diagnosis]:
    nodes = series.case.graph.size
    if wiped_out := [result for result in series.ok if result.dead == nodes]:
        yield Diagnosis(Weight.CUT_OFF, "all the nodes died{among}.", wiped_out)
    if not (trials := [result for result in series.ok if 0 < result.dead < nodes]):
        return
    figures: dict[str, float | str] = {
        "dead": max(result.dead for result in trials),
        "error": _mean("mae", trials),
    }
    if not series.has_answer:
        template = "{dead} of the nodes died{among}. The metrics are those of the others."
        yield Diagnosis(Weight.MISLEADING, template, trials, {"dead": figures["dead"]})
        return
    template = (
        "{dead} of the nodes died{among}. The others end {error} from the answer for all the data"
    )
    if (own := series.mean("survivor_mae", trials)) is not None:
        figures["own"] = own
        template += ", and {own} from the answer for their own"

    def to_blame(run: Signs) -> bool:
        if series.case.readings_change or run.final.stalled or not run.far:
            return False
        return run.at_rest or run.final.survivor_mae < run.final.mae / 2

    if not any(to_blame(Signs(series, result)) for result in trials):
        yield Diagnosis(Weight.MISLEADING, f"{template}.", trials, figures)
        return
    blame = (
        "Where they end far off, that is the likely cause: a dead node takes its data and its "
        "state with it for good."
    )
    yield Diagnosis(Weight.FAR_OFF, f"{template}.", trials, figures, (blame,))


def _leak(series: Series) -> Iterator[Diagnosis]:
    """Where nothing happened that could move a conserved sum, the rule itself has moved it."""

    def unexplained(run: Signs) -> bool:
        final, size = run.final, max(series.magnitude(run.result), run.final.max_error, 1)
        if not _NO_LEAK * size * series.case.graph.size < final.leak < math.inf:
            return False
        if final.half_done or final.in_flight or run.messages_strayed:
            return False
        return not (run.suffered(Reboot) or run.suffered(Lying))

    if {"survives loss", "restarts its sum"}.intersection(series.algorithm.rule.traits):
        return  # such a rule lets its sum move, and brings it back
    if trials := [one for one in series.ok if unexplained(Signs(series, one))]:
        template = (
            "the conserved sum moved by {leak}{among}, though every exchange was whole. The rule "
            "does not keep what it reports as conserved."
        )
        yield Diagnosis(Weight.FAR_OFF, template, trials, {"leak": _mean("leak", trials)})


def _misleading(series: Series) -> Iterator[Diagnosis]:
    """Numbers in the tables that are right, but easy to misread."""
    if not series.has_answer:
        return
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
        yield Diagnosis(Weight.MISLEADING, template, early, figures)
    average, typical = series.error, series.median(series.error_column) or 0
    if average > max(10 * typical, series.case.settings.measure.target):
        template = "a few bad trials dominate the mean error; the median is {typical}."
        yield Diagnosis(Weight.MISLEADING, template, series.ok, {"typical": typical})
    if series.case.readings_change:
        return  # the error then grows whenever the answer moves
    grown = (one for one in series.ok if one.final.mae > 2 * one.curves["mae"][0] > 0)
    if worse := [one for one in grown if not Signs(series, one).suffered(Lying)]:
        template = "the error grew to more than twice what it was at the start{among}."
        yield Diagnosis(Weight.FAR_OFF, template, worse)


def _radio(series: Series) -> Iterator[Diagnosis]:
    radio, ran = series.algorithm.network.radio, series.ran
    if radio is None or not series.has_radio or not ran:
        return
    # A flat battery is one whose life, counted from the start, is within the run.
    if flat := [one for one in ran if one.dead and one.final.battery_days * DAY < one.final.time]:
        template = "batteries ran flat{among}, the first after {seconds} s."
        yield Diagnosis(
            Weight.CUT_OFF, template, flat, {"seconds": DAY * _mean("battery_days", flat)}
        )
    if radio.duty_cycle < 1 and _mean("duty_cycle", ran) > 0.8 * radio.duty_cycle:
        template = "the duty cycle of {limit}% held nodes back."
        yield Diagnosis(Weight.MISLEADING, template, ran, {"limit": 100 * radio.duty_cycle})
    messages = _mean("messages", ran)
    if (unsent := _mean("unsent", ran)) > _MANY_LOST * messages:
        template = (
            "{share}% of the messages met a full queue or a busy channel, and never went on the "
            "air."
        )
        yield Diagnosis(Weight.MISLEADING, template, ran, {"share": round(100 * unsent / messages)})
    fates = _mean("received", ran) + _mean("dropped", ran)  # a broadcast has one for each receiver
    if (collisions := _mean("collisions", ran)) > _MANY_LOST * fates:
        template = "collisions destroyed {share}% of the messages."
        yield Diagnosis(Weight.DETAIL, template, ran, {"share": round(100 * collisions / fates)})


def _no_steady_part(series: Series) -> Iterator[Diagnosis]:
    if not (ran := [one for one in series.ran if math.isfinite(one.final.current_change)]):
        return
    algorithm, target = series.algorithm, series.case.settings.measure.target

    def starting_up(result: TrialResult) -> bool:
        """Such nodes fall silent once they have the answer, however evenly they talk till then."""
        falls_silent = algorithm.rule.style.collects or algorithm.network.quiet is not None
        errors, radio = result.curves["mae"], algorithm.network.radio
        if not falls_silent or series.case.readings_change or not (radio and radio.check_interval):
            return False
        return errors[(len(errors) - 1) // 2] > target and Signs(series, result).whole

    def disturbed(result: TrialResult) -> bool:
        """By a fault that happens once, whose cost would then count as if it came again."""
        once = (
            one
            for one in series.case.timelines(result.task[2])
            if not one.fault.repeats_until(math.inf)
        )
        times = (change.time for timeline in once for change in timeline.changes)
        return any(result.final.time / 2 < time < result.final.time for time in times)

    # Trials differ by chance, as when a reboot falls into one quarter. A start-up shows in all.
    change = estimate([one.final.current_change for one in ran])
    beyond_chance = change.ci_low is None or change.ci_low * (change.ci_high or 0) > 0
    changing = abs(change.mean or 0) > _STEADY and (beyond_chance or len(ran) < FEWEST_FOR_RANKS)
    if changing or any(map(disturbed, ran)) or 2 * sum(map(starting_up, ran)) >= len(ran):
        template = (
            "the run had no steady part, so battery life counts a passing cost as if it lasted. "
            "Try a later `stop`."
        )
        yield Diagnosis(Weight.MISLEADING, template, series.results)


def _quiet(series: Series) -> Iterator[Diagnosis]:
    if quiet := [one for one in series.ok if one.final.skipped_ticks >= 0 and one.final.ticks]:
        share = round(100 * _mean("skipped_ticks", quiet) / _mean("ticks", quiet))
        left, name = (
            ("an error", "mae") if series.has_answer else ("a disagreement", "disagreement")
        )
        template = f"quiet nodes let {{share}}% of the ticks pass, and {left} of {{left}} remains."
        yield Diagnosis(
            Weight.DETAIL, template, quiet, {"share": share, "left": _mean(name, quiet)}
        )


def _unfinished_exchanges(series: Series) -> Iterator[Diagnosis]:
    causes = (likely_cause(Signs(series, one)) for one in series.ok if one.final.half_done)
    if any(cause and "halves" in cause.figures for cause in causes):
        return  # the likely cause has told of them
    if stuck := [result for result in series.ran if result.stuck and not result.final.stalled]:
        template = "{count} of the nodes still waited for a partner at the end{among}."
        yield Diagnosis(Weight.DETAIL, template, stuck, {"count": max(one.stuck for one in stuck)})
    if halves := [result for result in series.ran if result.final.half_done]:
        template = "{count} of the exchanges updated one end only{among}"
        figures: dict[str, float | str] = {"count": round(_mean("half_done", halves))}
        if (leak := series.mean("leak", halves) or 0) > 1e-9:
            figures["leak"] = leak
            template += ", which moved the conserved sum by {leak}"
        yield Diagnosis(Weight.DETAIL, f"{template}.", halves, figures)
    elif quitters := [result for result in series.ran if result.final.gave_up]:
        template = "nodes gave up on a silent partner in {count} of the exchanges{among}."
        yield Diagnosis(
            Weight.DETAIL, template, quitters, {"count": round(_mean("gave_up", quitters))}
        )


DIAGNOSES = (
    _broken,
    _cut_off,
    _far_off,
    _without_answer,
    _deaths,
    _never_joined,
    _leak,
    _misleading,
    _radio,
    _no_steady_part,
    _quiet,
    _unfinished_exchanges,
)
