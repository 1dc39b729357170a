# Edge-based ADMM fails to find the median.
name: paper_edge_admm
trials: 100
topology: {kind: geometric, nodes: 101, seed: 42}
data:
  kind: normal
  mean: 10
  std: 3
  contamination: {fraction: 0.2, kind: normal, mean: 30, std: 5}
problem: median
algorithms:
  - {kind: asyl-admm, rho: 1}
  - edge-admm
stop: {ticks: 50000}
sweep:
  algorithms.edge-admm.beta: [0.5, 1, 2]
