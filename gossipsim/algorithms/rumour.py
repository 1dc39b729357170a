"""Rumour spreading by pushing (Demers and others, 1987).

At each tick, a node that knows the rumour tells `fanout` neighbours, picked at random. With a
fan-out of 1, all n nodes of a complete graph know after about 2 ln n ticks each.
"""

from gossipsim.rules.parameters import Parameter
from gossipsim.rules.records import Record
from gossipsim.rules.rule import Deployment, Rule


def set_up(deployment: Deployment) -> dict[str, float]:
    return {"largest": float(deployment.data.values.max())}


def start(node: Record) -> None:
    node.knows = bool(node.data[0] == node.largest)


def send(node: Record, out: Record) -> bool:
    out.rumour = True
    return bool(node.knows)


def receive(node: Record, theirs: Record) -> None:
    node.knows = True


def observe(node: Record, out: Record) -> None:
    out.estimate = 1.0 if node.knows else 0.0


RULE = Rule(
    "rumour",
    summary="Each node that knows the rumour tells some neighbours at each tick",
    solves=["rumour"],
    parameters={"fanout": Parameter(1, above=0, whole=True)},
    set_up=set_up,
    start=start,
    send=send,
    receive=receive,
    observe=observe,
    indexes_only=True,
)
