"""What a reader should not miss, in plain words: each thing once, and the weightiest first."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

from gossipsim.base.errors import counted
from gossipsim.base.words import figure, in_words, listed, span
from gossipsim.results import verdicts
from gossipsim.results.diagnoses import Diagnosis, Weight, diagnose
from gossipsim.results.series import Series
from gossipsim.results.tuning import Tuning
from gossipsim.results.verdicts import Choice, Contest
from gossipsim.rules.rule import Style

_MOST_CASES_NAMED = 2
_RULED_OUT = {
    "off target": "the error is above `measure.target`",
    "short life": "the battery lasts less than `measure.lifetime_days`",
    "no radio": "there is no battery life without the radio",
    "no value": "some trials have no {}",
}
_NO_WARNINGS = (Weight.CHOICE, Weight.STANDINGS, Weight.DETAIL)
_TRACKING = (
    "Where the readings change, errors are compared by tracking_mae, the mean error over the "
    "second half of the run. It includes the nodes' lag behind the answer."
)


def findings(by_case: list[list[Series]], tunings: Sequence[Tuning] = ()) -> list[dict[str, Any]]:
    alike: dict[str, list[tuple[Series, Diagnosis]]] = defaultdict(list)
    for group in by_case:
        for series in sorted(group, key=lambda one: one.algorithm.label):
            for diagnosis in diagnose(series):
                alike[diagnosis.template].append((series, diagnosis))
    found = [(Weight.STANDINGS, text) for text in _standings(by_case)]
    found += [(Weight.CHOICE, text) for text in _advice(by_case)]
    found += [(Weight.MISLEADING, text) for text in _unfair_comparisons(by_case)]
    found += [(Weight.BROKEN, _untunable(one.used)) for one in tunings if one.best is None]
    found += [(Weight.MISLEADING, text) for text in _edges(tunings)]
    for sufferers in alike.values():
        weight = min(diagnosis.weight for _, diagnosis in sufferers)
        who = _who([series for series, _ in sufferers], by_case)
        found.append((weight, f"{who}: {_what(sufferers)}"))
    if any(one.error_column == "tracking_mae" for group in by_case for one in group):
        found.append((Weight.DETAIL, _TRACKING))
    found.sort(key=lambda pair: pair[0])
    return [
        {"warning": weight not in _NO_WARNINGS, "text": text, "detail": weight is Weight.DETAIL}
        for weight, text in found
    ]


def _untunable(used: Series) -> str:
    who = used.algorithm.label + (f" ({used.case.label})" if used.case.values else "")
    return (
        f"{who}: every value diverged or failed in tuning, so none is best. It ran with the "
        f"first, {in_words(used.algorithm.tuned)}."
    )


def _edges(tunings: Sequence[Tuning]) -> Iterator[str]:
    edges: dict[str, dict[str, None]] = defaultdict(dict)
    for tuning in tunings:
        for edge in tuning.edges():
            edges[tuning.used.algorithm.label][edge] = None
    if edges:
        beyond = "; ".join(f"for {label}, {listed(list(edges[label]))}" for label in sorted(edges))
        yield f"A best value is at the edge of the list, so a better one may lie beyond: {beyond}."


def _what(sufferers: list[tuple[Series, Diagnosis]]) -> str:
    """Words a diagnosis once for all the algorithms and cases that share it."""
    shared = [diagnosis for _, diagnosis in sufferers]
    hit = sum(len(diagnosis.trials) for _, diagnosis in sufferers)
    total = sum(len(series.results) for series, _ in sufferers)
    words = {"among": f" in {hit:,} of {total:,} trials" if hit < total else ""}
    for name in {name for diagnosis in shared for name in diagnosis.figures}:
        values = [diagnosis.figures[name] for diagnosis in shared if name in diagnosis.figures]
        words[name] = values[0] if isinstance(values[0], str) else span(map(float, values))
    remarks = dict.fromkeys(remark for diagnosis in shared for remark in diagnosis.remarks)
    return " ".join([shared[0].template, *remarks]).format_map(words)


def _who(affected: list[Series], by_case: list[list[Series]]) -> str:
    """Names the algorithms and their cases, putting together those that have the same cases."""
    cases_of: dict[str, list[int]] = defaultdict(list)
    for series in affected:
        cases_of[series.algorithm.label].append(series.number)
    labels_in: dict[tuple[int, ...], list[str]] = defaultdict(list)
    for label, cases in sorted(cases_of.items()):
        labels_in[tuple(cases)].append(label)
    parts = []
    for numbers, labels in labels_in.items():
        everyone = len(labels) > 1 and all(len(by_case[one]) == len(labels) for one in numbers)
        parts.append(("All algorithms" if everyone else listed(labels)) + _where(numbers, by_case))
    return listed(parts)


def _where(numbers: tuple[int, ...], by_case: list[list[Series]]) -> str:
    if len(by_case) == 1:
        return ""
    if len(numbers) == len(by_case):
        return " (every case)"
    names = [by_case[number][0].case.label for number in numbers]
    if len(names) > _MOST_CASES_NAMED:
        return f" ({len(names)} of {len(by_case)} cases, such as {names[0]})"
    return f" ({'; '.join(names)})"


def _standings(by_case: list[list[Series]]) -> list[str]:
    if all(group[0].case.settings.measure.by and verdicts.choices(group) for group in by_case):
        return []  # the choice goes by the same measure, and says it all
    return _in_one_case(by_case[0]) if len(by_case) == 1 else _over_cases(by_case)


def _unfair_comparisons(by_case: list[list[Series]]) -> Iterator[str]:
    reasons = (_unequal_budgets, _different_worlds, _different_problems)
    yield from filter(None, (reason(by_case) for reason in reasons))
    yield from _ruled_out(by_case)


def _labels(group: list[Series]) -> list[str]:
    return sorted({series.algorithm.label for series in group})


def _measure_name(group: list[Series]) -> str:
    measures = {one.judged_by for one in group}
    names = {"mae": "mean error", "tracking_mae": "tracking error"}
    if len(measures) > 1:
        return "mean error" if measures <= names.keys() else "score"
    return names.get(min(measures), f"mean `{min(measures)}`")


def _better(series: Series) -> str:
    return "low" if series.sign(series.judged_by) > 0 else "high"


def _score(series: Series) -> str:
    return figure(series.mean(series.judged_by) or 0)


def _among(contest: Contest, group: list[Series]) -> str:
    """Names the algorithms that were compared, unless all of them were."""
    if len(contest.ranked) == len(group):
        return ""
    return f" (among {listed(_labels(contest.ranked))})"


def _in_one_case(group: list[Series]) -> list[str]:
    if contests := verdicts.contests(group):
        return [_outcome(contest, _among(contest, group)) for contest in contests]
    if len(counting := [one for one in group if not verdicts.why_unranked(one)]) == 1:
        (only,) = counting
        return [f"{only.algorithm.label} ends with a {_measure_name(counting)} of {_score(only)}."]
    return []


def _outcome(contest: Contest, among: str) -> str:
    first, *others = contest.ranked
    label, mean, trials = first.algorithm.label, _score(first), len(first.results)
    rivals = list(zip(others, contest.against))
    if tied := [rival for rival, result in rivals if result.verdict == "tie"]:
        return (
            f"{listed(_labels([first, *tied]))} tie at a {_measure_name([first])} of {mean}: "
            "they differ only by rounding."
        )
    text = f"{label} ends with the {_better(first)}est {_measure_name([first])}{among}, {mean}"
    if trials == 1:
        return f"{text}; one trial cannot say how sure that is."
    # The first rival that it does not clearly beat, or else the runner-up.
    rival, result = min(rivals, key=lambda pair: pair[1].verdict == "better")
    name = rival.algorithm.label
    score = f"it is {_better(first)}er in {result.lower} of {trials} trials"
    if result.verdict == "worse":
        return f"{text}. But {score} only, so {name} is usually the better one."
    if contest.leader:
        return f"{text}. Its lead over {name} is clear: {score}."
    return f"{text}. Its lead over {name} is within the noise: {score}. More trials may tell."


def _over_cases(by_case: list[list[Series]]) -> list[str]:
    wins: Counter[tuple[str, str]] = Counter()
    undecided = uncompared = 0
    for group in by_case:
        contests = verdicts.contests(group)
        for contest in contests:
            if contest.leader:
                wins[contest.leader.algorithm.label, _among(contest, group)] += 1
        if not contests:
            uncompared += 1
        elif not any(contest.leader for contest in contests):
            undecided += 1
    if uncompared == len(by_case):
        return []
    if (trials := len(by_case[0][0].results)) == 1:
        return ["One trial in each case cannot say who leads. More trials may tell."]
    measure = _measure_name([group[0] for group in by_case])
    if not wins:
        return [f"With {trials} trials, no lead in {measure} is clear in the {len(by_case)} cases."]
    ((label, among), count), *rest = sorted(wins.items(), key=lambda win: (-win[1], win[0]))
    name = f"{_better(by_case[0][0])}est {measure}"
    text = f"{label} ends with the {name}{among} in {count} of the {len(by_case)} cases"
    text += "".join(f", and {label}{among} in {count}" for (label, among), count in rest)
    text += ", counting only clear leads."
    if undecided:
        text += f" No lead is clear in {counted(undecided, 'case')}."
    if uncompared:
        text += f" No fair comparison is possible in {counted(uncompared, 'case')}."
    return [text]


def _different_problems(by_case: list[list[Series]]) -> str | None:
    pairs = [pair for group in by_case for pair in combinations(group, 2)]
    if all(verdicts.same_problem(*pair) for pair in pairs):
        return None
    if not all(one.has_answer for group in by_case for one in group):
        return (
            "The algorithms do not all solve the same problem, and only those that do are compared."
        )
    return (
        "The algorithms do not all solve the same problem. Each error is measured from its own "
        "answer, so only algorithms that share a problem are compared."
    )


def _different_worlds(by_case: list[list[Series]]) -> str | None:
    for group in by_case:
        for pair in combinations(filter(verdicts.sound, group), 2):
            if verdicts.obstacle(*pair) == "different worlds" and (met := verdicts.parting(*pair)):
                early, late = sorted(pair, key=met.ends.__getitem__)
                missed = "with the readings still changing"
                if met.change is not None:
                    kind, time = met.change
                    missed = f"before the fault `{kind}` struck at {figure(time)} s"
                return (
                    "Runs that met different worlds get no verdict: in one trial, "
                    f"{_who([early], by_case)} stopped at {figure(met.ends[early])} s, {missed}, "
                    f"while {late.algorithm.label} ran to {figure(met.ends[late])} s. "
                    "Give `stop` in `time` to compare them."
                )
    return None


def _ruled_out(by_case: list[list[Series]]) -> Iterator[str]:
    """Where there is a choice, its sentence says what is required."""
    why: dict[str, list[Series]] = defaultdict(list)
    for group in by_case:
        chosen_among = {one for choice in verdicts.choices(group) for one in choice.candidates}
        for series in filter(verdicts.sound, group):
            if series.ruled_out and series not in chosen_among:
                why[_RULED_OUT[series.ruled_out].format(series.judged_by)].append(series)
    for reason, affected in why.items():
        yield f"{_who(affected, by_case)}: not ranked, as {reason}."


def _unequal_budgets(by_case: list[list[Series]]) -> str | None:
    """Stalled rounds are left out here, since they have a finding of their own."""
    rounds: list[Series] = []
    gossip: list[Series] = []
    for group in by_case:
        for pair in combinations(filter(verdicts.sound, group), 2):
            if verdicts.obstacle(*pair) == "unequal budgets":
                for series in pair:
                    in_rounds = series.algorithm.rule.style is Style.ROUNDS
                    (rounds if in_rounds else gossip).append(series)
    if not rounds or not gossip:
        return None
    cases = len({series.number for series in rounds})
    where = f" in {cases} of the {len(by_case)} cases" if len(by_case) > 1 else ""
    return (
        f"The budgets differ{where}, so no verdict is given: {listed(_labels(rounds))} ran "
        f"{span(series.budget for series in rounds)} ticks, and {listed(_labels(gossip))} "
        f"{span(series.budget for series in gossip)}. Rounds are run whole, and one counts as "
        f"{span(shape.edges for one in rounds for shape in one.shapes(one.ran))} ticks. "
        "Give `stop` in `rounds` or `time` to compare them."
    )


_MOST_SPELLED_OUT = 4
_UNITS = {"battery_days": " days", "airtime": " s", "bytes": " bytes"}
_REASONS = {
    "battery_days": "{} runs longest",
    "airtime": "{} is on the air least",
    "bytes": "{} sends least",
}


def _advice(by_case: list[list[Series]]) -> Iterator[str]:
    choices = [(choice, group) for group in by_case for choice in verdicts.choices(group)]
    if len(choices) > _MOST_SPELLED_OUT:
        yield _tally([choice for choice, _ in choices])
        return
    for choice, group in choices:
        case = choice.best.case
        where = f"in the case {case.label}" if case.settings.case else f"with {case.label}"
        places = [where] if len(by_case) > 1 else []
        if len(choice.candidates) < len(group):
            places.append(f"among {listed(_labels(choice.candidates))}")
        text = ", ".join([*places, _sentence(choice)])
        yield text if text.startswith(choice.best.algorithm.label) else text[0].upper() + text[1:]


def _sentence(choice: Choice) -> str:
    best, measure = choice.best, choice.best.case.settings.measure
    label = best.algorithm.label

    def value(series: Series) -> str:
        return figure(series.mean(choice.measure) or 0) + _UNITS.get(choice.measure, "")

    needs = [f"within the target of {figure(measure.target)}"] * verdicts.needs_target(best)
    if measure.lifetime_days:
        needs.append(f"good for {figure(measure.lifetime_days)} days")
    needed = " and ".join(needs) or "in the running"
    if not choice.affordable:
        doubt = "" if choice.clear else ", though its lead is not clear"
        return f"no algorithm is {needed}; {label} comes closest, with {value(best)}{doubt}."
    if len(choice.ranked) == 1:
        outcome = f"an error of {figure(best.error)}"
        if not best.has_answer:
            outcome = f"a {_measure_name([best])} of {_score(best)}"
        return f"choose {label}: it alone is {needed}, with {outcome}."
    among = f"of the {len(choice.ranked)} {needed}"
    rivals = choice.ranked[1:]
    reason = _REASONS.get(
        choice.measure, f"{{}} has the {_better(best)}est {_measure_name([best])}"
    )
    if choice.measure == "airtime" and not measure.by:
        reason = f"battery lives hardly differ, and {reason}"
    close = [one for one, result in zip(rivals, choice.against) if result.verdict != "better"]
    rival = (close or rivals)[0]
    lead = f"{value(best)} against {value(rival)} for {rival.algorithm.label}"
    if not close:
        return f"choose {label}: {among}, {reason.format('it')}, {lead}."
    if len(close) == 1 < len(rivals):
        return (
            f"choose {label} or {rival.algorithm.label}: {among}, {reason.format(label)}, {lead}, "
            "and only that lead is not clear."
        )
    doubt = "one trial cannot say" if len(best.results) == 1 else "the trials do not show"
    if choice.against[rivals.index(rival)].verdict == "tie":
        return f"{label} and {rival.algorithm.label} tie at {value(best)}, the best {among}."
    return (
        f"the choice leans to {label}: {among}, {reason.format('it')}, {lead}; "
        f"but {doubt} that this lead is real."
    )


def _tally(choices: list[Choice]) -> str:
    wins = Counter(one.best.algorithm.label for one in choices if one.affordable and one.clear)
    parts = [f"{label} is the clear choice in {count}" for label, count in wins.most_common()]
    if hopeless := sum(not one.affordable for one in choices):
        parts.append(f"none is good enough in {hopeless}")
    if unclear := len(choices) - hopeless - wins.total():
        parts.append(f"no choice is clear in {unclear}")
    return (
        f"Taking the best algorithm that is good enough, in "
        f"{counted(len(choices), 'comparison')}: {'; '.join(parts)}."
    )
