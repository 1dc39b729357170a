"""Makes the pictures in img/ from real runs. The screenshot needs Chromium."""

import shutil
import tempfile
from pathlib import Path

import matplotlib
from lesson_pictures import LOOK, PICTURES
from matplotlib.figure import Figure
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
    scaling(scratch)
    screenshot(scratch)


def scaling(scratch: Path) -> None:
    results = gossipsim.run("scaling", scratch / "scaling", report=False)
    with matplotlib.rc_context(LOOK):
        figure = Figure(figsize=(10.5, 7.6), layout="constrained")
        for key, frames in zip(("topology.nodes", "topology.degree"), figure.subplots(2, 3)):
            for column, ax in zip(("memory_most", "target_bytes", "target_time"), frames):
                results.plot(key, column, ax=ax)
                note = ax.get_legend().get_title().get_text()
                below = {"loc": "upper left", "bbox_to_anchor": (0, -0.2), "alignment": "left"}
                ax.legend(
                    title=note, fontsize="small", title_fontsize="small", frameon=False, **below
                )
        figure.savefig(IMAGES / "scaling.png", dpi=110)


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
