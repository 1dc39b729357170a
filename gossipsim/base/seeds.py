"""Independent random streams, so that one draw more in one part moves no other part."""

import zlib
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Seeds:
    """All the randomness of one trial. It does not depend on the algorithm or the engine."""

    seed: int
    trial: int

    def stream(self, purpose: str) -> np.random.Generator:
        key = (self.trial, zlib.crc32(purpose.encode()))
        return np.random.Generator(
            np.random.SFC64(np.random.SeedSequence(self.seed, spawn_key=key))
        )
