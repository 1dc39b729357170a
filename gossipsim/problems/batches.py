"""Minibatches: a problem's gradient sees a node that holds only some of its rows."""

from typing import Any

from gossipsim.base.arrays import Ints
from gossipsim.rules.records import Record


class Batch(Record):
    """It has its own `features` and `targets`. All else is the node's."""

    def __getattr__(self, name: str) -> Any:
        return getattr(self.node_, name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self.node_, name, value)


def with_rows(node: Record, rows: Ints) -> Record:
    batch = Batch()
    for name in ("features", "targets"):
        held = getattr(node, name)
        vars(batch)[name] = [held[row] for row in rows] if type(held) is list else held[rows]
    vars(batch)["node_"] = node
    return batch


def leaves_rows_out(node: Record, size: float) -> bool:
    """If not, nothing is drawn, and the gradient is the full one to the last digit."""
    if size < 0 or size % 1:
        raise ValueError("a batch must be a whole number of rows, or 0 for all")
    return 0 < size < node.rows_


def draw_batch(node: Record, size: float) -> Record:
    return with_rows(node, node.rng.choice(node.rows_, int(size), replace=False))
