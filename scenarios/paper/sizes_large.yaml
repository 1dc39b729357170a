# The median on 501 and 1,001 nodes, with smaller steps.
name: paper_sizes_large
trials: 100
topology: {kind: geometric, nodes: 101, seed: 42}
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
  - {kind: subgradient, rho: {uniform: [0.01, 0.1]}}
measure: {points: 50}
sweep:
  topology.nodes, stop.ticks: [[501, 50000], [1001, 100000]]
  topology.kind: [geometric, watts-strogatz]
