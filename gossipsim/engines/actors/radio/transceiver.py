"""The channel followed signal by signal: which frame each receiver keeps to, and when it is on.

Under strobes, most signals reach a node that dozes and hears nothing else. Such a node only notes
that it is *under* the signal. If nothing disturbs it until that ends, it is charged for the one
copy that its check met. Otherwise it first catches up on what it would have done.
"""

import math
from collections.abc import Callable
from typing import Any

from gossipsim.engines.actors.radio.node import COLLISION, RECEIVER_DOWN, Air
from gossipsim.engines.actors.simpy_internals import Environment, Scheduled
from gossipsim.metrics.energy import LISTEN, RECEIVE, SEND, SLEEP, STATES
from gossipsim.network.radio import MOST_OVERLAPS

HEARD = "heard"
_NOTHING: Any = object()  # what a node that dozes in silence is under


class Signal:
    """A frame on the air, with the preamble or the copies that come before it."""

    __slots__ = ("audience", "begins", "fates", "frame", "lead", "on_copy", "over")

    audience: list["Transceiver"]
    begins: float
    lead: float  # the seconds of the preamble, or of the copies before the last
    frame: float  # those of one copy
    fates: dict["Transceiver", str]  # for each addressee, HEARD or why not
    on_copy: Callable[[], None] | None  # for a strobe that stops once its addressee has a copy
    over: bool


class _Step(Scheduled):
    """What a receiver will do about a signal, if that is still on the air then."""

    action: Callable[[Signal], object]
    signal: Signal

    def take(self) -> None:
        if not self.signal.over:
            self.action(self.signal)


_ON_STEP: list[Any] = [_Step.take]


