"""Makes the pictures in img/ from real runs. The screenshot needs Chromium."""

import shutil
import tempfile
from pathlib import Path

import matplotlib
from lesson_pictures import LOOK, PICTURES
from playwright.sync_api import sync_playwright

import gossipsim

IMAGES = Path(__file__).parent / "img"
FIGURES = {
    "lessons/2_memory": {"lesson-2": "ticks", "lesson-2-memory": "degree"},
    "lessons/3_topology": {"lesson-3": "ticks"},
    "lessons/4_lost_reply": {"lesson-4": "bytes"},
    "lessons/5_stragglers": {"lesson-5": "time"},
    "actors/monger": {"lesson-11": "time"},
    "paper/table": {"paper-table": "ticks"},
}


def main(scratch: Path) -> None:
    for example, figures in FIGURES.items():
        results = gossipsim.run(example, scratch / example, report=False)
        for name, axis in figures.items():
            results.plot(axis).savefig(IMAGES / f"{name}.png", dpi=110)
    with matplotlib.rc_context(LOOK):
        for name, picture in PICTURES.items():
            picture().savefig(IMAGES / f"{name}.png", dpi=110)
    screenshot(scratch)


def screenshot(scratch: Path) -> None:
    results = gossipsim.run(
        gossipsim.Scenario.load("median_geometric", {"trials": 1}), scratch / "main"
    )
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1366, "height": 900})
        page.goto(f"{(results.folder / 'report.html').as_uri()}#replay")
        page.locator("#scrubber").fill("0.02")
        page.get_by_role("button", name="Show the answer").click()
        page.get_by_role("button", name="Show the future").click()
        page.screenshot(path=IMAGES / "replay.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
