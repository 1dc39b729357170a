"""What a fault does to the network at one moment."""

from typing import Literal, NamedTuple

from gossipsim.base.arrays import Floats, Ints

Action = Literal[
    "sleep",
    "wake",  # ends its own timeline's `sleep`
    "away",
    "join",
    "die",
    "rouse",  # ends all that holds a node down
    "reboot",
    "lie",
    "read",
    "cut",
    "heal",  # ends its own timeline's `cut`
    "mend",  # ends all the cuts of a link
    "set loss",
    "lose",  # the messages in flight
]
ON_LINKS = ("cut", "heal", "mend", "set loss", "lose")


class Change(NamedTuple):
    time: float
    action: Action
    members: Ints  # nodes, or links if the action is one of ON_LINKS
    lasting: bool = False  # its own timeline will not undo it
    values: Floats | None = None  # for `read`, the nodes' new readings
    lie: tuple[float, float, float] | None = None  # for `lie`, the first three fields of a `Lie`
    drop: float = 0.0  # for `set loss`
    since: int = 0  # for the end of an outage, how many changes had been made when it began

    @property
    def ends_a_fault(self) -> bool:
        return self.action in ("wake", "heal")
