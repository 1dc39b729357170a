"""`network.radio`: how long a message is on the air, and what the radio draws.

The presets are typical figures. docs/guides/radios.md names their sources.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import Annotated, Any, Literal, Self

from pydantic import model_validator

from gossipsim.base.keys import KIND, KeyProblem, Model, NodeId, Whole, by_kind, key

# CSMA as in IEEE 802.15.4: a node waits for up to so many back-off units before each try.
BACKOFF_WINDOWS = (8, 16, 32, 32, 32)
ALOHA_SPREAD = 4  # frames' lengths, within which a frame follows the one before it
MOST_OVERLAPS = 3  # under more frames than these, a receiver cannot find the start of another

_ROUGHLY = 0.95  # a figure from a data sheet may have been rounded down

Access = Literal["csma", "aloha"]

_MEANINGS: dict[str, tuple[str, dict[str, float]]] = {
    "bit_rate": ("Bits a second.", {"ge": 1, "le": 1e12}),
    "overhead_bytes": ("The bytes that the radio adds to each frame.", {"ge": 0, "le": 10**6}),
    "max_payload": ("Bytes in a frame; a longer message is split.", {"ge": 1, "le": 10**6}),
    "ack_bytes": ("The bytes of an acknowledgement, overhead included.", {"ge": 1, "le": 10**6}),
    "send_ma": ("Milliamperes while sending.", {"ge": 0, "le": 1e6}),
    "receive_ma": ("Milliamperes while the receiver is on.", {"ge": 1e-9, "le": 1e6}),
    "sleep_ma": ("Milliamperes while asleep.", {"ge": 0, "le": 1e6}),
    "volts": ("The supply's voltage.", {"gt": 0, "le": 1e4}),
    "access": ("`csma` listens before it sends, and `aloha` does not.", {}),
    "turnaround": ("Seconds from deciding to send until the frame begins.", {"ge": 0, "le": 1e3}),
    "backoff_unit": ("Seconds in one step of CSMA's random wait.", {"ge": 1e-9, "le": 1e3}),
    "duty_cycle": ("The largest share of the time that a node may send.", {"ge": 1e-6, "le": 1}),
    "check_time": (
        "The seconds that one check of the channel takes. For `lora`, the default is "
        "(2^`spreading_factor` + 32)/`bandwidth_hz`.",
        {"ge": 1e-9, "le": 1e4},
    ),
}


def _typical(name: str, value: Any) -> Any:
    """A key that every preset has, with this preset's figure."""
    meaning, bounds = _MEANINGS[name]
    return key(meaning, value, **bounds)


class Radio(Model):
    kind: Any
    battery_mah: float = key(
        "Each node's charge. A node that has used it dies.", 2500.0, ge=1e-9, le=1e12
    )
    mains: list[NodeId] | None = key("Nodes with no battery, such as a gateway.", None)
    duty_window: float | None = key(
        "Makes the duty cycle a budget over any stretch of so many seconds, which a node may "
        "use in bursts. By default a node keeps silent before every frame.",
        None,
        ge=1e-6,
        le=1e9,
    )
    queue: Whole = key("The messages that a node can hold for sending.", 32, ge=1, le=10**6)
    listen_ma: float | None = key(
        "Milliamperes while listening to silence; by default `receive_ma`.", None, ge=0, le=1e6
    )
    check_interval: float | None = key(
        "Low-power listening: seconds between checks of the channel. "
        "By default the receiver is always on.",
        None,
        ge=1e-6,
        le=1e4,
    )
    acks: bool = key(
        "The receiver acknowledges each frame but a broadcast, or else the radio sends it again.",
        False,
    )
    frame_retries: Whole = key(
        "With `acks`, the most times that a frame is resent.", 3, ge=0, le=15
    )
    capture: bool = key(
        "A receiver may decode the first of two frames that overlap. Only for `ieee-802.15.4`.",
        False,
    )
    strobe: bool = key(
        "With `check_interval`, repeat a frame until it is acknowledged, in place of a preamble. "
        "Needs `acks`.",
        False,
    )


