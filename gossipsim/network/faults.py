"""What happens to nodes and links during a run. Times are simulated seconds."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, count
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self, get_args

import numpy as np
from pydantic import model_validator

from gossipsim.base.arrays import Floats, Ints
from gossipsim.base.errors import InputError, quoted
from gossipsim.base.graph import Graph
from gossipsim.base.keys import (
    KIND,
    KeyProblem,
    Model,
    NodePair,
    Number,
    Positive,
    Probability,
    Seconds,
    Text,
    by_kind,
    key,
)
from gossipsim.base.seeds import Seeds
from gossipsim.network.selection import Selection

# All that a fault can do. `World.inflict` says what each action means.
NodeAction = Literal[
    "sleep",
    "wake",  # ends its own timeline's `sleep`
    "away",
    "join",
    "die",
    "rouse",  # ends all that holds a node down
    "reboot",
    "lie",
    "read",
]
LinkAction = Literal[
    "cut",
    "heal",  # ends its own timeline's `cut`
    "mend",  # ends all the cuts of a link
    "set loss",
    "lose",  # the messages in flight
]
Action = NodeAction | LinkAction


class Change(NamedTuple):
    time: float
    action: Action
    members: Ints  # nodes, or links
    lasting: bool = False  # its own timeline will not undo it
    values: Floats | None = None  # for `read`, the nodes' new readings
    lie: tuple[float, float, float] | None = None  # for `lie`, the first three fields of a `Lie`
    fields: list[str] | None = None  # for `lie`, those of a message that it alters; None is all
    drop: float = 0.0  # for `set loss`
    since: int = 0  # for the end of an outage, how many changes had been made when it began
    # A side for each node. The change is also for the pairs on different sides that have no link.
    sides: Ints | None = None

    @property
    def on_links(self) -> bool:
        return self.action in get_args(LinkAction)

    @property
    def begins_an_outage(self) -> bool:
        return self.action in ("sleep", "away", "cut")

    @property
    def ends_a_fault(self) -> bool:
        return self.action in ("wake", "heal")


class Fault(Model):
    on_links: ClassVar[bool] = False  # it changes links, so each needs a state of its own
    repairs: ClassVar[bool] = False  # it may end what another fault has made lasting

    kind: Any

    def timelines(self, graph: Graph, rng: np.random.Generator) -> list[Iterator[Change]]:
        """Independent sequences of changes, each in order of time."""
        raise NotImplementedError

    def moved_to(self, graph: Graph) -> Self:
        """A fault like this one on another graph, which may lack the nodes that it names."""
        raise NotImplementedError

    def longest_wait(self) -> float:
        """How long this fault can hold a node up and still let it go."""
        return 0.0

    def repeats_until(self, time: float) -> float:
        """About how many changes it makes at each node up to then; 0 if it happens only once."""
        return 0.0


class Timeline(NamedTuple):
    fault: Fault
    begins: float
    changes: Iterator[Change]


def timelines_of(faults: Sequence[Fault], graph: Graph, seeds: Seeds) -> Iterator[Timeline]:
    """The sequences of changes that the faults make. Those that touch nobody are left out."""
    for number, fault in enumerate(faults):
        for changes in fault.timelines(graph, seeds.of_fault(number)):
            if (first := next(changes, None)) and len(first.members):
                yield Timeline(fault, first.time, chain([first], changes))


def _no_later(time: float, end: float | None) -> float:
    return time if end is None else min(time, end)


class NodeFault(Fault, Selection):
    def moved_to(self, graph: Graph) -> Self:
        return self.model_copy(update={"nodes": None, "fraction": 0.1})


class _Window(NodeFault):
    start: Seconds = key("When it begins.", 0.0)
    end: Seconds | None = key("When it ends; by default never.", None)
    every: Positive | None = key("Repeat it every so many seconds.", None)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.every is not None and (self.end is None or self.end - self.start >= self.every):
            raise KeyProblem(
                "needs an `end`, and must be longer than the time from `start` to `end`", "every"
            )
        return self.require_order("start", "end")

    def window(self, begin: Action, finish: Action, members: Ints) -> Iterator[Change]:
        for shift in count(0, self.every) if self.every else [0]:
            yield Change(self.start + shift, begin, members, lasting=self.end is None)
            if self.end is not None:
                yield Change(self.end + shift, finish, members)

    def longest_wait(self) -> float:
        return 0.0 if self.end is None else self.end - self.start

    def repeats_until(self, time: float) -> float:
        return 2 * max(time - self.start, 0) / self.every if self.every else 0.0


class Sleep(_Window):
    """Nodes sleep on a schedule: no ticks, no messages, and they wake with their state."""

    kind: Literal["sleep"] = "sleep"

    def timelines(self, graph: Graph, rng: np.random.Generator) -> list[Iterator[Change]]:
        return [self.window("sleep", "wake", self.choose(graph, rng))]


class Partition(_Window):
    """The links between these nodes and the rest lose everything.

    A `fraction` of the nodes is drawn as one connected region.
    """

    on_links: ClassVar[bool] = True

    kind: Literal["partition"] = "partition"

    def timelines(self, graph: Graph, rng: np.random.Generator) -> list[Iterator[Change]]:
        inside = np.isin(np.arange(graph.size), self.choose(graph, rng, together=True))
        edges = graph.edges[np.not_equal(*inside[graph.edges].T)]
        crossing = np.sort(graph.links_between(*np.concatenate([edges, edges[:, ::-1]]).T))
        return [(one._replace(sides=inside) for one in self.window("cut", "heal", crossing))]


class RandomSleep(NodeFault):
    """Each node sleeps and wakes on its own, for exponentially distributed times."""

    kind: Literal["random-sleep"] = "random-sleep"
    awake: Positive = key("The mean time awake.")
    asleep: Positive = key("The mean time asleep.")
    end: Seconds | None = key("When all wake for good; by default never.", None)

    def timelines(self, graph: Graph, rng: np.random.Generator) -> list[Iterator[Change]]:
        nodes = self.choose(graph, rng)
        return [self._naps(node, own) for node, own in zip(nodes[:, None], rng.spawn(len(nodes)))]

    def _naps(self, node: Ints, rng: np.random.Generator) -> Iterator[Change]:
        now, end = 0.0, _no_later(math.inf, self.end)
        while (now := now + rng.exponential(self.awake)) < end:
            yield Change(now, "sleep", node)
            now = min(now + rng.exponential(self.asleep), end)
            yield Change(now, "wake", node)

    def longest_wait(self) -> float:
        return 20 * self.asleep

    def repeats_until(self, time: float) -> float:
        return 2 * _no_later(time, self.end) / (self.awake + self.asleep)


class Death(NodeFault):
    """Nodes stop for good, unless a `wake` brings them back."""

    kind: Literal["death"] = "death"
    at: Seconds = key("When they die.")

    def timelines(self, graph: Graph, rng: np.random.Generator) -> list[Iterator[Change]]:
        return [iter([Change(self.at, "die", self.choose(graph, rng), lasting=True)])]


class Wake(NodeFault):
    """Nodes that are asleep, dead or yet to join come up at once, with the state that they had."""

    repairs: ClassVar[bool] = True

    kind: Literal["wake"] = "wake"
    at: Seconds = key("When they wake.")

    def timelines(self, graph: Graph, rng: np.random.Generator) -> list[Iterator[Change]]:
        return [iter([Change(self.at, "rouse", self.choose(graph, rng))])]


class Reboot(NodeFault):
    """Nodes lose their variables and any open exchange, and start again from their reading."""

    kind: Literal["reboot"] = "reboot"
    at: Seconds | None = key("When they all reboot.", None)
    every: Positive | None = key(
        "In place of `at`: the mean time that each runs between random reboots.", None
    )
    downtime: Seconds = key("How long a node is silent while it reboots.", 0.0)
    end: Seconds | None = key("With `every`: no reboot begins after this.", None)

    @model_validator(mode="after")
    def _once_or_often(self) -> Self:
        if self.end is not None and self.every is None:
            raise KeyProblem("goes with `every`", "end")
        return self.require_one_of("at", "every")

    def timelines(self, graph: Graph, rng: np.random.Generator) -> list[Iterator[Change]]:
        nodes = self.choose(graph, rng)
        if self.at is not None:
            return [self._once(self.at, nodes)]
        return [self._often(node, own) for node, own in zip(nodes[:, None], rng.spawn(len(nodes)))]

    def _once(self, time: float, nodes: Ints) -> Iterator[Change]:
        if self.downtime:
            yield Change(time, "sleep", nodes)
        yield Change(time, "reboot", nodes)
        if self.downtime:
            yield Change(time + self.downtime, "wake", nodes)

    def _often(self, node: Ints, rng: np.random.Generator) -> Iterator[Change]:
        now, end = 0.0, _no_later(math.inf, self.end)
        while (now := now + rng.exponential(self.every or 0)) <= end:
            yield from self._once(now, node)
            now += self.downtime

    def longest_wait(self) -> float:
        return self.downtime

    def repeats_until(self, time: float) -> float:
        reboots = _no_later(time, self.end) / (self.every + self.downtime) if self.every else 0.0
        return reboots * (3 if self.downtime else 1)


class Join(NodeFault):
    """Nodes are absent at first, and then start from their reading."""

    kind: Literal["join"] = "join"
    at: Seconds = key("When they join.")

    def timelines(self, graph: Graph, rng: np.random.Generator) -> list[Iterator[Change]]:
        nodes = self.choose(graph, rng)
        return (
            [iter([Change(0.0, "away", nodes), Change(self.at, "join", nodes)])] if self.at else []
        )

    def longest_wait(self) -> float:
        return self.at


class Noise(Model):
    noise: Positive = key("The standard deviation of what is added to each number.")


class Lying(NodeFault):
    """Nodes alter the floats that they send.

    From then on, only the honest nodes count for the errors and the answer.
    """

    kind: Literal["lying"] = "lying"
    sends: Number | Literal["flipped"] | Noise = key(
        "A constant; `flipped`, for the truth with its sign flipped; or `{noise: std}`."
    )
    fields: list[Text] | None = key(
        "The fields of a message that they alter, such as `[total]`; by default all.",
        None,
        min_length=1,
        max_length=100,
    )
    start: Seconds = key("When they begin.", 0.0)

    def timelines(self, graph: Graph, rng: np.random.Generator) -> list[Iterator[Change]]:
        if isinstance(self.sends, Noise):
            lie = (1.0, 0.0, self.sends.noise)
        else:
            lie = (-1.0, 0.0, 0.0) if isinstance(self.sends, str) else (0.0, self.sends, 0.0)
        liars = self.choose(graph, rng)
        return [iter([Change(self.start, "lie", liars, lie=lie, fields=self.fields)])]


class NewReading(NodeFault):
    """Nodes get a new reading, and the answer moves with it."""

    kind: Literal["reading"] = "reading"
    at: Seconds = key("When they read it.")
    value: Number | list[Number] = key("One number, or one for each coordinate.")

    def timelines(self, graph: Graph, rng: np.random.Generator) -> list[Iterator[Change]]:
        values = np.array(self.value, float)
        return [iter([Change(self.at, "read", self.choose(graph, rng), values=values)])]


class LinkFault(Fault):
    on_links: ClassVar[bool] = True
    both_ways: ClassVar[bool] = True

    links: list[NodePair] | None = key("Pairs of neighbours; by default all.", None, min_length=1)
    at: Seconds = key("When it happens.")

    def change(self, links: Ints) -> Change:
        raise NotImplementedError

    def timelines(self, graph: Graph, rng: np.random.Generator) -> list[Iterator[Change]]:
        sides = np.arange(graph.size) if self.links is None else None
        return [iter([self.change(self.choose(graph, rng))._replace(sides=sides)])]

    def choose(self, graph: Graph, rng: np.random.Generator) -> Ints:
        if self.links is None:
            return np.arange(graph.link_count)
        ends = np.array([graph.find(pair, "links", k) for k, pair in enumerate(self.links)])
        links = graph.links_between(ends[:, 0], ends[:, 1])
        if (links < 0).any():
            first, second = map(quoted, self.links[wrong := int(links.argmin())])
            raise InputError(f"{first} and {second} are not neighbours", "links", wrong)
        return np.union1d(links, graph.links_between(*ends.T[::-1]) if self.both_ways else links)

    def moved_to(self, graph: Graph) -> Self:
        first = [[graph.ids[node] for node in graph.edges[0]]]
        return self.model_copy(update={"links": self.links and first})


class Cut(LinkFault):
    """Links lose all that is sent over them from now on, in both directions."""

    kind: Literal["cut"] = "cut"

    def change(self, links: Ints) -> Change:
        return Change(self.at, "cut", links, lasting=True)


class Mend(LinkFault):
    """Links that a cut or a partition holds at this moment work again."""

    repairs: ClassVar[bool] = True

    kind: Literal["mend"] = "mend"

    def change(self, links: Ints) -> Change:
        return Change(self.at, "mend", links)


class Loss(LinkFault):
    """Links get a new chance of losing a message, in both directions."""

    repairs: ClassVar[bool] = True

    kind: Literal["loss"] = "loss"
    drop: Probability = key("In place of the network's `drop`, or of a link's measured loss.")

    def change(self, links: Ints) -> Change:
        return Change(self.at, "set loss", links, drop=self.drop)


class LostMessage(LinkFault):
    """The messages on their way from the first node of each pair to the second are lost."""

    both_ways: ClassVar[bool] = False

    kind: Literal["lost-message"] = "lost-message"

    def change(self, links: Ints) -> Change:
        return Change(self.at, "lose", links)


Faults = (
    Sleep
    | RandomSleep
    | Death
    | Wake
    | Partition
    | Reboot
    | Join
    | Lying
    | NewReading
    | Cut
    | Mend
    | Loss
    | LostMessage
)
AnyFault = Annotated[Faults, KIND, by_kind(Faults)]
