# The 0.3-quantile by four methods (Figure 1b).
name: paper_quantile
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
