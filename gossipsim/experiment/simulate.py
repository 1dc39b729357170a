"""Runs one trial of one algorithm, and says how it went."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gossipsim.base.arrays import Floats, Mask
from gossipsim.base.errors import InputError, quoted, suggestion
from gossipsim.base.graph import Graph
from gossipsim.engines.driver import Engine, run_on
from gossipsim.engines.second_half import run_and_follow
from gossipsim.engines.trial import Trial
from gossipsim.experiment.crossing import Curves, cost_of_target
from gossipsim.inputs.dataset import Dataset
from gossipsim.metrics import error
from gossipsim.metrics.columns import COLUMNS, Ending
from gossipsim.metrics.custom import Metric
from gossipsim.metrics.meter import OBSERVED, TRACKED, Meter
from gossipsim.metrics.tally import Tally
from gossipsim.problems.problem import Target
from gossipsim.replay import recording
from gossipsim.replay.layout import layout
from gossipsim.results.trial_result import Busiest, Final, Held, Status, TrialResult

_DIVERGED = 1e6  # times the error at the start, or the size of the data
_MOST_NAMED = 4  # dead nodes
_MOST_SHOWN = 1_000  # coordinates of an estimate; a longer one gets no columns in nodes.csv


def simulate(
    trial: Trial,
    target: Target,
    engine: Engine,
    good_enough: float | None,
    detailed: bool,
    own: Sequence[Metric] = (),
) -> TrialResult:
    """`detailed` adds the columns of nodes.csv, and the answer."""
    program, network = trial.program, trial.network
    meter = _meter(trial, target, own)
    meter.observers = program.rule.observe, program.rule.start

    def curves_of(opening: Trial) -> Curves:
        with program.repeatable():
            run_on(engine, opening, (again := _meter(opening, target, trial.judge.own)).add)
        return _with_bytes(again.curves(), trial)

    with np.errstate(all="ignore"):  # a trial may overflow, and is then reported as diverged
        tally, tracking_mae = run_and_follow(engine, trial, meter.add)
        curves = _with_bytes(meter.curves(), trial)
        costs = cost_of_target(trial, curves, good_enough, curves_of)
        estimates = meter.last.readings["estimate"][-1]
        alive = np.ones(len(estimates), bool) if meter.last.alive is None else meter.last.alive[-1]
        data, target = meter.data, meter.target  # those at the end, if the readings change
        answer, errors = target.answer, error.node_errors(estimates, target, data)
        if tracking_mae is None:  # an error that follows nothing is smooth, so checkpoints will do
            tracked = curves[trial.judge.error_curve]
            tracking_mae = float(tracked[len(tracked) // 2 :].mean())
        lost_at = max((tally.died_at[k] for k in program.gateways or ()), default=math.inf)
        ending = Ending(
            dict(curves),
            tally,
            errors[alive],
            disagreement=error.disagreement(estimates[alive], target, data)
            if trial.problem.is_estimated
            else math.nan,
            survivor_mae=_survivor_mae(trial, data, estimates, tally, alive),
            tracking_mae=tracking_mae,
            answer=float(answer[0]) if answer is not None and answer.shape == (1,) else math.nan,
            gateway_lost_at=lost_at if lost_at < math.inf else math.nan,
            cost_of_target=costs,
            received_bytes=_received_bytes(trial, tally),
        )
        status = _status(curves["mae"], estimates[alive], answer, data)
        if answer is None:
            errors = error.from_average(estimates, target, data, alive)
        final = Final(status, **{name: column.of(ending) for name, column in COLUMNS.items()})
    del curves["payload_bytes"]
    if not trial.problem.is_estimated:
        del curves["disagreement"]
    tracking = {name: curves.pop(name) for name in TRACKED if name in curves}
    names = (*curves.keys() & {"disagreement"}, *target.tests, *(one.name for one in own))
    further = {name: float(curves[name][-1]) for name in names}
    sent = network.bytes_of(tally.counts["sent"], tally.counts["payload_sent"])
    dead = np.flatnonzero(tally.dead).tolist()
    return TrialResult(
        final,
        engine=engine,
        curves=curves,
        further=further,
        timeout=tally.timeout,
        the_dead=dead if 0 < len(dead) <= _MOST_NAMED else None,
        busiest=Busiest(int(sent.argmax()), float(sent.max())),
        memory={
            name: Held(float(values.max()), float(values.sum()))
            for name, values in _memory(trial, tally).items()
        },
        notes=_unknown_fields(trial, meter.last.readings) if detailed and not own else None,
        nodes=_nodes(trial, tally, estimates, errors, data.honest, sent) if detailed else None,
        tracking=tracking if detailed and tracking else None,
        answer=_answer(trial, target) if detailed else None,
    )


def _meter(trial: Trial, target: Target, own: Sequence[Metric]) -> Meter:
    program, worst = trial.program, trial.judge.by_the_worst
    spacing = trial.expected_ticks() / (len(trial.schedule.marks) - 1)
    follows = trial.answer_moves and target.answer is not None
    return Meter(program.graph, program.data, target, trial.solve, spacing, own, follows, worst)


def _with_bytes(curves: Curves, trial: Trial) -> Curves:
    return curves | {"bytes": trial.network.bytes_of(curves["messages"], curves["payload_bytes"])}


def _received_bytes(trial: Trial, tally: Tally) -> Floats:
    return trial.network.bytes_of(tally.counts["received"], tally.counts["payload_received"])


def _status(errors: Floats, estimates: Floats, answer: Floats | None, data: Dataset) -> Status:
    """With no answer to be far from, the size of the estimates has to tell."""
    if answer is None:
        first = 0.0 if data.first_model is None else np.abs(data.first_model).max()
        end, sizes = np.abs(estimates).max(), [first]
    else:
        end, sizes = errors[-1], [errors[0], np.abs(answer).max()]
    return "ok" if end <= _DIVERGED * max(*sizes, np.abs(data.values).max(), 1) else "diverged"


def _unknown_fields(trial: Trial, observed: Iterable[str]) -> list[str]:
    return [
        f"The observe function of {quoted(trial.program.rule.name)} sets out.{name}, which nothing "
        f"measures; {suggestion(name, OBSERVED)}"
        for name in observed
        if name not in OBSERVED
    ]


def _survivor_mae(
    trial: Trial, data: Dataset, estimates: Floats, tally: Tally, measured: Mask
) -> float:
    if not tally.dead.any():
        return math.nan
    survivors = tally.present & (True if data.honest is None else data.honest)
    survivors = survivors if survivors.any() else np.ones_like(survivors)
    data = replace(data.take(survivors), outliers=None)
    try:
        target = trial.problem.solve(data)
    except (InputError, ValueError):
        return math.nan
    errors = error.node_errors(estimates[survivors], target, data)[measured[survivors]]
    return float(errors.mean()) if len(errors) else math.nan


def _memory(trial: Trial, tally: Tally) -> dict[str, Any]:
    """In floats: with 8 bytes to a float, an int8 is an eighth of one."""
    return {
        "state_floats": tally.state_bytes / trial.network.float_bytes,
        "buffer_floats": tally.buffer_bytes / trial.network.float_bytes,
        "control_words": tally.control_words,
        "data_floats": trial.program.data.floats_held(),
        **({"met": tally.met} if trial.graph_changes else {}),
    }


def _nodes(
    trial: Trial, tally: Tally, estimates: Floats, errors: Floats, honest: Any, sent: Floats
) -> dict[str, Any]:
    data = trial.program.data
    shown = data.in_user_units(estimates).T if estimates.shape[1] <= _MOST_SHOWN else estimates[:0]
    distance = "error" if trial.problem.has_answer else "disagreement"
    counts = {
        **_memory(trial, tally),
        "messages": tally.counts["sent"],
        "bytes": sent,
        **{name: tally.counts[name] for name in ("received", "dropped", "resent")},
        "received_bytes": _received_bytes(trial, tally),
        "memory_bytes": tally.memory,
        **({} if tally.queue_depths is None else {"queue_most": tally.queue_depths}),
    }
    return {
        "outlier": np.zeros(data.size, bool) if data.outliers is None else data.outliers,
        "alive": tally.present,
        **({} if honest is None else {"liar": ~honest}),
        **{"estimate" if len(shown) == 1 else f"estimate_{k}": one for k, one in enumerate(shown)},
        **({distance: errors} if trial.problem.is_estimated else {}),
        **{name: _whole_if_possible(values) for name, values in counts.items()},
        "blocked_time": tally.blocked,
        **(tally.radio.by_node() | _map(trial.program.graph) if tally.radio else {}),
    }


def _map(graph: Graph) -> dict[str, Floats]:
    """Where to draw the nodes. Without positions, a large graph would take too long to lay out."""
    placed = graph.positions is not None and np.isfinite(graph.positions).all()
    if not placed and recording.too_large(graph):
        return {}
    return dict(zip(("map_x", "map_y"), layout(graph).round(4).T))


def _whole_if_possible(values: Floats) -> Floats:
    return values if (values % 1).any() else values.astype(np.int64)


def _answer(trial: Trial, target: Target) -> dict[str, Any] | None:
    if target.answer is None:
        return None
    problem, data = trial.problem, trial.program.data
    own = target.answer.ndim > 1
    tests = {name: float(test(target.answer[None])[0]) for name, test in target.tests.items()}
    return {
        "problem": problem.kind,
        **({"moving": True} if trial.answer_moves else {}),
        "value": None if own else data.in_user_units(target.answer),
        "upper": target.upper,
        "names": data.names if len(data.names) == len(target.answer) > 1 else (),
        **({"tests": tests} if tests else {}),
        "references": {k: data.in_user_units(v) for k, v in problem.references(data).items()},
    }
