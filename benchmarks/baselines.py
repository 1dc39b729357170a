"""What gossipsim is measured against. Each function returns a callable that does `ticks` steps."""

from collections.abc import Callable

import numba
import numpy as np
import simpy

from gossipsim.engines.trial import Trial


def bare_simpy(ticks: int) -> Callable[[], None]:
    """Three time-outs a step, the least that a tick, a request and a reply can cost."""

    def run() -> None:
        env = simpy.Environment()

        def process():
            for _ in range(3 * ticks):
                yield env.timeout(1.0)

        env.process(process())
        env.run()

    return run


@numba.njit(error_model="numpy")
def _asyl_admm(x, dual, data, degree, rho, beta, initiators, partners):
    for tick in range(len(initiators)):
        one, other = initiators[tick], partners[tick]
        z = (x[one] + x[other]) / 2
        for k in (one, other):
            dual[k] += rho * (z - x[k]) / degree[k]
            point, step = z + dual[k] / rho, 1 / (rho * degree[k])
            x[k] = min(max(data[k], point - step), point + step * beta)


def hand_written(trial: Trial) -> Callable[[], np.ndarray]:
    """AsylADMM for a quantile, over the trial's own meetings, which are drawn beforehand."""
    graph, constants = trial.program.graph, trial.program.constants
    links = np.concatenate([segment.ticks.links for segment in trial.segments()])
    data, degrees = trial.program.data.values[:, 0].copy(), graph.degrees.astype(float)
    ends, beta = (
        (graph.sources[links], graph.targets[links]),
        constants["alpha"] / (1 - constants["alpha"]),
    )

    def run() -> np.ndarray:
        x = data.copy()
        _asyl_admm(x, np.zeros_like(x), data, degrees, constants["rho"], beta, *ends)
        return x

    return run


def tvopt_gossip(trial: Trial, ticks: int) -> Callable[[], object] | None:
    """tvopt's pairwise averaging on the same graph; None if tvopt is not installed."""
    try:
        from tvopt import distributed_solvers, networks
    except ImportError:
        return None
    graph = trial.program.graph
    adjacency = np.zeros((graph.size, graph.size))
    adjacency[graph.sources, graph.targets] = 1
    network, start = networks.Network(adjacency), trial.program.data.values.T.copy()
    return lambda: distributed_solvers.gossip_consensus(network, start, num_iter=ticks, q=0.5)
