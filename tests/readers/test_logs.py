"""Sensor logs: one reading a node, or played back."""

import numpy as np
import pandas as pd
import pytest
from conftest import case, column, write
from sample_files import (
    KEYS,
    SITE,
    logged,
    played,
)

from gossipsim import InputError, Scenario
from gossipsim.readers import columns

SENSORS = "log.csv: took 'a', 'b' and 'c' as the sensors."
LONG = "when,sensor,t\n10,a,4\n0,a,1\n0,b,2\n5,c,3\n20,b,\n30,c,9\n"


@pytest.mark.parametrize("how", ["first", "last", "mean", "median"])
def test_reduce_agrees_with_pandas_in_long_and_wide_logs(how, either_parser):
    rng = np.random.default_rng(1)
    wide = pd.DataFrame(rng.normal(20, 5, (40, 3)), columns=list("cab"))
    wide = wide.mask(rng.random(wide.shape) < 0.2)
    wide.index = pd.date_range("2024-05-01", periods=40, freq="min", name="when")
    long = wide.reset_index().melt("when", var_name="sensor", value_name="t")
    expected = long.groupby("sensor")["t"].agg(how).tolist()
    for content, keys in [
        (wide.to_csv(), {}),
        (wide.to_csv(sep=";", decimal=","), {}),
        (long.to_csv(index=False), {"id": "sensor"}),
        (long.sample(frac=1, random_state=0).to_csv(), KEYS | {"time": "when"}),
    ]:
        data = logged(content, reduce=how, **keys).cases[0].data(0)
        assert data.values[:, 0] == pytest.approx(expected, rel=1e-12)
        assert data.later is None


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (LONG, KEYS),
        ("when;c;a (°C);b\n0;;1;2\n5;3;;\n10;NA;4;\n20;;;\n30;9;;\n", {}),
        (
            '"TOA5","shed"\nwhen,a,b,c\ns,°C,°C,°C\n,Avg,Avg,Smp\n0,1,2,\n5,,,3\n10,4,,\n30,,,9\n',
            {},
        ),
    ],
)
def test_a_log_is_played_from_its_earliest_row(content, keys, either_parser):
    assert played(content, time="when", **keys) == ([1, 2, 3], [(10, 0, 4), (30, 2, 9)])


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (LONG.replace("30,", "soon,"), {}, "log.csv:7: when: 'soon' is not a number"),
        (LONG.replace("b", "z"), {}, r"match no node: 'z' \(line 4\);.*`missing: drop`"),
        (LONG.replace("0,b,2", "0,b,"), {}, "nodes with no reading: 'b'"),
        (LONG.replace(",9", ",ERR"), {}, "log.csv:7: .*`missing_values`"),
        ("when,sensor,t\n45000,a,1\n45001,b,1\n45002,c,1\n", {}, "`time_unit`"),
        ("when,sensor,t\n0,a,1\n1714557600,b,1\n1714557601,c,1\n", {}, "no span of Unix time"),
        ("when,sensor,t\n2024-05-01 10:00,a,1\n2024-05-01 10:00Z,b,1\n", {}, "log.csv:3: .*zone"),
        ("when,sensor,t\n2024-05-01 10:00,a,1\n2024-05-01 25:10,b,1\n", {}, "'2024-05-01 25:10'"),
        ("day,when,sensor,t\n2024-05-01,23:00,a,1\n2024-05-02,01:00,b,1\n", {}, r"\[day, when\]"),
        (LONG, {"id": None}, "needs `id`"),
        (LONG, {"id": None, "column": None}, "no column for each node"),
    ],
)
def test_what_is_wrong_with_a_log_is_named(content, keys, message, either_parser):
    with pytest.raises(InputError, match=message):
        logged(content, **KEYS | {"time": "when"} | keys)


def test_last_says_so_when_the_rows_are_not_in_order_of_time():
    newest_first = "timestamp,a,b,c\n2024-05-02,4,5,6\n2024-05-01,1,2,3\n"
    assert "`time` would order the rows" in logged(newest_first, reduce="last").notes()[-1]
    assert logged(newest_first.replace("05-01", "05-03"), reduce="last").notes() == [SENSORS]


