# Lasso with 10 or 5 features, on two graphs (Figure 2b).
name: paper_lasso
trials: 100
topology: {kind: geometric, nodes: 101, seed: 42}
data: {kind: linear, features: 10, rows: 1, noise: 0.1}
problem: {kind: lasso, penalty: 0.5}
algorithms: [asyl-admm, dapd]
stop: {ticks: 40000}
sweep:
  topology.kind: [geometric, watts-strogatz]
  data.features: [10, 5]
