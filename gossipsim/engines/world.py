"""One trial's network in motion. Each engine supplies the abstract part; `driver` runs either."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, assert_never

import numpy as np

from gossipsim.base.arrays import Floats, Ints, Mask
from gossipsim.engines.outages import Outages
from gossipsim.engines.trial import Trial
from gossipsim.inputs.dataset import Dataset
from gossipsim.metrics.energy import RadioUse
from gossipsim.metrics.meter import Snapshots
from gossipsim.metrics.tally import COUNTERS, Tally
from gossipsim.network.clock import Ticks
from gossipsim.network.faults import Change
from gossipsim.network.lie import Lie
from gossipsim.network.link import Draws
from gossipsim.rules.rule import Style

Readings = dict[str, Floats]  # what `observe` gave, as (1, nodes, coordinates)


class FinishedRound(NamedTuple):
    """Every node as it left a round, and what the nodes had sent by then."""

    number: int
    readings: Readings
    messages: float
    payload_bytes: float


class World(ABC):
    def __init__(self, trial: Trial) -> None:
        self.trial = trial
        self.graph = trial.program.graph
        self.outages = Outages(trial)
        self.timelines = list(trial.timelines())
        faults = (self.outages.follow(timeline.changes) for timeline in self.timelines)
        self.changes = [*faults, trial.reading_changes()]
        self._values = trial.program.data.values.copy()
        self._data: Dataset | None = trial.program.data  # None from a change until it is asked for
        self._pieces_at_the_stop: int | None = None

    @property
    @abstractmethod
    def now(self) -> float: ...

    @abstractmethod
    def load(self, ticks: Ticks) -> None:
        """Hand over the next ticks, once all the earlier ones have rung."""

    @abstractmethod
    def start_rounds(self, on_round: Callable[[FinishedRound], None]) -> None:
        """`on_round` is called at the moment when the last node leaves a checkpoint's round."""

    @abstractmethod
    def run_through(self, time: float) -> None:
        """Run all that happens up to this time and at it, or until `pause` is called."""

    @abstractmethod
    def pause(self) -> None:
        """Have `run_through` return once the present instant is over."""

    @abstractmethod
    def take_down(self, nodes: Ints) -> None:
        """Add a hold. A node that has any neither ticks nor hears."""

    @abstractmethod
    def bring_up(self, nodes: Ints) -> None:
        """Lift a hold each time that a node is named."""

    @abstractmethod
    def restart(self, nodes: Ints) -> None:
        """They forget their variables and open exchanges, and start from `reading_of`."""

    @abstractmethod
    def give_readings(self, nodes: Ints) -> None:
        """Hand each its `reading_of`."""

    @abstractmethod
    def start_lying(self, nodes: Ints, lie: Lie, fields: list[str] | None) -> None:
        """About these fields of their messages, or else about all."""

    @abstractmethod
    def set_links(self, links: Ints, field: str, values: Floats) -> None:
        """Set a field of `Link`."""

    @abstractmethod
    def lose_messages(self, links: Ints) -> None:
        """Those that are on their way over these links never arrive."""

    @abstractmethod
    def survey(self) -> tuple[Readings, Sequence[float]]:
        """The readings, and the totals of `completed`, `sent` and `payload_sent`.

        They are taken together, since in a large network each visit to a node misses the cache.
        """

    @abstractmethod
    def counts(self, name: str) -> Floats:
        """A counter of every node or of its protocol, such as `sent`."""

    @abstractmethod
    def waits(self, times: Floats) -> tuple[Mask, Floats]:
        """Whether each node is waiting at its time, and how long it has waited in all."""

    @abstractmethod
    def awaited(self) -> Mask:
        """In rounds: for each link, whether its source's next update lacks its target's value."""

    @abstractmethod
    def in_flight(self) -> int:
        """The messages that are on their way, not counting duplicates."""

    @abstractmethod
    def state_bytes(self) -> Floats: ...

    @abstractmethod
    def met(self) -> Ints:
        """How many neighbours each node has had so far."""

    def radio_use(self) -> RadioUse | None:
        """Up to now, or up to the stop; None without a radio."""
        return None

    def skipped_ticks(self) -> int | None:
        """Those that quiet nodes let pass; None without `quiet`."""
        return None

    def queue_depths(self) -> Floats | None:
        """The most messages that each node's radio or uplink has held; None if it has neither."""
        return None

    def joules(self) -> float | None:
        use = self.radio_use()
        return None if use is None else float(use.joules.sum())

    def undergo(self, change: Change) -> bool:
        """Make a change that is due, and say whether its timeline goes on.

        After the stop a fault may still end, so that a sleeper can finish its exchange.
        """
        if self.stopped and not change.ends_a_fault:
            return False
        self.inflict(change)
        return True

    def inflict(self, change: Change) -> Change:
        """What each action means, on both engines. Returns the change with those it touched."""
        outages, members = self.outages, change.members
        outages.changes += 1
        match change.action:
            case "sleep":
                self._hold(change)
            case "away":
                outages.away[members] += 1
                self._hold(change)
            case "die":
                outages.died_at[members] = np.minimum(outages.died_at[members], self.now)
                self._hold(change)
            case "wake":
                members = outages.release(members, change.since)
                self.bring_up(members)
            case "join":
                members = outages.release(members, change.since)
                outages.away[members] -= 1
                self.bring_up(members)
            case "rouse":
                members = outages.rouse(members)
                self.bring_up(members)
            case "reboot":
                members = members[outages.alive[members]]
                outages.reboots += len(members)
                self.restart(members)
            case "lie":
                assert change.lie is not None
                outages.honest[members], self._data = False, None
                self.start_lying(members, Lie(*change.lie, self.noise), change.fields)
            case "read":
                self._values[members], self._data = change.values, None
                self.give_readings(members)
            case "cut":
                outages.cut(members, change.lasting)
                self.set_links(members, "cuts", outages.cuts[members])
            case "heal":
                members = outages.heal(members, change.since)
                self.set_links(members, "cuts", outages.cuts[members])
            case "mend":
                outages.mend(members)
                self.set_links(members, "cuts", outages.cuts[members])
            case "set loss":
                outages.set_loss(members, change.drop)
                self.set_links(members, "drop", np.full(len(members), change.drop))
            case "lose":
                self.lose_messages(members)
            case unknown:
                assert_never(unknown)
        return change._replace(members=members)

    def _hold(self, change: Change) -> None:
        self.outages.hold(change.members, change.lasting)
        self.take_down(change.members)

    @property
    def data(self) -> Dataset:
        """The readings of the moment. It is the same object for as long as none changes."""
        if self._data is None:
            self._data = self.trial.program.data.holding(self._values.copy())
            if not self.outages.honest.all() and self.outages.honest.any():
                self._data = replace(self._data, honest=self.outages.honest.copy())
        return self._data

    @cached_property
    def noise(self) -> Draws:
        """For liars."""
        return Draws(self.trial.program.seeds.stream("lies").standard_normal)

    def reading_of(self, nodes: int | Ints) -> Floats:
        return self._values[nodes].copy()

    @property
    def stopped(self) -> bool:
        return self._pieces_at_the_stop is not None

    def stop(self) -> None:
        """From now on no fault begins, and a changing graph stays as it is."""
        self._pieces_at_the_stop = self.outages.pieces()

    def total(self, name: str) -> float:
        return float(self.counts(name).sum())

    def measured_nodes(self) -> Mask | None:
        measured = self.outages.measured
        return None if measured is None else measured[None]

    def readings(self) -> Readings:
        return self.survey()[0]

    def snapshot(self, ticks: float, time: float) -> Snapshots:
        readings, (exchanges, sent, payload_bytes) = self.survey()
        counters = np.array([[ticks, time, int(exchanges), sent, payload_bytes]])
        return self.snapshot_of(counters, readings)

    def snapshot_of(self, counters: Floats, readings: Readings) -> Snapshots:
        measured, died_at = self.measured_nodes(), self.outages.died_at
        died_at = died_at.copy() if self.outages.changes else died_at[:0]
        return Snapshots(counters, readings, measured, self.data, self.joules(), died_at)

    def buffers(self) -> tuple[Floats, Floats]:
        """For each node, the most bytes that its protocol has held, and its control words."""
        real, words = self.trial.has_buffers, len(self.trial.machine.registers)
        return self.counts("buffer_bytes") * real, np.full(self.graph.size, words * real)

    def tally(self, stalled: bool = False) -> Tally:
        trial, outages, pieces = self.trial, self.outages, self._pieces_at_the_stop
        buffer_bytes, control_words = self.buffers()
        waiting, blocked = self.waits(np.minimum(outages.died_at, self.now))
        locks = trial.style is Style.PAIRS and trial.protocol == "reliable"
        return Tally(
            state_bytes=self.state_bytes(),
            buffer_bytes=buffer_bytes,
            control_words=control_words,
            counts={name: self.counts(name) for name in COUNTERS},
            blocked=blocked,
            met=self.met(),
            in_flight=self.in_flight(),
            timeout=trial.timing.timeout if trial.has_buffers else None,
            stalled=stalled,
            present=outages.present,
            died_at=outages.died_at,
            reboots=outages.reboots,
            liars=int((~outages.honest).sum()),
            stuck=int((waiting & outages.alive).sum()) if locks else 0,
            pieces=outages.pieces() if pieces is None else pieces,
            radio=self.radio_use(),
            skipped_ticks=self.skipped_ticks(),
            queue_depths=self.queue_depths(),
        )


def just_after(time: float) -> float:
    """An event due at a time is scheduled by its delay, whose rounding can make it this late."""
    return math.nextafter(math.nextafter(time, math.inf), math.inf)
