"""The report and the replay, driven in headless Chromium."""

import json
import math
import re
import shutil
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT, SMALL, column, long_but, scenario, write

import gossipsim
from gossipsim.base.words import number
from gossipsim.experiment.replays import record_replay
from gossipsim.replay import recording
from gossipsim.report import answer, curves
from gossipsim.report.page import write_replay
from gossipsim.report.shown_runs import short_names
from gossipsim.results.stored import stored_replay, summary_of

pytestmark = pytest.mark.slow

FAULTY = {
    "latency": 0.02,
    "drop": 0.2,
    "faults": [
        {"kind": "sleep", "nodes": [3], "start": 0, "end": 10},
        {"kind": "partition", "nodes": [0, 1], "start": 0, "end": 10},
        {"kind": "death", "nodes": [9], "at": 100},
    ],
}


@pytest.fixture
def visit(browser):
    """Opens a file, and at the end demands that there was no error and no other request."""
    context, troubles = (
        browser.new_context(offline=True, viewport={"width": 1366, "height": 768}),
        [],
    )

    def visit(path, view):
        page, address = context.new_page(), Path(path).resolve().as_uri()
        page.on("console", lambda message: troubles.append(message.text))
        page.on("pageerror", troubles.append)
        page.on(
            "request",
            lambda request: request.url.startswith(address) or troubles.append(request.url),
        )
        page.goto(f"{address}#{view}")
        return page

    yield visit
    context.close()
    assert troubles == []


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    given = scenario(
        algorithms=["asyl-admm", "dapd", "sync-admm"],
        network=FAULTY,
        trials=2,
        stop={"ticks": 3000},
    )
    return gossipsim.run(given, tmp_path_factory.mktemp("page"), jobs=1)


def shown(page, table, run=0):
    rows = page.locator("#inspector section").nth(run).locator(f"table.{table} tbody tr").all()
    return {name: rest for name, *rest in (row.locator("td").all_inner_texts() for row in rows)}


def test_the_axis_switches_and_the_views_hold_the_results(visit, results):
    page = visit(results.folder / "report.html", "results")
    assert {"The answer", "Verdicts", "Cost", "Accuracy", "Memory", "Communication"} <= set(
        page.locator("h2").all_inner_texts()
    )
    seen = set()
    for axis, title in [
        ("time", "simulated time (s)"),
        ("bytes", "bytes sent"),
        ("ticks", "ticks"),
    ]:
        page.get_by_role("button", name=axis, exact=True).click()
        assert page.locator(".x-title").text_content() == title
        seen.add(page.locator("#charts polyline").first.get_attribute("points"))
    assert len(seen) == 3
    for button in page.locator("#metric-switch button").all():
        button.click()
        assert "NaN" not in page.locator("#charts").inner_html()
    page.get_by_role("link", name="Scenario").click()
    assert "protocol: reliable" in page.locator("pre").inner_text()


@pytest.mark.long
def test_play_moves_messages_and_shows_losses_sleepers_and_cuts(visit, results):
    page = visit(results.folder / "report.html", "replay")
    stage = page.locator(".stage").first
    assert stage.locator(".node.asleep").get_attribute("data-node") == "3"
    assert stage.locator(".edge.cut").count() > 0
    assert stage.locator("path.body").count() == 3  # the outliers
    page.locator("#speed").select_option("4")
    page.get_by_role("button", name="Every message").click()
    page.locator("#play").click()
    page.wait_for_selector(".stage .message.lost", state="attached")
    page.locator("#play").click()
    assert page.locator("#play").inner_text() == "Play"
    assert float(page.locator("#scrubber").input_value()) > 0
    page.get_by_role("button", name="Whole run").click()
    page.locator("#scrubber").fill("1")
    assert stage.locator(".node.dead").get_attribute("data-node") == "9"
    assert stage.locator(".node.asleep, .edge.cut, .message").count() == 0


