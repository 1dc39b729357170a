"""`duty_window`: a node may send in bursts, but for no more than its share of any such stretch."""

import math
from collections import deque

TOO_LONG = "a frame takes longer than the duty cycle's whole budget"


class Budget:
    def __init__(self, share: float, window: float) -> None:
        self.seconds, self._window = share * window, window
        self._sent: deque[tuple[float, float]] = deque()  # the starts and ends that still count
        self._used = 0.0

    def spend(self, start: float, end: float) -> None:
        self._sent.append((start, end))
        self._used += end - start
        while self._sent[0][1] < start - self._window:
            begun, ended = self._sent.popleft()
            self._used -= ended - begun

    def allows_from(self, air: float) -> float:
        """The earliest start of a frame so long. The fullest window ends with the frame."""
        if air > self.seconds:
            return math.inf
        if (excess := self._used + air - self.seconds) > 0:
            for start, end in self._sent:
                if excess <= end - start or end == self._sent[-1][1]:
                    return start + excess + self._window - air
                excess -= end - start
        return 0.0
