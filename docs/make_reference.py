"""Writes reference/scenario.md from the scenario's own models, so that the two cannot differ."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gossipsim.base.keys import Model, kinds_of
from gossipsim.inputs.contamination import Contamination, Contaminations
from gossipsim.inputs.data import Data
from gossipsim.inputs.drift import Drifts
from gossipsim.inputs.files.link_table import LinkTable
from gossipsim.inputs.files.positions import PositionsFile
from gossipsim.inputs.files.table_file import TableFile
from gossipsim.inputs.splits import Splits
from gossipsim.inputs.topologies import Generated
from gossipsim.network.clock import Clocks, Stragglers
from gossipsim.network.latency import Latencies
from gossipsim.network.quiet import Quiet
from gossipsim.network.radio import Radio, Radios
from gossipsim.network.selection import Selection
from gossipsim.network.settings import Burst, Faults, Network
from gossipsim.scenario import settings

PAGE = Path(__file__).parent / "reference" / "scenario.md"
MARK = "<!-- docs/make_reference.py writes everything below this line. -->"

# A title; a model or a union of kinds; and a base whose keys are listed once, not for each kind.
SECTIONS: list[tuple[str, Any, type[Model] | None]] = [
    ("Top level", settings.Settings, None),
    ("`topology`", settings.Topologies, Generated),
    ("`data`", settings.DataKinds, Data),
    ("`data.contamination`", Contaminations, Contamination),
    ("`data.drift`", Drifts, None),
    ("`data.split`", Splits, None),
    ("`problem`", settings.Problems, None),
    ("An entry of `algorithms`", settings.AlgorithmEntry, None),
    ("`network`", Network, None),
    ("`network.clock`", Clocks, None),
    ("`network.clock.stragglers`", Stragglers, None),
    ("`network.latency`", Latencies, None),
    ("`network.burst`", Burst, None),
    ("`network.links`", LinkTable, None),
    ("`network.radio`", Radios, Radio),
    ("`network.quiet`", Quiet, None),
    ("An entry of `network.faults`", Faults, Selection),
    ("`topology.positions`", PositionsFile, None),
    ("`stop`", settings.Stop, None),
    ("`measure`", settings.Measure, None),
    ("An entry of `measure.metrics`", settings.OwnMetrics, None),
    ("Table keys", TableFile, None),
]


def keys(model: type[Model], shared: type[Model] | None = None) -> Iterator[str]:
    skipped = {"kind"} if model is not settings.AlgorithmEntry else set()
    if shared is not None and issubclass(model, shared):
        skipped |= set(shared.model_fields)
    if is_table := issubclass(model, TableFile) and model is not TableFile:
        skipped |= set(TableFile.model_fields)
    rows = []
    for name, field in model.model_fields.items():
        if name not in skipped:
            silent = field.default in (None, "", [], {}) or isinstance(field.default, Model)
            default = (
                "required"
                if field.is_required()
                else ""
                if silent
                else f"`{json.dumps(field.default)}`"
            )
            meaning = str(field.description).replace("|", "\\|")
            rows.append(f"| `{name}` | {default.replace(chr(34), '')} | {meaning} |")
    if model.__doc__ and model not in (Generated, TableFile):
        yield (
            " ".join(model.__doc__.split()).replace("|", "\\|")
            + " Takes the [table keys](#table-keys)." * is_table
        )
    if rows:
        yield "\n".join(["| key | default | meaning |", "|:--|:--|:--|", *rows])


def reference() -> str:
    parts = [PAGE.read_text("utf-8").partition(MARK)[0] + MARK]
    for title, models, shared in SECTIONS:
        parts.append(f"## {title}")
        if isinstance(models, type):
            parts += keys(models)
            continue
        if shared is not None:
            which = {Generated: "generated kind", Selection: "kind that has no `links`"}
            parts += [f"Every {which.get(shared, 'kind')} takes:", *keys(shared)]
        for kind, model in kinds_of(models).items():
            parts += [f"### `kind: {kind}`", *keys(model, shared)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
