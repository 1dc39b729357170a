"""Checks each finding against a folder's CSV files. It shares no code with the product.

It knows the scenario's keys too. Its algorithms are called a, b and c, and its cases one and two.
"""

import re

import numpy as np
import pandas as pd
from pytest import approx
from scipy import stats

NUMBER = r"-?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?"
FIGURE = f"{NUMBER}(?: to {NUMBER})?"
WHO = r"(All algorithms|[abc](?:(?:, | and )[abc])*\b)(?: \((every case|one|two)\))?"
COLUMNS = {
    "mean error": "mae",
    "tracking error": "tracking_mae",
    "worst error": "max_error",
    "battery days": "battery_days",
    "seconds on the air": "airtime",
    "bytes sent": "bytes",
    "mean `bytes`": "bytes",
    "mean `battery_days`": "battery_days",
}


def number(text):
    return float(text.replace(",", ""))


def reads_as(text, *values):
    """Whether "3" or "3 to 5" is the range of the values, to three digits."""
    ends = [number(one) for one in text.split(" to ")]
    return [ends[0], ends[-1]] == approx([min(values), max(values)], rel=0.006)


def matching(sentence, text):
    """In a sentence, {name} is a figure, <name> a label or a phrase, and [...] may be missing."""
    pattern = re.escape(sentence).replace(r"\[", "(?:").replace(r"\]", ")?").replace(r"\|", "|")
    pattern = re.sub(r"\\\{(\w+)\\\}", lambda name: f"(?P<{name[1]}>{FIGURE})", pattern)
    found = re.fullmatch(re.sub(r"(?<!P)<(\w+)>", r"(?P<\1>.+?)", pattern), text)
    return found and {name: said for name, said in found.groupdict().items() if said is not None}


class Entry:
    """One algorithm in one case."""

    def __init__(self, keys, trials, curves):
        self.keys, self.all, self.label = keys, trials, trials.algorithm.iloc[0]
        self.ok, self.ran = trials[trials.status == "ok"], trials[trials.ticks.notna()]
        self.whole = self.ok[self.ok.stalled.ne(True)]
        self.measure, self.target = keys["measure"], keys["measure"]["target"]
        curve = "max_error" if self.measure.get("over") == "worst" else "mae"
        self.error = "tracking_mae" if keys["data"].get("drift") else curve
        self.first_errors = curves.groupby("trial")[curve].first()
        curves = curves[curves.trial.isin(self.whole.trial)]
        self.curve = curves.groupby(curves.groupby("trial").cumcount())[curve].mean().to_numpy()

    def needs(self):
        """For each requirement: the trials' values and the bound, with lower being better."""
        needs = {"an error": (self.ok[self.error], self.target)}
        if self.measure.get("by") == "mae":  # which is no cost, so the target does not count
            needs = {}
        if life := self.measure.get("lifetime_days"):
            needs["a life"] = (-self.ok.battery_days, -life)
        return needs

    def intervals(self):
        for values, bound in self.needs().values():
            half = stats.t.ppf(0.995, len(values) - 1) * values.sem() if len(values) > 1 else np.inf
            yield values.mean() - half, values.mean() + half, bound

    def competes(self):
        return len(self.whole) == len(self.all) and self.ok.gateway_lost_at.isna().all()

    def passes(self):
        return self.competes() and all(high <= bound for _, high, bound in self.intervals())

    def is_out(self):
        return not self.competes() or any(low > bound for low, _, bound in self.intervals())

    def beats(self, other, column):
        ours, theirs = (one.ok[column].to_numpy() for one in (self, other))
        gaps = np.log(np.maximum(ours, 1e-12) / np.maximum(theirs, 1e-12))
        gaps *= -1 if column == "battery_days" else 1
        if len(gaps) < 2 or gaps.mean() >= 0:
            return False
        test = stats.wilcoxon(gaps) if len(gaps) > 5 else stats.ttest_1samp(gaps, 0)
        return not test.pvalue >= 0.05


def where(rows, condition):
    """The observation holds of these trials, and its figures are the means of their columns."""
    return lambda entry, said: (getattr(entry, rows).query(condition), {})


