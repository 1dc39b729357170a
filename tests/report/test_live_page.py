"""`gossipsim live`, on a server that these tests start on 127.0.0.1."""

import json
import math
import re
import signal
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection
from itertools import combinations
from urllib.parse import urlsplit

import numpy as np
import pytest
from conftest import column, python

import gossipsim
from gossipsim.base.words import number

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("live")


@pytest.fixture(scope="module")
def address(folder, request):
    """At the end, Ctrl-C must end the server without a word of complaint."""
    lesson = getattr(request, "param", "lessons/4_lost_reply")
    command = ["-m", "gossipsim", "live", lesson, "--port", "0", "--no-open"]
    server = subprocess.Popen(
        [sys.executable, *command],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A test run that was started in the background ignores Ctrl-C, and would pass that on.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    try:
        printed = server.stdout.readline().removeprefix("Live: ").strip()
        assert printed.startswith("http://127.0.0.1:")
        yield printed
        server.send_signal(signal.SIGINT)
        assert (server.communicate(timeout=30)[1], server.returncode) == ("", 0)
    finally:
        server.kill()


@pytest.fixture
def page(browser, address):
    request(address, "POST", "/restart", "{}")
    page, troubles = browser.new_page(viewport={"width": 1366, "height": 768}), []
    page.on("console", lambda message: troubles.append(message.text))
    page.on("pageerror", troubles.append)
    page.goto(address)
    page.wait_for_selector(".node")
    yield page
    page.close()
    assert troubles == []


def request(address, method, path, body=None, query=None, **headers):
    parts = urlsplit(address)
    with closing(HTTPConnection("127.0.0.1", parts.port)) as connection:
        connection.request(
            method, f"{path}?{parts.query if query is None else query}", body, headers
        )
        response = connection.getresponse()
        return response.status, response.read().decode()


def settled(page):
    page.evaluate("player.queue.then(() => null)")


def choose(page, node, button):
    page.locator(f'[data-node="{node}"]').first.click()
    page.locator("#menu").get_by_role("button", name=button).click()
    settled(page)


def play_for(page, seconds):
    end = page.evaluate("player.time") + seconds
    page.locator("#play").click()
    page.wait_for_function("(end) => player.time > end", arg=end)
    page.locator("#play").click()
    settled(page)


@pytest.mark.long
def test_the_saved_scenario_gives_the_numbers_that_the_page_showed(page, folder, simulate):
    play_for(page, 0.5)
    choose(page, 5, "Kill")
    assert page.locator('.node.dead[data-node="5"]').count() == 2  # on both sides
    choose(page, 6, "Kill")
    choose(page, 6, "Wake")
    choose(page, 7, "Reboot")
    page.locator('[data-node="3"]').last.click()
    page.get_by_label("Reading").fill("42.5")
    page.keyboard.press("Enter")
    page.locator('[data-link="0–1"]').first.dispatch_event("click")
    page.get_by_role("button", name="Cut").click()
    page.locator("#loss").fill("35")
    settled(page)
    assert page.locator(".graph .edge.cut").count() == 2
    while not page.locator(".message .handle").count():
        page.locator("#step").click()
        settled(page)
    page.locator(".message .handle").last.dispatch_event("pointerdown")
    page.get_by_role("button", name="Lose it").click()
    page.wait_for_selector(".graph .message.lost")
    page.get_by_role("button", name="Fast").click()
    play_for(page, 2)

    page.keyboard.press("a")
    stages, estimates = page.locator(".stage").all(), []
    facts = [stage.locator(".facts").inner_text() for stage in stages]
    errors = [float(stage.locator(".error").inner_text().split()[-1]) for stage in stages]
    for node in range(16):
        page.locator("#node").select_option(str(node))
        estimates.append(page.locator("table.estimate tr:nth-child(2) .number").all_inner_texts())
    page.get_by_role("button", name="Save").click()
    settled(page)
    path = folder / page.locator("#status").inner_text().partition("gossipsim run ")[2]
    results = simulate(gossipsim.Scenario.load(path))
    for side, trial in enumerate(results.trials):
        assert f"{trial['messages']:,} messages · {trial['dropped']:,} lost" in facts[side]
        assert errors[side] == pytest.approx(trial["mae"], rel=0.01)
        assert [float(pair[side]) for pair in estimates] == pytest.approx(
            column(results.nodes, "estimate", algorithm=trial["algorithm"]), rel=1e-5
        )
    for kind in ("death", "wake", "reboot", "reading", "cut", "loss", "lost-message"):
        assert kind in path.read_text()
    page.get_by_role("link", name="Scenario").click()
    page.wait_for_function("() => document.querySelector('pre').textContent")
    assert page.locator("pre").text_content() == path.read_text()


@pytest.mark.long
def test_the_page_keeps_a_bounded_history_and_starts_again(page):
    page.evaluate(
        "async () => { player.playing = true;"
        " for (let k = 0; k < 350; k++) await player.ask('advance', { seconds: 0.1 }); }"
    )
    assert 100 < page.evaluate("player.shown[0].frames.length") <= 300
    assert page.evaluate("player.shown[1].messages.length") <= 600
    page.get_by_role("button", name="Start again").click()
    settled(page)
    assert float(page.locator("#clock").inner_text().split()[0]) == 0


@pytest.mark.parametrize(
    ("method", "path"), [("GET", "/"), ("POST", "/advance"), ("POST", "/save")]
)
@pytest.mark.parametrize(
    "wrong",
    [
        {"query": ""},
        {"query": "token=guess"},
        {"query": "token=%ff"},
        {"Host": "other.example"},
        {"Host": "127.0.0.1"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1"},
        {"Origin": "null"},
    ],
)
def test_a_request_without_the_token_or_from_elsewhere_is_refused(address, method, path, wrong):
    before = json.loads(request(address, "POST", "/look", "{}")[1])["time"]
    status, text = request(address, method, path, "{}" if method == "POST" else None, **wrong)
    assert status == 403
    assert "Lesson" not in text
    assert json.loads(request(address, "POST", "/look", "{}")[1])["time"] == before


@pytest.mark.parametrize(
    ("path", "body", "status"),
    [
        ("/intervene", '{"kind": "file", "path": "rule.py"}', 400),
        ("/advance", '{"seconds": -1}', 400),
        ("/advance", "not JSON", 400),
        ("/other", "{}", 404),
    ],
)
def test_a_request_that_is_no_valid_event_is_refused(address, path, body, status):
    assert request(address, "POST", path, body)[0] == status


def test_a_port_in_use_is_bad_input(address):
    port = urlsplit(address).port
    second = python("-m", "gossipsim", "live", "lessons/1_averaging", "--port", port, "--no-open")
    assert second.returncode == 2
    assert f"--port: {port} cannot be used" in second.stderr


def on_show(page):
    """All but the status line, which answers the tab's own user."""
    settled(page)
    shown = page.locator("#stages").inner_html()
    return page.locator("#clock").inner_text(), re.sub(r"frame-\d+", "", shown).split("><")


def follows(tab, other):
    settled(other)
    tab.wait_for_function(
        "(n) => player.seen.version === n", arg=other.evaluate("player.seen.version")
    )
    assert on_show(tab) == on_show(other)


def test_two_tabs_show_one_run_through_a_reload_a_restart_and_a_save(
    page, browser, address, folder, simulate
):
    page.get_by_role("button", name="Next leak").click()
    settled(page)
    assert "moved from 0" in page.locator("text.sum").first.text_content()
    assert "REPLY" in page.locator(".happening").first.inner_text()
    before = on_show(page)
    page.reload()
    page.wait_for_selector(".node")
    assert on_show(page) == before
    with closing(browser.new_page(viewport=page.viewport_size)) as other:
        other.goto(address)
        other.wait_for_selector(".node")
        assert on_show(other) == before
        choose(other, 5, "Kill")
        follows(page, other)
        assert "Node 5 dies." in page.locator(".happening").first.inner_text()
        other.get_by_role("button", name="Start again").click()
        follows(page, other)
        play_for(other, 0.3)
        stale = json.dumps({"seen": {"version": 1}})
        assert "Not saved" in request(address, "POST", "/save", stale)[1]
        follows(page, other)
    page.get_by_role("button", name="Save").click()
    settled(page)
    page.keyboard.press("a")
    saved = gossipsim.Scenario.load(folder / page.locator("#status").inner_text().split(" run ")[1])
    for stage, trial in zip(page.locator(".stage").all(), simulate(saved).trials, strict=True):
        assert f" {trial['messages']} message" in stage.locator(".facts").inner_text()
        assert stage.locator(".error").inner_text().endswith(f"error {number(trial['mae'])}")


def test_no_key_or_click_does_anything_lasting_by_accident(page, folder):
    page.locator("#step").click()
    settled(page)
    sender = page.evaluate("player.shown[0].messages[0].from")
    page.locator(f'[data-node="{sender}"]').first.click()
    assert page.locator("#menu strong").inner_text() == f"Node {sender}"
    for _ in range(2):
        page.keyboard.press("Space")
    page.get_by_label("Reading").fill("12,5")
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Save").focus()
    saved = set(folder.glob("results/*"))
    page.keyboard.press("Space")
    page.wait_for_function("(time) => player.time > time", arg=page.evaluate("player.time"))
    assert "with a point" in page.locator("#status").inner_text()
    assert set(folder.glob("results/*")) == saved
    assert page.evaluate("player.shown[0].changes") == []


def test_a_simulator_that_has_stopped_is_named_in_a_sentence(browser, address):
    with closing(browser.new_page()) as page:
        page.goto(address)
        page.route("**/look*", lambda route: route.abort())
        page.wait_for_selector("#status:has-text('The simulator has stopped.')")
        assert page.locator("#status.alarming").count() == 1


def test_an_old_address_gets_a_sentence(address):
    assert request(address, "GET", "/", query="token=old")[1].startswith("This address is out of")


@pytest.mark.long
@pytest.mark.parametrize("address", ["lessons/10_on_the_move"], indirect=True)
def test_moving_nodes_and_their_links_can_be_clicked(page, folder, simulate):
    def advance(seconds):
        page.evaluate("(seconds) => player.ask('advance', { seconds })", seconds)

    node = page.locator('[data-node="5"] .body')
    node.hover()
    page.mouse.down()
    before = node.bounding_box()
    advance(10)
    assert abs(node.bounding_box()["x"] - before["x"]) > before["width"]
    page.mouse.up()
    assert page.locator("#menu strong").inner_text() == "Node 5"
    page.get_by_role("button", name="Kill").click()
    settled(page)
    page.locator("[data-link]").last.dispatch_event("click")
    page.get_by_role("button", name="Cut").click()
    settled(page)
    assert page.locator(".graph .edge.cut").count() == page.locator(".graph .dead").count() == 1
    advance(20)
    page.get_by_role("button", name="Save").click()
    settled(page)
    saved = gossipsim.Scenario.load(folder / page.locator("#status").inner_text().split(" run ")[1])
    (trial,) = simulate(saved).trials
    assert f"{trial['messages']} messages" in page.locator(".facts").inner_text()
    (places,) = saved._plan.cases[0].graph.changes.places(np.array([trial["time"]]))
    close = [(a, b) for a, b in combinations(range(20), 2) if math.dist(*places[[a, b]]) < 0.12]
    drawn = {one.get_attribute("data-link") for one in page.locator("[data-link]").all()}
    assert drawn == {f"{a}–{b}" for a, b in close}
