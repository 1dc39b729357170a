"""Holds the compiled engine to the actors, which define what a scenario means."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from gossipsim.base.errors import describe_failure, printable, quoted, shorten
from gossipsim.base.graph import Graph
from gossipsim.engines.compiled.structs import pack
from gossipsim.engines.driver import Engine, run_on
from gossipsim.engines.trial import Trial
from gossipsim.metrics.meter import SO_FAR, Snapshots
from gossipsim.metrics.tally import Tally
from gossipsim.network.clock import Poisson
from gossipsim.network.settings import LinkFacts
from gossipsim.rules.records import GIVEN
from gossipsim.rules.running import RunningRule

_MOST_NODES, _PIECE_NODES = 50_000, 2_000  # an actor takes kilobytes
_MOST_LINKS, _PIECE_LINKS = 1_000_000, 250_000  # and each of its links, hundreds of bytes
_CHECKPOINTS = 2


@dataclass
class Witness:
    """What an engine handed over in a trial."""

    snapshots: list[Snapshots] = field(default_factory=list)
    tally: Tally | None = None

    @classmethod
    def of(cls, trial: Trial, engine: Engine) -> "Witness":
        witness = cls()
        with np.errstate(all="ignore"), trial.program.repeatable():
            witness.tally = run_on(engine, trial, witness.snapshots.append)
        return witness

    def numbers(self) -> dict[str, Any]:
        counters = np.concatenate([one.counters for one in self.snapshots]).T
        readings = {
            name: np.concatenate([one.readings[name] for one in self.snapshots])
            for name in self.snapshots[0].readings
        }
        tally = dict(vars(self.tally))
        return dict(zip(SO_FAR, counters)) | readings | tally.pop("counts") | tally


def difference(actors: Witness, compiled: Witness, tolerance: float) -> str | None:
    """Names the first number on which they differ by more than this share of its kind's size."""
    theirs = compiled.numbers()
    for name, values in actors.numbers().items():
        one, other = np.array(values, float, ndmin=1), np.array(theirs[name], float, ndmin=1)
        if one.shape != other.shape:
            return f"`{name}` has {one.size} values on the actors and {other.size} compiled"
        scale = np.abs(one[np.isfinite(one)]).max(initial=1.0)
        close = np.isclose(one, other, 0, tolerance * scale, equal_nan=True)
        if not close.all():
            one, other = one[~close][0], other[~close][0]
            return f"`{name}` is {one:.12g} on the actors and {other:.12g} compiled"
    return None


class Check(NamedTuple):
    mismatch: str | None = None
    unmade: str | None = None  # why the engines could not be compared


FAILED = Check(unmade="A first trial ended in an error")
_NO_ROOM = Check(unmade="A first trial ran out of memory")


def check(opening: Trial, actors: Witness | None) -> Check:
    """`actors` is their run of this opening, if the replay has already made one."""
    try:
        compiled = Witness.of(opening, "compiled")
    except MemoryError:
        return _NO_ROOM
    except Exception:
        return FAILED  # the trial itself will meet this, and go to the actors
    try:
        actors = actors or Witness.of(opening, "actors")
    except MemoryError:
        return _NO_ROOM
    except OverflowError:
        return FAILED  # it diverges: Python raises where compiled code gives infinity
    except Exception as error:
        return Check(f"only the actors fail, with {describe_failure(error)}")
    # numpy and numba add up a user's arrays in different orders.
    return Check(difference(actors, compiled, 1e-9 if opening.program.built_in else 1e-7))


def opening_of(trial: Trial, ticks: float) -> Trial:
    return within_reach(trial).opening(ticks, _CHECKPOINTS)


def describe(trials: list[Trial], ticks: float) -> str:
    """How much of these first trials the check covers."""
    if nodes := max(piece_size(trial.program.graph) for trial in trials):
        return f"the start of one on a piece of {nodes:,} nodes"
    if all(trial.expected_ticks() <= ticks for trial in trials):
        return "the first"
    return f"{ticks:,.0f} ticks of the first"


def piece_size(graph: Graph) -> int:
    """The nodes on which the actors check a graph that is too large for them; or else 0."""
    if graph.size <= _MOST_NODES and graph.link_count <= _MOST_LINKS:
        return 0
    degree = graph.link_count / graph.size
    return min(_PIECE_NODES, max(int(_PIECE_LINKS / degree), math.isqrt(_PIECE_LINKS)))


