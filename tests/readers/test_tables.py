"""Readings in tables, saved in the ways that people really save them."""

import numpy as np
import pytest
from conftest import case, column, scenario, write
from hypothesis import given
from hypothesis import strategies as st
from sample_files import workbook
from sklearn.linear_model import LinearRegression

from gossipsim import InputError
from gossipsim.readers import numbers

SITE = {"kind": "edges", "edges": [["Süd", "Nord"], ["Nord", "Ost 2"]]}
CLEAN = "sensor,temperature\nNord,9.5\nOst 2,-1012.25\nSüd,7\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


ROWS = [["sensor", "temperature"], ["Nord", 9.5], ["Ost 2", -1012.25], ["Süd", 7]]
SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows": SEMICOLONS.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decomposed": CLEAN.replace("ü", "u\u0308"),
    "thousands": SEMICOLONS.replace("1012", "1.012").replace("-", "−"),
    "quoted thousands": CLEAN.replace("-1012.25", '"-1,012.25"'),
    "declared separator": "sep=;\n" + SEMICOLONS,
    "title": "Readings, March 2024\n\n" + SEMICOLONS,
    "padded title": "temperature,\n,\n" + CLEAN + ",\n",
    "blank rows": CLEAN.replace("\n", "\n\n"),
    "header case": CLEAN.replace("sensor,temperature", " SENSOR , Temperature "),
    "commented header": "# exported\n# " + CLEAN,
    "joined": CLEAN.replace("Süd", "sensor,temperature\nSüd"),
    "more": 'note,temperature,sensor\n"two\nlines",9.5,Nord\n,-1012.25,Ost 2\n"a,b",7,Süd\n',
    "spaces": 'sensor temperature\nNord   9,5\n"Ost 2" -1012,25\nSüd\t7',
    "other code page in an unused column": CLEAN.replace("ure", "ure,note")
    .replace("9.5", "9.5,?")
    .encode()
    .replace(b"?", "тепло".encode("cp1251")),
    "xlsx": workbook(notes=[["made in March"]], data=[["Readings"], [], *ROWS]),
}


def readings(content, topology=SITE, **keys):
    write("table.csv", content)
    data = {"kind": "file", "path": "table.csv", **keys}
    return case(topology=topology, data=data, problem="mean").data(0).values.tolist()


@pytest.mark.parametrize("name", SAVED)
def test_however_it_was_saved(name):
    assert readings(SAVED[name], id="sensor", column="temperature") == [[7], [9.5], [-1012.25]]


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("1.5\n2\n3.25\n", {}),
        ("Greenhouse readings\nt\n1.5\n2\n3.25\n", {}),
        ("t\n1,5\n2\n3,25\n", {}),
        ("t,\n1.5,\n2,\n3.25,\n", {}),
        ("t\n1,5\n2,0\n3,25\n", {"column": "t"}),
        ("1,5\n2,0\n3,25\n", {"decimal": ","}),
        ("a 1.5\nb 2\nc 3.25\n", {"column": 2}),
        ("2024\n1.5\n2\n3.25\n", {"header": True}),
    ],
)
def test_one_column_in_node_order(content, keys):
    assert readings(content, **keys) == [[1.5], [2], [3.25]]


def test_vectors_and_whole_number_ids():
    content = "id,x,y\n2.0,5,6\n0.0,1,2\n1.0,3,4\n"
    assert readings(content, {"kind": "cycle", "nodes": 3}, id="id", columns=["y", "x"]) == [
        [2, 1],
        [4, 3],
        [6, 5],
    ]


