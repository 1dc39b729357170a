"""Stands between a lying node's machine and its radio. The node's own state stays honest."""

from typing import Any

from gossipsim.engines.actors.node import Node
from gossipsim.network.lie import Lie
from gossipsim.rules.precision import with_floats_changed
from gossipsim.rules.records import Payload


class Liar:
    def __init__(self, node: Node, lie: Lie) -> None:
        self._node, self._lie = node, lie

    def __getattr__(self, name: str) -> Any:
        return getattr(self._node, name)

    def send(
        self,
        slot: int,
        kind: int,
        exchange: int,
        nonce: int = 0,
        offer: Payload | None = None,
        follow_up: Payload | None = None,
    ) -> None:
        told = (None if truth is None else self._told(truth) for truth in (offer, follow_up))
        self._node.send(slot, kind, exchange, nonce, *told)

    def broadcast(self, kind: int, offer: Payload) -> None:
        self._node.broadcast(kind, self._told(offer))

    def _told(self, truth: Payload) -> Payload:
        told, rounding = Payload(), self._node.machine.rule.program.rounding
        content = with_floats_changed(vars(truth), self._lie.about)
        vars(told).update(with_floats_changed(content, rounding.apply) if rounding else content)
        told.size_ = truth.size_
        return told
