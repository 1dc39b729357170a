"""Lists of contacts: their forms, what is asked for, and the merging."""

import gzip
import re
from pathlib import Path
from random import Random

import pandas
import pytest
from conftest import write
from pydantic import ValidationError

from gossipsim import InputError
from gossipsim.base import limits
from gossipsim.readers.contacts import ContactFile
from gossipsim.readers.source import Files
from gossipsim.scenario.from_python import Converter

SIGHTINGS = [(0, 7, 12), (20, 12, 7), (20, 12, 31), (80, 7, 12), (500, 31, 7)]
INTERVALS = [(7, 12, 0, 40), (12, 31, 20, 40), (7, 12, 80, 100), (31, 7, 500, 520)]
MERGED = [("7", "12", 0, 40), ("7", "12", 80, 100), ("7", "31", 500, 520), ("12", "31", 20, 40)]
UNIX = 1_385_982_020


def rows_of(found):
    named = [[found.ids[node] for node in pair] for pair in found.pairs]
    return [(*pair, start, end) for pair, start, end in zip(named, found.starts, found.ends)]


def read(content, **keys):
    """The contacts, and all that `validate` would say of them."""
    write("met.txt", content)
    files = Files(Path())
    found = ContactFile(path="met.txt", **keys).contacts(files)
    source = files.open("met.txt")
    return rows_of(found), " ".join(source.understood + source.notes)


def sightings(form, header="", first=UNIX):
    def line(t, i, j):
        return form.format(t=first + t, i=i, j=j, date=pandas.Timestamp(UNIX + t, unit="s"))

    return "\n".join([header, *(line(*row) for row in SIGHTINGS)]).lstrip() + "\n"


def intervals(form, header="", first=121):
    def line(i, j, start, end):
        dates = [pandas.Timestamp(UNIX + t, unit="s") for t in (start, end)]
        return form.format(*dates, i=i, j=j, s=first + start, e=first + end, d=end - start)

    return "\n".join([header, *(line(*row) for row in INTERVALS)]).lstrip() + "\n"


FOUND = {
    "t i j": sightings("{t} {i} {j}"),
    "classes": sightings("{t}\t{i}\t{j}\tMP*1\t2BIO3"),
    "numbered classes": sightings("{t} {i} {j} 1 2"),
    "packed": gzip.compress(sightings("{t} {i} {j}").encode()),
    "from the study's start": sightings("{t} {i} {j}", first=140),
    "seconds that could be days": sightings("{t} {i} {j}", first=31_220),
    "i j t": sightings("{i} {j} {t}"),
    "milliseconds": sightings("{t}000,{i},{j}"),
    "dates": sightings("{date},{i},{j}"),
    "the time twice": sightings("{t}\t{i}\t{j}\t{date}", "t\ti\tj\tDateTime"),
    "row numbers": sightings("0,{t},1,{i},{j}", ",contact_time,day,id1,id2"),
    "users": sightings("{i};{j};{date};-70", "User A;User B;Timestamp;RSSI"),
    "unusual names": sightings("{t},{i},{j}", "time,seer,seen"),
    "records": sightings('{{"time": {t}, "from": {i}, "to": {j}}}'),
    "Haggle": intervals("{i}\t{j}\t{s}\t{e}\t1\t0"),
    "ends that could be days": intervals("{i} {j} {s} {e}", first=25_550),
    "start end i j": intervals("{s} {e} {i} {j}"),
    "start and end": intervals("{0},{1},{i},{j}", "start,end,i,j"),
    "named intervals": intervals("{i},{j},{s},{e}", "start_node,end_node,start_time,end_time"),
    "durations": intervals("{s},{i},{j},{d}000", "time,source,target,duration_ms"),
}


@pytest.mark.parametrize("name", FOUND)
def test_the_usual_forms_need_no_keys(name, either_parser):
    assert read(FOUND[name])[0] == MERGED


NODES = {"source": 2, "target": 3}
ASKED = {
    "times like ids": (sightings("{t} {i} {j}", first=1).replace("501", "101"), {"time": 1}),
    "a lone number": (intervals("{s} {i} {j} {e}"), {"start": 1, "end": 4}),
    "a weight": (sightings("{i} {j} 1 {t}"), {"time": 4}),
    "a word between": (sightings("{t} met {i} {j}"), {"time": 1, "source": 3, "target": 4}),
    "a date and a clock": (sightings("{date} {i} {j}"), {"time": [1, 2]}),
    "a date and two clocks": (
        intervals("{i},{j},{0:%F},{0:%T},{1:%T}", "i,j,date,start,end")
        + "12,31,2013-12-03,09:00:00,09:01:00\n",
        {"start": ["date", "start"], "end": ["date", "end"]},
    ),
    "unusual names": (intervals("{i},{j},{s},{e}", "i,j,from,to"), {"start": "from", "end": "to"}),
    "two times": (intervals("{s},{i},{j},{e}", "time1,i,j,time2"), {"start": 1, "end": 4}),
    "three columns left": (sightings("{t},{i},{j},5", "time,seer,seen,room"), NODES),
    "events": (sightings("{t} {i} {j} up").replace("up", "down", 1), {"time": 1}),
}


