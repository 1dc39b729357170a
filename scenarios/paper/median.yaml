# The median by four methods (Figure 1a).
name: paper_median
trials: 100
topology: {kind: geometric, nodes: 101, seed: 42}
data:
  kind: normal
  mean: 10
  std: 3
  contamination: {fraction: 0.2, kind: normal, mean: 30, std: 5}
problem: median
algorithms: [asyl-admm, dapd, async-admm, subgradient]
stop: {ticks: 50000}