def test_at_the_end_a_node_shows_the_state_in_nodes_csv(visit, results):
    """So the page shows what was recorded, and recording changed nothing."""
    page = visit(results.folder / "report.html", "replay")
    page.locator("#scrubber").fill("1")
    page.locator('.stage [data-node="5"]').first.click()
    for run, name in enumerate(["asyl-admm", "dapd"]):
        (row,) = [row for row in results.nodes if (row["algorithm"], row["node"]) == (name, "5")]
        assert float(shown(page, "state", run)["x"][0]) == pytest.approx(row["estimate"], rel=1e-5)
        assert shown(page, "memory", run)[f"variables, at degree {row['degree']}"][0].startswith(
            f"{row['state_floats']} "
        )
    assert len(shown(page, "links", 1)) == row["degree"]


@pytest.mark.long
def test_early_on_a_node_shows_the_state_in_the_trace(visit, results, cli):
    lines = cli("trace", results.folder, "--ticks", 30, "--jsonl")[1].splitlines()
    event = [one for one in map(json.loads, lines) if one["before"] != one["after"]][4]
    page = visit(results.folder / "report.html", "replay")
    page.locator("#node").select_option(event["receiver"])
    while page.evaluate("player.timeline.timeOf(player.step)") < event["arrived"]:
        before = shown(page, "state")
        page.keyboard.press("ArrowRight")
    for state, expected in [(before, event["before"]), (shown(page, "state"), event["after"])]:
        assert {name: float(value) for name, (value,) in state.items()} == pytest.approx(
            expected, rel=1e-5
        )
    assert (
        f"{event['kind']} from {event['sender']}"
        in page.locator("#inspector .messages").first.inner_text()
    )


def test_the_keyboard_and_the_choice_of_runs(visit, results):
    page = visit(results.folder / "report.html", "replay")
    for key in ("n", "n", "End", "+"):
        page.keyboard.press(key)
    assert page.locator("#inspector h2").inner_text() == "Node 1"
    assert (page.locator("#scrubber").input_value(), page.locator("#speed").input_value()) == (
        "1",
        "2",
    )
    for key in ("Escape", "Home", "Space"):
        page.keyboard.press(key)
    assert page.locator("#inspector").is_hidden()
    assert page.locator("#play").inner_text() == "Pause"
    page.locator(".stage select").last.select_option(label="sync-admm")
    assert page.locator(".stage .facts").last.inner_text().startswith("rounds")


def test_users_text_stays_text(visit):
    names = ["</script>", "[red]", "$x_{", '"><img src=x>', "<!--<script>"]
    edges = {"kind": "edges", "edges": [[names[0], name] for name in names[1:]]}
    given = scenario(
        name=names[0],
        description=names[3],
        topology=edges,
        algorithms=[{"kind": "dapd", "label": names[3]}],
    )
    page = visit(gossipsim.run(given, jobs=1).folder / "report.html", "replay")
    assert page.locator("h1").inner_text() == names[0]
    page.keyboard.press("n")
    assert list(shown(page, "links")) == names[1:]
    assert page.locator("img").count() == 0


@pytest.mark.long
def test_a_diverged_run_still_draws(visit):
    given = scenario(data="linear", problem="regression", algorithms=[{"kind": "ols", "rate": 50}])
    results = gossipsim.run(given, jobs=1)
    assert column(results.trials, "status") == ["diverged"]
    page = visit(results.folder / "report.html", "results")
    page.get_by_role("link", name="Replay").click()
    page.locator("#scrubber").fill("1")
    page.keyboard.press("a")
    assert page.locator(".stage .error").inner_text().endswith("error diverged")


@pytest.fixture
def replay(visit, cli):
    def replay(given):
        source = given if isinstance(given, str) else write("given.yaml", json.dumps(SMALL | given))
        assert cli("replay", source, "--out", "replay.html", "--no-open")[0] == 0
        return visit("replay.html", "replay")

    return replay


