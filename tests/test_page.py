"""The report and the replay, driven in headless Chromium."""

import json
import os
import shutil
from pathlib import Path

import pytest
from conftest import column, scenario, write

import gossipsim

BROWSERS = (
    os.environ.get("GOSSIPSIM_CHROMIUM", ""),
    "chromium",
    "chromium-browser",
    "google-chrome",
)
FAULTY = {
    "latency": 0.02,
    "drop": 0.2,
    "faults": [
        {"kind": "sleep", "nodes": [3], "start": 0, "end": 10},
        {"kind": "partition", "nodes": [0, 1], "start": 0, "end": 10},
        {"kind": "death", "nodes": [9], "at": 100},
    ],
}


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        stop = pytest.fail if os.environ.get("GOSSIPSIM_NEED_BROWSER") else pytest.skip
        stop("the page's tests need Chromium: install it, or set GOSSIPSIM_CHROMIUM")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"])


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
    assert {"Findings", "Accuracy", "Memory", "Communication"} <= set(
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


def test_play_moves_messages_and_shows_losses_sleepers_and_cuts(visit, results):
    page = visit(results.folder / "report.html", "replay")
    stage = page.locator(".stage").first
    assert stage.locator(".node.asleep").get_attribute("data-node") == "3"
    assert stage.locator(".edge.cut").count() > 0
    assert stage.locator("path.body").count() == 3  # the outliers
    page.locator("#speed").select_option("4")
    page.locator("#play").click()
    page.wait_for_selector(".stage .message.lost", state="attached")
    page.locator("#play").click()
    assert page.locator("#play").inner_text() == "Play"
    assert float(page.locator("#scrubber").input_value()) > 0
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
        assert shown(page, "memory", run)[f"state, at degree {row['degree']}"][0].startswith(
            f"{row['state_floats']} "
        )
    assert len(shown(page, "links", 1)) == row["degree"]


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
    assert page.locator(".stage .caption").nth(2).inner_text().startswith("rounds")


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


def test_a_diverged_run_still_draws(visit):
    given = scenario(data="linear", problem="regression", algorithms=[{"kind": "ols", "rate": 50}])
    results = gossipsim.run(given, jobs=1)
    assert column(results.trials, "status") == ["diverged"]
    page = visit(results.folder / "report.html", "results")
    page.get_by_role("link", name="Replay").click()
    page.locator("#scrubber").fill("1")
    assert page.locator(".stage .error").inner_text() == "error diverged"


def test_replay_opens_a_page_that_stays_under_5_mb(cli, monkeypatch):
    opened = []
    monkeypatch.setattr("webbrowser.open", opened.append)
    monkeypatch.setenv("BROWSER", "any")
    assert cli("replay", "median_geometric", "--out", "page.html")[0] == 0
    assert opened == [Path("page.html").resolve().as_uri() + "#replay"]
    assert Path("page.html").stat().st_size < 4_500_000  # the report adds its charts


def test_replay_replaces_no_other_file(cli):
    assert (
        cli("replay", "lessons/3_topology", "--out", write("mine.html", "mine"), "--no-open")[0]
        == 2
    )
    assert Path("mine.html").read_text() == "mine"
