"""Where a replay draws the nodes."""

import numpy as np

from gossipsim.base.arrays import Floats
from gossipsim.inputs.graph import Graph


def layout(graph: Graph) -> Floats:
    """Positions from 0 to 1 on the longer side: the real ones, where every node has one."""
    if graph.positions is not None and np.isfinite(graph.positions).all():
        points = graph.positions[:, :2].copy()
        if graph.geographic:
            points[:, 0] *= np.cos(np.radians(points[:, 1].mean()))
    else:
        import networkx

        drawn = networkx.empty_graph(graph.size)
        drawn.add_edges_from(graph.edges.tolist())
        if graph.size <= 150:
            places = networkx.kamada_kawai_layout(drawn)
        else:
            places = networkx.spring_layout(drawn, pos=networkx.circular_layout(drawn), seed=0)
        points = np.array([places[node] for node in range(graph.size)])
    points -= points.min(axis=0)
    return points / (points.max() or 1)
