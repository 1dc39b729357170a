"""Which runs a replay shows, and the tasks that record them."""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from gossipsim.base.errors import InputError
from gossipsim.base.graph import Graph
from gossipsim.experiment.tasks import Job, Task
from gossipsim.replay import recording
from gossipsim.replay.layout import drawing
from gossipsim.results.folder import new_folder
from gossipsim.scenario.plan import Plan

MOST_RUNS = 6
REPLAY_MARK = "gossipsim replay"  # in the head of the page


def replay_tasks(job: Job, ticks: float = math.inf) -> list[Task]:
    """The first trial of a few runs that are small enough to draw, from all over the sweep."""
    cases = [c for c, case in enumerate(job.cases) if not recording.too_large(case.graph)]
    each = min(len(job.cases[0].algorithms), max(MOST_RUNS // max(len(cases), 1), 2))
    places = np.unique(np.linspace(0, len(cases) - 1, min(MOST_RUNS // each, len(cases))).round())
    chosen = [cases[int(place)] for place in places]
    fitting = [(c, a) for c in chosen for a in range(len(job.cases[c].algorithms))[:each]]
    sizes = []
    for case, algorithm in fitting:
        with suppress(Exception):  # a rule that cannot start says so in its own task
            sizes.append(recording.frame_floats(job.trial(Task(case, algorithm, 0))))
    budget = recording.share_out(ticks, sizes)
    return [Task(case, algorithm, 0, record=budget) for case, algorithm in fitting]


def assemble(job: Job, recorded: Mapping[Task, dict[str, Any]]) -> dict[str, Any]:
    graphs: list[Graph] = []
    runs, left_out = [], []
    for task in sorted(recorded):
        run, case = recorded[task], job.cases[task.case]
        algorithm = case.algorithms[task.algorithm]
        if "frames" not in run:
            left_out.append(f"{algorithm.label}: {run['final']['error']}")
            continue
        if case.graph not in graphs:
            graphs.append(case.graph)
        names = {"label": algorithm.label, "kind": algorithm.rule.name, "case": case.label}
        runs.append(run | names | {"graph": graphs.index(case.graph)})
    total, notes = sum(len(case.algorithms) for case in job.cases), []
    if len(runs) < total:
        notes.append(f"The menus offer {len(runs)} of the {total} runs; pick others with `--set`.")
    drawings = list(map(drawing, graphs))
    return {"graphs": drawings, "runs": runs, "left_out": left_out, "notes": notes}


def replay_path(plan: Plan, out: Path | None) -> Path:
    """`out` is the page itself, or a folder for it. Only an earlier replay is ever replaced."""
    path = out or new_folder(plan.name)
    path = path if path.suffix.lower() in (".html", ".htm") else path / "replay.html"
    if path.exists() and (path.is_dir() or REPLAY_MARK.encode() not in path.read_bytes()[:1000]):
        raise InputError("exists, and is not a replay; choose another --out", file=str(path))
    return path


def record_replay(plan: Plan) -> dict[str, Any]:
    job = Job(plan.cases)
    tasks = replay_tasks(job)
    replay = assemble(job, {task: json.loads(job.execute(task)) for task in tasks})
    if not replay["runs"]:
        raise InputError(recording.too_large(plan.cases[0].graph) or replay["left_out"][0])
    return replay | {"notes": [*replay["notes"], *untuned(plan)]}


def untuned(plan: Plan) -> list[str]:
    note = "Nothing is tuned here: each `tune` list gives its first value."
    return [note] if plan.untuned() else []
