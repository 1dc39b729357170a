"""What a notebook shows, and the example notebook in a real kernel."""

import base64
import pickle
import re
import shutil
from html import escape, unescape

import nbformat
import pytest
from conftest import ROOT, scenario, write
from nbclient import NotebookClient

import gossipsim
from gossipsim import InputError, Results, Rule, Table

EXAMPLE = ROOT / "docs/guides/notebook.ipynb"
AWKWARD = '"></iframe><b id="mine">$x$ &amp;'
PNG = b"\x89PNG"


@pytest.fixture
def recorded(monkeypatch):
    monkeypatch.setattr("gossipsim.report.figures.write_figures", lambda results: None)
    monkeypatch.setattr(
        "gossipsim.report.figure_process.FigureProcess.__enter__",
        lambda figure_process: figure_process,
    )
    return lambda **keys: gossipsim.run(scenario(**keys), engine="actors", jobs=1)


def chart_in(html):
    return base64.b64decode(re.search(r'src="data:image/png;base64,([^"]*)"', html)[1])


def cells_in(html):
    rows = re.findall(r"<tr>(.*?)</tr>", html)
    return [list(map(unescape, re.findall(r"<t[hd]>(.*?)</t[hd]>", row))) for row in rows]


def test_the_example_is_stored_without_outputs():
    notebook = nbformat.read(EXAMPLE, 4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


@pytest.mark.long
def test_the_example_runs_and_shows_everything(tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "jupyter"))
    client = NotebookClient(nbformat.read(EXAMPLE, 4), timeout=240)
    client.create_kernel_manager().ip = "127.0.0.1"
    outputs = [one for cell in client.execute().cells for one in cell.get("outputs", ())]
    assert {output.output_type for output in outputs} == {"execute_result"}
    results, trials, _, figure, replay, careless = (output.data for output in outputs)
    assert "ends with the lowest mean error" in results["text/html"]
    assert chart_in(results["text/html"]).startswith(PNG)
    assert len(cells_in(trials["text/html"])) == 1 + 12
    assert base64.b64decode(figure["image/png"]).startswith(PNG)
    assert replay["text/html"].startswith("<iframe")
    assert len(replay["text/plain"]) < 80
    assert "half-done exchanges" in careless["text/html"]


def test_results_show_every_finding_and_users_text_as_text(simulate):
    results = simulate(name=AWKWARD, algorithms=[{"kind": "dapd", "label": AWKWARD}])
    html = results._repr_html_()
    assert "<b " not in html
    assert AWKWARD in results.summary["findings"][0]["text"]
    assert all(finding["text"] in unescape(html) for finding in results.summary["findings"])


def test_results_show_when_every_trial_diverged(simulate):
    def absorb(node, mine, theirs):
        node.x = node.x * 1e200

    html = simulate(problem="mean", algorithms=[Rule("wild", absorb=absorb)])._repr_html_()
    assert "diverged" in html
    assert chart_in(html).startswith(PNG)


def test_a_folder_of_the_release_shows():
    stored = min((ROOT / "tests/stored/format-1").rglob("replay.json")).parent
    results = Results(shutil.copytree(stored, "stored"))
    assert chart_in(results._repr_html_()).startswith(PNG)
    assert "gossipsim replay" in results.replay()._repr_html_()


def test_a_figure_that_shows_itself_can_still_be_pickled(simulate):
    assert pickle.loads(pickle.dumps(simulate().plot()))._repr_png_().startswith(PNG)


def test_a_table_shows_its_rows_as_text():
    html = Table([{AWKWARD: AWKWARD, "x": 101325.25}, {"x": None, "y": "a\nb"}])._repr_html_()
    assert "<b " not in html
    assert cells_in(html) == [[AWKWARD, "x", "y"], [AWKWARD, "101325.2", ""], ["", "", "a\\nb"]]
    assert "0 rows" in Table()._repr_html_()


def test_a_long_table_is_cut_and_says_so():
    html = Table({"k": k, "text": "x" * 1000} for k in range(5000))._repr_html_()
    assert [row[0] for row in cells_in(html)] == ["k", *map(str, range(20))]
    assert "The first 20 of 5,000 rows" in html
    assert len(html) < 5000


def test_a_missing_replay_or_a_bad_height_is_explained(simulate, recorded):
    with pytest.raises(InputError, match="holds no replay; report=False"):
        simulate().replay()
    with pytest.raises(InputError, match="at most 500 nodes"):
        recorded(topology={"kind": "cycle", "nodes": 501}, stop={"ticks": 10}).replay()
    with pytest.raises(InputError, match="height must be"):
        simulate().replay(height="tall")


@pytest.mark.long
def test_the_replay_works_inside_another_page(browser, recorded):
    html = recorded(name=AWKWARD).replay(height=700)._repr_html_()
    assert escape('<b id="mine">') not in html
    page, troubles = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: troubles.append(error))
    page.goto(write("notebook.html", f'<meta charset="utf-8">{html}').resolve().as_uri())
    frame = page.frame_locator("iframe")
    assert frame.locator("h1").inner_text() == AWKWARD
    frame.locator('[data-node="14"]').first.wait_for()
    frame.get_by_role("link", name="Scenario").click()
    frame.get_by_text("watts-strogatz").wait_for()
    assert (len(page.frames), troubles) == (2, [])
    page.close()