@pytest.mark.long
def test_a_lesson_opens_on_its_question_and_plays_for_a_minute(replay):
    page = replay("lessons/6_partition")
    assert page.locator("#question .lead").inner_text().endswith("?")
    assert page.locator(".stage .error").inner_text() == ""
    assert page.locator(".history .answer").count() == 0
    assert float(page.locator(".past").get_attribute("width")) < 60  # the axis's own margin
    page.evaluate("player.advance(15)")
    assert page.locator("#clock").inner_text() == "100.0 s"
    assert float(page.locator("#scrubber").input_value()) == pytest.approx(0.25)
    left, right = (
        page.locator(f'[data-node="{node}"] .body').get_attribute("fill") for node in "04"
    )
    blue, red = ([int(part) for part in re.findall(r"\d+", fill)] for fill in (left, right))
    assert blue[2] > 2 * blue[0] and red[0] > 2 * red[2]
    page.get_by_role("button", name="Next fault").click()
    assert page.locator("#clock").inner_text() == "150.0 s"
    assert "work again" in page.locator(".happening").inner_text()
    page.get_by_role("button", name="Show the answer").click()
    page.get_by_role("button", name="Show the future").click()
    assert page.locator(".stage .error").inner_text().startswith("answer 19 ")
    assert page.locator(".past").get_attribute("width") == "100%"
    assert page.locator(".history .estimate").count() == 15


def test_each_step_has_a_caption_and_only_a_lost_reply_is_a_leak(replay):
    clock = {"kind": "replay", "meetings": [["a", "b"], ["c", "b"]]}
    fault = {"kind": "lost-message", "links": [["b", "c"]], "at": 2.15}
    page = replay(
        {
            "topology": {"kind": "edges", "edges": [["a", "b"], ["b", "c"]]},
            "data": {"kind": "values", "values": [101321, 101325, 101329]},
            "problem": "mean",
            "algorithms": ["pairwise-average"],
            "network": {"protocol": "push-pull", "latency": 0.1, "clock": clock, "faults": [fault]},
            "stop": {"time": 3},
        }
    )

    def after(key):
        page.keyboard.press(key)
        return page.locator(".happening").inner_text(), page.locator("text.sum").text_content()

    assert after("ArrowRight")[0] == "Node a sends node b REQUEST (x 101321)."
    assert after("ArrowRight") == (
        "Node b gets node a's REQUEST. Node b moves from 101325 to 101323. "
        "Node b sends node a REPLY (x 101325).",
        "Conserved sum: 0, unchanged (counting 2 in flight)",
    )
    assert after("l")[0] == "Node b's REPLY to node c is lost (a fault)."
    assert page.locator(".graph .message.lost").count() == 1
    assert after("End")[1] == "Conserved sum: 3, moved from 0"
    assert page.locator(".node .value").all_text_contents() == ["101323", "101326", "101329"]


def test_liars_latecomers_reboots_broadcasts_and_one_way_links_are_shown(replay):
    write(
        "shout.py",
        "from gossipsim import Rule\n"
        "def send(node, out): out.x = node.x\n"
        "def receive(node, theirs): node.x = (node.x + theirs.x) / 2\n"
        "RULE = Rule('shout', send=send, receive=receive, to='all')\n",
    )
    faults = [
        {"kind": "lying", "nodes": [0], "sends": 5},
        {"kind": "join", "nodes": [1], "at": 8},
        {"kind": "reboot", "nodes": [2], "at": 4},
    ]
    edges = [[0, 1], [1, 2], [2, 3], [3, 0], [0, 2]]
    page = replay(
        {
            "topology": {"kind": "edges", "edges": edges, "directed": True},
            "algorithms": [{"kind": "file", "path": "shout.py"}],
            "network": {"latency": 0.05, "faults": faults},
            "stop": {"time": 10},
        }
    )
    assert page.locator(".graph .arrow").count() == 5
    page.keyboard.press("ArrowRight")
    assert page.locator(".graph .wave").count() == 1
    page.keyboard.press("f")
    for status, node in [("liar", "0"), ("away", "1"), ("rebooted", "2")]:
        assert page.locator(f".graph .node.{status}").get_attribute("data-node") == node
    for name in ("liar", "yet to join", "just rebooted", "broadcast", "one-way link"):
        assert name in page.locator("#key").inner_text()


@pytest.mark.long
def test_changing_readings_get_a_chart_of_the_answer(visit, results):
    data = {"kind": "normal", "mean": 101325, "drift": {"kind": "step", "at": 30, "by": 5}}
    page = visit(gossipsim.run(scenario(data=data), jobs=1).folder / "report.html", "results")
    lines = page.locator("#tracking polyline")
    assert lines.locator("title").all_text_contents() == ["asyl-admm", "the answer"]
    assert len({xy.split(",")[1] for xy in lines.last.get_attribute("points").split()}) == 2
    assert "101330" in page.locator("#tracking svg text").all_text_contents()
    assert visit(results.folder / "report.html", "results").locator("#tracking").is_hidden()


