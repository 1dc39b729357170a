"""A live run: up to two algorithms that share a clock and a teacher's interventions."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from gossipsim.base import limits
from gossipsim.base.errors import InputError, describe_failure
from gossipsim.base.keys import KIND, Model, by_kind
from gossipsim.engines.actors.stepper import LAST_TIME
from gossipsim.experiment.replays import untuned
from gossipsim.experiment.tasks import Job, Task
from gossipsim.network.faults import Cut, Death, Loss, LostMessage, Mend, NewReading, Reboot, Wake
from gossipsim.replay import recording
from gossipsim.replay.layout import drawing
from gossipsim.replay.live_run import LiveRun
from gossipsim.results.files import write_bytes, write_text
from gossipsim.results.folder import new_folder
from gossipsim.scenario import sweep
from gossipsim.scenario.algorithms import filled_in, with_values
from gossipsim.scenario.checks import check_faults
from gossipsim.scenario.document import dump
from gossipsim.scenario.plan import Plan
from gossipsim.scenario.settings import spelled_out, validate

_MOST_TICKS_A_STEP = 500  # so that a click never waits long
_MOST_SKIPPED = {"message": 500, "loss": 5_000, "leak": 5_000, "fault": 100_000}  # ticks
_MOST_FRAMES = 300
_FROM_THE_PAGE = {"kind", "nodes", "links", "value", "drop"}

Interventions = Death | Wake | Reboot | NewReading | Cut | Mend | LostMessage | Loss


class _Intervention(Model):
    fault: Annotated[Interventions, KIND, by_kind(Interventions)]


class _Advance(Model):
    seconds: float = Field(0.0, ge=0)
    until: Literal["message", "loss", "leak", "fault"] | None = None
    pace: Literal["story", "messages"] = "story"


class _Seen(Model):
    version: int = 0
    edition: int = 0
    frames: int = Field(0, ge=0)


class LiveSession:
    """The first trial of a scenario's first case. It runs only when it is told to advance."""

    def __init__(self, plan: Plan) -> None:
        self._whole_plan, self.plan = plan, _first_two_runs(plan)
        self.case = self.plan.cases[0]
        if cause := recording.too_large(self.case.graph, "a live run"):
            raise InputError(cause)
        self._drawing = drawing(self.case.graph)
        # A tab tells by these whether the run has changed, and whether its history was rewritten.
        self._version = self._edition = 0
        self.restart()

    def restart(self) -> None:
        self._edition += 1
        self.time, self._added, self._pace = 0.0, list[Interventions](), "story"
        self._failure: str | None = None
        job = Job([self.case])
        with self._running():
            trials = [job.trial(Task(0, k, 0)) for k in range(len(self.case.algorithms))]
            self._runs = [LiveRun(trial, job.target(trial)) for trial in trials]
            self._tick_rate = max(float(trial.rates.sum()) for trial in trials)
            self._trip = max(trial.slow_trip for trial in trials)
        # Times are rounded far below a tick and a message's flight, yet stay short to write.
        self._decimals = 2 - math.floor(math.log10(min(1 / self._tick_rate, self._trip or 1e9)))
        self._last_time = min(limits.LIVE_TICKS / self._tick_rate, LAST_TIME / 2)
        self._since = 0.0  # when the last step began
        self._look()

    def _look(self) -> None:
        self._version += 1
        with self._running():
            for run in self._runs:
                run.look(self.time)
        if len(history := self._runs[0].history) > _MOST_FRAMES:
            self._edition += 1
            slots = [frame["time"] // (2 * self.time / _MOST_FRAMES) for frame in history]
            kept = [0, *(k for k in range(1, len(slots) - 1) if slots[k] != slots[k - 1]), -1]
            for run in self._runs:
                run.history = [run.history[k] for k in kept]

    @contextmanager
    def _running(self) -> Iterator[None]:
        """A rule that has raised leaves its world half updated, so the run cannot go on."""
        if self._failure is not None:
            raise InputError(self._failure)
        try:
            yield
        except (Exception, SystemExit) as error:
            self._failure = describe_failure(error)
            raise InputError(self._failure) from None

    def opening(self) -> dict[str, Any]:
        """What the page needs once."""
        runs = [
            run.facts() | {"label": algorithm.label, "kind": algorithm.rule.name, "graph": 0}
            for run, algorithm in zip(self._runs, self.case.algorithms)
        ]
        first = self._runs[0].trial
        return {
            "graphs": [self._drawing],
            "runs": runs,
            "seconds": first.expected_ticks() / float(first.rates.sum()),
            "flight": self._trip,
            "notes": untuned(self._whole_plan),
            "one_reading": first.program.data.rows is None,
        }

    def view(self, seen: Any = None) -> dict[str, Any]:
        """All that a tab shows. `seen` is that of its last view, and spares it what it has."""
        known: _Seen = validate(seen or {}, _Seen)
        if known.version == self._version:
            return {}
        kept = known.frames if known.edition == self._edition else 0
        frames = len(self._runs[0].history)
        return {
            "seen": {"version": self._version, "edition": self._edition, "frames": frames},
            "time": self.time,
            "since": self._since,
            "pace": self._pace,
            "drop": self._drop,
            "runs": [run.view | {"kept": kept, "later": run.history[kept:]} for run in self._runs],
        }

    @property
    def _drop(self) -> float:
        network = self.case.settings.network
        losses = [one for one in (*network.faults, *self._added) if isinstance(one, Loss)]
        drops = {one.at: one.drop for one in losses if one.at <= self.time and one.links is None}
        return drops[max(drops)] if drops else network.drop

    def advance(self, request: Any) -> str | None:
        """By some `seconds`, or `until` the next message, loss, leak or fault. May say why not."""
        asked: _Advance = validate(request, _Advance)
        if self.time >= self._last_time:
            raise InputError("This run is as long as a live one can be; save it, or start again.")
        if asked.until is not None:
            self._pace = "messages"
            return self._skip_to(asked.until)
        self._pace, self._since = asked.pace, self.time
        self._run_through(min(self.time + asked.seconds, self._later_by(_MOST_TICKS_A_STEP)))
        self._look()
        return None

    def _later_by(self, ticks: float) -> float:
        return min(self.time + ticks / self._tick_rate, self._last_time)

    def _skip_to(self, what: str) -> str | None:
        runs, latest = self._runs, self._later_by(_MOST_SKIPPED[what])
        due = min(run.next_fault(self.time) for run in runs) if what == "fault" else latest
        if due == math.inf:
            return "The scenario has no further fault."
        if what in ("loss", "leak") and not self._may_lose():
            return "Nothing can be lost here. Move the Loss slider, or kill a node."
        with self._running():
            before = what != "fault" and [run.count(what) for run in runs]
        end, found = min(due, latest), False
        while self.time < end and not found:
            self._since, between_frames = self.time, max(3 / self._tick_rate, self.time / 40)
            if before:
                self._run_through(min(end, *(run.stepper.next_time() for run in runs)), up=True)
                found = before != [run.count(what) for run in runs]
            else:
                self._run_through(min(end, self.time + between_frames), up=True)
            due_a_frame = not before or self.time >= runs[0].history[-1]["time"] + between_frames
            if found or due_a_frame or self.time >= end:
                self._look()
        return None if found or (what == "fault" and due == end) else f"There was no {what} yet."

    def _may_lose(self) -> bool:
        network = self.case.settings.network
        lossy = self._drop or network.burst or network.links or network.radio or network.faults
        return bool(lossy or network.duplicate or self._added or self.case.graph.changes)

    def intervene(self, request: Any) -> str | None:
        """Add a fault, which happens in every run at the very next moment. May say more."""
        unbegun = not any(run.count("message") for run in self._runs)
        self._since = self.time
        self._add(request)
        if anew := unbegun and request["kind"] == "reading":
            self._add({"kind": "reboot", "nodes": request["nodes"]})
        self._look()
        return (
            "Nothing had been sent yet, so the node starts anew from that reading."
            if anew
            else None
        )

    def _add(self, request: Any) -> None:
        if not isinstance(request, dict) or not request.keys() <= _FROM_THE_PAGE:
            raise InputError(
                f"an intervention has only the keys {', '.join(sorted(_FROM_THE_PAGE))}"
            )
        time = self._after(self.time)
        while not all(run.stepper.is_free(time) for run in self._runs):
            time = self._after(time)
        fault = validate({"fault": request | {"at": time}}, _Intervention).fault
        faults = [*self.case.settings.network.faults, *self._added, fault]
        program = self._runs[0].trial.program
        limits.require_at_most(len(faults), limits.FAULTS, "faults")
        try:
            check_faults(faults, program.graph, program.data, program.seeds)
        except InputError as error:
            raise InputError(f"{fault.kind}: {error.cause}") from None
        with self._running():
            for run in self._runs:
                run.add(fault, time)
        self.time = time
        self._added.append(fault)

    def scenario(self) -> str:
        return dump(self._stored()[0])

    def save(self) -> Path:
        """Write the scenario that repeats this run up to now, and the files that it reads."""
        if not self.time:  # a scenario cannot stop at time 0
            self.advance({})
        tree, inputs = self._stored()
        try:
            folder = new_folder(f"{self.plan.name}-live")
            for name, content in inputs.items():
                write_bytes(folder / name, content)
            write_text(folder / "live.yaml", dump(tree))
        except (InputError, OSError):
            raise InputError(
                f"Nothing was saved, since {Path('results').resolve()} cannot be written. The run "
                "goes on, and its text is under Scenario."
            ) from None
        return folder / "live.yaml"

    def _stored(self) -> tuple[dict[str, Any], dict[str, bytes]]:
        tree, inputs = self.plan.stored()
        faults = [*tree["network"]["faults"], *map(filled_in, self._added)]
        tree = tree | {"network": tree["network"] | {"faults": faults}}
        if self.time:
            tree["stop"] = {"time": self.time, "settle": False}
        return tree, inputs

    def _run_through(self, time: float, up: bool = False) -> None:
        """With `up`, the time is never rounded down."""
        rounded = round(time, self._decimals)
        rounded = self._after(rounded) if up and rounded < time else rounded
        self.time = max(rounded, self._after(self.time))
        with self._running():
            for run in self._runs:
                run.run_through(self.time)

    def _after(self, time: float) -> float:
        later = round(time + 10.0**-self._decimals, self._decimals)
        return max(later, time * (1 + 1e-12))


def _first_two_runs(plan: Plan) -> Plan:
    tree = next(sweep.expand(plan.document.tree)).tree
    # Tuning again, with the interventions, could choose other values than those that ran here.
    pairs = zip(tree["algorithms"][:2], plan.cases[0].algorithms)
    entries = [with_values(spelled_out(entry), one.tuned) for entry, one in pairs]
    tree |= {"algorithms": entries, "trials": 1}
    tree.pop("tuning_trials", None)
    return Plan(replace(plan.document, tree=tree), plan.files, plan.objects, {}, earlier=plan.code)
