"""Tells when rounds have stalled: a value can never come, or so seldom that no run would end."""

from gossipsim.base.arrays import Mask
from gossipsim.engines.timeouts import LONGEST_BACKOFF
from gossipsim.engines.workload import changes_until
from gossipsim.engines.world import World

# Waits, in the longest back-offs.
_BETWEEN_LOOKS = 50
_LONGEST = 5_000_000  # enough for thousands of resends of each value
_WHILE_COSTLY, _WHILE_COSTLY_AND_UNHEARD = 30, 3

_COSTLY, _COSTLY_A_NODE = 30_000, 2_000  # changes of the network, in one wait
_FEWEST_SENT, _HARDLY_ANY = 100, 0.05  # messages, and the share of them that arrives


def can_stall(world: World) -> bool:
    return world.trial.network.deadline is None


def starved(world: World, among: Mask) -> bool:
    """Whether one of these nodes needs a value from a neighbour that it will never hear again."""
    never = world.outages.silent_neighbours() & among[world.graph.sources]
    return bool(never.any() and (never & world.awaited()).any())


class StallWatch:
    """Looks at the rounds now and then. They stand still while no node begins one."""

    def __init__(self, world: World) -> None:
        self._world, self._tried = world, -1.0
        self._since = self._sent = self._received = 0.0  # when it last saw them move
        repairs = (one.begins for one in world.timelines if one.fault.repairs)
        self._last_repair = max(repairs, default=-1.0)

    def has_stalled(self, unfinished: Mask) -> bool:
        world = self._world
        if world.total("tried") > self._tried:
            self._since, self._tried = world.now, world.total("tried")
            self._sent, self._received = world.total("sent"), world.total("received")
            return False
        if self._last_repair >= world.now:
            return False
        gone = bool(world.outages.gone[unfinished].any())
        return can_stall(world) and (gone or starved(world, unfinished) or self._waits_in_vain())

    def until_the_next_look(self) -> float:
        now = self._world.now
        wait = max(self._patience(_BETWEEN_LOOKS), (now - self._since) / 100)
        if (cost := self._cost(now, now + wait)) > 3:
            return max(wait / cost / 3, self._world.trial.timing.longest / LONGEST_BACKOFF)
        return wait

    def _waits_in_vain(self) -> bool:
        """Waiting is cheap unless faults, readings or motion go on meanwhile."""
        world, backoffs = self._world, _LONGEST
        if self._cost(self._since, world.now) > 1:
            sent = world.total("sent") - self._sent
            received = world.total("received") - self._received
            unheard = sent >= _FEWEST_SENT and received < _HARDLY_ANY * sent
            backoffs = _WHILE_COSTLY_AND_UNHEARD if unheard else _WHILE_COSTLY
        outage = max(self._last_repair, 0)  # at its longest; the back-offs have grown with it
        return world.now - self._since > self._patience(backoffs) + 2 * outage

    def _patience(self, backoffs: int) -> float:
        """With time for every fault that holds a node up to let it go."""
        world, trial = self._world, self._world.trial
        patience = backoffs * (trial.timing.longest + 1 / float(trial.rates.min()))
        patience += trial.network.deadline or 0
        soon = world.now + patience
        begun = {id(one.fault): one.fault for one in world.timelines if one.begins <= soon}
        return patience + 2 * sum(fault.longest_wait() for fault in begun.values())

    def _cost(self, start: float, end: float) -> float:
        """Of simulating this time. It is costly from 1 up."""
        trial = self._world.trial
        before, after = (sum(one.amount for one in changes_until(trial, t)) for t in (start, end))
        return (after - before) / (_COSTLY + _COSTLY_A_NODE * self._world.graph.size)
