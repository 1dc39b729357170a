"""The channel followed signal by signal: which frame each receiver keeps to, and when it is on."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from simpy.events import NORMAL

from gossipsim.engines.actors.radio.node import COLLISION, RECEIVER_DOWN, Air
from gossipsim.engines.actors.simpy_internals import Environment, Scheduled
from gossipsim.metrics.energy import LISTEN, RECEIVE, SEND, SLEEP, STATES
from gossipsim.network.radio import MOST_OVERLAPS

HEARD = "heard"


@dataclass(eq=False, slots=True)
class Signal:
    """A frame on the air, with the preamble or the copies that come before it."""

    audience: list["Transceiver"]
    frame: float  # the seconds of one copy
    ends: float  # at the latest
    fates: dict["Transceiver", str]  # for each addressee, HEARD or why not
    on_copy: Callable[[], None] | None  # for a strobe that stops once its addressee has a copy
    over: bool = False


class Transceiver:
    def __init__(self, env: Environment, air: Air) -> None:
        radio = self._radio = air.radio
        self._env, self._draw = env, air.draw
        self.audience: list[Transceiver] = []
        self.sending: Signal | None = None
        self._signals = 0  # the neighbours' that are on the air
        self._busy_since = 0.0
        self.collisions = 0
        self._receiving: Signal | None = None
        self._damage = 0.0  # minus the logarithm of the chance that that frame is still whole
        self._damage_until = 0.0  # how far into the frame that is known
        self._deaf_until = 0.0
        self._awake_until = math.inf if radio.check_interval is None else -math.inf
        self._first_check = self._draw() * (radio.check_interval or 0.0)
        self._resting: int | None = None  # SLEEP or OFF, while the node is down
        self._seconds, self._settled_at = [0.0] * len(STATES), 0.0
        self._share = radio.listening_share()

    def reach(self, other: "Transceiver") -> None:
        self.audience.append(other)

    @property
    def sent(self) -> float:
        """Its seconds on the air, up to the end of its last signal."""
        return self._seconds[SEND]

    def senses_a_signal(self) -> bool:
        """One that begins just as the sensing ends is missed, however the times are rounded."""
        heard_for = self._env.now - self._busy_since
        return self._signals > 0 and heard_for > self._radio.sensing_time() / 1000

    def turn_to_send(self) -> None:
        """It hears nothing from now until a turnaround after its signal has ended."""
        self._receiving, self._deaf_until = None, math.inf

    def begin(
        self,
        frame: float,
        lead: float,
        addressees: list["Transceiver"],
        on_copy: Callable[[], None] | None = None,
    ) -> None:
        """The frame follows a preamble, or copies of itself, that last for `lead` seconds."""
        self._settle()
        fates, ends = dict.fromkeys(addressees, RECEIVER_DOWN), self._env.now + lead + frame
        signal = self.sending = Signal(self.audience[:], frame, ends, fates, on_copy)
        for other in signal.audience:
            other._settle()
            other._add_damage()
            if not other._signals:
                other._busy_since = self._env.now
            other._signals += 1
            if not lead:
                other._tune_in(signal)
            elif self._radio.strobe:
                other._meet_strobe(signal, lead)
            else:
                other._meet_preamble(signal, lead)

    def end(self) -> dict["Transceiver", str]:
        """End its signal, and say what became of it at each addressee."""
        signal = self.sending
        assert signal is not None
        self._settle()
        self.sending, signal.over = None, True
        self._deaf_until = self._env.now + self._radio.turnaround
        for other in signal.audience:
            other._settle()
            other._decode(signal)
            if not self._radio.capture:
                other._add_damage()
            other._signals -= 1
        return signal.fates

    def fall_silent(self) -> None:
        if self.sending is not None:
            self.end()
        self._deaf_until = 0.0

    def _meet_preamble(self, signal: Signal, lead: float) -> None:
        self._later(self._until_check(), signal, lambda: self.stay_awake(signal.ends))
        self._later(lead, signal, lambda: self._tune_in(signal))

    def _meet_strobe(self, signal: Signal, lead: float) -> None:
        if self._awake_until > self._env.now:
            self._take_copy(signal)
        if (wait := self._until_check()) < lead:
            self._later(wait, signal, lambda: self._take_copy(signal))

    def _take_copy(self, signal: Signal) -> None:
        self.stay_awake(self._env.now + signal.frame)
        if self._tune_in(signal):
            self._later(signal.frame, signal, lambda: self._end_copy(signal))

    def _end_copy(self, signal: Signal) -> None:
        if self._decode(signal) and signal.on_copy is not None:
            signal.on_copy()

    def _until_check(self) -> float:
        assert self._radio.check_interval is not None
        return (self._first_check - self._env.now) % self._radio.check_interval

    def _later(self, delay: float, signal: Signal, action: Callable[[], object]) -> None:
        """Only if the signal is still on the air then."""
        event = Scheduled()
        event.callbacks = [lambda _: None if signal.over else action()]
        self._env.schedule(event, NORMAL, delay)

    def _tune_in(self, signal: Signal) -> bool:
        """A frame begins. It is received only by a radio that is on, and has nothing else to do."""
        now = self._env.now
        if self._resting is not None or self._awake_until <= now:
            return False
        if signal.fates.get(self) == RECEIVER_DOWN:
            signal.fates[self] = COLLISION  # unless it proves otherwise
        if self._receiving or self._deaf_until > now or self._signals - 1 > MOST_OVERLAPS:
            return False
        self._receiving, self._damage, self._damage_until = signal, 0.0, now
        return True

    def _add_damage(self) -> None:
        """Charge the frame's bits since the last call with the overlaps that there are now.

        With `capture`, the end of an overlap calls nothing, so it is forgiven as it is in ns-3.
        """
        if self._receiving is None:
            return
        passed, self._damage_until = self._env.now - self._damage_until, self._env.now
        if passed and self._signals > 1:
            self._damage += passed * self._radio.damage_a_second(self._signals - 1)

    def _decode(self, signal: Signal) -> bool:
        """A frame ends. Says whether this is an addressee that has received it."""
        if self._receiving is not signal:
            return False
        self._add_damage()
        self._receiving = None
        if self not in signal.fates or (self._damage and self._draw() >= math.exp(-self._damage)):
            return False
        signal.fates[self] = HEARD
        return True

    def stay_awake(self, until: float) -> None:
        self._settle()
        self._awake_until = max(self._awake_until, until)

    def doze_before(self, until: float) -> None:
        """Take a `stay_awake` back, unless something else keeps it up for longer."""
        if self._awake_until == until:
            self._settle()
            self._awake_until = self._env.now

    def rest(self, now: float, state: int | None) -> None:
        """From now on it is in this state; None wakes it. What it was receiving is lost."""
        self._settle()
        if (signal := self._receiving) is not None and signal.fates.get(self) == COLLISION:
            signal.fates[self] = RECEIVER_DOWN
        self._resting, self._receiving = state, None

    def seconds(self, now: float) -> list[float]:
        """The time so far in each of the `STATES`."""
        seconds = self._seconds[:]
        self._add_time(seconds, max(now - self._settled_at, 0.0))
        return seconds

    def _settle(self) -> None:
        """Call this before its state changes."""
        now = self._env.now
        if passed := now - self._settled_at:
            self._add_time(self._seconds, passed)
            self._settled_at = now

    def _add_time(self, seconds: list[float], passed: float) -> None:
        if self._resting is not None:
            seconds[self._resting] += passed
        elif self.sending is not None:
            seconds[SEND] += passed
        elif (awake := self._awake_until - self._settled_at) >= passed:
            seconds[RECEIVE if self._signals else LISTEN] += passed
        else:
            awake = max(awake, 0.0)
            seconds[RECEIVE if self._signals else LISTEN] += awake
            seconds[LISTEN] += (passed - awake) * self._share
            seconds[SLEEP] += (passed - awake) * (1 - self._share)