@pytest.mark.long
def test_a_replay_stored_in_format_1_still_plays(visit):
    shutil.copytree(ROOT / "tests/stored/format-1", "stored")
    results = gossipsim.Results("stored")
    page = visit(results.write_report(), "replay")
    for key in ("a", "ArrowRight", "l", "f", "n", "End"):
        page.keyboard.press(key)
        assert page.locator(".happening").first.inner_text().endswith(".")
    assert float(shown(page, "estimate")["estimate"][0]) == pytest.approx(
        results.nodes[0]["estimate"], rel=1e-5
    )
    assert "NaN" not in page.locator("#replay-view").inner_html()


def test_on_a_phone_nothing_is_wider_than_the_screen_and_play_is_in_reach(visit, results):
    page = visit(results.folder / "report.html", "replay")
    page.set_viewport_size({"width": 360, "height": 740})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 360")
    box = page.locator("#play").bounding_box()
    assert box["y"] + box["height"] <= 740


@pytest.mark.long
def test_replay_opens_a_page_that_stays_under_5_mb(cli, monkeypatch):
    opened = []
    monkeypatch.setattr("webbrowser.open", opened.append)
    monkeypatch.setenv("BROWSER", "any")
    assert cli("replay", "median_geometric", "--out", "page.html")[0] == 0
    assert opened == [Path("page.html").resolve().as_uri() + "#replay"]
    assert Path("page.html").stat().st_size < 4_500_000  # the report adds its charts


