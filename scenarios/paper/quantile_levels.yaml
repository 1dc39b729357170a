# Quantile levels from 0.1 to 0.9, with and without outliers.
name: paper_quantile_levels
trials: 100
topology: {kind: geometric, nodes: 101, seed: 42}
data:
  kind: normal
  mean: 10
  std: 3
  contamination: {fraction: 0.2, kind: normal, mean: 30, std: 5}
problem: {kind: quantile, alpha: 0.3}
algorithms: [asyl-admm, dapd, async-admm, subgradient]
stop: {ticks: 50000}
measure: {points: 50}
sweep:
  topology.kind, problem.alpha, data.contamination.fraction:
    - [geometric, 0.1, 0.2]
    - [geometric, 0.2, 0.2]
    - [geometric, 0.4, 0.2]
    - [watts-strogatz, 0.1, 0.2]
    - [watts-strogatz, 0.2, 0.2]
    - [watts-strogatz, 0.3, 0.2]
    - [geometric, 0.8, 0.2]
    - [geometric, 0.9, 0.2]
    - [geometric, 0.9, 0]
