"""The `network` section of a scenario, and what it comes to on a given graph."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gossipsim.base import limits
from gossipsim.base.arrays import Floats
from gossipsim.base.errors import InputError, counted, quoted, some, under
from gossipsim.base.graph import Graph
from gossipsim.base.keys import (
    KeyProblem,
    Model,
    NonNegative,
    Probability,
    Seconds,
    Whole,
    key,
)
from gossipsim.network.clock import AnyClock, Poisson
from gossipsim.network.faults import (
    AnyFault,
)
from gossipsim.network.latency import AnyLatency, Constant, Distance, LatencyModel
from gossipsim.network.radio import AnyRadio
from gossipsim.readers.links import LinkTable
from gossipsim.readers.source import Files
from gossipsim.rules.precision import Precision


class Quiet(Model):
    """A node lets ever more of its ticks pass while its meetings change nothing."""

    tolerance: NonNegative = key("A change or a disagreement up to this size counts as none.")
    doublings: Whole = key("How many times the wait between its ticks may double.", 6, ge=1, le=40)


ProtocolName = Literal["instant", "push-pull", "reliable"]

_IMPAIRMENTS = ("latency", "drop", "duplicate", "burst", "links", "bandwidth", "uplink", "radio")


class Burst(Model):
    """Losses that come in runs, by the Gilbert–Elliott model.

    Each direction of a link is good or bad, and may switch at every message.
    """

    enter: Probability = key("The chance, at each message, that a good link turns bad.")
    leave: float = key(
        "The chance that a bad link turns good. A burst lasts 1/leave messages on average.",
        gt=0,
        le=1,
    )
    drop: Probability = key("The loss while bad. While good, the link's own loss applies.", 1.0)

    @property
    def share_bad(self) -> float:
        return self.enter / (self.enter + self.leave)


@dataclass(frozen=True, eq=False)
class LinkFacts:
    """For each link of the graph."""

    drop: Floats
    latency: Floats  # NaN where the latency model applies


class Network(Model):
    protocol: ProtocolName | None = key(
        "By default `instant` on perfect links, and otherwise `reliable`.", None
    )
    clock: AnyClock = key("When nodes tick.", Poisson())
    latency: Seconds | AnyLatency = key(
        "The time that a message takes: a number of seconds, or a model from below.", 0.0
    )
    drop: Probability = key("The chance that a message is lost.", 0.0)
    duplicate: Probability = key("The chance that a delivered message arrives twice.", 0.0)
    burst: Burst | None = key("Loss that comes in bursts.", None)
    links: LinkTable | None = key(
        "Measured loss and latency from a table, a matrix or a graph, in place of the above.", None
    )
    bandwidth: float | None = key(
        "Bytes per second. Each message takes its size/bandwidth longer.", None, ge=1e-3
    )
    uplink: float | None = key(
        "Bytes per second that one node can send. Its messages queue, and leave one by one.",
        None,
        ge=1e-3,
    )
    radio: AnyRadio | None = key("Air time, collisions and batteries.", None)
    quiet: Quiet | None = key("Lets nodes tick ever more rarely while nothing changes.", None)
    faults: list[AnyFault] = key(
        "What happens to nodes and links during the run.", [], max_length=limits.FAULTS
    )
    timeout: float | None = key(
        "Seconds to wait for an answer; by default worked out from the latency and the radio.",
        None,
        ge=1e-9,
        le=1e9,
    )
    retries: Annotated[Whole, Field(ge=0, le=10**6)] | Literal["unlimited"] = key(
        "Resends before `reliable` gives an exchange up.", 30
    )
    deadline: float | None = key(
        "Seconds after which a node in rounds goes on with what has arrived; by default never.",
        None,
        ge=1e-9,
        le=1e9,
    )
    precision: Precision | None = key(
        "Round the numbers in messages to `float32` or `float16`, and count them so.", None
    )
    header_bytes: Whole = key("The bytes that are added to every message.", 12, ge=0, le=10**6)
    float_bytes: Whole = key(
        "The bytes that one float counts as. It rounds nothing, and narrower types count "
        "at their own size.",
        8,
        ge=1,
        le=64,
    )

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.protocol == "instant" and self.impairments():
            cause = f"instant has no {self.impairments()[0]}; use push-pull or reliable"
            raise KeyProblem(cause, "protocol")
        for name in ("bandwidth", "uplink"):
            if self.radio and getattr(self, name):
                raise KeyProblem("does not go with `radio`, which has a rate of its own", name)
        return self

    def impairments(self) -> list[str]:
        return [name for name in _IMPAIRMENTS if getattr(self, name)]

    def default_protocol(self) -> ProtocolName:
        lossy = self.impairments() or any(fault.kind == "loss" for fault in self.faults)
        return self.protocol or ("reliable" if lossy else "instant")

    def perfect(self) -> "Network":
        """The same clocks and faults, on links that lose nothing and take no time."""
        return self.model_copy(
            update={name: Network.model_fields[name].default for name in _IMPAIRMENTS}
        )

    @property
    def latency_model(self) -> LatencyModel:
        """For the links that have no latency of their own; under `distance`, all have one."""
        if isinstance(self.latency, LatencyModel):
            return self.latency
        return Constant(value=0 if isinstance(self.latency, Distance) else self.latency)

    def link_facts(self, graph: Graph, files: Files) -> LinkFacts | None:
        """None where all links are alike."""
        if self.links is None and not isinstance(self.latency, Distance):
            return None
        count = graph.link_count
        facts = LinkFacts(np.full(count, self.drop), np.full(count, np.nan))
        if self.links is not None:
            with under("links"):
                _overlay(self.links, facts, graph, files)
        if isinstance(self.latency, Distance):
            if graph.positions is None or graph.changes is not None:
                raise InputError("needs a topology with fixed positions", "latency", "kind")
            by_distance = self.latency.over(graph.distances(graph.sources, graph.targets))
            np.copyto(facts.latency, by_distance, where=np.isnan(facts.latency))
            if np.isnan(facts.latency).any():
                node = graph.ids[int(np.isnan(graph.positions).any(axis=1).argmax())]
                raise InputError(f"node {quoted(node)} has no position", "latency", "kind")
        return facts

    def unused_measures(self, graph: Graph) -> tuple[str, ...]:
        """A note, if the graph's file has loss or latency on its edges that nothing asks for."""
        origin = graph.origin
        if not origin or not origin.measures or (self.links and self.links.path == origin.path):
            return ()
        names = some([quoted(name) for name in origin.measures])
        return (
            f"Did not use the edges' {names}; to do so, give the graph as `network.links.path`.",
        )

    def bytes_of(self, messages: Any, payload_bytes: Any) -> Any:
        return messages * self.header_bytes + payload_bytes

    def hopeless_links(self, facts: LinkFacts | None) -> Any:
        """Whether a link loses every message: one answer for all links, or one for each."""
        while_good = (self.drop if facts is None else facts.drop) == 1
        if self.burst is None or not self.burst.enter:
            return while_good
        return while_good & (self.burst.drop == 1)

    def slow_delay(self, facts: LinkFacts | None) -> float:
        modelled = self.latency_model.slow()
        return (
            modelled if facts is None else float(np.nan_to_num(facts.latency, nan=modelled).max())
        )


def _overlay(table: LinkTable, facts: LinkFacts, graph: Graph, files: Files) -> None:
    measured, source = table.measure(files, graph), files.open(table.path)
    nodes = np.array([graph.index.get(name, -1) for name in measured.ids])
    senders, receivers = nodes[measured.senders], nodes[measured.receivers]
    known = (senders >= 0) & (receivers >= 0)
    links = np.where(known, graph.links_between(senders, receivers), -1)
    used = links >= 0
    if not used.any():
        raise source.error("none of its rows is a link of the graph; do the node ids match?")
    if strangers := sorted(set(measured.ids) - set(graph.all_ids or graph.ids)):
        source.note(f"ids that match no node: {some([quoted(name) for name in strangers])}.")
    lossy = used & ~np.isnan(measured.delivery)
    facts.drop[links[lossy]] = 1 - measured.delivery[lossy]
    facts.latency[links[used]] = measured.latency[used]
    if unused := int((~used).sum()):
        source.note(
            f"did not use {counted(unused, 'row')} for pairs that are not edges of the graph."
        )
    if unlisted := len(facts.drop) - int(used.sum()):
        source.note(
            f"the network's drop and latency apply to {counted(unlisted, 'unlisted link')}."
        )
