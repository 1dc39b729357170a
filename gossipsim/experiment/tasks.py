"""The units of work, and the job that a worker needs in order to do any of them."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from gossipsim.base.errors import describe_failure
from gossipsim.engines.driver import Engine
from gossipsim.engines.trial import Trial
from gossipsim.experiment import cross_check
from gossipsim.experiment.simulate import simulate
from gossipsim.inputs.dataset import Dataset
from gossipsim.problems.problem import BaseProblem, Target
from gossipsim.replay import recording
from gossipsim.results.trial_result import Final, Status, TrialResult
from gossipsim.scenario.case import Case

Progress = Callable[[str, int, int], None]  # what is going on, steps done, steps in all


class Task(NamedTuple):
    case: int
    algorithm: int
    trial: int
    engine: Engine = "actors"
    may_fall_back: bool = False  # to the actors, if compiled code raises
    # With either of these, the task runs the trial's opening and gives no result.
    record: recording.Budget | None = None  # for the replay
    check_ticks: float = 0  # on both engines, to compare them

    @property
    def is_opening(self) -> bool:
        return self.record is not None or self.check_ticks > 0

    def failed(self, why: str) -> str:
        return self.line(TrialResult(Final("failed", error=why), engine=self.engine))

    def line(self, result: TrialResult) -> str:
        return replace(result, task=self[:3]).to_json()


@dataclass(eq=False)
class Job:
    cases: list[Case]
    # Algorithms share a trial's data and answer. Each is one tuple, so threads never see half.
    _data: tuple[tuple[int, int], Dataset] | None = None
    _target: tuple[Dataset, BaseProblem, Target] | None = None

    @property
    def has_own_code(self) -> bool:
        return any(one.own_code() for case in self.cases for one in case.algorithms)

    def trial(self, task: Task) -> Trial:
        case, held = self.cases[task.case], self._data
        if held is None or held[0] != (task.case, task.trial):
            held = self._data = ((task.case, task.trial), case.data(task.trial))
        return case.trial(case.algorithms[task.algorithm], task.trial, held[1])

    def target(self, trial: Trial) -> Target:
        data, problem, held = trial.program.data, trial.problem, self._target
        if held is None or held[0] is not data or held[1] is not problem:
            held = self._target = (data, problem, problem.solve(data))
        return held[2]

    def execute(self, task: Task) -> str:
        """A line of JSON, also for a trial that fails."""
        drawn: dict[str, Any] = {}
        try:
            trial = self.trial(task)
            drawn = dict(trial.program.parameters)
            target, case = self.target(trial), self.cases[task.case]
            with trial.program.repeatable():
                if task.is_opening:
                    found = _opening(task, trial, target)
                    return json.dumps(found, default=lambda array: array.tolist())
                algorithm = case.algorithms[task.algorithm]
                good_enough, own = case.target(algorithm), algorithm.metrics
                result = simulate(trial, target, task.engine, good_enough, task.trial == 0, own)
        except (Exception, SystemExit) as error:
            # The actors would need more memory still.
            if (
                task.engine == "compiled"
                and task.may_fall_back
                and not isinstance(error, MemoryError)
            ):
                return self.execute(task._replace(engine="actors"))
            # Python's `**` and `math.exp` raise where numpy gives infinity.
            status: Status = "diverged" if isinstance(error, OverflowError) else "failed"
            result = TrialResult(Final(status, error=describe_failure(error)), engine=task.engine)
        return task.line(replace(result, parameters=drawn))


def _opening(task: Task, trial: Trial, target: Target) -> dict[str, Any]:
    """If the replay and the check both want the opening, the actors run it once."""
    found: dict[str, Any] = {}
    opening, actors = None, None
    if task.record is not None:
        shown, witness = task.record.opening_of(trial), cross_check.Witness()
        try:
            found, witness.tally = recording.record(
                shown, target, task.record, witness.snapshots.append
            )
            opening, actors = shown, witness
        except Exception as error:
            found = {"final": {"error": describe_failure(error)}}
    if task.check_ticks:
        opening = opening or cross_check.opening_of(trial, task.check_ticks)
        found["check"] = cross_check.check(opening, actors)
    return found