def test_a_code_page_can_be_named():
    site = {"kind": "edges", "edges": [["юг", "север"]]}
    content = "датчик;t\nсевер;1\nюг;2\n".encode("cp1251")
    assert readings(content, site, id="датчик", encoding="cp1251") == [[2], [1]]
    with pytest.raises(InputError, match="encoding"):
        readings(content, site, id="датчик", column="t")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            CLEAN.replace("9.5", "9,5"),
            "table.csv:2: has 3 cells where the table has 2; is there a decimal comma?",
        ),
        (CLEAN.replace("9.5", "9.5 °C"), "table.csv:2: temperature: '9.5 °C' is not a number"),
        (CLEAN.replace("9.5", "1e999"), "table.csv:2: temperature: '1e999' is past"),
        (
            SEMICOLONS.replace("7", "7.5"),
            "table.csv:4: temperature: '7.5' is not a number with the decimal mark ','",
        ),
        (
            'sensor,temperature\nNord,"1,234"\nOst 2,1\nSüd,2\n',
            "table.csv:2: '1,234' may be a decimal or thousands",
        ),
        (CLEAN.replace("9.5", "NA"), "missing readings: 'Nord' (line 2)"),
        (
            CLEAN.replace("Nord", "North"),
            "ids that match no node: 'North' (line 2); nodes with no row: 'Nord'",
        ),
        (CLEAN + "Nord,3\n", "table.csv:5: node 'Nord' is also on line 2"),
        (CLEAN.replace("temperature", "temprature"), "did you mean 'temprature'?"),
        ("sensor,temperature,temperature\nNord,1,2\n", "columns 2, 3 are all 'temperature'"),
        (CLEAN.replace("Nord", '"Nord'), "table.csv:2: a quote that opens here is never closed"),
        (
            CLEAN.replace("Süd", "Север").encode("cp1251"),
            "table.csv:4: is neither UTF-8 nor Windows-1252",
        ),
        (
            workbook(one=[*ROWS[:3], ["Süd", "=B2*2"]]),
            "table.csv:4: temperature: '=B2*2' is not a number",
        ),
        ("", "has no rows"),
        ("sensor,temperature\n", "has a header, but no rows"),
        (b"\x1f\x8b\x08", "is compressed"),
        (b"PK\x03\x04 cut short", "is not a readable xlsx"),
        (workbook(march=ROWS, april=ROWS), "has the sheets 'march', 'april'; choose with `sheet`"),
    ],
    ids=lambda value: value[-25:] if isinstance(value, str) else "bytes",
)
def test_what_cannot_be_read_is_named(content, message):
    with pytest.raises(InputError) as caught:
        readings(content, id="sensor", column="temperature")
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("1,5\n2,0\n3,25\n", {"column": 1}, "may be two columns, or one with decimal commas"),
        ("n,t\na,1.5\nb,2\nTotal,3.5\n", {"column": "t"}, "table.csv:4: looks like a total"),
        ("1\n2\n", {}, "has 2 rows for 3 nodes"),
        ("a,b\n1.5,2\n1,2\n1,2\n", {}, "say which of 'a', 'b' holds the readings"),
        ("a b c\n1 2 3\n4 6\n7 8 9\n", {"column": "b"}, "table.csv:3: has 2 cells"),
    ],
)
def test_ambiguous_tables_are_refused(content, keys, message):
    with pytest.raises(InputError, match=message):
        readings(content, **keys)


def test_nodes_without_a_reading_can_be_left_out(simulate):
    write("table.csv", "id,t\n0,1\n1,-999\n2,mq\n3,4\n4,6\n9,100\n")
    data = {
        "kind": "file",
        "path": "table.csv",
        "id": "id",
        "missing": "drop",
        "missing_values": [-999],
    }
    results = simulate(topology={"kind": "complete", "nodes": 6}, data=data)
    assert column(results.nodes, "node") == ["0", "3", "4"]
    assert results.trials[0]["answer"] == 4
    assert "Left out missing readings: '1' (line 3), '2' (line 4)." in results.summary["notes"]


@pytest.mark.long
@pytest.mark.parametrize("intercept", [True, False])
def test_coefficients_come_back_in_the_users_units(simulate, intercept):
    rng = np.random.default_rng(0)
    features = rng.normal([100, -3], [20, 2], (40, 2))
    targets = features @ [0.5, 4] + 7 * intercept
    owners = [0, 1, 2, 3, 4, *rng.integers(0, 5, 35)]  # unequally many rows a node
    write(
        "rows.csv",
        "n,a,b,y\n"
        + "".join(f"{n},{a},{b},{y}\n" for n, (a, b), y in zip(owners, features, targets)),
    )
    data = {"kind": "file", "path": "rows.csv", "id": "n", "features": ["a", "b"], "target": "y"}
    keys = {
        "topology": {"kind": "cycle", "nodes": 5},
        "data": data | {"intercept": intercept, "standardize": True},
        "problem": "regression",
        "algorithms": [{"kind": "ols", "rate": 0.02}],
    }
    fit = LinearRegression(fit_intercept=intercept).fit(features, targets)
    expected = [*[fit.intercept_] * intercept, *fit.coef_]
    for engine in ("actors", "compiled"):
        results = simulate(engine=engine, **keys)
        (answer,) = results.summary["cells"][0]["answers"]
        assert answer["references"]["least squares"] == pytest.approx(expected)
        assert [results.nodes[0][f"estimate_{k}"] for k in range(len(expected))] == pytest.approx(
            expected
        )


@given(st.floats(-1e15, 1e15))
def test_numbers_read_back_with_either_decimal_mark(value):
    assert (
        numbers.parse(repr(value), ".")
        == value
        == numbers.parse(repr(value).replace(".", ","), ",")
    )
    grouped = f"{value:,.2f}"
    assert numbers.parse(grouped.translate(str.maketrans(",.", ".,")), ",") == float(f"{value:.2f}")


@pytest.mark.parametrize("sentinel", ["-99,9", -99.9])
def test_a_sentinel_matches_with_either_decimal_mark(sentinel):
    keys = {"id": "id", "missing": "drop", "missing_values": [sentinel]}
    assert readings("id;t\n0;-99,9\n1;2\n2;3\n", {"kind": "cycle", "nodes": 3}, **keys) == [
        [2],
        [3],
    ]


def test_an_unused_column_of_ids_in_another_order_is_pointed_out():
    write("table.csv", "rank,t\n2,1.5\n0,2\n1,3\n")
    given = scenario(
        topology={"kind": "cycle", "nodes": 3},
        data={"kind": "file", "path": "table.csv", "column": "t"},
    )
    assert "'rank' holds their ids in another" in given._plan.notes()[0]
