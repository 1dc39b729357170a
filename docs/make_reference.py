"""Writes reference/scenario.md from the scenario's own models, so that the two cannot differ."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic.fields import FieldInfo

from gossipsim.base.keys import Model
from gossipsim.inputs.contamination import Contaminations
from gossipsim.inputs.drift import Drifts
from gossipsim.inputs.splits import Splits
from gossipsim.network.clock import Clocks, Stragglers
from gossipsim.network.faults import Faults
from gossipsim.network.latency import Latencies
from gossipsim.network.radio import Radios
from gossipsim.network.settings import Burst, Network, Quiet
from gossipsim.readers.links import LinkTable
from gossipsim.readers.positions import PositionsFile
from gossipsim.readers.table_file import TableFile
from gossipsim.scenario import settings

PAGE = Path(__file__).parent / "reference" / "scenario.md"
MARK = "<!-- docs/make_reference.py writes everything below this line. -->"

# A title, and a model or a union of kinds.
SECTIONS: dict[str, Any] = {
    "Top level": settings.Settings,
    "`topology`": settings.Topologies,
    "`topology.positions`": PositionsFile,
    "`data`": settings.DataKinds,
    "`data.contamination`": Contaminations,
    "`data.drift`": Drifts,
    "`data.split`": Splits,
    "`problem`": settings.Problems,
    "An entry of `algorithms`": settings.AlgorithmEntry,
    "`network`": Network,
    "`network.clock`": Clocks,
    "`network.clock.stragglers`": Stragglers,
    "`network.latency`": Latencies,
    "`network.burst`": Burst,
    "`network.links`": LinkTable,
    "`network.radio`": Radios,
    "`network.quiet`": Quiet,
    "An entry of `network.faults`": Faults,
    "`stop`": settings.Stop,
    "`measure`": settings.Measure,
    "An entry of `measure.metrics`": settings.OwnMetrics,
    "Table keys": TableFile,
}

# A model that extends one of these links to its section, and does not repeat its keys.
BASES: dict[type[Model], str] = {
    LinkTable: "the keys of [`network.links`](#networklinks)",
    PositionsFile: "the keys of [`topology.positions`](#topologypositions)",
    TableFile: "the [table keys](#table-keys)",
}

Keys = dict[str, FieldInfo]
Homes = dict[str, str]  # for the line of each key so far, words that link to where it stands


def base_of(model: type[Model]) -> type[Model] | None:
    return next((base for base in BASES if issubclass(model, base) and model is not base), None)


def own_keys(model: type[Model]) -> Keys:
    base = base_of(model)
    skipped = set(base.model_fields if base else ())
    if model is not settings.AlgorithmEntry:
        skipped.add("kind")
    return {name: field for name, field in model.model_fields.items() if name not in skipped}


def default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if field.default in (None, "", [], {}) or isinstance(field.default, Model):
        return ""
    return "`" + json.dumps(field.default).replace('"', "") + "`"


def bullet(name: str, field: FieldInfo) -> str:
    if field.is_required():
        return f"- `{name}` (required): {field.description}"
    if default(field):
        return f"- `{name}` (default {default(field)}): {field.description}"
    return f"- `{name}`: {field.description}"


def homes_in(title: str, section: list[str]) -> Homes:
    anchor = re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
    homes, kind = {}, ""
    for line in "\n".join(section).splitlines():
        kind = line.split("**")[1] if line.startswith("- **") else kind
        of_kind = f"for {kind} " if line.startswith(" ") else ""
        homes[line.strip()] = f"as {of_kind}under [{title}](#{anchor})"
    return homes


def borrowed(keys: Keys, homes: Homes) -> tuple[list[str], Keys]:
    """Links to earlier sections that explain all or many of these keys, and the keys left over."""
    by_home: dict[str, list[str]] = {}
    for name, field in keys.items():
        if home := homes.get(bullet(name, field)):
            by_home.setdefault(home, []).append(name)
    links, left = [], dict(keys)
    for home, names in by_home.items():
        if len(names) > 3 or len(names) == len(keys) > 1:
            links.append(f"{listed([f'`{name}`' for name in names])} {home}")
            left = {name: field for name, field in left.items() if name not in names}
    return links, left


def introduction(model: type[Model], shared: list[str], links: list[str]) -> str:
    """What the model is, and which keys it takes that are explained elsewhere."""
    sentences = (model.__doc__ or "").split() if model is not TableFile else []
    taken = [f"`{name}`" for name in shared]
    if base := base_of(model):
        taken.append(BASES[base])
    if taken:
        sentences.append(f"Takes {listed(taken)}.")
    if links:
        sentences.append(f"{'It also takes' if taken else 'Takes'} {listed(links)}.")
    return " ".join(sentences)


def listed(words: list[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def plain_section(model: type[Model], homes: Homes) -> Iterator[str]:
    links, keys = borrowed(own_keys(model), homes)
    yield introduction(model, [], links)
    yield "\n".join(bullet(name, field) for name, field in keys.items())


def shared_keys(kinds: dict[str, Keys]) -> dict[str, Keys]:
    """For each kind, those of its keys that mean the same in another kind."""
    uses = Counter(
        (name, field.description) for keys in kinds.values() for name, field in keys.items()
    )
    return {
        kind: {name: field for name, field in keys.items() if uses[name, field.description] > 1}
        for kind, keys in kinds.items()
    }


def explained_once(shared: dict[str, Keys]) -> Iterator[str]:
    """A list of the shared keys, and a table of those whose default depends on the kind."""
    uses: dict[tuple[str, str | None], Keys] = {}
    for kind, keys in shared.items():
        for name, field in keys.items():
            uses.setdefault((name, field.description), {})[kind] = field
    bullets, rows = [], []
    for (name, meaning), fields in uses.items():
        if len(set(map(default, fields.values()))) == 1:
            bullets.append(bullet(name, next(iter(fields.values()))))
        else:
            defaults = [default(fields[kind]) if kind in fields else "" for kind in shared]
            rows.append([f"`{name}`", *defaults, str(meaning)])
    yield "\n".join(bullets)
    if rows:
        head = ["key", *(f"`{kind}`" for kind in shared), "meaning"]
        lines = [f"| {' | '.join(row)} |" for row in (head, *rows)]
        yield "\n".join([lines[0], "|:--" * len(head) + "|", *lines[1:]])


def section_of_kinds(union: Any, homes: Homes) -> Iterator[str]:
    models: dict[str, type[Model]] = {}
    for model in get_args(union):
        kind = model.model_fields["kind"].default
        models[f"{kind}` with a `path" if kind in models else kind] = model
    kinds = {kind: own_keys(model) for kind, model in models.items()}
    shared = shared_keys(kinds)
    first, *_ = shared.values()
    universal = [name for name in first if all(name in keys for keys in shared.values())]
    lines = []
    for kind, keys in kinds.items():
        taken = [name for name in shared[kind] if name not in universal]
        links, own = borrowed({one: keys[one] for one in keys if one not in shared[kind]}, homes)
        lines.append(f"- **`{kind}`**: {introduction(models[kind], taken, links)}")
        lines += [f"  {bullet(name, field)}" for name, field in own.items()]
    yield "\n".join(lines)
    for title, is_universal in [
        ("Every kind takes:", True),
        ("Keys that some kinds share:", False),
    ]:
        group = {
            kind: {name: keys[name] for name in keys if (name in universal) == is_universal}
            for kind, keys in shared.items()
        }
        if any(group.values()):
            yield title
            yield from explained_once(group)


def reference() -> str:
    parts = [PAGE.read_text("utf-8").partition(MARK)[0] + MARK]
    homes: Homes = {}
    for title, models in SECTIONS.items():
        write = plain_section if isinstance(models, type) else section_of_kinds
        section = list(write(models, homes))
        parts += [f"## {title}", *section]
        homes = homes_in(title, section) | homes
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
