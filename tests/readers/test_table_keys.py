"""The conventions for a header and its units, the keys of any table, and following advice."""

import json
import sys

import pytest
from conftest import case, write
from sample_files import SITE, workbook

from gossipsim import InputError

BY_ID = {"id": "id", "column": "t"}
ROWS = "a,1.5\nb,2.5\nc,3.5\n"


def given(content, **keys):
    write("table.csv", content)
    data = {"kind": "file", "path": "table.csv", **keys}
    if "features" in keys:
        return case(topology=SITE, data=data, problem="regression", algorithms=["ols"]).given
    return case(topology=SITE, data=data, problem="mean").given


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("id,t\n,m^3/m^3\n" + ROWS, BY_ID),
        ("id,t\nname,furlongs a fortnight\n,mean\n,raw\n" + ROWS, BY_ID),
        ("id,t\nname,1/s\n" + ROWS, {"id": 1, "column": 2}),
        ("# made today\n#id,t\n#text,degC\n" + ROWS, BY_ID),
        ("Latitude,48.1\nInterval,60\nid,t\n" + ROWS, BY_ID),
        ("id,t\na,ERR\n" + ROWS, BY_ID | {"reduce": "mean", "missing_values": ["ERR"]}),
        ("id;t\na;1,5 m/s\nb;2,5 m/s\nc;3,5m/s\n", BY_ID),
        ("x\n" * 300 + "id,t\n" + ROWS, BY_ID | {"header": 301}),
        ("1,2\n3,4\n" + ROWS, {"id": 1, "column": 2, "skip": 2}),
        ("id,t\n0,0\n" + ROWS + 'end "\nof file', BY_ID | {"skip": [2, "6-"]}),
        (
            workbook(one=[[1, 2], ["id", "t"], [0, 0], ["a", 1.5], ["b", 2.5], ["c", 3.5]]),
            BY_ID | {"header": 2, "skip": [3]},
        ),
        (
            json.dumps({"got": [{"id": k, "now": {"t": 1.5 + n}} for n, k in enumerate("abc")]}),
            {"id": "id", "column": "now.t"},
        ),
        ('{"id": "a", "t": 1.5}\n{"t": 2.5, "id": "b"}\n{"id": "c", "t": 3.5}\n', BY_ID),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_where_the_table_is(content, keys, either_parser):
    assert given(content, **keys).values[:, 0].tolist() == [1.5, 2.5, 3.5]


@pytest.mark.parametrize(
    ("content", "keys", "advice", "follow"),
    [
        ("n,t\nx,1.5\ny,2.5\nz,3.5\nTotal,7.5\n", {"column": "t"}, r"`skip: \[5\]`", {"skip": [5]}),
        ("id,t\n" + ROWS + ",7.5\n", BY_ID, r"`skip: \[5\]`", {"skip": [5]}),
        ("id,t\n,0.1 K\n" + ROWS, BY_ID, r"`skip: \[2\]`", {"skip": [2]}),
        ("id,t\n" + ROWS + "c,9,9\n", BY_ID, r"`skip: \[5\]`", {"skip": [5]}),
        ("a,0.5\nb,0.5\nid,t\n" + ROWS, BY_ID, "above its data; .*`header`", {"header": 3}),
        (
            "id:t\n" + ROWS.replace(",", ":"),
            {"id": 1, "column": 2},
            "`separator`",
            {"separator": ":"},
        ),
        (
            "id,t\n" + ROWS + "a,ERR\n",
            BY_ID | {"reduce": "mean"},
            "`missing_values`",
            {"missing_values": ["ERR"]},
        ),
        ("id,t\n" + ROWS + "a,9\n", BY_ID, "`reduce`", {"reduce": "first"}),
        ('id,t\na,"1,500"\nb,"2,500"\nc,"3,500"\n', BY_ID, "`decimal`", {"decimal": ","}),
        ("v,x,y,z\n9,1.5,2.5,3.5\n", {"reduce": "last"}, "`columns`", {"columns": "2-4"}),
        (
            "a,b,c\n1.5,2.5,3.5\n1.5,2.5,3.5\nc,a,b\n9,9,9\n",
            {"reduce": "mean"},
            r"other columns starts here; .*`skip: \[4-\]`",
            {"skip": ["4-"]},
        ),
        (
            "day,a,b,c\n2024-05-01,1.5,2.5,3.5\nTotal,9,9,9\n",
            {"reduce": "mean"},
            r"total.*`skip: \[3\]`",
            {"skip": [3]},
        ),
        (
            json.dumps({"old": [{"t": 0}], "new": [{"t": 1.5}, {"t": 2.5}, {"t": 3.5}]}),
            {},
            "'old', 'new'; choose with `records`",
            {"records": "new"},
        ),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_refusal_names_a_key_that_gives_the_right_values(
    content, keys, advice, follow, either_parser
):
    with pytest.raises(InputError, match=advice):
        given(content, **keys)
    assert given(content, **keys | follow).values[:, 0].tolist() == [1.5, 2.5, 3.5]


def test_a_wanted_name_among_the_data_makes_no_header():
    with pytest.raises(InputError, match="has no header with a column 't' above its data"):
        given("0,a,rh,50\n0,b,rh,51\n1,a,t,20\n1,b,t,21\n", id=2, column="t", reduce="mean")


def test_cells_in_different_units_are_refused():
    with pytest.raises(InputError, match=r"table.csv:3: .*'2 kW' .* the unit 'kW'"):
        given("id,t\na,900 W\nb,2 kW\nc,800 W\n", **BY_ID)


@pytest.mark.parametrize(
    "features",
    [["p", "q", "r"], "2-4", ["p..r"], [2, "3..4"], {"all_but": ["note"]}, {"all_but": ["6-"]}],
)
def test_columns_as_a_list_a_range_or_all_but_some(features):
    content = "id,p,q,r,y,note\na,1,2,3,0,x\nb,4,5,7,1,x\nc,7,9,9,0,x\n"
    data = given(content, id="id", target="y", features=features)
    assert (data.names, data.features[1, 0].tolist()) == (("p", "q", "r"), [4, 5, 7])


def test_a_name_that_looks_like_a_range_is_a_name():
    assert given("id,1-2\n" + ROWS, id="id", columns=["1-2"]).values.shape == (3, 1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"columns": "2-9"}, "'2-9' is no range of columns from 1 to 2"),
        ({"skip": ["9-7"]}, "skip: '9-7' is no line"),
        ({"header": 9}, "has no rows"),
        ({"header": 0}, "header: must be"),
    ],
)
def test_keys_that_do_not_fit_the_table(keys, message):
    with pytest.raises(InputError, match=message):
        given(ROWS, **keys)


def test_libsvm_is_named_if_its_library_is_not_installed(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.datasets", None)
    with pytest.raises(InputError, match=r"LIBSVM.*scikit-learn"):
        given("1 1:0.5 2:1\n-1 2:3\n1 1:2\n", features="2-", target=1)
