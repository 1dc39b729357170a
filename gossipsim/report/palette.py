"""One colour for each algorithm, from Okabe and Ito's and Paul Tol's colour-blind-safe sets."""

from typing import Any, NamedTuple

BLUE, VERMILION, GREEN, PINK = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, BLACK, INDIGO, WINE, OLIVE = (
    "#E69F00",
    "#56B4E9",
    "#222222",
    "#332288",
    "#882255",
    "#999933",
)

# Algorithms share a colour only if they are seldom compared; the later then gets a spare one.
_OWN = {
    "asyl-admm": BLUE,
    "asyl-admm-ledger": INDIGO,
    "interval": WINE,
    "async-admm": VERMILION,
    "dapd": GREEN,
    "subgradient": PINK,
    "local-subgradient": WINE,
    "pairwise-average": BLACK,
    "edge-admm": OLIVE,
    "sync-admm": ORANGE,
    "p-extra": SKY,
    "dgd": PINK,
    "gossip-sgd": BLUE,
    "extra": ORANGE,
    "gradient-tracking": GREEN,
    "choco": VERMILION,
    "go-trim": GREEN,
    "go-rank": ORANGE,
    "go-depth": GREEN,
    "push-sum": INDIGO,
    "sync-push-sum": WINE,
    "robust-push-sum": SKY,
    "flow-updating": ORANGE,
    "rumour": BLUE,
    "relaxed-admm": INDIGO,
    "clipped-gossip": OLIVE,
    "flooding": VERMILION,
    "tree": BLACK,
    "lts": BLUE,
    "ols": VERMILION,
    "huber": GREEN,
}
_SPARE = (ORANGE, GREEN, VERMILION, PINK, SKY, INDIGO, WINE, OLIVE, BLACK, BLUE)
DASHES = ((), (5, 2), (1.5, 1.5), (6, 2, 1.5, 2))


class Style(NamedTuple):
    colour: str
    dashes: tuple[float, ...]


def styles(rows: list[dict[str, Any]]) -> dict[str, Style]:
    """By label. A second algorithm of a kind gets a spare colour, and dashes."""
    kinds = {row["algorithm"]: row["kind"] for row in rows}
    spare = [colour for colour in _SPARE if colour not in map(_OWN.get, kinds.values())] or [BLACK]
    found: dict[str, Style] = {}
    for label, kind in kinds.items():
        earlier, colour = sum(kinds[other] == kind for other in found), _OWN.get(kind)
        if colour is None or any(style.colour == colour for style in found.values()):
            colour = spare.pop(0)
            spare.append(colour)
        found[label] = Style(colour, DASHES[earlier % len(DASHES)])
    return found
