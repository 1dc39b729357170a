# Lesson 3: topology sets the pace.
name: "Lesson 3: topology"
description: The same 25 values and the same rule, on a ring, a grid and a complete graph. Which agrees first?
trials: 5
topology: {kind: cycle, nodes: 25}
data: {kind: normal, mean: 10, std: 3}
problem: mean
algorithms: [pairwise-average]
stop: {ticks: 1000}
sweep:
  topology.kind: [cycle, grid, complete]
