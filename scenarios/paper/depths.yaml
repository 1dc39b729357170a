# The depth of each node, which says how central its vector is, and a quantile of the depths.
name: paper_depths
trials: 100
topology: {kind: geometric, nodes: 101, seed: 42}
data:
  kind: normal
  mean: [10, 10]
  covariance: [[5, 3], [3, 5]]
  contamination: {fraction: 0.3, kind: arc, radius: 30, centre: [10, 10]}
problem: {kind: depth-quantile, alpha: 0.3}
algorithms:
  - {kind: go-depth, problem: depth, label: depth}
  - {kind: go-depth, label: depth-quantile}
stop: {ticks: 50000}
measure: {target: 0.005}
sweep:
  problem.alpha, data.contamination.fraction: [[0.2, 0.1], [0.3, 0.2], [0.4, 0.3]]
