"""AsylADMM with its dual kept as a ledger, one entry f for each neighbour. Our own, with no proof.

    z = (x + x_l)/2;   f_l = (f_l − their f)/2 + ρ(z − x);   x = prox(z + Σf/(ρd), 1/(ρd))

While the two entries of each link cancel, this is AsylADMM with d·μ̂ = Σf. A lost reply or a reboot
leaves them unequal, and the link's next whole meeting mends that, so no commit protocol is needed.
With `forget_after`, a neighbour not met for so many seconds has its entry set to 0, which takes its
reading out of the answer. The idea of mending each link is that of Flow Updating (Jesus, Baquero
and Almeida).
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gossipsim.algorithms import asyl_admm_auto, auto_rho, edge_duals
from gossipsim.base.vectors import coordinates
from gossipsim.problems.problem import prox
from gossipsim.rules.parameters import Parameter
from gossipsim.rules.records import Record
from gossipsim.rules.rule import PAPER_STEP, Hook, Rule

Links = Sequence[Record]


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
        total = 0.0
        for other in links:
            total += other.dual[i]
        node.x[i] = z + total * step
    node.x = prox(node, node.x, step)


def absorb(node: Record, mine: Record, theirs: Record, link: Record, links: Links) -> None:
    meet(node, mine, theirs, link, links, node.rho, 1.0 / (node.rho * node.degree))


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
        meet(node, mine, theirs, link, links, limited, step)
        asyl_admm_auto.retune(node, mine, theirs, step)


def start_forgetful(node: Record, link: Record) -> None:
    start(node, link)
    link.met_at = 0.0


def start_auto_forgetful(node: Record, link: Record) -> None:
    start_auto(node, link)
    link.met_at = 0.0


def forget_the_silent(node: Record, link: Record, links: Links) -> None:
    link.met_at = node.now
    for other in links:
        if node.now - other.met_at > node.forget_after:
            for i in coordinates(other.dual):
                other.dual[i] = 0.0


def absorb_forgetful(
    node: Record, mine: Record, theirs: Record, link: Record, links: Links
) -> None:
    forget_the_silent(node, link, links)
    absorb(node, mine, theirs, link, links)


def absorb_auto_forgetful(
    node: Record, mine: Record, theirs: Record, link: Record, links: Links
) -> None:
    forget_the_silent(node, link, links)
    absorb_auto(node, mine, theirs, link, links)


RULE = Rule(
    "asyl-admm-ledger",
    summary="A form of asyl-admm that keeps a variable for each neighbour, and heals after losses",
    parameters={"rho": PAPER_STEP},
    start=start,
    offer=offer,
    absorb=absorb,
    observe=edge_duals.observe,
    per_neighbour=True,
    traits=["steps by 1/rho", "survives loss", "survives reboots"],
    indexes_only=True,
)

AUTO = replace(
    asyl_admm_auto.RULE,
    name=RULE.name,
    traits=RULE.traits,
    start=start_auto,
    offer=offer_auto,
    absorb=absorb_auto,
    new_neighbour=None,
    observe=edge_duals.observe,
    per_neighbour=True,
)


def _forgetful(rule: Rule, start: Hook, absorb: Hook) -> Rule:
    """A rule of its own, so that only those who ask for it keep a time for each neighbour."""
    parameters = {**rule.parameters, "forget_after": Parameter(math.inf, above=0)}
    return replace(rule, parameters=parameters, start=start, absorb=absorb, timed=True)


FORGETFUL = _forgetful(RULE, start_forgetful, absorb_forgetful)
AUTO_FORGETFUL = _forgetful(AUTO, start_auto_forgetful, absorb_auto_forgetful)
