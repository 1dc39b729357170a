# The median on 5,001 and 10,001 nodes.
# subgradient moves every node at every tick, which is too slow here, so local-subgradient is used.
name: paper_sizes_huge
trials: 100
topology: {kind: watts-strogatz, nodes: 5001, seed: 42}
data:
  kind: normal
  mean: 10
  std: 3
  contamination: {fraction: 0.2, kind: normal, mean: 30, std: 5}
problem: median
algorithms:
  - {kind: asyl-admm, rho: {uniform: [0.01, 0.1]}}
  - {kind: dapd, rho: {uniform: [0.01, 0.1]}}
  - {kind: async-admm, rho: {uniform: [0.01, 0.1]}}
  - {kind: local-subgradient, rho: {uniform: [0.01, 0.1]}}
measure: {points: 25}
sweep:
  topology.nodes, stop.ticks: [[5001, 500000], [10001, 1000000]]
