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
from gossipsim.experiment.tasks import Job, Task
from gossipsim.network.faults import Cut, Death, Loss, LostMessage, Mend, NewReading, Reboot, Wake
from gossipsim.replay import recording
from gossipsim.replay.layout import drawing
from gossipsim.replay.live_run import LiveRun
from gossipsim.results.files import write_text, writing
from gossipsim.results.folder import new_folder
from gossipsim.scenario import sweep
from gossipsim.scenario.algorithms import filled_in, with_values
from gossipsim.scenario.checks import check_faults
from gossipsim.scenario.document import dump
from gossipsim.scenario.plan import Plan
from gossipsim.scenario.settings import spelled_out, validate

_MOST_TICKS_A_STEP = 500  # so that a click never waits long
_MOST_EVENTS_SKIPPED = 3_000
_FROM_THE_PAGE = {"kind", "nodes", "links", "value", "drop"}

Interventions = Death | Wake | Reboot | NewReading | Cut | Mend | LostMessage | Loss


class _Intervention(Model):
    fault: Annotated[Interventions, KIND, by_kind(Interventions)]


class _Advance(Model):
    seconds: float = Field(0.0, ge=0)
    until: Literal["message", "loss", "fault"] | None = None


class LiveSession:
    """The first trial of a scenario's first case. It runs only when it is told to advance."""

    def __init__(self, plan: Plan) -> None:
        self.plan = _first_two_runs(plan)
        self.case = self.plan.cases[0]
        if cause := recording.too_large(self.case.graph, "a live run"):
            raise InputError(cause)
        self._drawing = drawing(self.case.graph)
        self._starts = 0  # by this, a page sees that another one has started the run again
        self.restart()

    def restart(self) -> None:
        self._starts += 1
        self.time, self._added = 0.0, list[Interventions]()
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
            "one_reading": first.program.data.rows is None,
        }

    def take_update(self) -> dict[str, Any]:
        """The network now, and what has happened since the last update."""
        network = self.case.settings.network
        losses = [one for one in (*network.faults, *self._added) if isinstance(one, Loss)]
        drops = {one.at: one.drop for one in losses if one.at <= self.time and one.links is None}
        with self._running():
            runs = [run.take_update(self.time) for run in self._runs]
        return {
            "starts": self._starts,
            "time": self.time,
            "drop": drops[max(drops)] if drops else network.drop,
            "runs": runs,
        }

    def advance(self, request: Any) -> None:
        """By some `seconds`, or `until` the next message, loss or fault, if one comes soon."""
        asked: _Advance = validate(request, _Advance)
        if self.time >= self._last_time:
            raise InputError("this run is as long as a live one can be; save it, or start again")
        latest = min(self.time + _MOST_TICKS_A_STEP / self._tick_rate, self._last_time)
        with self._running():
            if asked.until is None:
                self._run_through(min(self.time + asked.seconds, latest))
                return
            before = [run.count(asked.until) for run in self._runs]
            for _ in range(_MOST_EVENTS_SKIPPED):
                self._run_through(min(latest, *(run.stepper.next_time() for run in self._runs)))
                if self.time >= latest or before != [run.count(asked.until) for run in self._runs]:
                    return

    def intervene(self, request: Any) -> None:
        """Add a fault, which happens in every run at the very next moment."""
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
        folder = new_folder(f"{self.plan.name}-live")
        for name, content in inputs.items():
            with writing(folder / name, "wb") as file:
                file.write(content)
        write_text(folder / "live.yaml", dump(tree))
        return folder / "live.yaml"

    def _stored(self) -> tuple[dict[str, Any], dict[str, bytes]]:
        tree, inputs = self.plan.stored()
        faults = [*tree["network"]["faults"], *map(filled_in, self._added)]
        tree = tree | {"network": tree["network"] | {"faults": faults}}
        if self.time:
            tree["stop"] = {"time": self.time, "settle": False}
        return tree, inputs

    def _run_through(self, time: float) -> None:
        self.time = max(round(time, self._decimals), self._after(self.time))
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
