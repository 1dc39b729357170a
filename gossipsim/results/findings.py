"""What a reader should not miss, in plain words."""

from collections import Counter
from collections.abc import Iterator
from statistics import fmean
from typing import Any

from gossipsim.base.errors import counted
from gossipsim.results.series import Series, estimate
from gossipsim.results.trial_result import Final, TrialResult

_AGREEMENT = 0.05  # nodes agree when they differ by less than this share of their error


def findings(by_case: list[list[Series]]) -> list[dict[str, Any]]:
    leader = _leader(by_case[0]) if len(by_case) == 1 else _most_often_best(by_case)
    found = [{"warning": False, "text": leader}] if leader else []
    for group in by_case:
        suffix = f" ({group[0].case.label})" if group[0].case.values else ""
        for series in group:
            name = series.algorithm.label + suffix
            found += [{"warning": True, "text": f"{name}: {text}"} for text in _troubles(series)]
    return found


def _ranked(group: list[Series]) -> list[Series]:
    """By mean error; nobody, if they solve different problems."""
    comparable = all(one.algorithm.problem == group[0].algorithm.problem for one in group)
    return sorted(
        (one for one in group if one.ok and comparable), key=lambda one: one.mean("mae") or 0
    )


def _most_often_best(by_case: list[list[Series]]) -> str | None:
    wins = Counter(ranked[0].algorithm.label for ranked in map(_ranked, by_case) if len(ranked) > 1)
    if not wins:
        return None
    label, count = wins.most_common(1)[0]
    return f"{label} ends with the lowest mean error in {count} of the {len(by_case)} cases."


def _leader(group: list[Series]) -> str | None:
    if not (ranked := _ranked(group)):
        return None
    label, error = ranked[0].algorithm.label, ranked[0].mean("mae")
    if len(ranked) == 1:
        return f"{label} ends with a mean error of {error:.3g}."
    text = f"{label} ends with the lowest mean error, {error:.3g}"
    lead, rival = estimate(ranked[1].differences(ranked[0])), ranked[1].algorithm.label
    if lead.ci_low is None:
        return f"{text}; one trial cannot say how sure that is."
    verdict = "clear" if lead.ci_low > 0 else "within the noise of these trials"
    return f"{text}. Its lead over {rival} is {verdict} (paired, 95%)."


def _troubles(series: Series) -> Iterator[str]:
    total, ran = len(series.results), series.ran
    about = "about " * (total > 1)

    def among(chosen: list[TrialResult]) -> str:
        return f" in {len(chosen)} of {total} trials" if total > 1 else ""

    def mean(name: str, chosen: list[TrialResult]) -> float:
        return fmean(getattr(result.final, name) for result in chosen)

    if failed := series.with_status("failed"):
        yield f"failed{among(failed)}: {failed[0].final.error}"
    if diverged := series.with_status("diverged"):
        rest = "; its accuracy is that of the others" if series.ok else ""
        cause = f" ({error})" if (error := diverged[0].final.error) else ""
        yield f"diverged{among(diverged)}{cause}{rest}."
    if stalled := [result for result in ran if result.final.stalled]:
        rounds = mean("ticks", stalled) / len(series.case.graph.edges)
        yield f"stalled after about {rounds:,.0f} rounds{among(stalled)}, waiting for a neighbour."
    elif idle := [result for result in ran if not result.final.exchanges]:
        yield f"no exchange completed{among(idle)}; look at the loss, the faults and the time-out."
    if wrong := [one for one in series.ok if _agreed_wrongly(one.final, series)]:
        yield (
            f"the nodes agree on a wrong value{among(wrong)}: they are within "
            f"{mean('disagreement', wrong):.2g} of each other, and {mean('mae', wrong):.3g} "
            "from the answer."
        ) + (
            " No update was lost, so a longer run may still close the gap."
            * (not any(one.final.half_done for one in wrong))
        )
    if split := [result for result in ran if result.pieces > 1]:
        yield f"the network ends in pieces that cannot hear each other{among(split)}."
    if stuck := [result for result in ran if result.stuck]:
        count = counted(max(result.stuck for result in stuck), "node")
        yield f"up to {count} still waited for a partner at the end{among(stuck)}."
    if halves := [result for result in ran if result.final.half_done]:
        leak = series.mean("leak", halves)
        effect = f", which moved the conserved sum by {leak:.3g}" if (leak or 0) > 1e-9 else ""
        count = counted(round(mean("half_done", halves)), "exchange")
        yield f"{about}{count} updated one end only{among(halves)}{effect}."
    if quitters := [result for result in ran if result.final.gave_up]:
        count = counted(round(mean("gave_up", quitters)), "time")
        yield f"nodes gave up on a silent partner {about}{count}{among(quitters)}."
    average, typical = series.mean("mae") or 0, series.median("mae") or 0
    if average > max(10 * typical, series.case.settings.measure.target):
        yield f"a few bad trials dominate the mean error; the median is {typical:.3g}."
    if worse := [one for one in series.ok if one.final.mae > 2 * one.curves["mae"][0] > 0]:
        yield f"the error grew to more than twice what it was at the start{among(worse)}."
    if (survivors := series.mean("survivor_mae")) is not None:
        yield (
            f"{max(result.dead for result in ran)} of the nodes died. The others end "
            f"{series.mean('mae'):.3g} from the answer for all the data, and {survivors:.3g} "
            "from the answer for their own."
        )


def _agreed_wrongly(final: Final, series: Series) -> bool:
    # An error within the target still counts if lost updates have made it permanent.
    lasting = final.half_done and final.mae > 1e-6
    off = lasting or final.mae > series.case.settings.measure.target
    return bool(off and final.disagreement < _AGREEMENT * final.mae)
