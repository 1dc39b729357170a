"""Each exercise's own commands are run, and its worked answer must quote what they give."""

import json
import math
import re
import shlex

import numpy as np
import pytest
from conftest import ROOT, column

from gossipsim import Scenario
from gossipsim.base.words import count, number
from gossipsim.scenario.document import parse_assignments

pytestmark = pytest.mark.long

LESSONS = ROOT / "docs/lessons"


def page(lesson):
    return next(LESSONS.glob(f"{lesson}-*.md")).read_text("utf-8")


def exercises(lesson):
    return page(lesson).split("\n## Exercise")[1:]


class Exercise:
    def __init__(self, text, simulate, cli):
        question, answer = text.split("<summary>Answer</summary>")
        self.commands = list(map(shlex.split, re.findall(r"^gossipsim (.*)", question, re.M)))
        self.answer, self.simulate, self.cli = answer, simulate, cli

    def unchanged(self):
        return self.simulate(Scenario.load(self.commands[0][1]))

    def runs(self):
        return [
            self.simulate(Scenario.load(name, parse_assignments(options[1::2])))
            for _, name, *options in self.commands
        ]

    def traces(self):
        printed = (self.cli(*command, "--jsonl")[1] for command in self.commands)
        return [list(map(json.loads, lines.splitlines())) for lines in printed]

    def says(self, *phrases):
        for phrase in phrases:
            assert re.search(rf"{re.escape(phrase)}(?![.,]?\d)", " ".join(self.answer.split()))


@pytest.fixture
def exercise(request, simulate, cli):
    """The one in the test's name, which starts with `test_LESSON_EXERCISE`."""
    lesson, place = request.node.name.split("_")[1:3]
    return Exercise(exercises(lesson)[int(place) - 1], simulate, cli)


def errors(results, **where):
    return column(results.accuracy, "mae", **where)


def test_every_exercise_has_a_test():
    for path in LESSONS.glob("[0-9]*.md"):
        lesson = path.name.split("-")[0]
        tests = [name for name in globals() if name.startswith(f"test_{lesson}_")]
        assert len(tests) == len(exercises(lesson)) > 0


def test_1_1_wilder_outliers(exercise):
    both = exercise.unchanged(), *exercise.runs()
    (mean, median), (new_mean, new_median) = (column(r.trials, "answer", trial=0) for r in both)
    assert (new_mean - mean, new_median) == (pytest.approx(180), median)
    before, after = (column(r.communication, "target_ticks", algorithm="median")[0] for r in both)
    exercise.says(
        f"from {number(mean)} to {number(new_mean)}",
        f"stays at {number(median)}",
        f"{count(after)} ticks instead of {count(before)}",
    )


def test_2_1_ring_and_complete_graph(exercise):
    (results,) = exercise.runs()
    assert column(results.memory, "floats_max", part="state") == [2, 5, 2, 57]
    assert column(results.differences, "verdict", cell=0) == ["unclear"]
    exercise.says(
        "= 5 on the ring",
        "= 57 on the complete",
        "{} for `asyl-admm` against {}".format(*map(number, errors(results, cell=0))),
        "{} against {}".format(*map(number, errors(results, cell=1))),
    )


def test_3_1_twice_the_nodes(exercise):
    (results,) = exercise.runs()
    ticks = np.reshape(column(results.communication, "target_ticks"), (2, 2))
    for name, (small, large) in zip(("ring", "small world"), ticks):
        growth = f"from {count(small)} to {count(large)} ticks, which is {large / small:.1f} times"
        exercise.says(f"{name} goes {growth}")


def test_4_1_the_first_lost_reply(exercise, cli):
    (events,) = exercise.traces()
    place = [(event["kind"], event["fate"]) for event in events].index(("REPLY", "lost"))
    request = events[place - 1]
    fall = request["before"]["x"] - request["after"]["x"]
    exercise.says(
        f"Node {request['receiver']} went down by {number(fall)}",
        f"Node {request['sender']} should",
        f"total fell by {number(fall)}",
        f"values fell by {number(fall / 16)}",
        *(" ".join(line.split()) for line in cli(*exercise.commands[0])[1].splitlines()[-2:]),
    )


def test_4_2_less_loss_and_more_time(exercise):
    runs = exercise.unchanged(), *exercise.runs()
    lossy, better, longer = (errors(results, algorithm="push-pull")[0] for results in runs)
    assert longer == pytest.approx(better)
    exercise.says(
        f"from {number(lossy)} to {number(better)}",
        f"only {lossy / better:.0f} times",
        f"still {number(longer)}",
    )


def test_5_1_a_death(exercise):
    (results,) = exercise.runs()
    assert all(column(results.trials, "stalled", algorithm="rounds"))
    assert max(column(results.trials, "disagreement", algorithm="gossip")) < 1e-6
    of_all, of_survivors = (
        number(np.mean(column(results.trials, name, algorithm="gossip")))
        for name in ("mae", "survivor_mae")
    )
    exercise.says(f"{of_all} from the mean of all", f"{of_survivors} from the mean of their own")


def test_6_1_links_that_come_and_go(exercise):
    (results,) = exercise.runs()
    hasty, patient = results.communication
    assert patient["half_done"] == 0
    wrong = sum(error > 0.5 for error in column(results.trials, "mae", cell=0))
    exercise.says(
        f"end {number(errors(results)[1])} from the median",
        f"about {hasty['half_done']:.0f} exchanges half done",
        f"in {wrong} of the 5 trials",
        f"mean error is {number(errors(results)[0])}",
        f"{count(patient['exchanges'])} exchanges, against {count(hasty['exchanges'])}",
    )


