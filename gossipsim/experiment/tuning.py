"""Runs the tuning trials, and gives each tuned algorithm its best values."""

import copy
from collections.abc import Iterator
from dataclasses import replace

from gossipsim.experiment.engine_choice import EngineRequest, Run, choose_engines
from gossipsim.experiment.tasks import Job, Progress, Task
from gossipsim.results.journal import TrialResults
from gossipsim.results.series import Series
from gossipsim.results.tuning import Tuning
from gossipsim.scenario.algorithms import FIRST_TUNING_TRIAL
from gossipsim.scenario.plan import Plan


class Tuner:
    """Its job has the plan's cases, with every candidate as an algorithm of its own."""

    def __init__(self, plan: Plan, engine: EngineRequest, progress: Progress) -> None:
        self.plan, self.engine = plan, engine
        self.job = Job(
            [
                replace(case, algorithms=[c for one in case.algorithms for c in one.candidates])
                for case in plan.cases
            ]
        )
        # Compiling a rule once serves both its tuning trials and its compared ones.
        self.trials: dict[Run, float] = {}  # tuning trials, by the plan's algorithms
        shares: dict[Run, float] = {}
        for c, a, places in self._tuned():
            own = plan.cases[c].tuning_trials
            self.trials[c, a] = own * len(places)
            shares |= {(c, place): own + plan.trials / len(places) for place in places}
        self.choices = choose_engines(self.job, 0, engine, shares, progress)

    def _tuned(self) -> Iterator[tuple[int, int, range]]:
        """Each tuned algorithm's case and place, and the places of its candidates in the job."""
        for c, case in enumerate(self.plan.cases):
            start = 0
            for a, algorithm in enumerate(case.algorithms):
                if count := len(algorithm.candidates):
                    yield c, a, range(start, start + count)
                    start += count

    def _numbers(self, case: int) -> range:
        return range(FIRST_TUNING_TRIAL, FIRST_TUNING_TRIAL + self.plan.cases[case].tuning_trials)

    def tasks(self) -> list[Task]:
        return [
            Task(c, a, trial, self.choices.engines[c, a], may_fall_back=self.engine == "auto")
            for c, case in enumerate(self.job.cases)
            for trial in self._numbers(c)
            for a in range(len(case.algorithms))
        ]

    def judge(self, results: TrialResults) -> list[Tuning]:
        def series(c: int, place: int) -> Series:
            case = self.job.cases[c]
            trials = [results[c, place, trial] for trial in self._numbers(c)]
            return Series(c, case, case.algorithms[place], trials)

        return [Tuning(a, [series(c, one) for one in places]) for c, a, places in self._tuned()]


def at_their_best(plan: Plan, tunings: list[Tuning]) -> Plan:
    tuned = copy.copy(plan)
    tuned.cases = [replace(case, algorithms=list(case.algorithms)) for case in plan.cases]
    for tuning in tunings:
        tuned.cases[tuning.used.number].algorithms[tuning.place] = tuning.used.algorithm
    return tuned
