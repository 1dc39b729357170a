"""Runs whatever a results folder still lacks, and writes its tables."""

import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, get_args

from gossipsim.base.errors import InputError, RunError, quoted, suggestion
from gossipsim.experiment import cluster, replays, workers
from gossipsim.experiment.cross_check import FAILED, Check
from gossipsim.experiment.earlier_trials import EarlierTrials
from gossipsim.experiment.engine_choice import Choices, EngineRequest, choose_engines
from gossipsim.experiment.peak_memory import warn_if_short_of_memory
from gossipsim.experiment.tasks import Job, Progress, Task
from gossipsim.experiment.tuning import Tuner, at_their_best
from gossipsim.results import journal
from gossipsim.results.exports import require_free_names, write_tables, write_tuning
from gossipsim.results.files import (
    FORMAT,
    JOURNAL,
    REPLAY,
    SUMMARY,
    TUNING_JOURNAL,
    read_json,
    write_text,
)
from gossipsim.results.folder import REPORT, Claim, claim, new_folder
from gossipsim.results.manifest import how_to_resume
from gossipsim.results.replacing import draft_in, publish
from gossipsim.results.series import gather
from gossipsim.results.summarise import summarise
from gossipsim.results.tuning import Tuning
from gossipsim.scenario.plan import Plan

Runner = Callable[[Job, list[Task], float], workers.Finished]  # the float is rough seconds

_WORTH_WORKERS = 2.0  # seconds of work


@dataclass(frozen=True)
class Options:
    out: Path | None = None
    engine: EngineRequest = "auto"
    jobs: int | None = None
    cluster: str | None = None
    resume: bool = False
    overwrite: bool = False
    report: bool = True

    def __post_init__(self) -> None:
        if self.engine not in (engines := get_args(EngineRequest)):
            raise InputError(f"no engine {quoted(self.engine)}; {suggestion(self.engine, engines)}")
        if self.jobs is not None and (not isinstance(self.jobs, int) or self.jobs < 1):
            raise InputError(f"jobs must be 1 or more, not {self.jobs}")
        if self.resume and (self.overwrite or self.out is None):
            cause = "resume needs the folder of the run (--out), and cannot go with overwrite"
            raise InputError(cause)


@contextmanager
def experiment(plan: Plan, options: Options, progress: Progress) -> Iterator[Path]:
    """Yields the finished folder, still locked, so that the caller can add reports to it."""
    require_free_names(plan)
    plan.code.follow_script()
    warn_if_short_of_memory(plan, options.engine)
    job = Job(plan.cases)
    progress("Preparing", 0, 0)
    tuner = Tuner(plan, options.engine, progress)
    choices = choose_engines(job, plan.trials, options.engine, tuner.trials, progress)
    with ExitStack() as stack:
        runner = _runner(job, options, stack)
        folder = options.out or new_folder(plan.name)
        claimed = stack.enter_context(claim(folder, plan, options.resume, options.overwrite))
        try:
            run = _Run(folder, claimed, runner, progress)
            if tunings := run.tune(tuner):
                plan = at_their_best(plan, tunings)
                job = Job(plan.cases)
                choices = choose_engines(job, plan.trials, options.engine, tuner.trials, progress)
            run.complete(plan, job, choices, options, tunings)
            yield folder
        except (KeyboardInterrupt, OSError) as error:
            error.add_note(f"Finished trials are kept. Go on with: {how_to_resume(folder)}")
            raise


@dataclass(frozen=True)
class _Stage:
    """The tuning trials, or the compared ones."""

    title: str
    noun: str
    journal: str
    job: Job
    choices: Choices
    wanted: list[Task]
    retries_failed: bool = True