class _Preset(Radio):
    """What the presets have in common; each gives these keys its own defaults."""

    overhead_bytes: Whole
    max_payload: Whole
    ack_bytes: Whole
    send_ma: float
    receive_ma: float
    sleep_ma: float
    volts: float
    access: Access
    turnaround: float
    backoff_unit: float
    duty_cycle: float
    check_time: float | None

    @model_validator(mode="after")
    def _check_fits(self) -> Self:
        if self.check_interval and self.check_time and self.check_interval < self.check_time:
            cause = f"must not be below check_time ({self.check_time:g})"
            raise KeyProblem(cause, "check_interval")
        return self

    @model_validator(mode="after")
    def _features_agree(self) -> Self:
        if self.strobe and not self.acks:
            raise KeyProblem("needs `acks: true`, since it stops at the acknowledgement", "strobe")
        if self.capture and not isinstance(self, Ieee802154):
            cause = "is only for ieee-802.15.4; this radio needs one frame to be the stronger"
            raise KeyProblem(f"{cause}, and all neighbours are heard at equal power", "capture")
        return self

    @model_validator(mode="after")
    def _budget_holds_a_frame(self) -> Self:
        least = self.frames(0)[0] + self.acks * self.seconds_for(self.ack_bytes)
        if self.duty_window and (budget := self.duty_cycle * self.duty_window) < least:
            cause = f"leaves a budget of {budget:.3g} s, and the shortest frame takes {least:.3g} s"
            raise KeyProblem(cause, "duty_window")
        return self

    @property
    def pace(self) -> float:
        """The share of the time that a node may send, from one frame to the next."""
        return 1.0 if self.duty_window else self.duty_cycle

    def shortest_check(self) -> float:
        """The seconds that the chip needs to detect a preamble, where that is known."""
        return 0.0

    def listening_share(self) -> float:
        """Of the time in which the channel is silent, the share for which the receiver is on."""
        if self.check_interval is None:
            return 1.0
        return min((self.check_time or self.shortest_check()) / self.check_interval, 1.0)

    def notes(self) -> Iterator[str]:
        if self.strobe and self.check_interval is None:
            yield "`strobe` does nothing without a `check_interval`: the receiver is always on."
        if self.duty_window and self.duty_cycle == 1:
            yield "`duty_window` does nothing without a `duty_cycle` below 1."
        shortest = self.shortest_check()
        needs = f"This radio needs {shortest:.3g} s to check the channel"
        if self.check_interval and self.check_time and self.check_time < _ROUGHLY * shortest:
            yield (
                f"{needs}, so a `check_time` of {self.check_time:g} overstates its battery life; "
                "leave the key out to use that time."
            )
        elif self.check_interval and self.check_interval < shortest:
            yield f"{needs}, so with a `check_interval` of {self.check_interval:g} it never sleeps."

    def seconds_for(self, size: int) -> float:
        """The air time of a frame of this many bytes, overhead included."""
        raise NotImplementedError

    def framing(self, broadcast: bool) -> tuple[int, int]:
        """A frame's overhead, and its largest payload."""
        return self.overhead_bytes, self.max_payload

    def frames(self, size: int, broadcast: bool = False) -> list[float]:
        """The air time of each frame of a message of this many bytes."""
        overhead, most = self.framing(broadcast)
        parts = [min(most, size - sent) for sent in range(0, size, most)] or [0]
        # Under low-power listening, a preamble must last until every neighbour has checked.
        preamble = self.check_interval or 0.0
        return [preamble + self.seconds_for(overhead + part) for part in parts]

    def slow_send(self, size: int) -> float:
        """The seconds that a message takes if it must wait a little for each frame's turn."""
        backoff = sum(BACKOFF_WINDOWS[:2]) * self.backoff_unit if self.access == "csma" else 0.0
        frames = self.frames(size)
        once = sum(self.turnaround + backoff + air / self.pace for air in frames)
        if not self.acks:
            return once
        once += len(frames) * (self.ack_wait() + self.gap_after(frames[0]))
        once += len(frames) * self.seconds_for(self.ack_bytes) * (1 / self.pace - 1)
        # A time-out is several slow messages long, so with half of the retries it covers them all.
        again = once + sum(map(self.retry_spread, frames)) / 2
        return once + max(self.frame_retries - 1, 0) / 2 * again

    def backoff_step(self, air: float) -> float:
        """Long frames need long steps, or every try would fall within the same frame."""
        return max(self.backoff_unit, air / BACKOFF_WINDOWS[1])

    def retry_spread(self, air: float) -> float:
        """The longest pause before a retry, where no back-off would part two that collided."""
        parted = self.access == "csma" and self.backoff_step(air) == self.backoff_unit
        return 0.0 if parted else ALOHA_SPREAD * air

    def ack_wait(self) -> float:
        return self.backoff_unit + self.turnaround + self.seconds_for(self.ack_bytes)

    def sensing_time(self) -> float:
        """The seconds for which CSMA listens before it sends."""
        return self.shortest_check()

    def gap_after(self, frame: float) -> float:
        """The seconds for which a node rests after a frame of this length, or after its answer."""
        return self.turnaround

    def damage_a_second(self, overlaps: int) -> float:
        """A frame survives t seconds under so many others with the chance exp(-t * this)."""
        return math.inf


