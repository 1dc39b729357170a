"""Charge, energy and battery life, from the time that each radio spent in each state."""

from dataclasses import dataclass, replace

import numpy as np

from gossipsim.base.arrays import Floats, Ints, Mask
from gossipsim.network.radio import Radios

STATES = ("send", "receive", "listen", "sleep", "off")  # off: dead, or yet to join
SEND, RECEIVE, LISTEN, SLEEP, OFF = range(5)
HOUR, DAY = 3600, 86_400  # seconds
FLAT = 1e-7  # the share of its charge that is left in a flat battery


def currents(radio: Radios) -> Floats:
    """Milliamperes in each state."""
    listening = radio.receive_ma if radio.listen_ma is None else radio.listen_ma
    return np.array([radio.send_ma, radio.receive_ma, listening, radio.sleep_ma, 0.0])


@dataclass(frozen=True, eq=False)
class RadioUse:
    """Every array has an entry for each node."""

    radio: Radios
    seconds: Floats  # (nodes, STATES)
    collisions: Ints  # the messages for this node that an overlap destroyed
    unsent: Ints  # its own that met a full queue, or a channel that stayed busy
    retries: Ints  # the frames that it sent again for want of an acknowledgement
    alive: Mask
    on_mains: Mask
    late_seconds: Floats | None = None  # `seconds` halfway, at three quarters and at the end

    @property
    def mah(self) -> Floats:
        """(nodes, STATES)"""
        return self.seconds * currents(self.radio) / HOUR

    def mah_in(self, state: str) -> Floats:
        return self.mah[:, STATES.index(state)]

    @property
    def airtime(self) -> Floats:
        return self.seconds[:, SEND]

    @property
    def duty_cycle(self) -> Floats:
        return self.airtime / self.seconds[0].sum()

    @property
    def joules(self) -> Floats:
        return self.mah.sum(axis=1) * HOUR / 1000 * self.radio.volts

    @property
    def _seconds_there(self) -> Floats:
        return self.seconds[:, :OFF].sum(axis=1)

    @property
    def current_ma(self) -> Floats:
        """The mean while the node was there; NaN if it never was."""
        with np.errstate(invalid="ignore"):
            return self.mah.sum(axis=1) * HOUR / self._seconds_there

    def _current_between(self, first: int, last: int) -> Floats:
        assert self.late_seconds is not None
        return replace(self, seconds=self.late_seconds[last] - self.late_seconds[first]).current_ma

    @property
    def steady_ma(self) -> Floats:
        """The mean current in the second half of the run, which leaves the start-up out."""
        return self._current_between(0, 2)

    @property
    def current_change(self) -> Floats:
        """By what share of the steady current the run's last quarter drew more than its third."""
        with np.errstate(invalid="ignore", divide="ignore"):
            return (self._current_between(1, 2) - self._current_between(0, 1)) / self.steady_ma

    @property
    def battery_days(self) -> Floats:
        """The run so far, and then the steady current until the battery is flat.

        A node on the mains, or one that a fault has killed, will never run flat, so it has NaN.
        """
        left = self.radio.battery_mah - self.mah.sum(axis=1)
        flat = left <= 2 * FLAT * self.radio.battery_mah
        with np.errstate(divide="ignore", invalid="ignore"):
            ahead = np.where(self.alive, left * HOUR / self.steady_ma, np.nan)
        days = (self._seconds_there + np.where(flat, 0.0, ahead)) / DAY
        return np.where(self.on_mains, np.nan, days)

    def by_node(self) -> dict[str, Floats]:
        """The columns of nodes.csv."""
        return {
            **{f"{name}_time": times for name, times in zip(STATES, self.seconds.T)},
            **{f"{name}_mah": mah for name, mah in zip(STATES[:OFF], self.mah.T)},
            "current_ma": self.current_ma,
            "joules": self.joules,
            "battery_days": self.battery_days,
            "collisions": self.collisions,
            "unsent": self.unsent,
        }
