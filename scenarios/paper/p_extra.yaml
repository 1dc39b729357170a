# Synchronous ADMM against P-EXTRA.
name: paper_p_extra
trials: 100
topology: {kind: geometric, nodes: 101, seed: 42}
data:
  kind: normal
  mean: 10
  std: 3
  contamination: {fraction: 0.2, kind: normal, mean: 30, std: 5}
problem: {kind: quantile, alpha: 0.5}
algorithms: [sync-admm, p-extra]
stop: {rounds: 1000}
sweep:
  topology.kind, problem.alpha: [[geometric, 0.5], [geometric, 0.3], [watts-strogatz, 0.5]]