def test_spaces_with_empty_cells_and_rows_that_are_cut_short(either_parser):
    rows = [f"2004-02-28 00:59:{k}.5 {'abc'[k % 3]} {k} 40.1 2.7" for k in range(10, 40)]
    rows += [
        "2004-02-28 01:00:00 a  41.5 2.7",
        "2004-02-28 01:00:01 b 50  2.7",
        "2004-02-28 01:00:02 c 6",
    ]
    plan = logged("\r\n".join(rows), id=3, column=4, reduce="last")
    assert plan.cases[0].data(0).values[:, 0].tolist() == [39, 50, 38]
    assert "log.csv: skipped rows with too few cells, on line 33." in plan.notes()


@pytest.mark.parametrize("separator", [",", "\t", " "])
def test_pandas_cuts_a_long_file_just_as_a_short_one_is_cut(separator, monkeypatch):
    rng = np.random.default_rng(2)
    odd = [
        "",
        "   ",
        "# a remark",
        "sensor|t|note",
        "a| 7.5 |x",
        '"b"|8|"x|y"',
        "c|NA|é",
        "a|1|x||",
    ]
    odd += [
        "\t",
        "sensor|t|note\nsensor|t|note",
        "b|1|x| ",
        "b|2",
        "c|3|",
        'a|4|"two\nlines"' if separator != " " else "  a|4|x  ",
    ]
    rows = [
        rng.choice(odd) if rng.random() < 0.1 else f"{rng.choice(list('abc'))}|{rng.normal()!r}|x"
        for _ in range(600)
    ]
    content = "\n".join(["title", "sensor|t|note", *rows]).replace("|", separator)
    short = logged(content, reduce="mean", **KEYS)
    monkeypatch.setattr(columns, "LONG", 0)
    monkeypatch.setattr(columns, "PIECE", 200)
    long = logged(content, reduce="mean", **KEYS)
    assert long.cases[0].given.values.tolist() == short.cases[0].given.values.tolist()
    assert long.notes() == short.notes()
    with pytest.raises(InputError, match=f"log.csv:{content.count(chr(10)) + 2}: has 4 cells"):
        logged(content + "\na|1|x|y".replace("|", separator), reduce="mean", **KEYS)


def test_a_played_log_runs_to_its_end_and_the_nodes_follow_it(simulate):
    write("log.csv", "minutes,a,b,c,d\n0,1,2,3,\n5,11,12,13,\n10,11,12,13,\n")
    site = {"kind": "edges", "edges": [["d", "a"], *SITE["edges"]]}
    data = {"kind": "file", "path": "log.csv", "time": "minutes", "missing": "drop"}
    assert case(topology=site, data=data, stop=None).stop.time == 600
    results = simulate(topology=site, data=data, stop=None)
    assert column(results.nodes, "estimate") == pytest.approx([12] * 3, abs=0.01)


@pytest.mark.long
def test_the_greenhouse_follows_its_median_through_the_day(simulate):
    results = simulate(
        Scenario.load(
            "greenhouse_day", {"trials": 1, "algorithms": [{"kind": "asyl-admm", "rho": 1}]}
        )
    )
    assert results.trials[0]["time"] == pytest.approx(86_400, abs=60)
    assert results.trials[0]["tracking_mae"] < 0.3  # the median moves by over 10 °C


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), ("\t", ".")])
def test_a_wide_logs_blanks_and_bad_cells(separator, mark, either_parser):
    rows = ["when|c|a|b", "0|1.5|n/a|-999", "", "1|NULL|2.25|3", "2|4||ERR", "3|5"]
    content = "\n".join(rows).replace("|", separator).replace(".", mark)
    keys = {"reduce": "mean", "missing_values": [-999, "ERR"], "time": "when"}
    assert logged(content, **keys).cases[0].given.values.tolist() == [[2.25], [3], [3.5]]
    for bad in ("inf", "True", "2..5"):
        with pytest.raises(InputError, match=f"log.csv:5: b: '{bad}' is not a number"):
            logged(content.replace("ERR", bad), **keys)


