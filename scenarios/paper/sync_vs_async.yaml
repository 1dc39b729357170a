# AsylADMM against its form in rounds. A round counts as one tick for each edge.
name: paper_sync_vs_async
trials: 100
topology: {kind: geometric, nodes: 101, seed: 42}
data:
  kind: normal
  mean: 10
  std: 3
  contamination: {fraction: 0.2, kind: normal, mean: 30, std: 5}
problem: {kind: quantile, alpha: 0.5}
algorithms: [asyl-admm, sync-admm]
stop: {rounds: 200}
sweep:
  problem.alpha: [0.5, 0.3, 0.2]
