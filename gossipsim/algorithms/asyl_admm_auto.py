"""AsylADMM with `rho: auto`: the paper's step, with the ρ that `auto_rho` finds for each pair."""

from gossipsim.algorithms import asyl_admm, auto_rho
from gossipsim.base.arrays import Vector
from gossipsim.problems.problem import prox
from gossipsim.rules.parameters import AUTOMATIC
from gossipsim.rules.records import Record
from gossipsim.rules.rule import Deployment, Rule


def set_up(deployment: Deployment) -> dict[str, float]:
    return {"force": auto_rho.typical_force(deployment.constants.get("alpha", 0.5))}


def start_tuning(node: Record) -> None:
    node.memo = node.data
    node.tuning = auto_rho.first_tuning()


def start(node: Record) -> None:
    asyl_admm.start(node)
    start_tuning(node)


def offer(node: Record, out: Record) -> None:
    out.x = node.x[:]
    out.tuning = node.tuning[:]


def agree(node: Record, mine: Record, theirs: Record) -> float:
    return auto_rho.agree(
        node.x, node.memo, node.tuning, mine.tuning, theirs.tuning, mine.x, theirs.x, node.force
    )


def retune(node: Record, mine: Record, theirs: Record, step: float) -> None:
    auto_rho.retune(node.tuning, node.x, mine.x, theirs.x, node.data, step, node.force)


def absorb(node: Record, mine: Record, theirs: Record) -> None:
    rho = agree(node, mine, theirs)
    if rho > 0:
        step = auto_rho.meet(node.x, node.dual, mine.x, theirs.x, rho, node.degree, node.force)
        node.x = prox(node, node.x, step)
        retune(node, mine, theirs, step)


def new_reading(node: Record, previous: Vector) -> None:
    auto_rho.loosen(node.x, node.memo, node.tuning, node.data, previous, node.degree, node.force)


RULE = Rule(
    "asyl-admm",
    solves=["median", "quantile", "geometric-median"],
    parameters={"rho": AUTOMATIC},
    set_up=set_up,
    start=start,
    offer=offer,
    absorb=absorb,
    observe=asyl_admm.observe,
    new_neighbour=asyl_admm.new_neighbour,
    new_reading=new_reading,
    indexes_only=True,
)