def test_where_picks_one_of_several_quantities(either_parser):
    rows = [f"{k},{sensor},t,{k}\n{k},{sensor},rh,50\n" for k, sensor in enumerate("abca")]
    content, keys = "when,sensor,type,value\n" + "".join(rows), {"id": "sensor", "column": "value"}
    assert "though 'type' is 't', 'rh'" in logged(content, reduce="mean", **keys).notes()[0]
    assert played(content, time="when", where={"type": "t"}, **keys) == ([0, 1, 2], [(3, 0, 3)])


def test_readings_that_equal_the_ids_are_no_header():
    site = {"kind": "edges", "edges": [[1, 2], [2, 3]]}
    plan = logged("day,x,y,z\n2024-05-01,3,1,2\n2024-05-02,7,8,9\n", site, reduce="first")
    assert plan.cases[0].given.values[:, 0].tolist() == [3, 1, 2]


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("C,B,A\n3.5,2.5,1.5\n", {}),
        ("T_c,T_b,T_a\n3.5,2.5,1.5\n", {}),
        ("#c b a\n3.5 2.5 1.5\n", {}),
        ("Scan,x,y,z\n17,1.5,2.5,3.5\n", {}),
        ("0,1.5,2.5,3.5\n1,7,7,7\n2,7,7,7\n", {}),
        ("n,x,y,z\n7,1.5,2.5,3.5\n8,7,7,7.5\n9,7,7,7\n", {}),
        ("b,c,d\n1.5,2.5,3.5\n", {"columns": "1-3"}),
        ("401,402,403\n1.5,2.5,3.5\n", {}),
        ("when,401,402,403\n2024-05-01,1.5,2.5,3.5\n", {}),
        ("volts,z,y,x\n12,3.5,2.5,1.5\n", {"columns": ["x", "y", "z"]}),
        ("volts,x,y,z\n12,1.5,2.5,3.5\n", {"columns": "x..z"}),
        ("volts,c,b,a\n12,3.5,2.5,1.5\n", {"columns": {"all_but": ["volts"]}}),
    ],
)
def test_columns_go_to_nodes_by_name_and_only_else_by_order(content, keys):
    given = logged(content, reduce="first", **keys).cases[0].given
    assert given.values[:, 0].tolist() == [1.5, 2.5, 3.5]


@pytest.mark.parametrize(
    "content", ["RECORD,x,y\n17,1.5,2.5\n", "0,1.5,2.5\n1,1.5,2.5\n2,1.5,2.5\n"]
)
def test_a_row_counter_never_makes_up_for_a_missing_sensor(content):
    with pytest.raises(InputError, match=r"has no column for each node.*`columns`"):
        logged(content, reduce="first")


@pytest.mark.parametrize(
    ("mark", "noted"),
    [
        (-9999, True),
        (-99.9, True),
        (999, True),
        (65535, True),
        (-127, True),
        (1e20, True),
        (85, False),
    ],
)
def test_a_likely_mark_for_a_missing_value_is_noted(mark, noted):
    notes = logged(f"a,b,c\n20,21,22\n21,{mark},23\n", reduce="mean").notes()
    assert ("on line 3 looks like a mark" in " ".join(notes)) == noted


def test_a_reading_among_its_like_is_no_mark():
    assert logged("a,b,c\n99,91,80\n70,99,83\n", reduce="mean").notes() == [SENSORS]


def test_columns_that_mention_other_nodes_do_not_go_by_order():
    site = {"kind": "edges", "edges": [["door", "desk"], ["desk", "hall"]]}
    content = "T hall,RH desk,T door\n3,2,1\n"
    with pytest.raises(InputError, match=r"'T hall' names another node than 'door'.*`columns`"):
        logged(content, site, reduce="mean")
    given = logged(content, site, reduce="mean", columns=[3, 2, 1]).cases[0].given
    assert given.values[:, 0].tolist() == [1, 2, 3]