class Transceiver:
    def __init__(self, env: Environment, air: Air) -> None:
        radio = self._radio = air.radio
        self._env, self._draw = env, air.draw
        self._interval, self._share = radio.check_interval or 0.0, radio.listening_share()
        self._strobes = radio.strobe and self._interval > 0
        self._unnoticed = radio.sensing_time() / 1000
        self.audience: list[Transceiver] = []
        self.sending: Signal | None = None
        self._signals = 0  # the neighbours' that are on the air
        self._busy_since = 0.0
        self.collisions = 0
        self._receiving: Signal | None = None
        self._damage = 0.0  # minus the logarithm of the chance that that frame is still whole
        self._damage_until = 0.0  # how far into the frame that is known
        self._deaf_until = 0.0
        self._awake_until = -math.inf if self._interval else math.inf
        self._first_check = self._draw() * self._interval
        self._resting: int | None = None  # SLEEP or OFF, while the node is down
        self._seconds, self._settled_at = [0.0] * len(STATES), 0.0
        self._dozed = 0.0  # seconds, which are yet to be shared between LISTEN and SLEEP
        self._copies = 0.0  # those among them in which it received a copy, under a signal
        self._under: Signal | None = None  # None while it is followed step by step

    def reach(self, other: "Transceiver") -> None:
        self.audience.append(other)

    @property
    def sent(self) -> float:
        """Its seconds on the air, up to the end of its last signal."""
        return self._seconds[SEND]

    def senses_a_signal(self) -> bool:
        """One that begins just as the sensing ends is missed, however the times are rounded."""
        if (signal := self._under) is None:
            return self._signals > 0 and self._env.now - self._busy_since > self._unnoticed
        return signal is not _NOTHING and self._env.now - signal.begins > self._unnoticed

    def turn_to_send(self) -> None:
        """It hears nothing from now until a turnaround after its signal has ended."""
        if self._under is not None:
            self._catch_up()
        self._receiving, self._deaf_until = None, math.inf

    def begin(
        self,
        frame: float,
        lead: float,
        addressees: list["Transceiver"],
        on_copy: Callable[[], None] | None = None,
    ) -> None:
        """The frame follows a preamble, or copies of itself, that last for `lead` seconds."""
        self._settle(now := self._env.now)
        signal = self.sending = Signal()
        signal.audience, signal.fates = self.audience[:], dict.fromkeys(addressees, RECEIVER_DOWN)
        signal.begins, signal.lead, signal.frame = now, lead, frame
        signal.on_copy, signal.over = on_copy, False
        for other in signal.audience:
            if other._under is _NOTHING:
                other._under = signal
            else:
                other._meet(signal, now)
        for other in addressees if lead else ():
            if other._under is signal and (check := other._check_during(signal)) < math.inf:
                other._later(check + frame, other._end_lone_copy, signal)

    def end(self) -> dict["Transceiver", str]:
        """End its signal, and say what became of it at each addressee."""
        signal, now = self.sending, self._env.now
        assert signal is not None
        self._settle(now)
        self.sending, signal.over = None, True
        self._deaf_until = now + self._radio.turnaround
        begins, frame, interval = signal.begins, signal.frame, self._interval
        lasted = now - begins if signal.lead else 0.0
        for other in signal.audience:
            if other._under is signal:
                other._under = _NOTHING
                if not lasted or (wait := (other._first_check - begins) % interval) >= lasted:
                    continue
                if wait + frame < lasted and wait < signal.lead:
                    other._copies += frame
                    continue
                other._under = signal
                other._catch_up()
            other._lose_sight_of(signal, now)
        return signal.fates

    def fall_silent(self) -> None:
        if self.sending is not None:
            self.end()
        self._deaf_until = 0.0

    def _meet(self, signal: Signal, now: float) -> None:
        if self._under is not None:
            self._catch_up()
        self._settle(now)
        if not self._signals:
            if self._awake_until <= now and self._may_doze(now):
                self._under = signal
                return
            self._busy_since = now
        elif self._receiving is not None:
            self._add_damage(now)
        self._signals += 1
        if not signal.lead:
            self._tune_in(signal)
        elif not self._strobes:
            self._later(self._next_check(now), self._wake_for_the_rest, signal)
            self._later(now + signal.lead, self._tune_in, signal)
        else:
            if self._awake_until > now:
                self._take_copy(signal)
            if (check := self._check_during(signal)) < math.inf:
                self._later(check, self._take_copy, signal)

    def _lose_sight_of(self, signal: Signal, now: float) -> None:
        self._settle(now)
        if self._receiving is signal:
            self._decode(signal)
        elif self._receiving is not None and not self._radio.capture:
            self._add_damage(now)
        self._signals -= 1

    def _may_doze(self, now: float) -> bool:
        return self._strobes and self._resting is None and self._deaf_until <= now

    def _catch_up(self) -> None:
        """From now on it is followed step by step, as if it had always been."""
        signal, self._under = self._under, None
        if signal is None or signal is _NOTHING:
            return
        self._signals, self._busy_since = 1, signal.begins
        if (check := self._check_during(signal)) > (now := self._env.now):
            if check < math.inf:
                self._later(check, self._take_copy, signal)
            return
        self._settle(check)
        self._awake_until = check + signal.frame
        if self._awake_until >= now:
            self._keep_to(signal, check)
            self._later(self._awake_until, self._end_copy, signal)

    def _end_lone_copy(self, signal: Signal) -> None:
        """The short way through a check and a copy, for an addressee that nothing disturbed."""
        if self._under is signal:
            self._under, self._signals, self._busy_since = None, 1, signal.begins
            self._copies += signal.frame
            signal.fates[self] = HEARD
            if signal.on_copy is not None:
                signal.on_copy()

    def _next_check(self, time: float) -> float:
        return time + (self._first_check - time) % self._interval

    def _check_during(self, signal: Signal) -> float:
        """The time of the check that meets this strobe, or infinity."""
        if (
            not signal.lead
            or (wait := (self._first_check - signal.begins) % self._interval) >= signal.lead
        ):
            return math.inf
        return signal.begins + wait

    def _later(self, time: float, action: Callable[[Signal], object], signal: Signal) -> None:
        step = _Step()
        step.callbacks, step.action, step.signal = _ON_STEP, action, signal
        self._env.schedule_at(step, time)

    def _wake_for_the_rest(self, signal: Signal) -> None:
        self.stay_awake(signal.begins + signal.lead + signal.frame)

    def _take_copy(self, signal: Signal) -> None:
        self.stay_awake(ends := self._env.now + signal.frame)
        if self._tune_in(signal):
            self._later(ends, self._end_copy, signal)

    def _end_copy(self, signal: Signal) -> None:
        if self._receiving is signal and self._decode(signal) and signal.on_copy is not None:
            signal.on_copy()

    def _tune_in(self, signal: Signal) -> bool:
        """A frame begins. It is received only by a radio that is on, and has nothing else to do."""
        now = self._env.now
        if self._resting is not None or self._awake_until <= now:
            return False
        if self._receiving or self._deaf_until > now or self._signals - 1 > MOST_OVERLAPS:
            if signal.fates.get(self) == RECEIVER_DOWN:
                signal.fates[self] = COLLISION
            return False
        self._keep_to(signal, now)
        return True

    def _keep_to(self, signal: Signal, since: float) -> None:
        if signal.fates.get(self) == RECEIVER_DOWN:
            signal.fates[self] = COLLISION  # unless it proves otherwise
        self._receiving, self._damage, self._damage_until = signal, 0.0, since

    def _add_damage(self, now: float) -> None:
        """Charge the frame's bits since the last call with the overlaps that there are now.

        With `capture`, the end of an overlap calls nothing, so it is forgiven as it is in ns-3.
        """
        passed, self._damage_until = now - self._damage_until, now
        if passed and self._signals > 1:
            self._damage += passed * self._radio.damage_a_second(self._signals - 1)

    def _decode(self, signal: Signal) -> bool:
        """The frame that it keeps to ends. Says whether it is an addressee that has received it."""
        self._receiving = None
        if self not in signal.fates:
            return False
        if self._signals > 1:
            self._add_damage(self._env.now)
        if self._damage and self._draw() >= math.exp(-self._damage):
            return False
        signal.fates[self] = HEARD
        return True

    def stay_awake(self, until: float) -> None:
        if self._under is not None:
            self._catch_up()
        self._settle(self._env.now)
        if until > self._awake_until:
            self._awake_until = until

    def doze_before(self, until: float) -> None:
        """Take a `stay_awake` back, unless something else keeps it up for longer."""
        if self._awake_until == until:
            self._settle(now := self._env.now)
            self._awake_until = now

    def rest(self, now: float, state: int | None) -> None:
        """From now on it is in this state; None wakes it. What it was receiving is lost."""
        self._catch_up()
        self._settle(self._env.now)
        if (signal := self._receiving) is not None and signal.fates.get(self) == COLLISION:
            signal.fates[self] = RECEIVER_DOWN
        self._resting, self._receiving = state, None

    def seconds(self, now: float) -> list[float]:
        """The time so far in each of the `STATES`. Looking changes nothing."""
        before = self._seconds[:], self._dozed, self._settled_at
        self._settle(max(now, self._settled_at))
        seconds, dozed, copies = self._seconds, self._dozed, self._copies
        self._seconds, self._dozed, self._settled_at = before
        if (signal := self._under) is not None and signal is not _NOTHING:
            copies += min(max(now - self._check_during(signal), 0.0), signal.frame)
        dozed = max(dozed - copies, 0.0)
        seconds[RECEIVE] += copies
        seconds[LISTEN] += dozed * self._share
        seconds[SLEEP] += dozed * (1 - self._share)
        return seconds

    def _settle(self, now: float) -> None:
        """Call this before its state changes."""
        if not (passed := now - self._settled_at):
            return
        awake, self._settled_at = self._awake_until - self._settled_at, now
        if self._resting is not None:
            self._seconds[self._resting] += passed
        elif self.sending is not None:
            self._seconds[SEND] += passed
        elif awake <= 0:
            self._dozed += passed
        elif awake >= passed:
            self._seconds[RECEIVE if self._signals else LISTEN] += passed
        else:
            self._seconds[RECEIVE if self._signals else LISTEN] += awake
            self._dozed += passed - awake
