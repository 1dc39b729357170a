"""Small made-up files, modelled on public ones and on ordinary exports. Each has a folder."""

import numpy as np
import pytest
from conftest import ROOT
from sample_files import contacts_of

from gossipsim import InputError, Scenario
from gossipsim.scenario.plan import Plan

FOLDER = ROOT / "tests/readers/awkward_files"
ENDS = {"topology.source": 2, "topology.target": 3}

# The keys that are set, and the edges that come of them.
GRAPHS = {
    "degrees-as-integers": ({"topology.scale": 1e-7}, "roof-barn barn-hill"),
    "gexf-timed-attribute": ({}, "a-b b-c"),
    "header-longer-than-rows": ({"topology.skip": 1}, "1-2 1-4 2-3 3-4"),
    "json-keyed-by-id": ({}, "!0a01-!0a02 !0a02-!0a03"),
    "links-two-separators": (
        {"topology.separator": ", "},
        "ash-elm ash-oak ash-yew elm-oak oak-yew",
    ),
    "nodes-then-links": ({"topology.skip": 5}, "0-1 0-3 1-2 2-3"),
    "adjacency-list": ({}, "0-1 0-2 0-3 1-2 2-3"),
    "adjacency-mat": ({}, "1-2 1-5 2-3 3-4 4-5"),
    "adjacency-matrix": ({}, "0-1 0-3 1-2 2-3"),
    "adjacency-npy": ({}, "0-1 0-4 1-2 2-3 3-4"),
    "count-line-edges": ({}, "0-1 0-3 1-2 2-3"),
    "count-line-n-m": ({}, "1-2 1-5 2-3 3-4"),
    "comma-inside-spaced-ids": (
        {"topology.separator": " "},
        "Aton,+North1-Bton,+South2 Aton,+North1-Bton,+South3 Bton,+South2-Bton,+South3 "
        "Bton,+South3-Cton,+East4",
    ),
    "header-and-units-behind-hash": ({}, "a-b b-c"),
    "json-id-key-ignored": ({}, "aa01-aa02 aa02-aa03"),
    "json-nested-ends": ({}, "0x01-0x02 0x01-0x03"),
    "positions-degrees-minutes": ({}, "a-b b-c"),
    "positions-some-blank": ({"topology.missing": "drop"}, "a-b b-c"),
    "weighted-edge-list": ({}, " ".join(f"{k}-{k + 1}" for k in range(11))),
    "degrees-no-header": ({"topology.geographic": True}, "101-102 102-103 103-104"),
    "edge-number-column": ({}, "1-2 1-4 2-3 3-4"),
    "geojson": ({}, "a-b b-c"),
    "gexf": ({}, "a-b b-c"),
    "gml-ampersand": ({}, "R&notes-b"),
    "gzip-edge-list": ({}, "1-2 1-3 2-3"),
    "k7-trace": ({"topology.reduce": "mean"}, "0-1 1-2"),
    "keyword-column-gain": (ENDS, "1-2 2-3 3-4"),
    "lat-lon-in-one-cell": ({}, "a-b b-c"),
    "matrix-with-header": ({}, "0-1 0-4 1-2 2-3 3-4"),
    "mtx-bare-banner": ({}, "1-2 1-4 2-3 3-4"),
    "mtx-no-banner": ({}, "1-2 1-4 2-3 3-4"),
    "pajek": ({}, "a-b b-c"),
    "tuple-ids": (
        {},
        "(0, 0)-(1, 0) (0, 0)-(0, 1) (1, 0)-(1, 1) (0, 1)-(1, 1) (0, 1)-(0, 2) (1, 1)-(1, 2) "
        "(0, 2)-(1, 2)",
    ),
}
PLAN = {"start": 3, "end": 4, "source": 5, "target": 6, "where": {2: "contact"}}
# The keys of the topology, and the contacts that come of them.
CONTACTS = {
    "contacts-filter": (
        {"where": {"user_b": {"least": 0}, "rssi": {"least": -80}}},
        "0-1 0 300, 1-2 300 600",
    ),
    "contacts-interval-and-sighting": ({}, "1-2 0 3000, 1-3 4000 4600, 2-3 500 620, 2-3 6000 6120"),
    "contacts-jittered-scans": ({}, "p1-p2 0 720, p1-p3 0 360, p2-p3 421 781"),
    "contacts-off-grid": ({}, "a-b 0 120, b-c 120 200, c-d 190 210"),
    "contacts-open-end": ({}, "base-mast 0 130, mast-rover 10 40, mast-rover 100 130"),
    "contacts-plan-keywords": (PLAN, "7-8 0 20, 8-9 35 65"),
    "contacts-step-numbers": ({}, "11-12 0 600, 11-12 1500 1800, 12-13 600 900"),
    "contacts-up-down": ({"state": 5}, "0-1 0 390, 1-2 40 50, 1-2 290 890"),
    "movement-trace": ({}, "0-1 70 130"),
}
# Where a refusal gives advice, the tables above follow it.
REFUSALS = {
    "contacts-plan-keywords": "hardly the nodes; .*`source`.*`start`.*`where`",
    "contacts-up-down": "events.txt:1: .*`state: 5`",
    "degrees-as-integers": "`scale: 1e-7`",
    "header-longer-than-rows": "calls.csv:1: the header has 6 names, but .* 4 cells; `skip: 1`",
    "links-two-separators": 'links.txt:1: .*`separator: ", "`',
    "neighbours-in-brackets": "is a Rocketfuel map, which is not read",
    "nodes-then-links": "net.txt:1: .*`skip: 5`",
    "comma-inside-spaced-ids": "latencies.txt:1: .*`separator`",
    "influx-two-tables": "export.csv:12: a table with other columns starts here; `header: 12`",
    "positions-some-blank": "stations.csv:4: .*'spare'.*`missing: drop`",
    "sndlib-not-named": "is an SNDlib network, which is not read; .*`path` the DataFrame",
    "weekday-date": "log.csv:2: .*has no year; `time_format`.*`year`",
    "cooja-csc": "is a Cooja simulation, in XML",
    "dot": "is a Graphviz DOT file",
    "k7-trace": "site.k7:7: .* also on line 3; `reduce`",
    "keyword-column-gain": "topo.txt:1: .*`source: 2` and `target: 3`",
    "long-log": "log.csv:5: .*`reduce`",
    "mat-cell-shape": "c.mat: its 432 bytes come to 65.5 GB or more in memory",
    "xlsx-row-number": "row.xlsx: has rows past the limit of 1,048,576",
    "wide-log": "`reduce`",
}
NOTES = {
    "contacts-jittered-scans": "lie on no regular grid, so each row stands for 180.121 s",
    "gexf-with-times": "its times were left out, so every edge is always there; `kind: contacts`",
    "id-and-value": "took 'id' as the node ids, and 'value' as the readings.",
    "matrix-weights-dropped": "the weights were left out",
    "moving-in-metres": "joins all the nodes for good, since their square has a side of 1; `size`",
    "numbered-header": "skipped line 1, which only counts the columns",
    "sensor-stops-early": "'a', 'b' had no reading after the first 86,400 s of 777,600 s; "
    "each holds its last from then on (6, 7).",
    "sentinel-in-mean": "-9999 on line 2 looks like a mark for a missing value; if it is one, "
    "list it in `missing_values`",
    "count-line-n-m": "read line 1 as counts",
    "degrees-no-header": "as planar, though they look like degrees; `geographic: true`",
    "gml-link-attributes": "Did not use the edges' 'latency', 'packet_loss'",
    "links-latency-no-header": "column 3 as delivery",
    "links-ms-no-unit": "read 'avg' as seconds; `unit`",
}
# The keys, then the loss and the latency of the first link.
LINKS = {
    "gml-link-attributes": ({"network.links": {"path": "net.gml"}}, 0.1, 0.02),
    "graphml-default": ({}, 0, 0.03),
    "k7-trace": (
        {"topology.reduce": "mean", "network.links": {"path": "site.k7", "reduce": "mean"}},
        0.2,
        np.nan,
    ),
    "latency-matrix": ({}, 0, 0.02),
    "links-latency-no-header": ({"network.links.latency": 3}, 0, 0.02),
    "links-ms-no-unit": ({"network.links.unit": "ms"}, 0, 0.0415),
    "xlsx-percent": ({}, 0.3, np.nan),
}
# The keys, the readings at the start, and the seconds for which the log is played back.
PLAYED = {
    "date-in-five-columns": ({}, [5.5, 6.5, 7.5], 600),
    "dates-as-floats": ({}, [20.5, 21.5, 22.5], 3600),
    "note-counts-dropped-nodes": ({}, [1, 2, 3], 60),
    "time-zone-name": ({}, [20.5, 21.5, 22.5], 300),
    "unit-in-reading-cell": ({}, [20.5, 21.5, 22.5], 300),
    "units-row-toa5": ({"data.missing": "error"}, [0.21, 0.25, 0.29], 600),
    "weekday-date": (
        {"data.time_format": "%a %m/%d %H:%M", "data.year": 2024},
        [20, 20, 20],
        2 * 86_400,
    ),
    "wide-counter-column": ({}, [20.5, 21.5, 22.5], 1200),
    "wide-names-differ-in-case": ({}, [1.5, 2.5, 3.5], 300),
}
# The count of the rows, and the features of the second.
FEATURES = {
    "numbered-header": (12, [0.96, 1.17, 0.45]),
    "feature-range-matches-a-cell": (7, [0.7, 2.1, 0.4]),
    "libsvm-not-named": (4, [0.1, 0, 0.75]),
}
READINGS = [
    ("id-and-value", {}, [9, 1, 4]),
    ("header-and-units-behind-hash", {}, [12.5, 13, 13.5]),
    ("influx-two-tables", {"data.header": 12}, [20, 21, 22]),
    ("influx-two-tables", {"data.skip": ["12-"]}, [10, 11, 12]),
    ("sentinel-in-mean", {"data.missing_values": [-9999]}, [20.5, 21.5, 22.5]),
    ("wide-number-header", {}, [59.5, 60.5, 61.5]),
    ("long-log", {"data.reduce": "first"}, [20, 21, 25]),
    ("long-log", {"data.reduce": "last"}, [20.2, 21.4, 25.2]),
    ("long-log", {"data.reduce": "mean"}, [20.1, 21.2, 25.1]),
    ("unavailable-reading", {}, [20.5, 22]),
    ("wide-log", {"data.reduce": "first"}, [60.5, 61.5, 65]),
    ("xlsx-blank-formula", {}, [0.5, 1.5, 3.5, 4.5]),
]