class Ieee802154(_Preset):
    """Typical of a CC2420 at 0 dBm."""

    kind: Literal["ieee-802.15.4"] = "ieee-802.15.4"
    bit_rate: float = _typical("bit_rate", 250_000.0)
    overhead_bytes: Whole = _typical("overhead_bytes", 17)
    max_payload: Whole = _typical("max_payload", 116)
    ack_bytes: Whole = _typical("ack_bytes", 11)
    send_ma: float = _typical("send_ma", 17.4)
    receive_ma: float = _typical("receive_ma", 18.8)
    sleep_ma: float = _typical("sleep_ma", 0.02)
    volts: float = _typical("volts", 3.3)
    access: Access = _typical("access", "csma")
    turnaround: float = _typical("turnaround", 192e-6)
    backoff_unit: float = _typical("backoff_unit", 320e-6)
    duty_cycle: float = _typical("duty_cycle", 1.0)
    check_time: float = _typical("check_time", 0.001)

    def seconds_for(self, size: int) -> float:
        return 8 * size / self.bit_rate

    def sensing_time(self) -> float:
        return self.seconds_for(4)  # 8 symbols

    def gap_after(self, frame: float) -> float:
        """40 symbols, or 12 after a frame of up to 18 bytes and the 6 of the physical layer."""
        is_short = round(frame / self.seconds_for(1)) <= 24
        return max(self.seconds_for(6 if is_short else 20), self.turnaround)

    def damage_a_second(self, overlaps: int) -> float:
        return -self.bit_rate * math.log1p(-bit_errors(overlaps)) if self.capture else math.inf


@cache
def bit_errors(overlaps: int) -> float:
    """The share of wrong bits under so many frames of equal power, by the standard's formula."""
    terms = (
        (-1) ** k * math.comb(16, k) * math.exp(20 / overlaps * (1 / k - 1)) for k in range(2, 17)
    )
    return sum(terms) / 30


class Ble(_Preset):
    """Typical of an nRF52840 at 1 Mbit/s. A broadcast is an advertisement."""

    kind: Literal["ble"] = "ble"
    bit_rate: float = _typical("bit_rate", 1e6)
    overhead_bytes: Whole = _typical("overhead_bytes", 10)
    max_payload: Whole = _typical("max_payload", 251)
    ack_bytes: Whole = _typical("ack_bytes", 10)
    broadcast_overhead_bytes: Whole = key("The overhead of a broadcast.", 16, ge=0, le=10**6)
    broadcast_max_payload: Whole = key("Bytes in a frame of a broadcast.", 31, ge=1, le=10**6)
    send_ma: float = _typical("send_ma", 4.8)
    receive_ma: float = _typical("receive_ma", 4.6)
    sleep_ma: float = _typical("sleep_ma", 0.0015)
    volts: float = _typical("volts", 3.0)
    access: Access = _typical("access", "aloha")
    turnaround: float = _typical("turnaround", 150e-6)
    backoff_unit: float = _typical("backoff_unit", 320e-6)
    duty_cycle: float = _typical("duty_cycle", 1.0)
    check_time: float = _typical("check_time", 0.001)

    def seconds_for(self, size: int) -> float:
        return 8 * size / self.bit_rate

    def framing(self, broadcast: bool) -> tuple[int, int]:
        if broadcast:
            return self.broadcast_overhead_bytes, self.broadcast_max_payload
        return super().framing(broadcast)


class Lora(_Preset):
    """Typical of an SX1276 in Europe's 868 MHz band, with an explicit header and a CRC."""

    kind: Literal["lora"] = "lora"
    spreading_factor: Whole = key(
        "From 7 to 12. Each step up nearly doubles the air time.", 7, ge=7, le=12
    )
    bandwidth_hz: float = key("The channel's width.", 125_000.0, ge=1e3, le=1e7)
    coding_rate: Whole = key("The bits sent for every 4: 5 stands for 4/5.", 5, ge=5, le=8)
    preamble_symbols: Whole = key("The length of the preamble.", 8, ge=0, le=65_535)
    overhead_bytes: Whole = _typical("overhead_bytes", 0)
    max_payload: Whole = _typical("max_payload", 255)
    ack_bytes: Whole = _typical("ack_bytes", 4)
    send_ma: float = _typical("send_ma", 28.0)
    receive_ma: float = _typical("receive_ma", 10.8)
    sleep_ma: float = _typical("sleep_ma", 0.0002)
    volts: float = _typical("volts", 3.3)
    access: Access = _typical("access", "aloha")
    turnaround: float = _typical("turnaround", 0.0)
    backoff_unit: float = _typical("backoff_unit", 0.002)
    duty_cycle: float = _typical("duty_cycle", 0.01)
    check_time: float | None = _typical("check_time", None)

    def shortest_check(self) -> float:
        """Channel activity detection listens for one symbol, and 32 chips more."""
        return (2**self.spreading_factor + 32) / self.bandwidth_hz

    def seconds_for(self, size: int) -> float:
        """Semtech's formula. A symbol longer than 16 ms carries two bits fewer."""
        factor = self.spreading_factor
        symbol = 2**factor / self.bandwidth_hz
        bits = factor - 2 if symbol > 0.016 else factor
        blocks = max(math.ceil((8 * size - 4 * factor + 44) / (4 * bits)), 0)
        return (self.preamble_symbols + 4.25 + 8 + self.coding_rate * blocks) * symbol


Radios = Ieee802154 | Ble | Lora
AnyRadio = Annotated[Radios, KIND, by_kind(Radios)]
