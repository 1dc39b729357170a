"""What to do instead of gossip: move the data, and solve the problem as a central computer would.

`flooding` brings all the data to every node. `tree` brings it to one, which sends the answer back.
Both are actors that pass news on soon, and again until it is acknowledged.

They are compared with rules, whose protocols keep their ids and counters in short words and in a
message's header. So these two count their own bytes in the same way, and not as a user's actor is
counted.
"""

from typing import Any, ClassVar
from weakref import WeakKeyDictionary

import numpy as np

from gossipsim.algorithms.entries import Entries, Room, Solver, entry_size, size_of
from gossipsim.algorithms.from_table import table_solver
from gossipsim.base.arrays import Floats
from gossipsim.network.protocols.acting import Acting, Stage
from gossipsim.network.settings import Network
from gossipsim.rules.actor import Actor, Message
from gossipsim.rules.parameters import Parameter
from gossipsim.rules.precision import with_floats_changed
from gossipsim.rules.program import Program
from gossipsim.rules.records import Payload, Record
from gossipsim.rules.rule import ANY_ANSWER
from gossipsim.rules.running_actor import RunningActor
from gossipsim.rules.sizes import WORD_BYTES

TOLERANCE = Parameter(0.0, least=0)  # how far a reading may move before it is sent again
EVERYONE = "broadcast"  # the name of a timer; most others are named by a neighbour's id

_HEADER = ("number", "edition")
_FULL_REPORT = 104  # bytes of payload; with a header, an 802.15.4 frame
_BESIDE_ENTRIES = 2 * WORD_BYTES  # at most, in one message

_solvers = WeakKeyDictionary[Stage, Solver]()  # one for all the nodes of a trial


class Relay(Actor):
    solves = (ANY_ANSWER,)

    def start(self) -> None:
        machine = self._machine
        before: Any = machine.rule.before  # the node as it was, if it has rebooted
        self.held: Entries = before.held if before else machine.new_entries()
        self.serial: int = before.serial if before else 0  # the source of ids
        self.timeout, self.timers = machine.timing.timeout, machine.timers
        self.unanswered: dict[int, int] = {}  # how often it has sent to each neighbour in vain
        self.begin(before)

    def begin(self, before: Any) -> None:
        raise NotImplementedError

    def on_own_entry(self) -> None:
        """It has a new one."""
        raise NotImplementedError

    def on_reading(self, previous: Floats) -> None:
        """A change is measured from the reading that was last sent, so that small ones add up."""
        _, sent = self.held.own
        if np.abs(self.data - sent).max() > self.tolerance:
            self.held.renew(self.data)
            self.on_own_entry()

    def observe(self, out: Any) -> None:
        out.estimate = list(self.held.estimate())

    def serve_soon(self, name: int | str, timeouts: float = 0.0) -> None:
        """The random wait lets news gather, and keeps neighbours from all speaking at once."""
        if name not in self.timers:
            self.set_timer(name, (timeouts + self.draw()) * self.timeout)

    def draw(self) -> float:
        """From the stream that protocols use."""
        return self._machine.host.draw()

    def new_id(self) -> int:
        self.serial += 1
        return self.serial

    def await_answer(self, neighbour: int) -> None:
        resends, machine = self.unanswered.get(neighbour, 0), self._machine
        self.unanswered[neighbour] = resends + 1
        machine.tried += 1.0
        machine.resent += resends > 0
        self.set_timer(neighbour, machine.timing.backoff(resends))

    def answered(self, neighbour: int) -> None:
        self.unanswered.pop(neighbour, None)
        self.cancel_timer(neighbour)

    def count_arrival(self) -> None:
        self._machine.begun = self._machine.completed = self._machine.completed + 1.0

    def count_buffers(self, words: int, more_bytes: int = 0) -> None:
        held = WORD_BYTES * (words + len(self.timers) + len(self.unanswered)) + more_bytes
        if held > self._machine.buffer_bytes:
            self._machine.buffer_bytes = held

    def beside_entries(self) -> Any:
        """The rest of its state."""
        return self.held.estimate() if self.held.answer is None else self.held.answer


class _Accounts(RunningActor):
    before: Relay | None = None

    def restart(self, reading: Floats | None) -> None:
        self.before = self.node
        super().restart(reading)

    def packed(self, fields: dict[str, Any]) -> Payload:
        payload, rounding, floats = Payload(), self.program.rounding, self.node.held.sent_float
        vars(payload).update(with_floats_changed(fields, rounding.apply) if rounding else fields)
        entries = fields.pop("entries", {})
        payload.size_ = sum([entry_size(entry, floats) for entry in entries.values()])
        payload.size_ += size_of(tuple(fields[k] for k in fields if k not in _HEADER), floats)
        return payload

    def unpacked(self, kind: str, payload: Payload) -> Message:
        """Neither ever changes a message, so no copy is needed."""
        return Message(kind=kind, **vars(payload))

    def observe(self) -> Record:
        """With none of the checks that a user's actor needs."""
        self.node.observe(out := Record())
        return out

    def variables(self) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        return {"x": list(self.node.held.estimate()), "entries": len(self.node.held.table)}, []

    def bytes_held(self) -> int:
        return self.node.held.bytes + size_of(self.node.beside_entries(), self.program.float_bytes)

    def count(self) -> None:
        """The entries know the most that they have held."""

    def most_bytes(self) -> int:
        return self.bytes_held() - self.node.held.bytes + self.node.held.most_bytes


class Relaying(Acting):
    running = _Accounts
    exchanges: ClassVar[float] = 0.0  # an acknowledgement is none, so they count their own

    def new_entries(self) -> Entries:
        stage = self.stage
        if stage not in _solvers:
            _solvers[stage] = table_solver(stage.problem, stage.program.data)
        return Entries(stage.program, self.index, _solvers[stage], _room(stage.network))

    @classmethod
    def long_payload(cls, program: Program, network: Network) -> int:
        entry = 2 * WORD_BYTES + program.float_bytes * int(program.data.floats_held().max())
        return _BESIDE_ENTRIES + max(entry, _room(network).addressed)

    def _come_up(self, now: float) -> None:
        """They start only once at each boot, since they count their boots."""
        self._starting = None

    def _schedule(self, delay: float, alarm: Any) -> None:
        """A radio spreads their timers, as it does a protocol's."""
        self.host.set_timer(delay, alarm)


def _room(network: Network) -> Room:
    addressed = broadcast = _FULL_REPORT
    if (radio := network.radio) is not None:
        _, broadcast_payload = radio.framing(broadcast=True)
        addressed = min(addressed, radio.max_payload - network.header_bytes)
        broadcast = min(addressed, broadcast_payload - network.header_bytes)
    return Room(addressed - _BESIDE_ENTRIES, broadcast - _BESIDE_ENTRIES)