@pytest.mark.parametrize("name", GRAPHS)
def test_graphs(name):
    keys, expected = GRAPHS[name]
    graph = Plan.load(FOLDER / name, keys).cases[0].graph
    assert " ".join(f"{graph.ids[a]}-{graph.ids[b]}" for a, b in graph.edges) == expected


@pytest.mark.parametrize("name", CONTACTS)
def test_contacts(name, either_parser):
    keys, expected = CONTACTS[name]
    plan = Plan.load(FOLDER / name, {f"topology.{key}": value for key, value in keys.items()})
    found = contacts_of(plan.cases[0].graph)
    assert ", ".join("{}-{} {:.0f} {:.0f}".format(*one) for one in found) == expected


@pytest.mark.parametrize("name", REFUSALS)
def test_refusals(name):
    with pytest.raises(InputError, match=REFUSALS[name]):
        Plan.load(FOLDER / name)


@pytest.mark.parametrize("name", NOTES)
def test_notes(name):
    assert NOTES[name] in " ".join(Plan.load(FOLDER / name).notes())


@pytest.mark.parametrize("name", LINKS)
def test_links(name):
    keys, *expected = LINKS[name]
    plan = Plan.load(FOLDER / name, keys)
    facts = plan.cases[0].link_facts
    assert [facts.drop[0], facts.latency[0]] == pytest.approx(expected, nan_ok=True)
    assert "Did not use" not in " ".join(plan.notes())