def test_7_1_every_row_follows_the_four_steps_and_the_trace(exercise):
    (events,) = exercise.traces()
    traced = {(round(event["arrived"]), event["receiver"]): event for event in events}
    readings, degrees = {"a": 1, "b": 3, "c": 8}, {"a": 1, "b": 2, "c": 1}
    duals, sums = dict.fromkeys("abc", 0), {}
    rows = re.findall(r"^\| (\d) \| ([abc]) \|(.*)\|$", page(7).replace("−", "-"), re.M)
    assert len(rows) == len(traced) == 6
    for meeting, node, cells in rows:
        event, pull = traced[int(meeting), node], 1 / degrees[node]
        x = event["before"]["x"]
        midpoint = (x + event["payload"]["x"]) / 2
        duals[node] += (midpoint - x) / degrees[node]
        point = midpoint + duals[node]
        new = np.clip(readings[node], point - pull, point + pull)
        assert list(map(float, cells.split("|"))) == [x, midpoint, duals[node], point, new]
        assert event["after"] == {"x": new, "dual": duals[node]}
        sums[meeting] = sum(degrees[one] * duals[one] for one in duals)
    assert set(sums.values()) == {0}
    exercise.says(f"{duals['a']} + 2 × {duals['b']} − {-duals['c']:g}")


def test_7_2_the_duals_at_rest(exercise):
    misses = []
    for events in exercise.traces():
        last = {event["receiver"]: event["after"] for event in events}
        assert [last[node]["dual"] for node in "abc"] == pytest.approx([1, 0, -1], abs=0.1)
        misses.append(max(abs(state["x"] - 3) for state in last.values()))
    assert misses[0] < misses[1] < 0.1
    exercise.says("down by 1, so its dual is 1", "its dual is −1", "the dual of b is 0")


def test_8_1_a_smaller_rho(exercise):
    runs = exercise.unchanged(), *exercise.runs()
    first, cured, wilder = (number(errors(results, algorithm="fixed")[0]) for results in runs)
    assert all(max(column(results.trials, "mae", algorithm="auto")) < 0.001 for results in runs)
    exercise.says(f"from {first} to {cured}", f"the error is {wilder}")


def predicted(nodes):
    scope = {}
    exec(re.search(r"```python\n(.*?)```", page(9), re.S)[1], scope)
    return scope["seconds_until_all_know"](nodes)


def time_until_all_know(results):
    (row,) = results.communication
    assert row["reached"] == 1
    return row["target_time"]


def test_9_1_four_times_the_nodes(exercise):
    small, large = map(time_until_all_know, (exercise.unchanged(), *exercise.runs()))
    assert f"gives {number(predicted(32))} seconds" in page(9)
    assert f"which is {number(small)} seconds" in page(9)
    assert predicted(10**6) == pytest.approx(2 * math.log(10**6) + 1, abs=0.2)
    exercise.says(
        f"gives {number(predicted(128))} seconds, and the trials take {number(large)} seconds",
        f"need {predicted(10**6):.0f} seconds",
    )


def test_9_2_half_of_the_messages_lost(exercise):
    (taken,) = map(time_until_all_know, exercise.runs())
    exercise.says(f"predicts {number(2 * predicted(32))} seconds", f"take {number(taken)} seconds")


def test_10_1_faster_and_still(exercise):
    usual, (faster, still) = time_until_all_know(exercise.unchanged()), exercise.runs()
    assert f"after {number(usual)} seconds on average" in page(10)
    assert 0.5 < time_until_all_know(faster) / usual < 0.6
    assert column(still.communication, "reached") == [0]
    exercise.says(
        f"from {number(usual)} to {number(time_until_all_know(faster))} seconds",
        f"{errors(still)[0]:.1%} of the nodes",
    )


def test_10_2_with_and_against_the_turns(exercise):
    (results,) = exercise.runs()
    for case, last_link_comes in enumerate([20, 60]):
        assert min(column(results.trials, "target_time", cell=case)) > last_link_comes
        (taken,) = column(results.communication, "target_time", cell=case)
        exercise.says(f"at {last_link_comes} seconds", f"take {number(taken)} seconds")


def test_10_3_the_mean(exercise):
    (taken,) = map(time_until_all_know, exercise.runs())
    exercise.says(f"after {number(taken)} seconds")


def mean(results, name, **where):
    return np.mean(column(results.trials, name, **where))


def test_11_1_a_larger_network(exercise):
    (results,) = exercise.runs()
    few, many = map(number, errors(results))
    exercise.says(f"{few} for k = 1", f"{many} for k = 3")


def test_11_2_loss(exercise):
    usual, (lossy,) = exercise.unchanged(), exercise.runs()
    assert "give {}\nand {}.".format(*map(number, errors(usual))) in page(11)
    before, after = (count(mean(one, "messages", algorithm="k = 1")) for one in (usual, lossy))
    exercise.says(f"{number(errors(lossy)[0])} for k = 1", f"{after} messages in place of {before}")


def test_12_1_more_servers(exercise):
    usual, (larger,) = exercise.unchanged(), exercise.runs()
    first, last = (number(mean(usual, f"{one}detection_seconds")) for one in ("first_", ""))
    assert f"after {first} seconds on average, and the last after {last}." in page(12)
    exercise.says(f"takes {number(mean(larger, 'detection_seconds'))} seconds")


def test_12_2_a_shorter_wait(exercise):
    perfect, *lossy = exercise.runs()
    assert mean(perfect, "false_alarms") == 0
    hasty, usual = (number(mean(one, "false_alarms")) for one in lossy)
    exercise.says(f"after {number(mean(perfect, 'detection_seconds'))} seconds")
    exercise.says(f"{hasty} times in a run, against {usual} times")
