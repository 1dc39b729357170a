"""The commands. Each imports what it needs, so that `--help` starts at once."""

import os
import sys
import warnings
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click

from gossipsim.base.collector import collect_seldom
from gossipsim.base.errors import (
    OUT_OF_MEMORY,
    InputError,
    InputWarning,
    RunError,
    for_the_shell,
    printable,
)
from gossipsim.version import __version__

if TYPE_CHECKING:
    from gossipsim.scenario.plan import Plan

PATH = click.Path(path_type=Path)


def takes_scenario(command: Callable[..., None]) -> Callable[..., None]:
    explanation = "Change a key, such as network.drop=0.1. May be repeated."
    option = click.option("--set", "changes", multiple=True, metavar="KEY=VALUE", help=explanation)
    return click.argument("scenario")(option(command))


def load(scenario: str, changes: tuple[str, ...]) -> "Plan":
    from gossipsim.scenario.document import parse_assignments
    from gossipsim.scenario.plan import Plan

    return Plan.load(scenario, parse_assignments(changes))


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="gossipsim")
def commands() -> None:
    """Simulate gossip algorithms on lossy networks.

    A SCENARIO is a YAML file, a results folder, or the name of a shipped example. To begin:

    \b
        gossipsim init
        gossipsim run median_geometric.yaml
    """


@commands.command()
@takes_scenario
@click.option("--out", type=PATH, help="The results folder; by default a new one in results/.")
@click.option(
    "--engine",
    type=click.Choice(["auto", "actors", "compiled"]),
    default="auto",
    help="Both give the same numbers; auto, the default, picks the faster.",
)
@click.option(
    "--jobs", type=click.IntRange(1, 1024), help="Worker processes; by default all cores."
)
@click.option("--resume", is_flag=True, help="Finish the run in --out, or add to it.")
@click.option("--overwrite", is_flag=True, help="Replace the results in --out.")
@click.option("--cluster", metavar="ADDRESS", help="Run the trials on this Dask scheduler.")
@click.option("--report/--no-report", default=True, help="Make the figures, page and replay.")
@click.option("--full", is_flag=True, help="Print every table and finding, as `report` does.")
def run(
    scenario: str, changes: tuple[str, ...], out: Path | None, full: bool, **flags: Any
) -> None:
    """Run a scenario, print its answer and store its results."""
    from gossipsim.report.figure_process import FigureProcess

    if flags["resume"] and out is None and Path(scenario).is_dir():
        out = Path(scenario)
    with FigureProcess() if flags["report"] else nullcontext() as figure_process:
        from gossipsim import api
        from gossipsim.experiment.run import Options
        from gossipsim.report import terminal

        options = Options(out and out.expanduser(), **flags)
        show = terminal.show if full else terminal.show_answer
        results = api._run(load(scenario, changes), options, figure_process, True, show)
    click.echo("\n" + printable(f"Results: {results.folder}"))
    if flags["report"]:
        click.echo(printable(f"Report:  {results.folder / 'report.html'}"))
    if failed := [row for row in results.trials if row["status"] == "failed"]:
        count = f"{len(failed):,} of {len(results.trials):,} trials failed"
        fail(f"{count}: {failed[0]['error']}", 2 if len(failed) == len(results.trials) else 1)


@commands.command()
@takes_scenario
def validate(scenario: str, changes: tuple[str, ...]) -> None:
    """Check a scenario and its files without simulating."""
    from gossipsim.experiment.peak_memory import warn_if_short_of_memory
    from gossipsim.report import listing, terminal

    warn_if_short_of_memory(plan := load(scenario, changes), "auto")
    listing.show_plan(plan, terminal.new_console())


@commands.command("list")
@click.argument(
    "topic",
    required=False,
    type=click.Choice(["algorithms", "problems", "topologies", "data", "examples"]),
)
def list_topics(topic: str | None) -> None:
    """List algorithms, problems, topologies, data and examples."""
    from gossipsim.report import listing, terminal

    listing.show_topics(topic, terminal.new_console())


@commands.command()
@click.argument("example", required=False)
@click.option("--out", type=PATH, help="A folder, or a .yaml file; by default the current folder.")
def init(example: str | None, out: Path | None) -> None:
    """Write out a commented example scenario, with the files that it needs."""
    from gossipsim.scenario.files import next_steps, write_example

    written = write_example(example, out)
    click.echo(printable(f"Wrote {', '.join(map(str, written))}"))
    click.echo(printable(f"Run it with: gossipsim run {for_the_shell(written[0])}"))
    for step in next_steps(written[0]):
        click.echo(step)


@commands.command()
@click.argument("folder", type=PATH)
@click.option(
    "--format",
    "form",
    type=click.Choice(["terminal", "markdown", "latex"]),
    default="terminal",
    help="markdown and latex only print the tables.",
)
def report(folder: Path, form: Literal["terminal", "markdown", "latex"]) -> None:
    """Redraw the tables, figures and page of stored results."""
    from gossipsim.api import Results

    results = Results(folder)
    if form == "terminal":
        results.show()
        click.echo("\n" + printable(f"Report: {results.write_report()}"))
    else:
        click.echo(results.to_markdown() if form == "markdown" else results.to_latex(), nl=False)