def course(claim):
    def check(entry, said):
        curve, late = entry.curve, entry.curve[len(entry.curve) // 2 :]
        assert claim(curve, late)
        apart = entry.whole.disagreement.mean()
        assert "agree" not in said or (said["agree"] == "agree") == (apart < curve[-1] / 20)
        figures = {"start": curve[0], "halfway": late[0], "end": curve[-1], "apart": apart}
        figures |= {"low": min(late), "high": max(late), "times": curve[-1] / (curve[0] or 1)}
        return entry.whole, figures

    return check


def deaths(entry, said):
    lost = "gateway_lost_at" in said
    if named := re.findall(r"\d+", said.get("nodes", "")):
        assert set(entry.ok.dead_nodes) <= {0, len(named)} or "hit" in said
        sure = [one for one in entry.keys["network"]["faults"] if one["kind"] == "death"]
        assert {str(k) for one in sure if one["at"] < 5 for k in one.get("nodes", [])} <= set(named)
    return entry.ok[(entry.ok.dead_nodes > 0) & (entry.ok.gateway_lost_at.notna() == lost)], {}


def wild_reading(entry, said):
    distances = abs(entry.keys["data"]["values"] - np.median(entry.keys["data"]["values"]))
    return entry.all, {"far": max(distances), "usual": np.median(distances)}


def leak(entry, said):
    assert ("liars" in said) == entry.ok.liars.any()
    size = np.maximum(entry.ok.max_error, entry.ok.answer.abs().fillna(0))
    return entry.ok[(entry.ok.leak > 1e-8 * np.maximum(size, 1)) & (entry.ok.leak < np.inf)], {}


def met_at_the_start(entry, said):
    met = entry.first_errors[entry.ok.trial].to_numpy() <= entry.target
    return entry.ok[met], {"target": entry.target}


def skewed(entry, said):
    errors = entry.ok[entry.error]
    return entry.ok, {"mean": errors.mean(), "median": errors.median()}


def changing_current(entry, said):
    return entry.ran, {"share": 100 * entry.ran.current_change.mean()}


def late_fault(entry, said):
    once = [one for one in entry.keys["network"]["faults"] if "every" not in one]
    times = [one.get(key, 0) for one in once for key in ("at", "start", "end")]
    times += [one["at"] + one["downtime"] for one in once if "downtime" in one]
    return entry.ran[[any(end / 2 < at < end for at in times) for end in entry.ran.time]], {}


AMONG = "[ in {hit} of {total} trials]"
DIED = "[{dead_nodes} of the nodes|node <nodes>|nodes <nodes_too>] died" + AMONG
OBSERVATIONS = {
    f"diverged{AMONG}[.[ Try a smaller `step`.]|: <why>]": where("all", "status == 'diverged'"),
    f"failed{AMONG}[.|: <why>]": where("all", "status == 'failed'"),
    f"stalled{AMONG}, and was given up at {{time}} s.": where("ran", "stalled == True"),
    f"no exchange completed{AMONG}.": where("ran", "exchanges == 0 and stalled != True"),
    f"the network ends in pieces that cannot hear each other{AMONG}.": where("ran", "pieces > 1"),
    f"{{absent_nodes}} of the nodes never joined{AMONG}.": where("ran", "absent_nodes > 0"),
    DIED + ". No gateway was left from {gateway_lost_at} s of the {time} s on, so the errors are "
    "those of a dead node's last estimate.": deaths,
    DIED + ".[ The other<s> end {mae} from the answer for all the data, and {survivor_mae} from "
    "that for the living nodes' data.]": deaths,
    "the error grew {times} times" + AMONG + ": it is {start} at the start, and {end} at the end."
    "[ Try a smaller `step`.]": course(lambda curve, late: curve[-1] > curve[0]),
    "the error has not settled, and is still falling" + AMONG + ": {halfway} halfway, {end} at the "
    "end. Try a later `stop`[, or a larger `step`].": course(
        lambda curve, late: stats.linregress(range(len(late)), late).slope < 0 > late[-1] - late[0]
    ),
    "the error is level"
    + AMONG
    + ": {halfway} halfway, {end} at the end.[ The nodes <agree>: they "
    "end {apart} from their own average.]": course(lambda _, late: max(late) <= 1.1 * min(late)),
    "from halfway on" + AMONG + ", the error is at least {low} and at most {high}.": course(
        lambda curve, late: True
    ),
    "a wild reading lies {far} from the median, where half lie within {usual}"
    "[, in the trial with the largest error].": wild_reading,
    f"the conserved sum moved by {{leak}}{AMONG} ([half-done exchanges: {{half_done}}|messages "
    "lost: {dropped}; doubled: {duplicates}; on their way: {in_flight}]; reboots: {reboots}"
    "[; liars: {liars}]).": leak,
    f"the target of {{target}} was met before the run began{AMONG}.": met_at_the_start,
    "the mean error is {mean}" + AMONG + ", but that of the median trial is {median}.": skewed,
    f"a battery ran flat{AMONG}.": where("ran", "dead_nodes > 0 and battery_days * 86400 < time"),
    "the busiest node sent for {share}% of the run, where the limit is 1%.": lambda entry, _: (
        entry.ran,
        {"share": 100 * entry.ran.duty_cycle.mean()},
    ),
    "{unsent} of {messages} messages met a full queue or a busy channel.": where("ran", "ticks>=0"),
    "collisions destroyed {collisions} messages, and {received} arrived.": where("ran", "ticks>=0"),
    "battery life is extrapolated from the second half, in which the current changed by {share}%. "
    "Try a later `stop`.": changing_current,
    "battery life is extrapolated from the second half, in which a fault struck once"
    f"{AMONG}.": late_fault,
    "battery life is extrapolated from the second half, which began with an error of {halfway}"
    f"{AMONG}.": course(lambda curve, late: True),
    f"quiet nodes let {{skipped_ticks}} of {{ticks}} ticks pass{AMONG}.": where(
        "ran", "skipped_ticks > 0"
    ),
    f"nodes gave up on a silent partner {{gave_up}} times{AMONG}.": where("ran", "gave_up > 0"),
    f"{{stuck_nodes}} of the nodes still waited for a partner at the end{AMONG}.": where(
        "ran", "stuck_nodes > 0"
    ),
}


def check_observation(entries, said, holds):
    said["nodes"] = said.get("nodes_too") or said.get("nodes", "")
    found = [holds(entry, said) for entry in entries]
    assert all(len(trials) for trials, _ in found)
    hit, total = sum(len(trials) for trials, _ in found), sum(len(one.all) for one in entries)
    assert (hit, total) == (number(said.pop("hit", str(total))), int(said.pop("total", total)))
    for name, text in said.items():
        if name not in ("why", "nodes", "nodes_too", "s", "agree"):
            values = [one[name] if name in one else trials[name].mean() for trials, one in found]
            assert reads_as(text, *values), (name, values)


def only_error(case, said):
    assert reads_as(said["score"], case[said["label"]].ok[COLUMNS[said["measure"]]].mean())


def lead(case, said):
    only_error(case, said)
    column, first = COLUMNS[said["measure"]], case[said["label"]]
    sign = 1 if said["way"] == "low" else -1
    rivals = [one for one in among(case, said) if one is not first and one.competes()]
    assert all(sign * (first.ok[column].mean() - one.ok[column].mean()) <= 0 for one in rivals)
    if "wins" not in said:
        assert len(first.all) == 1
        return
    rival = case[said.get("rival") or said["usual"]]
    gaps = sign * (rival.ok[column].to_numpy() - first.ok[column].to_numpy())
    assert (gaps > 1e-9).sum() <= int(said["wins"]) <= (gaps > 0).sum()
    assert int(said["trials"]) == len(gaps)
    if said.get("clear") == "clear":
        assert all(first.beats(one, column) for one in rivals)
    else:
        assert not first.beats(rival, column)
        assert rival.beats(first, column) == ("usual" in said)


def tie(case, said):
    ours, theirs = (case[said[k]].ok[COLUMNS[said["measure"]]] for k in ("label", "rival"))
    assert list(ours) == approx(list(theirs), abs=1e-8)
    only_error(case, said)


def among(case, said):
    return [case[label] for label in re.findall(r"\b[abc]\b", said.get("among", " ".join(case)))]


def choice(case, said):
    said = {"measure": said.get("error"), "score": said.get("of")} | said
    best, column = case[said["label"]], COLUMNS[said["measure"]]
    assert best.passes()
    only_error(case, said)
    rivals = [one for one in among(case, said) if one is not best and not one.is_out()]
    if "rival" in said:
        assert reads_as(said["theirs"], case[said["rival"]].ok[column].mean())
    else:
        assert not rivals
    if said["advice"].startswith("Choose"):
        assert all(best.beats(one, column) for one in rivals)
    else:
        assert not best.beats(case[said["rival"]], column)
    what_is_open(case, said.get("open"))


def none_passes(case, said):
    assert not any(one.passes() for one in among(case, said))
    closest = case[said["label"]]
    met = np.all([values <= bound for values, bound in closest.needs().values()], axis=0)
    assert (int(said["met"]), int(said["trials"])) == (met.sum(), len(met))
    what_is_open(case, said.get("open"))


def what_is_open(case, text):
    if not text or text.startswith("That lead is not clear."):
        return
    if text == "One trial cannot say how sure that is.":
        assert all(len(one.all) == 1 for one in case.values())
        return
    if said := matching("The error of <label> has not settled; a later `stop` might tell.", text):
        curve = case[said["label"]].curve
        assert curve[-1] < curve[len(curve) // 2]
        return
    said = matching(
        "For <label>, <what> of {mean} ± {margin}[ days] against the [target of|required] {bound} "
        "is too close to tell. [About {more} more trials might tell.|<otherwise>]",
        text,
    )
    entry = case[said["label"]]
    values, bound = entry.needs()[said["what"]]
    assert reads_as(said["mean"], abs(values.mean()))
    assert reads_as(said["bound"], abs(bound))
    low, high, _ = dict(zip(entry.needs(), entry.intervals()))[said["what"]]
    assert low <= bound < high
    assert reads_as(said["margin"], (high - low) / 2)
    if "more" in said:
        count = len(values) + number(said["more"])
        assert 2.5 * values.std() / np.sqrt(count) < abs(values.mean() - bound)


def unequal_runs(case, said):
    column = "time" if said["unit"] == "s" else "ticks"
    more, less = (case[said[k][0]].ok[column].mean() for k in ("label", "rival"))
    assert reads_as(said["more"], more)
    assert reads_as(said["less"], less)
    assert more > less * (2 if "far more" in said["kind"] else 1)


def no_gateway(case, said):
    assert all(one.ok.gateway_lost_at.notna().any() for one in among(case, said) if len(one.whole))


OF = "[ (among <among>)]"
COMPARISONS = {
    "<label> ends with a <measure> of {score}.": only_error,
    f"<label> ends with the <way>est <measure>{OF}, {{score}}. [One trial cannot say how sure that "
    "is.|[Its lead over <rival> is <clear>:|But] it is <w>er in {wins} of {trials} trials[ only, "
    "so <usual> is usually the better one].[ <more>]]": lead,
    "<label> and <rival> tie at a <measure> of {score}, but for rounding.": tie,
    f"No algorithm{OF} clearly meets the requirements. <label> comes closest, and meets them in "
    "{met} of {trials} trial[s].[ <open>]": none_passes,
    f"No choice{OF}: no gateway lived to the end of the run.": no_gateway,
    "<advice>: <label> [alone ]meets the requirements, with [{score} <measure>|a <error> of {of}]"
    "[ against {theirs} for <rival>].[ <open>]": choice,
    "<kind>: <label> ran for {more} <unit>, and <rival> for {less} <u>. Give `stop` in `time` to "
    "compare them.": unequal_runs,
}


def check_tally(cases, said):
    """Those who are said to lead in so many cases have the best mean in at least as many."""
    counts = re.findall(r"(\w+) leads clearly in (\d)", said["tally"])
    assert sum(map(int, re.findall(r"in (\d)", said["tally"]))) == int(said["count"])
    for label, count in counts:
        column = COLUMNS[said["measure"]]
        leads = [
            any(case[label].beats(one, column) for one in case.values() if one.competes())
            for case in cases.values()
            if case[label].competes()
        ]
        assert sum(leads) >= int(count)


def check(folder, keys, text):
    """Returns the sentence that the finding is an instance of, and fails if it is false or new."""
    trials, curves = (pd.read_csv(folder / f"{name}.csv") for name in ("trials", "curves"))
    cases = {}
    for (cell, label), rows in trials.groupby(["cell", "algorithm"]):
        own = curves[(curves.cell == cell) & (curves.algorithm == label)]
        cases.setdefault(("one", "two")[cell], {})[label] = Entry(keys, rows, own)
    who, _, rest = text.partition(": ")
    for sentence, holds in OBSERVATIONS.items():
        if (said := matching(sentence, rest)) is not None:
            entries = [
                entry
                for labels, named in re.findall(WHO, who)
                for name, case in cases.items()
                for label, entry in case.items()
                if named in ("", "every case", name)
                if labels == "All algorithms" or label in re.split(", | and ", labels)
            ]
            check_observation(entries, said, holds)
            return sentence
    if said := matching("By <measure>, in {count} comparison[s]: <tally>.", text):
        check_tally(cases, said)
        return "tally"
    name = re.search(r"^(one|two): |\((one|two)\) ran|$", text)
    text = re.sub(r"^(one|two): ", "", text)
    text = re.sub(r"^Choose ([abc])(.*?): it ", r"Choose\2: \1 ", text)
    for sentence, holds in COMPARISONS.items():
        if (said := matching(sentence, text)) is not None:
            if group := re.search(r"\(among (.*)\)", said.get("advice", "")):
                said["among"] = group[1]
            holds(cases[name[1] or name[2] or "one"], said)
            return sentence
    raise AssertionError("the checker does not know this sentence")
