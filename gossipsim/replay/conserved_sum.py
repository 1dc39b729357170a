"""The conserved sum while exchanges are open.

One end of an exchange updates before the other, so for a moment the nodes hold too little or too
much. That is no leak. The rest is in flight, and updating a spare copy of the other end finds it.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from gossipsim.engines.actors.node import Duplicate, Message
from gossipsim.engines.actors.world import ActorWorld
from gossipsim.network.protocols.machine import COMMIT, DONE, REPLY
from gossipsim.network.protocols.one_way import OneWay
from gossipsim.network.protocols.push_pull import PushPull
from gossipsim.network.protocols.reliable import Reliable
from gossipsim.rules.records import Payload, Record
from gossipsim.rules.running import RunningRule

# A node that is yet to update, what it will update with, and how.
Update = tuple[RunningRule, Payload, Callable[[RunningRule], None]]


def share_of(observed: Record) -> float | None:
    """A node's part of the sum, in the first coordinate; None if the rule conserves nothing."""
    share = vars(observed).get("conserved")
    if share is None:
        return None
    return float(share[0] if type(share) is list else np.ravel(share)[0])


class InFlight:
    def __init__(self, world: ActorWorld) -> None:
        self._world = world
        self._known: dict[tuple[RunningRule, Payload], float] = {}

    def amount(self, messages: Iterable[Message]) -> float:
        """What the sum will gain if these messages arrive, and the open exchanges finish."""
        known, self._known = self._known, {}
        for rule, theirs, update in self._updates(messages):
            gain = known.get((rule, theirs))
            self._known[rule, theirs] = self._gain(rule, update) if gain is None else gain
        return sum(self._known.values())

    def _gain(self, rule: RunningRule, update: Callable[[RunningRule], None]) -> float:
        with rule.program.repeatable():  # so that a user's rule draws nothing from the real run
            spare = rule.spare_copy()
            before = share_of(spare.observe()) or 0.0
            update(spare)
            return (share_of(spare.observe()) or 0.0) - before

    def _updates(self, messages: Iterable[Message]) -> Iterator[Update]:
        if self._world.trial.machine is Reliable:
            yield from self._committed()
            return
        for message in messages:
            machine, slot, theirs = (
                message.route.receiver.machine,
                message.route.slot,
                message.offer,
            )
            if theirs is None:
                continue
            if isinstance(machine, OneWay) and not isinstance(message, Duplicate):
                yield machine.rule, theirs, partial(RunningRule.receive, slot=slot, theirs=theirs)
            elif isinstance(machine, PushPull) and (
                (message.kind, slot, message.exchange) == (REPLY, machine.partner, machine.exchange)
            ):
                yield machine.rule, theirs, _absorbing(slot, machine.mine, theirs)

    def _committed(self) -> Iterator[Update]:
        """The responders whose initiators have updated, and will resend until they hear so."""
        for node in self._world.nodes:
            own = node.machine
            if isinstance(own, Reliable) and own.awaiting == COMMIT:
                route = node.routes[own.partner]
                other = route.receiver.machine
                assert isinstance(other, Reliable)
                if (other.awaiting, other.partner, other.nonce) == (DONE, route.slot, own.nonce):
                    yield own.rule, own.theirs, _absorbing(own.partner, own.mine, own.theirs)


def _absorbing(slot: int, mine: Payload, theirs: Payload) -> Callable[[RunningRule], None]:
    return partial(RunningRule.absorb, slot=slot, mine=mine, theirs=theirs)
