"""AsylADMM with its dual kept as a ledger, one entry f for each neighbour. Our own, with no proof.

    z = (x + x_l)/2;   e = (f_l − their f)/2;   f_l = e + ρ(z − x);   x = prox(z + Σf/(ρd), 1/(ρd))

While the two entries of each link cancel, this is AsylADMM with d·μ̂ = Σf. A lost reply or a reboot
leaves them unequal, and the link's next whole meeting mends that, so no commit protocol is needed.
With `forget_after`, a neighbour not met for so many seconds has its entry set to 0, which takes its
reading out of the answer. The idea of mending each link is that of Flow Updating (Jesus, Baquero
and Almeida).

An amount that circles a loop of links adds nothing to any Σf, so nothing checks its growth, until
a reboot or a death breaks the loop. Where the loss has a bounded slope, `_braked` holds it down.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gossipsim.algorithms import asyl_admm_auto, auto_rho, edge_duals
from gossipsim.base.vectors import coordinates, total
from gossipsim.problems.problem import prox
from gossipsim.rules.parameters import Parameter
from gossipsim.rules.records import Record
from gossipsim.rules.rule import PAPER_STEP, Hook, Rule

Links = Sequence[Record]

_RUNAWAY = 1e120  # far past any reading, and short of where the squares in a distance overflow


def start(node: Record, link: Record) -> None:
    node.x = node.data
    link.dual = np.zeros(len(node.data))


def offer(node: Record, out: Record, link: Record, links: Links) -> None:
    out.x = node.x[:]
    out.dual = link.dual[:]


def meet(
    node: Record, mine: Record, theirs: Record, link: Record, links: Links, rho: float, step: float
) -> None:
    for i in coordinates(node.x):
        z = (mine.x[i] + theirs.x[i]) * 0.5
        link.dual[i] = (mine.dual[i] - theirs.dual[i]) / 2 + rho * (z - mine.x[i])
        dual = 0.0
        for other in links:
            dual += other.dual[i]
        node.x[i] = z + dual * step
    node.x = prox(node, node.x, step)


def _braked(rho: float, mine: Record, theirs: Record, force: float) -> float:
    """Half of ρ, if this meeting adds to an entry that is already over one node's `force`.

    Both ends decide alike, so the entries still cancel. No cap stops a bottleneck from filling.
    """
    squares = along = 0.0
    for i in coordinates(mine.x):
        entry = (mine.dual[i] - theirs.dual[i]) / 2
        squares += entry * entry
        along += entry * (theirs.x[i] - mine.x[i])
    return rho / 2 if total(along) > 0 and total(squares) > force * force else rho


def absorb_any(node: Record, mine: Record, theirs: Record, link: Record, links: Links) -> None:
    meet(node, mine, theirs, link, links, node.rho, 1.0 / (node.rho * node.degree))


def absorb(node: Record, mine: Record, theirs: Record, link: Record, links: Links) -> None:
    braked = _braked(node.rho, mine, theirs, node.force)
    meet(node, mine, theirs, link, links, braked, 1.0 / (node.rho * node.degree))


def start_auto(node: Record, link: Record) -> None:
    start(node, link)
    asyl_admm_auto.start_tuning(node)


def offer_auto(node: Record, out: Record, link: Record, links: Links) -> None:
    asyl_admm_auto.offer(node, out)
    out.dual = link.dual[:]


def absorb_auto(node: Record, mine: Record, theirs: Record, link: Record, links: Links) -> None:
    rho = asyl_admm_auto.agree(node, mine, theirs)
    if rho > 0:
        step = 1.0 / (rho * node.degree)
        limited = auto_rho.dual_rho(rho, mine.x, theirs.x, node.force)
        meet(node, mine, theirs, link, links, _braked(limited, mine, theirs, node.force), step)
        asyl_admm_auto.retune(node, mine, theirs, step)
    if not abs(node.x[0]) + abs(link.dual[0]) < _RUNAWAY:
        _start_again(node, links)


def _start_again(node: Record, links: Links) -> None:
    """As after a reboot. A wild entry pushes for ever, and `rho: auto` would only go faster."""
    node.tuning[auto_rho.RHO], node.tuning[auto_rho.SPREAD] = -1.0 * auto_rho.LISTENING, 0.0
    for i in coordinates(node.x):
        node.x[i] = node.memo[i] = node.data[i]
        for link in links:
            link.dual[i] = 0.0


def forget_the_silent(node: Record, link: Record, links: Links) -> None:
    link.met_at = node.now
    for other in links:
        if node.now - other.met_at > node.forget_after:
            for i in coordinates(other.dual):
                other.dual[i] = 0.0


def _forgetful(rule: Rule) -> Rule:
    """A rule of its own, so that only those who ask for it keep a time for each neighbour."""
    start_plain: Hook = rule.start
    absorb_plain: Hook = rule.absorb

    def start(node: Record, link: Record) -> None:
        start_plain(node, link)
        link.met_at = 0.0

    def absorb(node: Record, mine: Record, theirs: Record, link: Record, links: Links) -> None:
        forget_the_silent(node, link, links)
        absorb_plain(node, mine, theirs, link, links)

    parameters = {**rule.parameters, "forget_after": Parameter(math.inf, above=0)}
    return replace(rule, parameters=parameters, start=start, absorb=absorb, timed=True)


# A scenario gets the first of these that fits its problem and its keys.
RULE = Rule(
    "asyl-admm-ledger",
    summary="A form of asyl-admm that keeps a variable for each neighbour, and heals after losses",
    solves=asyl_admm_auto.RULE.solves,
    parameters={"rho": PAPER_STEP},
    set_up=asyl_admm_auto.set_up,
    start=start,
    offer=offer,
    absorb=absorb,
    observe=edge_duals.observe,
    per_neighbour=True,
    traits=["survives loss"],
    indexes_only=True,
)
AUTO = replace(
    RULE,
    parameters=asyl_admm_auto.RULE.parameters,
    start=start_auto,
    offer=offer_auto,
    absorb=absorb_auto,
    new_reading=asyl_admm_auto.new_reading,
)
ANY_PROX = replace(
    RULE,
    solves=["prox"],
    set_up=None,
    absorb=absorb_any,
    traits=[*RULE.traits, "amounts on links grow"],
)
FORGETFUL, AUTO_FORGETFUL, ANY_PROX_FORGETFUL = map(_forgetful, (RULE, AUTO, ANY_PROX))