@commands.command()
def schema() -> None:
    """Print the JSON Schema of scenarios, for editors."""
    import json

    from gossipsim.scenario.schema import scenario_schema

    click.echo(json.dumps(scenario_schema(), indent=2))


@commands.command()
@takes_scenario
@click.option("--out", type=PATH, help="Where to write the page; by default in results/.")
@click.option("--open/--no-open", "show", default=True, help="Open the page in a browser.")
def replay(scenario: str, changes: tuple[str, ...], out: Path | None, show: bool) -> None:
    """Record the first trial, and play it back in the browser."""
    from gossipsim.experiment.replays import record_replay, replay_path
    from gossipsim.report.page import write_replay
    from gossipsim.scenario.document import dump

    plan = load(scenario, changes)
    _say_untuned(plan.untuned())
    recorded, page = record_replay(plan), replay_path(plan, out)
    write_replay(plan.name, plan.description, dump(plan.stored()[0]), recorded, page)
    click.echo(printable(f"Replay: {page}"))
    if show:
        open_in_browser(page.resolve().as_uri() + "#replay")


@commands.command()
@takes_scenario
@click.option(
    "--port", type=click.IntRange(0, 65535), default=0, help="The port; by default a free one."
)
@click.option("--open/--no-open", "show", default=True, help="Open the page in a browser.")
def live(scenario: str, changes: tuple[str, ...], port: int, show: bool) -> None:
    """Run the first trial in the browser, and interfere with it."""
    import asyncio
    import threading

    from gossipsim.experiment.live import LiveSession
    from gossipsim.report.live_server import serve

    plan = load(scenario, changes)
    _say_untuned(plan.untuned())
    session = LiveSession(plan)

    def on_start(address: str) -> None:
        click.echo(f"Live: {address}")
        if len(plan.cases) > 1 or len(plan.cases[0].algorithms) > 2:
            shown = " and ".join(algorithm.label for algorithm in session.case.algorithms)
            click.echo(
                printable(", ".join(filter(None, [f"Showing {shown}", plan.cases[0].label])))
            )
        click.echo("Press Ctrl-C to end.")
        if show:  # some browsers return only when they are closed
            threading.Thread(target=open_in_browser, args=[address], daemon=True).start()

    def on_save(line: str) -> None:
        click.echo(printable(line))

    with suppress(KeyboardInterrupt):
        asyncio.run(serve(session, port, on_start, on_save))


def open_in_browser(address: str) -> None:
    import webbrowser

    # Without a screen, Python would start a text browser, which cannot play the page.
    if sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & set(os.environ):
        webbrowser.open(address)


@commands.command()
@takes_scenario
@click.option("--algorithm", metavar="LABEL", help="Which one to trace; by default the first.")
@click.option(
    "--ticks", type=click.IntRange(1, 10_000), default=8, help="How many ticks; by default 8."
)
@click.option("--jsonl", is_flag=True, help="Print JSON Lines, in full precision.")
def trace(
    scenario: str, changes: tuple[str, ...], algorithm: str | None, ticks: int, jsonl: bool
) -> None:
    """Print the first exchanges, one message a line."""
    from gossipsim.replay import trace as tracing
    from gossipsim.report.trace import as_json_lines, as_text

    plan = load(scenario, changes)
    _say_untuned(plan.untuned())
    recorded = tracing.trace(plan.cases[0], algorithm, ticks)
    for line in (as_json_lines if jsonl else as_text)(recorded):
        click.echo(line)


def _say_untuned(notes: list[str]) -> None:
    for note in notes:
        click.echo(printable(f"Note: {note}"), err=True)


def fail(message: str, status: int, error: BaseException | None = None) -> None:
    for line in [f"error: {message}", *getattr(error, "__notes__", ())]:
        click.echo(printable(line), err=True)
    sys.exit(status)


def _show_warning(message: Warning | str, category: type[Warning], *place: Any) -> None:
    if issubclass(category, InputWarning):
        click.echo(f"warning: {message}", err=True)
    else:
        click.echo(warnings.formatwarning(message, category, *place[:2]), err=True, nl=False)


def main() -> None:
    collect_seldom()
    # Windows would write a redirected stream in a code page that lacks ρ and →.
    encoding = "utf-8" if sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ else None
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding=encoding, errors="replace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning  # type: ignore[assignment]
            commands.main(prog_name="gossipsim", standalone_mode=False)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except click.Abort as error:
        fail("interrupted", 130, error.__cause__)
    except InputError as error:
        fail(str(error), 2)
    except RunError as error:
        fail(str(error), 1)
    except OSError as error:
        fail(
            ": ".join(
                filter(None, [error.filename and str(error.filename), error.strerror or str(error)])
            ),
            1,
            error,
        )
    except MemoryError:
        fail(OUT_OF_MEMORY, 1)
