# Trimming by depth, beside the geometric median.
name: paper_depth_trimming
trials: 100
topology: {kind: geometric, nodes: 101, seed: 42}
data:
  kind: normal
  mean: [10, 10]
  covariance: [[5, 3], [3, 5]]
  contamination: {fraction: 0.3, kind: arc, radius: 30, centre: [10, 10]}
problem: {kind: depth-trimmed-mean, alpha: 0.3}
algorithms:
  - {kind: go-trim, rule: depth, label: by-depth}
  - {kind: asyl-admm, problem: geometric-median, label: geometric-median}
stop: {ticks: 50000}
measure: {points: 50}
sweep:
  topology.kind: [geometric, watts-strogatz]
  problem.alpha, data.contamination.fraction: [[0.2, 0.1], [0.3, 0.2]]
