"""What a lying node says in place of each number. Both engines run this code."""

from dataclasses import dataclass

from gossipsim.network.link import Draws


@dataclass
class Lie:
    kept: float  # the truth is multiplied by this
    offset: float
    spread: float
    noise: Draws  # standard normal

    def about(self, truth: float) -> float:
        told = self.kept * truth + self.offset if self.kept else self.offset
        return told + self.spread * self.noise.draw() if self.spread else told
