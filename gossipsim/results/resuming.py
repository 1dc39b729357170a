"""Whether a scenario may go on with a stored run, and where that run's trials belong in it.

It may add trials, algorithms and cases, in any order. Each stored series must still be there, with
the same settings, files and code.
"""

import json
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from gossipsim.base.errors import InputError, quoted
from gossipsim.readers.source import Files
from gossipsim.results.files import JOURNAL, TUNING_JOURNAL
from gossipsim.results.journal import TrialResults, read_journal
from gossipsim.results.manifest import Manifest, digest, manifest_of
from gossipsim.scenario.algorithms import Algorithm
from gossipsim.scenario.case import Case
from gossipsim.scenario.document import Document
from gossipsim.scenario.files import paths_in, with_paths
from gossipsim.scenario.plan import Plan

Place = tuple[int, int]  # in a journal, the numbers of a case and of an algorithm or candidate
Moves = dict[Place, list[Place]]  # from the stored run's to today's

_OLD_DEFAULTS = [("lora", "check_time", 0.001)]  # a kind, its key, and what was once filled in
_NOT_OF_A_SERIES = ("name", "description", "trials", "algorithms", "tuning_trials")


class _Entry(NamedTuple):
    """One algorithm in one case."""

    case: Case
    algorithm: Algorithm
    place: Place
    candidates: list[Place]  # in the journal of tuning


def moves_from(stored: Manifest, now: Manifest, plan: Plan) -> dict[str, Moves]:
    """By journal; empty if the scenario is the stored one. Raises if a stored trial would change.

    `now` is the manifest of `plan`.
    """
    if now["trials"] < stored["trials"]:
        cause = f"it has {stored['trials']} trials, more than this scenario's {now['trials']}"
        raise InputError(cause)
    if all(stored[part] == now[part] for part in ("version", "scenario", "sweep_order")):
        _require_same_files_and_code(stored, now)
        return {}
    before = _with_todays_files(stored, plan)
    _require_same_files_and_code(stored, manifest_of(before))
    today: dict[object, list[_Entry]] = defaultdict(list)
    for settings, entry in _entries(plan):
        today[settings].append(entry)
    trials: Moves = {}
    tuning: Moves = {}
    for settings, entry in _entries(before):
        if not (alike := today.get(settings)):
            raise InputError(_what_became_of(entry, plan))
        trials[entry.place] = [one.place for one in alike]
        for number, place in enumerate(entry.candidates):
            tuning[place] = [one.candidates[number] for one in alike]
    return {JOURNAL: trials, TUNING_JOURNAL: tuning}


def moved(journal: Path, moves: Moves) -> TrialResults:
    """The trials of a stored journal, under today's numbers."""
    return {
        (*place, task[2]): replace(result, task=(*place, task[2]))
        for task, result in read_journal(journal).items()
        for place in moves.get(task[:2], ())
    }


def _entries(plan: Plan) -> Iterator[tuple[object, _Entry]]:
    """Each with all the settings that its trials depend on."""
    for c, case in enumerate(plan.cases):
        shared, first = _canonical(_shared(case)), 0
        for a, one in enumerate(case.algorithms):
            candidates = [(c, first + number) for number in range(len(one.candidates))]
            first += len(candidates)
            settings = shared, _canonical(_own(case, one))
            yield settings, _Entry(case, one, (c, a), candidates)


def _shared(case: Case) -> Any:
    return _without_old_defaults(
        {k: v for k, v in case.filled.items() if k not in _NOT_OF_A_SERIES}
    )


def _own(case: Case, algorithm: Algorithm) -> Any:
    tuning = {"tuning_trials": case.tuning_trials} if algorithm.candidates else {}
    return _without_old_defaults(algorithm.filled) | tuning


def _canonical(tree: Any) -> str:
    """The same for 1 and 1.0, and whatever the order of the keys."""

    def number(text: str) -> float:
        return int(value) if (value := float(text)).is_integer() else value

    return digest(
        json.dumps(json.loads(json.dumps(tree), parse_float=number), sort_keys=True).encode()
    )


