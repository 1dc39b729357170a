"""What a notebook shows of a run. Nothing here needs Jupyter: it calls these methods by name."""

import base64
import io
import tempfile
import warnings
from dataclasses import dataclass, field
from html import escape
from importlib.resources import files
from pathlib import Path

from jinja2 import StrictUndefined, Template
from markupsafe import Markup
from matplotlib.figure import Figure

from gossipsim.base import limits
from gossipsim.base.errors import InputError, printable
from gossipsim.report import figures, page, tables
from gossipsim.results.stored import StoredResults, stored_replay, summary_of

_DOTS_PER_INCH = 110


@dataclass(frozen=True)
class InlineReplay:
    """The replay's page in a sandboxed frame, from which its scripts cannot reach the notebook."""

    document: str = field(repr=False)
    height: int

    def _repr_html_(self) -> str:
        # Without a base of its own, the page's links would load the notebook into the frame.
        document = self.document.replace("<head>", '<head><base href="about:srcdoc">', 1)
        return (
            '<iframe title="Replay" sandbox="allow-scripts" style="width: 100%; border: 0" '
            f'height="{self.height}" srcdoc="{escape(document)}"></iframe>'
        )


def inline_replay(results: StoredResults, height: int) -> InlineReplay:
    if not isinstance(height, int) or height < 1:
        raise InputError(f"height must be a whole number of pixels, not {height!r}")
    recorded, summary = stored_replay(results), summary_of(results)
    if not recorded or not recorded["runs"]:
        skipped = (
            f"report=False skips it, and a replay holds at most {limits.REPLAY_NODES} nodes, "
            f"{limits.REPLAY_EDGES:,} edges at a time and {limits.REPLAY_PAIRS:,} pairs"
        )
        reasons = (recorded or {}).get("left_out") or [skipped]
        raise InputError(f"holds no replay; {reasons[0]}", file=str(results.folder))
    stored = results.folder / "scenario.yaml"
    scenario = stored.read_text("utf-8", "replace") if stored.is_file() else ""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "replay.html")
        page.write_replay(summary.name, summary.description, scenario, recorded, path)
        return InlineReplay(path.read_text("utf-8"), height)


def results_html(results: StoredResults) -> str:
    """The findings and one chart, with the tables folded away below them."""
    summary = summary_of(results)
    axes = ("time", "estimate") if results.tracking else ("ticks", summary.charted)
    source = (files(__package__) / "notebook.html").read_text("utf-8")
    return Template(source, autoescape=True, undefined=StrictUndefined, trim_blocks=True).render(
        name=printable(summary.name),
        overview=tables.overview(summary),
        answers=tables.answers(summary),
        findings=tables.findings(summary),
        notes=tables.notes(summary),
        tracking=bool(results.tracking),
        chart=axes[1] and base64.b64encode(png(figures.plot(results, *axes))).decode(),
        tables=Markup(page.tables_html(results)),
    )


def png(figure: Figure) -> bytes:
    image = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # about letters that the font lacks
        figure.savefig(image, format="png", dpi=_DOTS_PER_INCH)
    return image.getvalue()