@pytest.mark.parametrize("name", ASKED)
def test_doubtful_columns_are_asked_for_and_the_answer_is_obeyed(name):
    content, keys = ASKED[name]
    with pytest.raises(InputError, match=f"met.txt:1: .*`{next(iter(keys))}`"):
        read(content)
    assert [row for row in read(content, **keys)[0] if row[1] != "31"] == MERGED[:2]


def test_validate_is_told_how_the_list_was_read():
    _, said = read(FOUND["classes"])
    for part in (
        "a list of contacts (split at tabs, no header); nodes in column 2, column 3; times in",
        "4 unbroken contacts of 3 nodes in 520 s, from 5 rows.",
        "first rows: 7 – 12 from 0 to 20 s; 12 – 7 from 20 to 40 s;",
        "took column 2 and column 3 as the nodes, and column 1 as the times; the nodes are '7'",
        "did not use column 4, column 5.",
        "each row stands for 20 s, the smallest step",
    ):
        assert part in said


def test_a_duration_is_in_seconds_whatever_the_unit_of_the_times():
    rows, said = read("1 b a\n2 a b\n4 c a\n", time=1, duration=60, time_unit="min")
    assert rows == [("b", "a", 0, 120), ("a", "c", 180, 240)]
    assert "smallest step" not in said


def test_a_data_frame_is_read():
    frame = pandas.DataFrame([*SIGHTINGS, (None, 7, None)], columns=["time", "source", "target"])
    frame["time"] = pandas.to_datetime(frame["time"], unit="s")
    files = Files(Path())
    keys = Converter(files, []).plain({"path": frame}, "contacts")
    assert rows_of(ContactFile(**keys).contacts(files)) == MERGED


def test_blanks_and_contacts_with_oneself_are_skipped_with_their_nodes(either_parser):
    content = "t,i,j\n0,5,5\n10,2,1\n,3,1\n20,,4\n20,-1,1\n20,1,2\n"
    rows, said = read(content, missing_values=["-1"])
    assert rows == [("1", "2", 0, 20)]
    assert "skipped 3 contacts with a missing time or node, the first on line 4" in said
    assert "skipped 1 contact of a node with itself, the first on line 2" in said


def test_ids_that_may_be_missing_or_mistyped_are_noted():
    rows, said = read("t,i,j\n0,NA,b\n5,B,c\n")
    assert rows[0][:2] == ("NA", "b")
    assert "read 'NA' as a node; `missing_values`" in said
    assert "read 'b', 'B' as different nodes" in said


def test_an_interval_of_no_length_is_a_single_sighting():
    rows, said = read("i j start end\n1 2 10 10\n2 3 12 50\n")
    assert rows == [("1", "2", 0, 2), ("2", "3", 2, 40)]
    assert "gave 1 contact of no length, the first on line 2, 2 s" in said


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("i j start end\n1 2 0 9\n1 2 9 5\n", {}, "met.txt:3: this contact ends before it starts"),
        ("t i j\n5 1 2\n5 2 3\n", {}, "has only one time"),
        ("t i j\n5 1 1\n6 2 2\n", {}, "has no row with a time and two different nodes"),
        ("t,i,j\n,1,2\n,2,3\n", {}, "has no row with a time and two different nodes"),
        ("t i j\n5 1 2\n6 2 3\nsoon 1 3\n7 1 2\n", {}, "met.txt:4: t: 'soon' is not a number"),
        ("t i j\n0 1 2\n1e30 2 3\n", {"time_unit": "s", "duration": 1}, "too far from the first"),
        ("t i j\n30000.5 1 2\n30001 2 3\n", {}, "set `time_unit`"),
        ("1 2\n2 3\n", {}, "needs a column of times and two of node ids"),
        ("1 2 3\n2 3 4\n", {"time": 2, **NODES}, "has one column in two roles"),
    ],
)
def test_a_bad_list_is_refused(content, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(content, **keys)


def test_too_many_nodes_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "NODES", 2)
    with pytest.raises(InputError, match="past the limit of 2"):
        read(FOUND["t i j"])