def _what_became_of(entry: _Entry, plan: Plan) -> str:
    stored, label = entry.case, entry.algorithm.label
    case = next((one for one in plan.cases if one.values == stored.values), None)
    if case is None and stored.values:
        return f"it holds the case {quoted(stored.label)}, which this scenario lacks"
    case = case or plan.cases[0]
    if key := _first_difference(_shared(stored), _shared(case)):
        return f"the scenario has changed at {'.'.join(key[:-1])}"
    for place, one in enumerate(case.algorithms):
        if one.label == label:
            key = _first_difference(_own(stored, entry.algorithm), _own(case, one))[:-1]
            key = key if key == ["tuning_trials"] else ["algorithms", str(place), *key]
            return f"the scenario has changed at {'.'.join(key)}"
    return f"the scenario has changed at algorithms, which no longer has {quoted(label)}"


def _require_same_files_and_code(stored: Manifest, now: Manifest) -> None:
    """Both are of the stored scenario."""
    inputs, rules = stored["inputs"], stored["rules"]
    if stored["version"] != now["version"]:
        # It named files and digested code in other ways, and may have kept fewer files.
        named = paths_in(stored["scenario"])
        inputs = now["inputs"] | {name: one for name, one in inputs.items() if name not in named}
        rules = now["rules"]
    for name in inputs | now["inputs"]:
        digests = inputs.get(name), now["inputs"].get(name)
        # A file that a rule opens by a path from the working folder is not always beside it.
        if digests[0] != digests[1] and (all(digests) or name.endswith(".py")):
            raise InputError(_file_changed(name))
    if key := _first_difference(rules, now["rules"]):
        raise InputError(
            f"the code of {quoted(key[0])} or of its problem or metrics has changed, or Python has"
        )


def _with_todays_files(stored: Manifest, plan: Plan) -> Plan:
    """The stored scenario, loaded anew, since another version fills in other defaults."""
    tree = with_paths(stored["scenario"], _paths_in_plan(stored, plan).__getitem__)
    files = Files(plan.files.folder)
    files.sources.update(plan.files.sources)
    try:
        given = Document(tree | {"trials": stored["trials"]})
        with warnings.catch_warnings(action="ignore"):  # the plan has given them already
            return Plan(given, files, list(plan.objects), {}, earlier=plan.code)
    except InputError as error:
        raise InputError(f"the stored scenario does not fit this one ({error})") from None


def _paths_in_plan(stored: Manifest, plan: Plan) -> dict[str, str]:
    """For each file that the stored scenario names, the plan's file with the same content."""
    by_content = defaultdict(list)
    for path in paths_in(plan.document.tree):
        if source := plan.files.sources.get(path):
            by_content[digest(source.content)].append(path)
    found = {}
    for name in paths_in(stored["scenario"]):
        if name not in stored["inputs"]:  # a sweep replaces it in every case
            found[name] = name
        elif alike := by_content[stored["inputs"][name]]:
            found[name] = alike.pop(0) if len(alike) > 1 else alike[0]
        else:
            raise InputError(_file_changed(name))
    return found


def _without_old_defaults(tree: Any) -> Any:
    """A default that has since been corrected cannot be told from a value that was given."""
    if isinstance(tree, list):
        return list(map(_without_old_defaults, tree))
    if not isinstance(tree, dict):
        return tree
    return {
        key: _without_old_defaults(value)
        for key, value in tree.items()
        if (tree.get("kind"), key, value) not in _OLD_DEFAULTS
    }


def _file_changed(name: str) -> str:
    return f"the file {quoted(name.removeprefix('inputs/'))} has changed"


def _first_difference(one: Any, other: Any) -> list[str]:
    """The keys down to the difference, then an empty one; no keys at all if they are equal."""
    if one == other:
        return []
    if isinstance(one, list) and isinstance(other, list) and len(one) == len(other):
        one, other = dict(enumerate(one)), dict(enumerate(other))
    if not isinstance(one, dict) or not isinstance(other, dict):
        return [""]
    key = next(key for key in one | other if one.get(key, ...) != other.get(key, ...))
    return [str(key), *(_first_difference(one.get(key), other.get(key)) or [""])]
