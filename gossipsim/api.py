"""The Python API: a `Scenario` goes into `run`, and `Results` come out."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console

from gossipsim.base.errors import InputWarning, printable
from gossipsim.experiment.engine_choice import EngineRequest
from gossipsim.experiment.run import Options, experiment
from gossipsim.report import documents, tables, terminal
from gossipsim.report.figure_process import FigureProcess
from gossipsim.results.stored import StoredResults, summary_of
from gossipsim.results.summary import Summary
from gossipsim.scenario import document
from gossipsim.scenario.plan import Plan

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from gossipsim.report.notebook import InlineReplay

PathLike = str | os.PathLike[str]


def _after_warnings(plan: Plan) -> Plan:
    """The terminal shows these among the notes, which a script never sees."""
    for doubt in dict.fromkeys(plan.doubts()):
        warnings.warn(printable(doubt), InputWarning, stacklevel=3)
    return plan


class Scenario:
    """A checked scenario. It takes the keys of a scenario file, and raises `InputError`.

    `topology` may also be a networkx graph. `data` may be an array in the graph's node order, or
    a pair of features and targets. An algorithm may be a `Rule`, and the problem a `Problem`.
    """

    def __init__(self, **keys: Any) -> None:
        self._plan = _after_warnings(Plan.build(keys))

    @classmethod
    def load(cls, path: PathLike, changes: Mapping[str, Any] | None = None) -> "Scenario":
        """From a YAML file, a results folder, or a shipped example such as "paper/median"."""
        return cls._of(_after_warnings(Plan.load(path, changes, "changes")))

    @classmethod
    def _of(cls, plan: Plan) -> "Scenario":
        scenario = cls.__new__(cls)
        scenario._plan = plan
        return scenario

    def changed(self, changes: Mapping[str, Any]) -> "Scenario":
        """A copy with dotted keys set, as `--set` does: `{"network.drop": 0.1}`."""
        return self._of(_after_warnings(self._plan.changed(changes)))

    def to_yaml(self) -> str:
        """As a results folder stores it, with every default filled in."""
        return document.dump(self._plan.stored()[0])

    def __repr__(self) -> str:
        return f"<Scenario {self._plan.name!r}>"


class Results(StoredResults):
    """`Results(folder)` opens a results folder. Its tables go straight into pandas."""

    def plot(
        self, x: str = "ticks", y: str | None = None, ax: "Axes | Sequence[Axes] | None" = None
    ) -> "Figure":
        """Draw a metric along the run, or a column of `trials` against a swept key.

        Along the run, `x` is `ticks`, `rounds`, `time`, `messages`, `bytes`, or with a radio,
        `joules`. By default `y` is the error, or with no central answer, what `measure.by` names.
        `plot("topology.nodes", "memory_most")` draws the means with their 95% intervals.

        `plot("degree")` shows the nodes' memory. Where the readings change,
        `plot("time", "estimate")` shows the estimates and the answer. With a radio, `plot("map")`
        shows whose battery drains first.

        `ax` is a matplotlib `Axes` to draw on, or a list with one for each panel.
        """
        from gossipsim.report import figures, notebook

        figure = figures.plot(self, x, y, ax)
        if ax is None:  # unaided, a notebook draws a figure only once pyplot has been used
            vars(figure)["_repr_png_"] = partial(notebook.png, figure)
        return figure

    def replay(self, height: int = 760) -> "InlineReplay":
        """The replay of the first trial, for a notebook to show. `height` is in pixels."""
        from gossipsim.report import notebook

        return notebook.inline_replay(self, height)

    def show(self) -> None:
        """Print every table and finding."""
        terminal.show(summary_of(self), terminal.new_console())

    def to_markdown(self) -> str:
        return documents.markdown(summary_of(self))

    def to_latex(self) -> str:
        return documents.latex(summary_of(self))

    def write_report(self) -> Path:
        """Draw `figures/` and `report.html` from what is stored, and return the page's path."""
        return self._write_report(FigureProcess())

    def _write_report(self, figure_process: FigureProcess) -> Path:
        from gossipsim.report import page

        page.write_report(self)
        if not figure_process.finish():
            from gossipsim.report import figures

            figures.write_figures(self)
        return self.folder / "report.html"

    def _repr_html_(self) -> str:
        from gossipsim.report import notebook

        return notebook.results_html(self)

    def __repr__(self) -> str:
        return f"<Results in {str(self.folder)!r}: {tables.overview(summary_of(self))}>"


def run(
    scenario: Scenario | PathLike,
    out: PathLike | None = None,
    *,
    engine: EngineRequest = "auto",
    jobs: int | None = None,
    cluster: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> Results:
    """Run every trial, and store the results in `out`, or in a new folder under `results/`.

    The options are those of `gossipsim run`. `report=False` skips the figures and the page.
    """
    folder = None if out is None else Path(out).expanduser()
    options = Options(folder, engine, jobs, cluster, resume, overwrite, report)
    with FigureProcess() if report else nullcontext() as figure_process:
        plan = (scenario if isinstance(scenario, Scenario) else Scenario.load(scenario))._plan
        return _run(plan, options, figure_process, progress)


def _run(
    plan: Plan,
    options: Options,
    figure_process: FigureProcess | None,
    progress: bool,
    show: Callable[[Summary, Console], None] | None = None,
) -> Results:
    """With no `figure_process` there is no report. `show` prints while the figures are drawn."""
    with ExitStack() as stack:
        with terminal.progress_bar(progress) as on_progress:
            results = Results(stack.enter_context(experiment(plan, options, on_progress)))
        if figure_process is not None:
            figure_process.begin(results.folder)
        if show is not None:
            show(summary_of(results), terminal.new_console())
        if figure_process is not None:
            results._write_report(figure_process)
    return results
