"""What `gossipsim list` and `gossipsim validate` print."""

from collections.abc import Callable
from typing import Any, get_args

from rich.console import Console
from rich.table import Table
from rich.text import Text

from gossipsim.algorithms.catalog import catalog
from gossipsim.base.errors import counted, printable
from gossipsim.base.words import count, size
from gossipsim.experiment.peak_memory import peak_memory
from gossipsim.report.terminal import bullets
from gossipsim.rules.parameters import automatic
from gossipsim.scenario.files import examples, headline
from gossipsim.scenario.plan import Plan
from gossipsim.scenario.settings import DataKinds, Problems, Topologies

_FAMILIES = {
    "prox": "median, quantile, mean, geometric-median, least-squares, logistic",
    "descend": "median, quantile, mean, geometric-median, least-squares, logistic",
    "gradient": "mean, least-squares, logistic",
}


def _algorithms() -> list[list[str]]:
    rows = []
    for name, rules in catalog().items():
        keys = dict.fromkeys(
            key for rule in rules for key in [*rule.parameters, *["rule"] * bool(rule.variant)]
        )
        kinds = (_FAMILIES.get(kind, kind) for rule in rules for kind in rule.solves)
        solves = dict.fromkeys(kind for family in kinds for kind in family.split(", "))
        tuned = dict.fromkeys(
            f"\nTakes {key}: auto for {', '.join(rule.solves)}."
            for rule in rules
            for key in automatic(rule.parameters)
        )
        takes = f" Parameters: {', '.join(keys)}." if keys else ""
        text = f"{rules[0].summary}.{takes}\nSolves {', '.join(solves)}."
        rows.append([name, text + "".join(tuned)])
    return rows


def _kinds(union: Any) -> list[list[str]]:
    return [
        [model.model_fields["kind"].default, " ".join((model.__doc__ or "").split())]
        for model in get_args(union)
    ]


TOPICS: dict[str, Callable[[], list[list[str]]]] = {
    "algorithms": _algorithms,
    "problems": lambda: _kinds(Problems),
    "topologies": lambda: _kinds(Topologies),
    "data": lambda: _kinds(DataKinds),
    "examples": lambda: [[name, headline(path)] for name, path in examples().items()],
}


def show_topics(topic: str | None, console: Console) -> None:
    for name in [topic] if topic else TOPICS:
        table = Table(box=None, show_header=False, pad_edge=False)
        table.add_column(style="cyan", no_wrap=True)
        for row in TOPICS[name]():
            table.add_row(*map(Text, row))
        console.print(Text(name.capitalize(), "bold"), table, "")


def show_plan(plan: Plan, console: Console) -> None:
    console.print(Text(printable(f"{plan.document.name} is valid.")), soft_wrap=True)
    lines = []
    for case in plan.cases[:12]:
        graph, prefix = case.graph, f"{case.label}: " if case.values else ""
        stop = ", ".join(f"{name} {value:,}" for name, value in case.filled["stop"].items())
        labels = ", ".join(one.label for one in case.algorithms)
        edges = counted(graph.edge_count, "edge") + " in range on average" * bool(graph.changes)
        lines.append(
            f"{prefix}{graph.size:,} nodes, {edges}; "
            f"{case.algorithms[0].problem.kind} by {labels}; "
            f"{case.settings.network.default_protocol()}; {counted(plan.trials, 'trial')}; {stop}"
        )
    if len(plan.cases) > len(lines):
        lines.append(f"… and {len(plan.cases) - len(lines)} more cases")
    bullets(console, [Text(printable(line)) for line in lines], "•")
    memory, events = size(peak_memory(plan, "auto")), count(plan.estimate.events)
    bullets(console, [Text(f"about {memory} of memory with one worker; {events} events")], "Cost:")
    understood = [line for source in plan.files.sources.values() for line in source.understood]
    bullets(console, [Text(printable(line)) for line in understood], "Read:")
    bullets(console, [Text(printable(note)) for note in (*plan.notes(), *plan.untuned())], "Note:")