@pytest.mark.parametrize(
    "names", ["time start", "time end", "state start end", "start", "end", "source"]
)
def test_keys_that_conflict_or_lack_their_partner_are_refused(names):
    with pytest.raises(ValidationError, match=r"does not go with|needs `|go together"):
        ContactFile(path="met.txt", **dict.fromkeys(names.split(), 1))


@pytest.mark.parametrize("seed", range(20))
def test_merging_agrees_with_marking_every_step(seed, either_parser):
    rng = Random(seed)
    step, origin = rng.choice([20, 0.1, 1 / 3]), rng.choice([0, UNIX])
    longest = rng.choice([1, 9])
    lines, covered = [], set()
    for _ in range(60):
        pair, start = rng.sample(range(8, 12), 2), rng.randrange(60)
        end = start + rng.randint(1, longest)
        covered |= {(*sorted(pair), tick) for tick in range(start, end)}
        lines.append(" ".join(map(str, [*pair, origin + start * step, origin + end * step])))
    earliest, expected = min(tick for *_, tick in covered), []
    for i, j, tick in sorted(covered):
        if (i, j, tick - 1) not in covered:
            expected.append([str(i), str(j), (tick - earliest) * step, None])
        expected[-1][3] = (tick + 1 - earliest) * step
    keys = {"time": 3, "duration": step} if longest == 1 else {"start": 3, "end": 4}
    rows, _ = read("\n".join(lines), source=1, target=2, **keys)
    assert rows == [pytest.approx(tuple(row), abs=2e-6) for row in expected]


@pytest.mark.parametrize("seed", range(10))
def test_ups_and_downs_agree_with_following_them_one_by_one(seed, either_parser):
    rng, since, expected = Random(seed), {}, []
    events = [(t, *rng.sample("abc", 2), rng.choice(["up", "DOWN"])) for t in range(0, 400, 10)]
    events[0], events[-1] = (0, "a", "b", "up"), (390, "a", "b", "DOWN")
    for time, *pair, state in events:
        if state == "up":
            since.setdefault(frozenset(pair), time)
        elif frozenset(pair) in since:
            expected.append((*sorted(pair), since.pop(frozenset(pair)), time))
    expected += [(*sorted(pair), time, 390) for pair, time in since.items()]
    lines = ["{},{},{},{}".format(*event) for event in rng.sample(events, len(events))]
    rows, _ = read("\n".join(["time,i,j,state", *lines]), state="state")
    assert sorted((*sorted(pair), start, end) for *pair, start, end in rows) == sorted(expected)


def test_a_state_that_is_neither_is_refused():
    with pytest.raises(InputError, match=r"met.txt:3: 'weak' in 's' is neither up nor down"):
        read("t,i,j,s\n0,a,b,1\n5,a,b,weak\n9,a,b,0\n", state="s")


def test_the_advice_on_an_end_of_minus_one_keeps_the_contact():
    content = "i,j,start,end\na,b,5,-1\nb,c,10,20\nc,d,15,\n"
    with pytest.raises(InputError, match=r"`missing_values: \[-1\]`"):
        read(content)
    rows, _ = read(content, missing_values=["-1"])
    assert rows == [("a", "b", 0, 15), ("b", "c", 5, 15), ("c", "d", 10, 15)]


@pytest.mark.parametrize(
    ("times", "end", "said"),
    [
        ([0, 20.01, 39.98, 60.02, 80], 100.04, "no regular grid, so each row stands for 20.04 s"),
        ([0, 180, 360, 540, 720], 900, "stands for 180 s, the smallest step"),
    ],
)
def test_a_scanner_with_an_uneven_clock_sees_one_unbroken_contact(times, end, said):
    rows, notes = read("t i j\n" + "".join(f"{time} a b\n" for time in times))
    assert (rows, said in notes) == ([("a", "b", 0, end)], True)


def test_pairs_that_take_turns_on_a_grid_keep_its_step_and_a_doubt_names_the_key():
    content = "t i j\n" + "".join(f"{t} n{t % 3} n{(t + 1) % 3}\n" for t in range(12))
    rows, said = read(content)
    assert (len(rows), rows[0]) == (12, ("n0", "n1", 0, 1))
    assert "usually seen again after 3 s; see `duration`" in said
    assert len(read(content, duration=3)[0]) == 3


def test_rows_of_another_kind_are_doubted_but_a_nodes_class_is_not():
    assert "`where` picks rows" in read("t,i,j,kind\n0,a,b,near\n5,a,b,call\n9,a,b,near\n")[1]
    assert "`where`" not in read("t,i,j,class\n0,a,b,red\n5,c,b,blue\n9,a,c,red\n")[1]