@dataclass
class _Run:
    folder: Path
    claim: Claim
    runner: Runner
    progress: Progress
    notes: list[str] = field(default_factory=list)
    recorded: dict[Task, dict[str, Any]] = field(default_factory=dict)  # for the replay
    checks: list[Check] = field(default_factory=list)  # of the engines

    def tune(self, tuner: Tuner) -> list[Tuning]:
        if not (wanted := tuner.tasks()):
            return []
        # Once compared trials rest on the choice, retrying a failed trial must not change it.
        settled = (self.folder / JOURNAL).exists()
        stage = _Stage(
            "Tuning", "tuning trial", TUNING_JOURNAL, tuner.job, tuner.choices, wanted, not settled
        )
        return tuner.judge(self._fill(stage, []))

    def complete(
        self, plan: Plan, job: Job, choices: Choices, options: Options, tunings: list[Tuning]
    ) -> None:
        wanted = [
            Task(c, a, trial, choices.engines[c, a], may_fall_back=options.engine == "auto")
            for c, case in enumerate(plan.cases)
            for trial in range(plan.trials)
            for a in range(len(case.algorithms))
        ]
        openings = _openings(job, choices, options.report and not self._has_replay())
        results = self._fill(_Stage("Trials", "trial", JOURNAL, job, choices, wanted), openings)
        self.progress("Writing", len(wanted), len(wanted))
        series = gather(plan, results)
        on_rules = [note for one in series for note in one.results[0].notes or ()]
        notes = [*self.notes, *plan.notes(), *on_rules, *choices.notes]
        if self.checks:
            unmade = (
                f"{one.unmade}, so the two engines were not compared on it."
                for one in self.checks
                if one.unmade
            )
            notes.append(next(unmade, choices.note_if_agreed))
        summary = summarise(plan, series, notes, tunings)
        with draft_in(self.folder) as draft:
            write_text(draft / SUMMARY, json.dumps(summary, indent=1, allow_nan=False))
            write_tables(draft, series)
            write_tuning(draft, tunings)
            if self.recorded:
                replay = {"format": FORMAT, "scenario": self.claim.key}
                replay |= replays.assemble(job, self.recorded)
                write_text(draft / REPLAY, json.dumps(replay, separators=(",", ":")))
            # A report that is not drawn again must not contradict the tables.
            before = self.folder / SUMMARY
            same = before.exists() and before.read_bytes() == (draft / SUMMARY).read_bytes()
            publish(draft, outdated=() if options.report or same else REPORT)

    def _has_replay(self) -> bool:
        """Of this very scenario, and not of the smaller one that it grew from."""
        with suppress(InputError):
            return read_json(self.folder / REPLAY).get("scenario") == self.claim.key
        return False

    def _fill(self, stage: _Stage, openings: list[Task]) -> journal.TrialResults:
        """Complete the stage's journal, and return all that is in it."""
        path = self.folder / stage.journal
        if (copy := self.claim.earlier) is None:
            self._run_missing(stage, stage.wanted, openings)
            return journal.read_journal(path)
        earlier = EarlierTrials(copy.trials(stage.journal), stage.job, stage.wanted)
        probes = [task for task in stage.wanted if task[:3] in earlier.probes]
        self._run_missing(stage, probes, openings)
        results = journal.read_journal(path)
        with journal.appending(path) as file:
            for kept in earlier.confirmed(results):
                if kept.task not in results:
                    journal.append(file, kept.to_json())
        self._run_missing(stage, stage.wanted, [])
        results = journal.read_journal(path)
        self.notes += earlier.notes(results, stage.noun, copy.folder.name)
        return results

    def _run_missing(self, stage: _Stage, wanted: list[Task], openings: list[Task]) -> None:
        path = self.folder / stage.journal
        done = {
            task
            for task, result in journal.read_journal(path).items()
            if result.final.status != "failed" or not stage.retries_failed
        }
        tasks, count = [task for task in wanted if task[:3] not in done], len(done)
        # Until the checks have passed, no compiled result is stored.
        unchecked, held = {task for task in openings if task.check_ticks}, list[str]()
        seconds = sum(stage.choices.seconds[task.case, task.algorithm] for task in tasks)
        seconds += len(unchecked)  # each takes about a second
        in_order = [*openings, *tasks] if unchecked else [*tasks, *openings]
        finished = self.runner(stage.job, in_order, seconds)
        self.progress(stage.title, count, len(stage.wanted))
        with journal.appending(path) as file, closing(finished):
            for task, line in finished:
                if task.is_opening:
                    self._take_opening(stage.job, task, json.loads(line))
                    unchecked.discard(task)
                else:
                    held.append(line)
                    self.progress(stage.title, count := count + 1, len(stage.wanted))
                while held and not unchecked:
                    journal.append(file, held.pop(0))

    def _take_opening(self, job: Job, task: Task, found: dict[str, Any]) -> None:
        if task.check_ticks:
            self.checks.append(_passed(job, task, Check(*found.pop("check", FAILED))))
        if task.record is not None:
            self.recorded[task] = found


def _openings(job: Job, choices: Choices, with_replay: bool) -> list[Task]:
    recording = replays.replay_tasks(job, choices.opening_ticks) if with_replay else []
    tasks = {(task.case, task.algorithm): task for task in recording}
    for run in choices.checked:
        tasks[run] = tasks.get(run, Task(*run, 0))._replace(check_ticks=choices.opening_ticks)
    return list(tasks.values())


def _passed(job: Job, task: Task, check: Check) -> Check:
    """Raises if the engines were compared, and differ."""
    case = job.cases[task.case]
    if why := check.mismatch:
        name = quoted(case.algorithms[task.algorithm].label)
        where = f" ({case.label})" if case.values else ""
        raise RunError(
            f"the engines disagree on the first trial of {name}{where}: {why}. No compiled "
            "result was stored; run it again with --engine actors"
        )
    return check


def _runner(job: Job, options: Options, stack: ExitStack) -> Runner:
    """Whatever can go wrong here does so before a folder is made."""
    wrap = cache(workers.wrap)
    if options.cluster:
        wrap(job)
        client = stack.enter_context(cluster.connect(options.cluster))
        return lambda job, tasks, seconds: cluster.run_on_cluster(wrap(job), tasks, client)
    # Users' code goes to workers however short the run, where a crash costs one trial.
    sent = wrap(job) if job.has_own_code and options.jobs != 1 else None

    def run(job: Job, tasks: list[Task], seconds: float) -> workers.Finished:
        if options.jobs == 1 or not (options.jobs or sent or seconds > _WORTH_WORKERS):
            return workers.run_here(job, tasks)
        return workers.run_in_workers(wrap(job), tasks, options.jobs or workers.cores())

    return run
