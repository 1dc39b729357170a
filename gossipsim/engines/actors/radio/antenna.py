"""The channel where any overlap is a loss, so that a frame can be booked whole in advance."""

from operator import attrgetter
from typing import Protocol

from gossipsim.metrics.energy import LISTEN, RECEIVE, SEND, SLEEP, STATES
from gossipsim.network.radio import Radios

_LONE_TIME, _LONE_FRAMES = attrgetter("lone_time"), attrgetter("lone_frames")


class Reception(Protocol):
    ends: float  # of the frame that is on the air
    ruined: bool


class Channel:
    """Most frames are alone on the air in the whole network, and need not visit every neighbour.

    Such a frame is spread to them only if someone looks at the channel before it ends. Otherwise
    it goes into its sender's totals, which the neighbours add up when they are measured.
    """

    __slots__ = ("busy_until", "lone_sender")

    def __init__(self) -> None:
        self.busy_until = 0.0
        self.lone_sender: Antenna | None = None

    def catch_up(self, now: float) -> None:
        """Call this before looking at any antenna's spell."""
        sender, self.lone_sender = self.lone_sender, None
        if sender is None:
            return
        if self.busy_until > now:
            sender.spread(now)
        else:
            sender.lone_time += self.busy_until - sender.sends_from
            sender.lone_frames += 1


class Antenna:
    """A spell is a stretch of time in which frames, its own or its neighbours', are on the air.

    A frame is booked whole, a turnaround before it begins, so the totals may run ahead of now.
    """

    __slots__ = (
        *("_booked", "_radio", "_settled", "_settled_at", "audience", "collisions", "incoming"),
        *("resting", "sending", "sends_from", "sends_until", "spell_from", "spell_until"),
        *("channel", "hears", "lone_frames", "lone_time", "spell_time", "spells"),
    )

    def __init__(self, radio: Radios, channel: Channel) -> None:
        self._radio, self.channel = radio, channel
        self.hears: list[Antenna] = []
        self.lone_time, self.lone_frames = 0.0, 0
        self.audience = [self]  # where its frames are heard; it cannot receive while it sends
        self.incoming: list[Reception] = []  # the frames on the air that are meant for it
        self.collisions = 0
        self.spells = 0  # those that a neighbour began
        self.spell_from = self.spell_until = self.spell_time = 0.0
        self.sends_from = self.sends_until = self.sending = 0.0
        self.resting: int | None = None  # SLEEP or OFF, while the node is down
        self._settled, self._settled_at = [0.0] * len(STATES), 0.0
        self._booked = (0.0, 0.0)

    def reach(self, other: "Antenna") -> None:
        """From now on, and for good, the other hears its frames."""
        self.audience.append(other)
        other.hears.append(self)

    def transmit(self, now: float, start: float, end: float) -> None:
        self.sends_from, self.sends_until = start, end
        self.sending += end - start
        channel = self.channel
        if channel.busy_until <= now:
            channel.lone_sender = self
        else:
            self.spread(now)
        if end > channel.busy_until:
            channel.busy_until = end

    def spread(self, now: float) -> None:
        """Make its latest frame known wherever it is heard."""
        start, end = self.sends_from, self.sends_until
        length = end - start
        if self.spell_until <= now:
            self.spells -= 1  # the loop counts it, but this one is its own
        for other in self.audience:
            if other.spell_until <= now:
                other.spell_from, other.spell_until = start, end
                other.spell_time += length
                other.spells += 1
                continue
            if end > other.spell_until:
                other.spell_time += end - other.spell_until
                other.spell_until = end
            for reception in other.incoming:
                if reception.ends > start:
                    other.garble(reception)

    def garble(self, reception: Reception) -> None:
        if not reception.ruined and self.resting is None:
            self.collisions += 1
        reception.ruined = True

    def rest(self, now: float, state: int | None) -> None:
        """From now on it is in this state; None wakes it. What it was receiving is lost."""
        self._settled = self.seconds(now)
        self._settled_at, self._booked, self.resting = now, self._on_the_air(now), state
        for reception in self.incoming:
            reception.ruined = True

    def seconds(self, now: float) -> list[float]:
        """The time so far in each of the `STATES`."""
        seconds, passed = self._settled[:], now - self._settled_at
        if self.resting is not None:
            seconds[self.resting] += passed
            return seconds
        sent, heard = (total - before for total, before in zip(self._on_the_air(now), self._booked))
        heard, radio = max(heard, 0.0), self._radio
        idle = max(passed - sent - heard, 0.0)
        listening = idle * radio.listening_share()
        seconds[SEND] += sent
        seconds[RECEIVE] += heard
        seconds[LISTEN] += listening
        seconds[SLEEP] += idle - listening
        return seconds

    def _on_the_air(self, now: float) -> tuple[float, float]:
        """The seconds so far of its own frames, and of others' that would keep it receiving."""
        self.channel.catch_up(now)
        sent = self.sending - max(self.sends_until - max(now, self.sends_from), 0.0)
        spell_time = self.spell_time - max(self.spell_until - max(now, self.spell_from), 0.0)
        heard = spell_time + self.lone_time + sum(map(_LONE_TIME, self.hears)) - sent
        if self._radio.check_interval is None:
            return sent, heard
        doze = self._radio.check_interval / 2  # it sleeps through half a preamble, on average
        dozed = (self.spells + sum(map(_LONE_FRAMES, self.hears))) * doze
        if self.spell_until > now and self.spell_from != self.sends_from:
            dozed -= min(max(self.spell_from + doze - now, 0.0), doze)
        return sent, heard - dozed