def within_reach(trial: Trial) -> Trial:
    """The trial; or if its network is too large for the actors, one like it on a piece of that."""
    program, graph, facts = trial.program, trial.program.graph, trial.link_facts
    if not (nodes := piece_size(graph)):
        return trial
    inside = np.zeros(graph.size, bool)
    inside[graph.region(nodes, program.seeds.stream("piece"))] = True
    if graph.arcs is not None:  # in a piece, some node might have nobody to send to
        graph = replace(graph, arcs=None)
    if facts is not None:
        links = inside[graph.sources] & inside[graph.targets]
        facts = LinkFacts(facts.drop[links], facts.latency[links])
    piece = graph.subgraph(inside)
    faults = [fault.moved_to(piece) for fault in trial.network.faults]
    clock = Poisson(rate=float(trial.rates.mean()))
    return replace(
        trial,
        program=replace(program, graph=piece, data=program.data.take(inside), gateways=()),
        network=trial.network.model_copy(update={"faults": faults, "clock": clock}),
        link_facts=facts,
    )


_REHEARSED_TICKS = 300


def obstacle(trial: Trial) -> str | None:
    """What rules it out in the scenario. This loads no compiler."""
    program = trial.program
    if lacking := trial.only_for_actors:
        return f"only the actors have the {lacking}"
    if any(fault.kind == "lying" for fault in trial.network.faults) or program.precision:
        with suppress(Exception):  # a rule that cannot start says so when it is rehearsed
            sent = vars(RunningRule(program, 0).example_message()).values()
            if any(getattr(one, "dtype", "") in (np.float16, np.float32) for one in sent):
                return "compiled code can apply lies and `precision` only to 64-bit floats"
    if odd := [name for name, value in program.constants.items() if isinstance(value, str | list)]:
        return f"compiled code takes no text or list, such as the parameter {quoted(odd[0])}"
    rows = program.data.rows
    if rows is not None and rows.min() < rows.max() and not program.built_in:
        return "your own code compiles only if all nodes have equally many rows"
    return None


def rehearse(trial: Trial) -> str | None:
    """Compile the rule. For users' code, say why that fails or differs from the actors."""
    # It gets a stop of its own, since the plain loop for rounds cannot be left in mid-run.
    schedule = trial.opening(_REHEARSED_TICKS, points=1).schedule
    short = replace(trial, schedule=replace(schedule, end=float(schedule.marks[-1])))
    if trial.program.built_in:
        Witness.of(short, "compiled")
        return None
    try:
        if hazard := _first_hazard(trial):
            return printable(hazard)
        # Compiled first: code that could crash this process, such as os._exit, does not compile.
        compiled = Witness.of(short, "compiled")
        differs = difference(Witness.of(short, "actors"), compiled, 1e-7)
    except MemoryError:
        raise  # the actors would need more still
    except Exception as error:
        return _why(error)
    return differs and (
        f"compiled, it gives other numbers than in Python ({differs}); is it random, other than "
        "through node.rng?"
    )


def _first_hazard(trial: Trial) -> str | None:
    from gossipsim.engines.compiled.numba_internals.hazards import hazards

    program, packed = trial.program, pack(trial.program)
    rule = program.rule
    layouts = packed.layouts
    vectors = {name for layout in layouts for name in layout.names or () if layout[name].shape}
    hooks = (
        rule.offer,
        rule.absorb,
        rule.observe,
        rule.new_reading,
        *(rule.send, rule.receive, rule.tick, rule.new_neighbour, rule.choose),
        *program.problem.steps().values(),
    )
    return next(
        hazards(hooks, rule.send or rule.offer, vectors, {*GIVEN, *program.constants}), None
    )


def _why(error: Exception) -> str:
    """The heart of numba's long message: the cause, and the line of the user's file."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    if not type(error).__module__.startswith("numba"):
        return describe_failure(error)
    lines = (line.strip() for line in text.splitlines())
    cause = next((line for line in lines if line and not line.startswith("Failed in")), "")
    places = re.findall(r'File "([^"]+)", line (\d+)', text)
    place = f" at {places[0][0]}:{places[0][1]}" if places else ""
    return printable(f"numba cannot compile it{place} ({shorten(cause, 160)})")