@pytest.mark.parametrize(("name", "keys", "expected"), READINGS)
def test_readings(name, keys, expected):
    assert Plan.load(FOLDER / name, keys).cases[0].data(0).values[:, 0] == pytest.approx(expected)


@pytest.mark.parametrize("name", PLAYED)
def test_logs_that_are_played_back(name):
    keys, expected, seconds = PLAYED[name]
    plan = Plan.load(FOLDER / name, keys)
    (built,) = plan.cases
    assert (built.given.values[:, 0].tolist(), built.stop.time) == (expected, seconds)
    assert "had no reading" not in " ".join(plan.notes())


@pytest.mark.parametrize("name", FEATURES)
def test_features(name):
    count, second = FEATURES[name]
    given = Plan.load(FOLDER / name).cases[0].given
    assert (given.rows.sum(), given.features[1, 0].tolist()) == (count, second)


@pytest.mark.parametrize(("path", "nodes"), [("star.txt", 12), ("star-words.txt", 6)])
def test_weighted_stars(path, nodes):
    graph = Plan.load(FOLDER / "weighted-edge-list", {"topology.path": path}).cases[0].graph
    assert graph.edges.tolist() == [[0, k] for k in range(1, nodes)]


def test_every_folder_is_tested():
    tested = {
        *GRAPHS,
        *CONTACTS,
        *REFUSALS,
        *NOTES,
        *LINKS,
        *PLAYED,
        *FEATURES,
        *(name for name, _, _ in READINGS),
    }
    assert tested == {folder.name for folder in FOLDER.iterdir()}


def test_validate_shows_what_was_understood(cli):
    status, out, _ = cli("validate", FOLDER / "links-ms-no-unit", "--set", "network.links.unit=ms")
    text = " ".join(out.split())
    assert status == 0
    assert (
        "a link table (split at commas, header on line 1); from 'source' to 'destination'" in text
    )
    assert "latency in 'avg', as milliseconds" in text
    assert "1 → 2 takes 0.0415 s" in text


def test_validate_shows_the_range_and_a_run_keeps_the_notes(cli, simulate):
    _, out, _ = cli("validate", FOLDER / "sentinel-in-mean")
    assert "the readings from -9999 to 22.5" in " ".join(out.split())
    results = simulate(Scenario.load(FOLDER / "sentinel-in-mean", {"stop": {"ticks": 10}}))
    assert "looks like a mark" in results.summary["notes"][-1]
