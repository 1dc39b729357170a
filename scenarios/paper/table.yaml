# The paper's table of final error, optimality gap and F2 score.
# It has the set-up of Figure 1b, and lists the methods in the order of the paper.
name: paper_table
trials: 100
topology: {kind: geometric, nodes: 101, seed: 42}
data:
  kind: normal
  mean: 10
  std: 3
  contamination: {fraction: 0.2, kind: normal, mean: 30, std: 5}
problem: {kind: quantile, alpha: 0.3}
algorithms: [subgradient, async-admm, dapd, asyl-admm]
stop: {ticks: 50000}