@pytest.mark.long
def test_a_recording_that_is_too_large_is_thinned_and_keeps_its_end(visit, results, monkeypatch):
    whole = visit(results.folder / "report.html", "replay")
    size = (results.folder / "report.html").stat().st_size
    monkeypatch.setattr("gossipsim.report.page._MOST_BYTES", size // 2)
    path = gossipsim.Results(shutil.copytree(results.folder, "copy")).write_report()
    assert path.stat().st_size <= size // 2
    thinned = visit(path, "replay")
    for page in (whole, thinned):
        page.keyboard.press("End")
    assert thinned.locator("#stages").text_content() == whole.locator("#stages").text_content()


def test_replay_replaces_no_other_file(cli):
    assert (
        cli("replay", "lessons/3_topology", "--out", write("mine.html", "mine"), "--no-open")[0]
        == 2
    )
    assert Path("mine.html").read_text() == "mine"


def test_a_run_with_no_central_answer_shows_its_metric_and_disagreement(visit, no_figures):
    changes = {"trials": 1, "topology.nodes": 6, "stop.time": 10, "measure.points": 4}
    results = gossipsim.run(gossipsim.Scenario.load("neural_network", changes), jobs=1)
    page = visit(results.folder / "report.html", "results")
    assert page.locator("#charts svg").get_attribute("aria-label").startswith("test accuracy")
    assert not re.search(r"\berror", page.inner_text("#results-view"), re.I)
    page.click("nav a[href='#replay']")
    page.locator("#scrubber").fill("1")
    page.select_option("#node", "0")
    trial = results.trials[0]
    expected = [trial["test_accuracy"], trial["disagreement"]]
    _, accuracy, _, name, apart = page.locator(".stage .error").first.inner_text().split()
    assert (name, [float(accuracy), float(apart)]) == (
        "disagreement",
        pytest.approx(expected, 0.01),
    )
    assert shown(page, "estimate")["estimate"][0].endswith(", …)")
    for button in ("Disagreement", "test_accuracy"):
        page.get_by_role("button", name=button).click()
        assert page.locator(".history").first.get_attribute("aria-label").startswith(button)
        assert not re.search(r"error|answer|diverged", page.inner_text("#replay-view"), re.I)


WALKERS = {"kind": "moving", "nodes": 8, "radius": 0.35, "speed": 0.2, "pause": 0.5}
DRAWN = """(stage) => {
  const at = (x, y) => [...stage.querySelectorAll(".node")].find((node) => {
    const { e, f } = node.transform.baseVal[0].matrix;
    return Math.hypot(e - x.baseVal.value, f - y.baseVal.value) < 0.01;
  });
  const square = stage.querySelector(".square")?.getBBox();
  const place = ({ e, f }) => [(e - square.x) / square.width, 1 - (f - square.y) / square.height];
  const nodes = square ? [...stage.querySelectorAll(".node")] : [];
  return {
    places: nodes.map((node) => place(node.transform.baseVal[0].matrix)),
    edges: [...stage.querySelectorAll(".graph .edge")].map(({ x1, y1, x2, y2 }) =>
      [at(x1, y1), at(x2, y2)].map((node) => +node.dataset.node)),
  };
}"""


def replayed(visit, **keys):
    plan = scenario(**keys)._plan
    write_replay("changing", "", "", record_replay(plan), Path("replay.html"))
    return visit("replay.html", "replay"), plan.cases[0].graph


def drawn_at(page, time, run=0):
    page.evaluate("(time) => player.seekTime(time)", time)
    drawn = page.locator(".stage").nth(run).evaluate(DRAWN)
    return np.array(drawn["places"]), set(map(tuple, drawn["edges"]))


def test_nodes_move_and_are_joined_while_close_in_any_order_of_time(visit, monkeypatch):
    """With little room, the links' list ends first, and then the paths."""
    monkeypatch.setattr(recording, "PAGE_FLOATS", 6000)
    page, graph = replayed(visit, topology=WALKERS, stop={"time": 100})
    listed, walked = (page.evaluate(f"player.shown[0].every_{k}_until") for k in ("link", "turn"))
    assert 0 < listed < walked < 100
    for time in (0.9 * listed, 100, 0.3 * listed, 0.9 * walked, 0, 0.5 * walked):
        places, edges = drawn_at(page, time)
        (true,) = graph.changes.places(np.array([time], float))
        assert places == pytest.approx(true, abs=1e-3)
        pairs = combinations(range(8), 2)
        assert edges == {(a, b) for a, b in pairs if math.dist(true[a], true[b]) < 0.35}
        assert page.locator(".in-range").text_content().startswith(f"{len(edges)} link")
    drawn_at(page, 99)
    assert "too many to show" in page.locator(".in-range").text_content()


def test_each_algorithm_has_its_own_turns_of_a_directed_graph(visit):
    page, _ = replayed(
        visit,
        topology={"kind": "exponential", "nodes": 5},
        problem="mean",
        algorithms=["sync-push-sum", "push-sum"],
        stop={"rounds": 6},
    )
    page.locator("#node").select_option("0")
    opened = page.evaluate("[...new Set(player.shown[0].messages.map((one) => one.sent))]")
    # Five ticks make a round of push-sum, and they take a second.
    for run, times in enumerate([opened, [0.5, 1.5, 2.5]]):
        for turn in (2, 0, 1):
            hop = 2**turn
            edges = {tuple(sorted((node, (node + hop) % 5))) for node in range(5)}
            assert drawn_at(page, times[turn] + 1e-3, run)[1] == edges
            assert page.locator(".stage").nth(run).locator(".arrow").count() == 5
            lines = page.locator("#inspector section").nth(run).locator(".neighbours")
            assert lines.all_inner_texts()[:2] == [f"It reaches: {hop}", f"It hears: {5 - hop}"]


def test_the_inspector_follows_the_neighbours_met_and_a_loss_to_range_says_so(visit):
    write("contacts.csv", "source,target,start,end\n2,3,0,2.05\n1,2,1.5,9\n")
    meetings = {"kind": "replay", "meetings": [[2, 3], [3, 2], [1, 2]]}
    page, _ = replayed(
        visit,
        topology={"kind": "contacts", "path": "contacts.csv"},
        data={"kind": "values", "values": [1, 5, 9]},
        algorithms=[{"kind": "dapd", "rho": 1}],
        network={"protocol": "push-pull", "latency": 0.1, "clock": meetings},
    )
    page.locator("#node").select_option("2")
    assert shown(page, "memory")["variables, with 1 met"] == ["3 floats"]
    page.keyboard.press("l")
    assert page.locator(".happening").inner_text() == (
        "Link 2–3 goes out of range. Node 3's REQUEST to node 2 is lost (the link is out of range)."
    )
    assert page.locator(".neighbours").all_inner_texts() == ["In range: 1", "Out of range: 3"]
    assert {name: dual for name, (dual, _) in shown(page, "links").items()} == {"3": "-2", "1": "0"}
    assert shown(page, "memory")["variables, with 2 met"] == ["5 floats"]


SITES = {
    "plain": {"network": {"latency": 0.02, "drop": 0.1}, "algorithms": ["dapd", "sync-admm"]},
    "sweep": {"sweep": {"topology.nodes": [6, 8, 10, 12]}, "algorithms": ["asyl-admm", "tree"]},
    "radio": {"network": {"radio": "ble", "drop": 0.1}, "measure": {"over": "worst"}},
    "moving": {"topology": WALKERS, "algorithms": ["dapd"], "network": {"latency": 0.05}},
    "no answer": "neural_network",
    "actor": "actors/trickle",
}


def rows_of(table):
    return [row.locator("th, td").all_inner_texts() for row in table.locator("tr").all()]


@pytest.mark.parametrize("name", long_but(["plain", "moving", "actor"], SITES))
def test_the_figures_on_the_page_are_those_of_the_results_folder(visit, no_figures, name):
    site, brief = SITES[name], {"trials": 2, "stop": {"time": 12}, "measure.points": 4}
    given = gossipsim.Scenario.load(site) if isinstance(site, str) else scenario(**site)
    brief |= {"topology.nodes": 6} if isinstance(site, str) else {}
    results = gossipsim.run(given.changed(brief), engine="actors", jobs=1)
    page, summary = visit(results.folder / "report.html", "results"), summary_of(results)
    findings = page.locator(".findings").first.locator("li:not(.plain)").all_inner_texts()
    assert findings == [one.text.replace("`", "") for one in answer.findings(summary)]
    for table, printed in zip(page.locator("#answer table").all(), answer.text_tables(summary)):
        assert rows_of(table) == [printed.columns, *(row for one in printed.groups for row in one)]

    page.get_by_role("link", name="Replay").click()
    page.keyboard.press("a")
    page.locator("#node").select_option("2")
    error = {"radio": "max_error", "no answer": "disagreement"}.get(name, "mae")
    stage, cases = page.locator(".stage").first, [case.label for case in summary.cases]
    for place, run in enumerate(stored_replay(results)["runs"]):
        stage.locator("select").select_option(index=place)
        page.locator("#scrubber").focus()
        page.keyboard.press("End")
        own = {"algorithm": run["label"], "cell": cases.index(run["case"])}
        trial, node = (
            next(row for row in table if row.items() >= (own | more).items())
            for table, more in ((results.trials, {"trial": 0}), (results.nodes, {"node": "2"}))
        )
        lost = f" · {trial['dropped']:,} lost" * bool(trial["dropped"])
        assert f" {trial['messages']:,} messages{lost} · " in stage.locator(".facts").inner_text()
        shown_error = float(stage.locator(".error").inner_text().split()[-1])
        assert shown_error == float(number(trial[error]))
        held = 8 * (node["state_floats"] + node["buffer_floats"]) + 4 * node["control_words"]
        assert shown(page, "memory")["both together"] == [f"{held:.0f} B"]
        assert shown(page, "memory")["neighbours' addresses"] == [f"{4 * node['degree']} B"]
    if name == "sweep":
        assert "6 of the 8 runs" in page.locator("#notes").inner_text()
        assert stage.locator("select option").last.inner_text() == "tree, nodes=12"


def test_the_totals_of_the_opening_are_those_of_a_run_that_stops_there(replay, simulate):
    keys = {"network": {"latency": 0.05, "drop": 0.2, "duplicate": 0.2}, "stop": {"time": 9}}
    page = replay(keys)
    page.keyboard.press("a")
    for row in simulate(**keys, measure={"points": 9}).curves[:-1]:
        page.evaluate("(time) => player.seekTime(time)", row["time"])
        assert f" {row['messages']} message" in page.locator(".facts").inner_text()
        assert page.locator(".stage .error").inner_text().endswith(f"error {number(row['mae'])}")


def test_open_exchanges_are_no_leak_in_the_chart_and_a_real_one_is(simulate):
    both = [
        {"kind": "asyl-admm", "protocol": one, "label": one} for one in ("reliable", "push-pull")
    ]
    results = simulate(algorithms=both, network={"latency": 0.05, "drop": 0.1})
    assert max(column(results.curves, "leak", algorithm="reliable")) > 0.1
    (drawn,) = curves.panels(results).values()
    assert max(drawn["reliable"]["leak"]) < 1e-9
    assert drawn["push-pull"]["leak"] == column(results.curves, "leak", algorithm="push-pull")


def test_digits_tell_values_apart_and_a_line_leaves_the_frame_or_rests_on_zero(replay):
    page = replay("lessons/8_wild_sensor")
    page.keyboard.press("a")
    assert page.locator(".stage .error").first.inner_text().startswith("answer 20.3 ")
    assert {"19.2", "20.6", "65535"} <= set(page.locator(".node .value").all_text_contents())
    assert page.evaluate("linearAxis([0, 1], 0, 100, 5).place(2)") == -100
    page = replay("lessons/10_on_the_move")
    assert page.locator(".happening").inner_text() == "1 of 20 nodes has heard."
    page.get_by_role("button", name="Error").click()
    zero = float(page.locator(".history text", has_text=re.compile("^0$")).get_attribute("y"))
    steps = page.locator(".past path").get_attribute("d")
    assert ("L" in steps, float(re.findall(r"V([\d.]+)", steps)[-1])) == (False, round(zero, 1))
    page.locator("#node").select_option("13")
    for time, line in ((127.9, "In range: 5, 1"), (128.1, "In range: 5")):
        page.evaluate("(time) => player.seekTime(time)", time)
        assert page.locator(".neighbours").first.inner_text() == line
        assert "13 met so far" in page.locator("#inspector").text_content()


def test_long_names_stay_apart():
    assert short_names(["greenhouse-north-01", "greenhouse-north-02"])[1] == "…ouse-north-02"
    assert short_names(["a-greenhouse-north", "b-greenhouse-north"])[1] == "b-greenhouse-…"
    assert short_names(alike := [f"greenhouse-{k}-at-the-north-gate" for k in "ab"]) == [
        "greenhouse-a-…",
        "greenhouse-b-…",
    ]
    assert short_names(alike := [f"the-{one}" for one in alike]) == alike


@pytest.mark.long
def test_lesson_4_shows_its_leak_at_one_press(replay):
    page = replay("lessons/4_lost_reply")
    page.get_by_role("button", name="Next leak").click()
    assert "Node 14's REPLY to node 13 is lost." in page.locator(".happening").first.inner_text()
    assert page.locator("text.sum").first.text_content() == "Conserved sum: -0.662, moved from 0"


def test_any_column_is_drawn_against_a_swept_number(visit, simulate, no_figures):
    algorithms = [{"kind": "dapd", "label": "<b>dapd"}, "asyl-admm"]
    sweep = {"topology.nodes": [5, 10, 20], "network.drop": [0, 0.1]}
    keys = {"topology": "complete", "trials": 3, "stop": {"ticks": 60}}
    results = simulate(algorithms=algorithms, sweep=sweep, **keys)
    page = visit(results.write_report(), "results")
    page.select_option("#sweep-column", "memory_most")
    first, _ = page.locator("#sweep figure").all()
    assert first.locator("circle").all_text_contents()[:3] == [
        f"<b>dapd at {nodes}: {8 * (2 * nodes - 1)}" for nodes in (5, 10, 20)
    ]
    legend = results.plot("topology.nodes", "memory_most").axes[0].get_legend().get_texts()
    assert first.locator(".legend span").all_inner_texts() == [one.get_text() for one in legend]
    across = [float(dot.get_attribute("cx")) for dot in first.locator("circle").all()[:3]]
    assert across[1] - across[0] == pytest.approx(across[2] - across[1])
    page.select_option("#sweep-key", "network.drop")
    for name in page.locator("#sweep-column option").all_inner_texts()[::5]:
        page.select_option("#sweep-column", name)
        assert page.locator("#sweep figure").count() == 3
