# Trimmed means by quantiles and by ranks, beside the median.
name: paper_trimming
trials: 100
topology: {kind: geometric, nodes: 101, seed: 42}
data:
  kind: normal
  mean: 10
  std: 3
  contamination: {fraction: 0.2, kind: normal, mean: 30, std: 5}
problem: {kind: trimmed-mean, alpha: 0.3}
algorithms:
  - {kind: go-trim, rule: quantile, label: by-quantile}
  - {kind: go-trim, rule: rank, label: by-rank}
  - {kind: asyl-admm, problem: median, label: median}
stop: {ticks: 50000}
measure: {points: 50}
sweep:
  topology.kind: [geometric, complete]
  problem.alpha, data.contamination.fraction: [[0.2, 0.1], [0.3, 0.2], [0.4, 0.3], [0.45, 0.4]]
