"""Independent random streams, so that one draw more in one part moves no other part."""

import random
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Seeds:
    """All the randomness of one trial. It does not depend on the algorithm or the engine."""

    seed: int
    trial: int

    def of_fault(self, number: int) -> np.random.Generator:
        """The run, its checks and its findings must all see a fault pick the same nodes."""
        return self.stream(f"fault {number}")

    def stream(self, purpose: str) -> np.random.Generator:
        key = (self.trial, zlib.crc32(purpose.encode()))
        return np.random.Generator(
            np.random.SFC64(np.random.SeedSequence(self.seed, spawn_key=key))
        )

    @contextmanager
    def lent_to_globals(self) -> Iterator[None]:
        """Make users' code repeatable if it calls `np.random.rand` or `random.random`."""
        states, seed = (
            (random.getstate(), np.random.get_state()),
            self.stream("globals").integers(2**32),
        )
        random.seed(int(seed))
        np.random.seed(seed)
        try:
            yield
        finally:
            random.setstate(states[0])
            np.random.set_state(states[1])
