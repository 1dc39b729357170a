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
    """A checked description of an experiment.

    It takes the keys of a scenario file, and some of them may also be Python objects:

    - `topology` may be a networkx graph, whose node ids become text. So may `network.links` or its
      `path`, for the loss and latency on the edges.
    - `data` may be an array of shape (nodes,) or (nodes, dimension), in the graph's node order, or
      a pair `(features, targets)`.
    - An algorithm may be a `Rule` or an `Actor` class, and the problem may be a `Problem`. Give it
      alone, or as the `kind` beside its parameters. `measure.metrics` may list a `Metric`.
    - Any `path` may be a pandas `DataFrame` or `Series`, and so may `topology`, `data` and
      `network.links` themselves. An index with names or labels becomes the first column.

    A frame that is given as `data` with no keys has a row for each node, and its columns of numbers
    are the readings. The node ids come from a column of text, from a column named like `id` or
    `node`, or from an index that holds them. Otherwise the rows go in the graph's node order.

    The results folder keeps a copy of each graph, array and frame, so the run can be repeated from
    there. It does not keep a `Rule`, `Actor`, `Problem` or `Metric` that you pass as an object, so
    resume such a run from the same script. The object is pickled for the workers. If that fails, or
    if on a cluster it imports a module of yours, put it in a file that the scenario names.

    Where an input may not have been read as you meant it, as when a `DiGraph` loses its directions,
    you get a Python warning.

    Raises:
        InputError: If a key, or a file that it names, cannot be used.
    """

    def __init__(self, **keys: Any) -> None:
        self._plan = _after_warnings(Plan.build(keys))

    @classmethod
    def load(cls, path: PathLike, changes: Mapping[str, Any] | None = None) -> "Scenario":
        """Loads a scenario.

        Args:
            path: A YAML file, a results folder, or the name of a shipped example, such as
                `"paper/median"`.
            changes: Keys to change, as for `changed`.
        """
        return cls._of(_after_warnings(Plan.load(path, changes, "changes")))

    @classmethod
    def _of(cls, plan: Plan) -> "Scenario":
        scenario = cls.__new__(cls)
        scenario._plan = plan
        return scenario

    def changed(self, changes: Mapping[str, Any]) -> "Scenario":
        """Returns a copy with some keys changed, as `--set` does.

        Args:
            changes: The new values by their dotted keys, as in `{"network.drop": 0.1}`.
        """
        return self._of(_after_warnings(self._plan.changed(changes)))

    def to_yaml(self) -> str:
        """Returns the scenario as a results folder stores it, with its defaults filled in."""
        return document.dump(self._plan.stored()[0])

    def __repr__(self) -> str:
        return f"<Scenario {self._plan.name!r}>"


class Results(StoredResults):
    """`Results(folder)` opens a results folder.

    Each of its CSV files, and each main table of its summary, is a `Table` of the same name.

    Attributes:
        folder: The folder's path.
        summary: The content of `summary.json`.
    """

    def plot(
        self, x: str = "ticks", y: str | None = None, ax: "Axes | Sequence[Axes] | None" = None
    ) -> "Figure":
        """Draws a metric along the run, or a column of `trials` against a swept key.

        Three plots are special. `plot("degree")` shows the nodes' memory. Where the readings
        change, `plot("time", "estimate")` shows the estimates and the answer. With a radio,
        `plot("map")` shows whose battery drains first.

        Args:
            x: Along the run, one of `ticks`, `rounds`, `time`, `messages` and `bytes`, or with a
                radio `joules`. It may also be a swept key, such as `topology.nodes`. Other swept
                keys make panels.
            y: A metric, or against a swept key, any column of `trials`. By default it is the
                error, or with no central answer, what `measure.by` names.
            ax: A matplotlib `Axes` to draw all the panels on, or a list with one for each. If you
                give it, or have set a matplotlib style, your style is used.

        Returns:
            The matplotlib figure.
        """
        from gossipsim.report import figures, notebook

        figure = figures.plot(self, x, y, ax)
        if ax is None:  # unaided, a notebook draws a figure only once pyplot has been used
            vars(figure)["_repr_png_"] = partial(notebook.png, figure)
        return figure

    def replay(self, height: int = 760) -> "InlineReplay":
        """Returns the replay of the first trial, for a notebook to show.

        A run with `report=False` has no replay.

        Args:
            height: Its height in pixels.
        """
        from gossipsim.report import notebook

        return notebook.inline_replay(self, height)

    def show(self) -> None:
        """Prints every table and finding."""
        terminal.show(summary_of(self), terminal.new_console())

    def to_markdown(self) -> str:
        """Returns the tables as Markdown."""
        return documents.markdown(summary_of(self))

    def to_latex(self) -> str:
        """Returns the tables as LaTeX."""
        return documents.latex(summary_of(self))

    def write_report(self) -> Path:
        """Draws `figures/` and `report.html` from what is stored, and returns the page's path."""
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
    """Runs every trial of a scenario and stores the results, as `gossipsim run` does.

    Args:
        scenario: A `Scenario`, or anything that `Scenario.load` takes.
        out: The folder to write. By default it is a new one under `results/`. A folder that
            already holds results is refused, unless you `resume` or `overwrite` it.
        engine: `"auto"`, `"actors"` or `"compiled"`. They all give the same numbers.
        jobs: The number of worker processes. By default all cores are used.
        cluster: The address of a Dask scheduler, to which the trials are then sent.
        resume: Finishes the run in `out`, or adds to it.
        overwrite: Replaces the results in `out`.
        report: With `False`, the figures, the page and the replay are skipped.
        progress: Shows a progress bar.

    Returns:
        The results, which `Results(out)` opens again later.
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
