"""Runs whatever a results folder still lacks, and writes its tables."""

import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from gossipsim.experiment import cluster, replays, shipping, workers
from gossipsim.experiment.engine_choice import Choices, EngineRequest, choose_engines
from gossipsim.experiment.tasks import Job, Task
from gossipsim.results import folder as folders
from gossipsim.results import journal
from gossipsim.results.exports import write_tables
from gossipsim.results.series import gather
from gossipsim.results.summary import summarise
from gossipsim.scenario.plan import Plan

Progress = Callable[[str, int, int], None]  # what is going on, trials done, trials in all

Runner = Callable[[list[Task], float], workers.Finished]  # takes tasks, and their rough seconds

_WORTH_WORKERS = 2.0  # seconds of work
# The replay repeats the first trial on the actor engine, so it must stay a small part of a run.
_REPLAY_TICKS = {"actors": 50_000, "compiled": 5_000}


@dataclass(frozen=True)
class Options:
    out: Path | None = None
    engine: EngineRequest = "auto"
    jobs: int | None = None
    cluster: str | None = None
    resume: bool = False
    overwrite: bool = False
    replay: bool = True


@contextmanager
def experiment(plan: Plan, options: Options, progress: Progress) -> Iterator[Path]:
    """Yields the finished folder, still locked, so that the caller can add reports to it."""
    job = Job(plan.cases)
    progress("Preparing", 0, 0)
    choices = choose_engines(job, plan.trials, options.engine)
    with ExitStack() as stack:
        runner = _runner(job, options, stack)
        folder = options.out or folders.new_folder(plan.name)
        stack.enter_context(folders.claim(folder, plan, options.resume, options.overwrite))
        try:
            _complete(folder, plan, job, choices, options.replay, runner, progress)
            yield folder
        except (KeyboardInterrupt, OSError) as error:
            error.add_note(f"Finished trials are kept. Go on with: gossipsim run {folder} --resume")
            raise


def _complete(
    folder: Path,
    plan: Plan,
    job: Job,
    choices: Choices,
    with_replay: bool,
    runner: Runner,
    progress: Progress,
) -> None:
    stored = journal.read_journal(folder / folders.JOURNAL)
    done = {task for task, result in stored.items() if result.final.status != "failed"}
    del stored
    tasks = [
        Task(c, a, trial, choices.engines[c, a])
        for c, case in enumerate(plan.cases)
        for trial in range(plan.trials)
        for a in range(len(case.algorithms))
        if (c, a, trial) not in done
    ]
    count, total, recorded = len(done), len(done) + len(tasks), dict[Task, str]()
    seconds = sum(choices.seconds[task.case, task.algorithm] for task in tasks)
    if with_replay and not (folder / folders.REPLAY).exists():
        tasks += replays.replay_tasks(
            job, min(_REPLAY_TICKS[one] for one in choices.engines.values())
        )
    finished = runner(tasks, seconds)
    progress("Trials", count, total)
    with journal.appending(folder / folders.JOURNAL) as file, closing(finished):
        for task, line in finished:
            if task.record is not None:
                recorded[task] = line
            else:
                journal.append(file, line)
                progress("Trials", count := count + 1, total)
    progress("Writing", total, total)
    series = gather(plan, journal.read_journal(folder / folders.JOURNAL))
    (folder / folders.SUMMARY).unlink(missing_ok=True)  # it marks the other files as complete
    if recorded:
        recording = {"format": folders.FORMAT, **replays.assemble(job, recorded)}
        folders.write_text(folder / folders.REPLAY, json.dumps(recording, separators=(",", ":")))
    write_tables(folder, series)
    on_rules = [note for one in series for note in one.results[0].notes or ()]
    summary = summarise(plan, series, [*plan.notes(), *on_rules, *choices.notes])
    folders.write_text(folder / folders.SUMMARY, json.dumps(summary, indent=1, allow_nan=False))


def _runner(job: Job, options: Options, stack: ExitStack) -> Runner:
    """Whatever can go wrong here does so before a folder is made."""
    if options.cluster:
        parcel, client = shipping.wrap(job), stack.enter_context(cluster.connect(options.cluster))
        return lambda tasks, seconds: cluster.run_on_cluster(parcel, tasks, client)
    # Users' code goes to workers however short the run, where a crash costs one trial.
    sent = shipping.wrap(job) if job.has_own_code and options.jobs != 1 else None

    def run(tasks: list[Task], seconds: float) -> workers.Finished:
        if options.jobs == 1 or not (options.jobs or sent or seconds > _WORTH_WORKERS):
            return workers.run_here(job, tasks)
        return workers.run_in_workers(
            sent or shipping.wrap(job), tasks, options.jobs or workers.cores()
        )

    return run
