"""The units of work, and the job that a worker needs in order to do any of them."""

import json
from dataclasses import dataclass, replace
from typing import NamedTuple

from gossipsim.base.errors import describe_failure
from gossipsim.engines.trial import Trial
from gossipsim.experiment.simulate import simulate
from gossipsim.inputs.dataset import Dataset
from gossipsim.problems.problem import BaseProblem, Target
from gossipsim.replay import recording
from gossipsim.results.trial_result import Engine, Final, TrialResult
from gossipsim.scenario.case import Case


class Task(NamedTuple):
    case: int
    algorithm: int
    trial: int
    engine: Engine = "actors"
    record: recording.Budget | None = None  # makes a replay, in place of a result

    def failed(self, why: str) -> str:
        return self.line(TrialResult(Final("failed", error=why)))

    def line(self, result: TrialResult) -> str:
        return replace(result, task=self[:3], engine=self.engine).to_json()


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
        drawn: dict[str, float] = {}
        try:
            trial = self.trial(task)
            drawn = dict(trial.program.parameters)
            target, good_enough = self.target(trial), self.cases[task.case].settings.measure.target
            with trial.program.repeatable():
                if task.record is not None:
                    recorded = recording.record(trial, target, task.record)
                    return json.dumps(recorded, default=lambda array: array.tolist())
                result = simulate(trial, target, task.engine, good_enough, task.trial == 0)
        except OverflowError as error:  # Python's `**` and `math.exp` raise where numpy gives inf
            result = TrialResult(Final("diverged", error=describe_failure(error)))
        except (Exception, SystemExit) as error:
            result = TrialResult(Final("failed", error=describe_failure(error)))
        return task.line(replace(result, parameters=drawn))
