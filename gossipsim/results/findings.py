"""What a reader should not miss, in plain words: each thing once, and the weightiest first."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

from gossipsim.base.errors import counted
from gossipsim.base.words import figure, in_words, listed, span
from gossipsim.results import verdicts
from gossipsim.results.observations import Observation, Weight, observe
from gossipsim.results.requirements import Requirement
from gossipsim.results.series import Series
from gossipsim.results.tuning import Tuning
from gossipsim.results.verdicts import Choice, Contest

Cases = list[list[Series]]

_NO_WARNINGS = (Weight.CHOICE, Weight.STANDINGS, Weight.DETAIL)
_MOST_CASES_NAMED, _MOST_CHOICES = 2, 4
_MUCH_LONGER = 2  # times a rival's simulated seconds
_NAMES = {"mae": "mean error", "tracking_mae": "tracking error", "max_error": "worst error"}
_UNITS = {"battery_days": "battery days", "airtime": "seconds on the air", "bytes": "bytes sent"}


def findings(by_case: Cases, tunings: Sequence[Tuning] = ()) -> list[dict[str, Any]]:
    alike: dict[tuple[Weight, str], dict[Series, Observation]] = defaultdict(dict)
    for group in by_case:
        for series in sorted(group, key=lambda one: one.algorithm.label):
            for one in observe(series):
                alike[one.weight, one.template][series] = one
    found = [(Weight.STANDINGS, text) for text in _standings(by_case)]
    found += [(Weight.CHOICE, text) for text in _choices(by_case)]
    found += [(Weight.MISLEADING, text) for text in _unequal_terms(by_case)]
    found += [(Weight.MISLEADING, text) for text in _on_tuning(tunings, by_case)]
    for (weight, template), shared in alike.items():
        found.append((weight, f"{_who(list(shared), by_case)}: {_filled(template, shared)}"))
    return [
        {"warning": weight not in _NO_WARNINGS, "text": text, "detail": weight is Weight.DETAIL}
        for weight, text in sorted(found, key=lambda pair: pair[0])
    ]


def _filled(template: str, shared: dict[Series, Observation]) -> str:
    hit = sum(len(one.trials) for one in shared.values())
    total = sum(len(series.results) for series in shared)
    words = {"among": f" in {hit:,} of {total:,} trials" if hit < total else ""}
    for name in next(iter(shared.values())).figures:
        words[name] = span(one.figures[name] for one in shared.values())
    return template.format_map(words)


def _who(affected: list[Series], by_case: Cases) -> str:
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
        names = [by_case[number][0].case.label for number in numbers]
        if len(names) > _MOST_CASES_NAMED:
            names = [f"{len(names)} of {len(by_case)} cases, such as {names[0]}"]
        where = "every case" if len(numbers) == len(by_case) else "; ".join(names)
        who = "All algorithms" if everyone else listed(labels)
        parts.append(f"{who} ({where})" if len(by_case) > 1 else who)
    return listed(parts)


def _on_tuning(tunings: Sequence[Tuning], by_case: Cases) -> Iterator[str]:
    if failed := [tuning.used for tuning in tunings if tuning.best is None]:
        first = f"It ran with the first, {in_words(failed[0].algorithm.tuned)}"
        yield f"{_who(failed, by_case)}: every value diverged or failed in tuning. {first}."
    edges: dict[str, dict[str, None]] = defaultdict(dict)
    for tuning in tunings:
        edges[tuning.used.algorithm.label] |= dict.fromkeys(tuning.edges())
    if beyond := [f"for {one}, {listed(list(edges[one]))}" for one in sorted(edges) if edges[one]]:
        edge = "A best value is at the edge of the list, so a better one may lie beyond"
        yield f"{edge}: {'; '.join(beyond)}."


def _name(measure: str) -> str:
    return _NAMES.get(measure, f"mean `{measure}`")


def _score(series: Series, measure: str) -> str:
    return figure(series.mean(measure) or 0)


def _among(some: list[Series], group: list[Series]) -> str:
    labels = sorted(one.algorithm.label for one in some)
    return f" (among {listed(labels)})" if len(some) < len(group) else ""


def _more_trials(count: float) -> str:
    if math.isnan(count):
        return "One trial cannot say how sure that is."
    if count > 10_000:
        return "Even 10,000 more trials may not tell."
    return f"About {count:,.0f} more trials might tell."


def _standings(by_case: Cases) -> Iterator[str]:
    if all(group[0].case.settings.measure.by and verdicts.choices(group) for group in by_case):
        return  # the choice goes by the same measure, and says it all
    contests = [(one, group) for group in by_case for one in verdicts.contests(group)]
    if len(by_case) == 1:
        yield from (_lead(contest, _among(contest.ranked, group)) for contest, group in contests)
        if len(ranked := [one for one in by_case[0] if not verdicts.why_unranked(one)]) == 1:
            only, measure = ranked[0], ranked[0].judged_by
            yield f"{only.algorithm.label} ends with a {_name(measure)} of {_score(only, measure)}."
    elif contests:
        measures = listed(sorted({_name(group[0].judged_by) for _, group in contests}))
        leaders = [one.leader.algorithm.label if one.leader else None for one, _ in contests]
        yield f"By {measures}, {_tally(leaders, 'leads clearly', 'no lead is clear')}"


def _tally(winners: list[str | None], wins: str, none: str) -> str:
    counts = Counter(filter(None, winners))
    parts = [
        f"{one} {wins} in {counts[one]}" for one in sorted(counts, key=lambda k: (-counts[k], k))
    ]
    parts += [f"{none} in {winners.count(None)}"] * (None in winners)
    return f"in {counted(len(winners), 'comparison')}: {'; '.join(parts)}."


def _lead(contest: Contest, among: str) -> str:
    (first, *others), measure = contest.ranked, contest.ranked[0].judged_by
    way, trials = "low" if first.sign(measure) > 0 else "high", len(first.results)
    # The first rival that it does not clearly beat, or else the runner-up.
    rival, result = min(zip(others, contest.against), key=lambda pair: pair[1].verdict == "better")
    label, name, score = first.algorithm.label, rival.algorithm.label, _score(first, measure)
    if result.verdict == "tie":
        return f"{label} and {name} tie at a {_name(measure)} of {score}, but for rounding."
    text = f"{label} ends with the {way}est {_name(measure)}{among}, {score}."
    wins = f"it is {way}er in {result.lower:,} of {trials:,} trials"
    if trials == 1:
        return f"{text} {_more_trials(result.more_trials)}"
    if result.verdict == "worse":
        return f"{text} But {wins} only, so {name} is usually the better one."
    if contest.leader:
        return f"{text} Its lead over {name} is clear: {wins}."
    return f"{text} Its lead over {name} is not clear: {wins}. {_more_trials(result.more_trials)}"


def _unequal_terms(by_case: Cases) -> Iterator[str]:
    """The first example of each kind."""
    found: dict[str, str] = {}
    for group in by_case:
        sound = sorted(filter(verdicts.sound, group), key=lambda one: one.algorithm.label)
        for pair in combinations(sound, 2):
            if said := _unequal_pair(pair, by_case):
                found.setdefault(*said)
    yield from (f"{kind}: {example}" for kind, example in found.items())


def _unequal_pair(pair: tuple[Series, Series], by_case: Cases) -> tuple[str, str] | None:
    why = verdicts.obstacle(*pair)
    column, unit = ("ticks", "ticks") if why == "unequal budgets" else ("time", "s")
    less, more = sorted(pair, key=lambda one: one.mean(column) or 0)
    first, second = _who([more], by_case), less.algorithm.label
    ran = f"{first} ran for {_score(more, column)} {unit}, and {second} for {_score(less, column)}"
    ran += f" {unit}. Give `stop` in `time` to compare them."
    if why == "different problems":
        return "Different problems get no verdict", f"{first} and {second} do not solve the same."
    if why == "different worlds":
        return "Runs that met different faults or readings get no verdict", ran
    if why == "unequal budgets":
        return "Unequal budgets get no verdict", ran
    longer = (more.mean("time") or 0) > _MUCH_LONGER * (less.mean("time") or 0)
    if longer and verdicts.compare(more, less).verdict == "better":
        return "A lead was won in far more simulated time", ran
    return None


def _choices(by_case: Cases) -> Iterator[str]:
    choices = [(choice, group) for group in by_case for choice in verdicts.choices(group)]
    if len(choices) > _MOST_CHOICES:
        chosen = [one.best.algorithm.label if one.clear else None for one, _ in choices]
        yield f"Of what to deploy, {_tally(chosen, 'is the choice', 'there is no clear choice')}"
        return
    for choice, group in choices:
        case = f"{choice.best.case.label}: " if len(by_case) > 1 else ""
        yield case + _choice(choice, _among(choice.candidates, group))


def _choice(choice: Choice, among: str) -> str:
    best, label = choice.best, choice.best.algorithm.label
    if best.without_gateway:
        return f"No choice{among}: no gateway lived to the end of the run."
    score, unit = _score(best, choice.measure), _UNITS.get(choice.measure)
    cost = f"{score} {unit}" if unit else f"a {_name(choice.measure)} of {score}"
    if not choice.passes:
        met = sum(map(all, zip(*(one.met_in for one in verdicts.needs(best)))))
        return (
            f"No algorithm{among} clearly meets the requirements. {label} comes closest, and meets "
            f"them in {met} of {counted(len(best.results), 'trial')}.{_open(best)}"
        )
    if not choice.rivals:
        return f"Choose {label}{among}: it alone meets the requirements, with {cost}."
    rival = (choice.unbeaten or list(choice.rivals))[0]
    lead = f"{cost} against {_score(rival, choice.measure)} for {rival.algorithm.label}"
    if choice.clear:
        return f"Choose {label}{among}: it meets the requirements, with {lead}."
    doubt, result = _open(rival), choice.rivals[rival]
    if not doubt:
        tell = "They tie." if result.verdict == "tie" else _more_trials(result.more_trials)
        doubt = f" That lead is not clear. {tell}"
    return f"No clear choice{among}: {label} meets the requirements, with {lead}.{doubt}"


def _open(series: Series) -> str:
    """What its trials leave open, if they do not rule it out."""
    undecided = [one for one in verdicts.needs(series) if one.outcome != "met"]
    if not undecided or verdicts.outcome(series) == "missed":
        return ""
    one, label = max(undecided, key=lambda one: one.shortfall), series.algorithm.label
    tell = _more_trials(one.more_trials)
    if one.outcome == "one trial":
        return f" {tell}"
    if one.outcome == "unsettled":
        return f" The error of {label} has not settled; a later `stop` might tell."
    return f" For {label}, {_in_words(one)} is too close to tell. {tell}"


def _in_words(one: Requirement) -> str:
    mean, bound = f"{figure(one.mean)} ± {figure(one.margin)}", figure(one.bound)
    if one.name == "life":
        return f"a life of {mean} days against the required {bound}"
    return f"an error of {mean} against the target of {bound}"
