# The median with no outliers and with many, on three graphs.
name: paper_contamination
trials: 100
topology: {kind: geometric, nodes: 101, seed: 42}
data:
  kind: normal
  mean: 10
  std: 3
  contamination: {fraction: 0.2, kind: normal, mean: 30, std: 5}
problem: median
algorithms: [asyl-admm]
stop: {ticks: 50000}
sweep:
  data.contamination.fraction: [0, 0.2, 0.4]
  topology.kind: [watts-strogatz, geometric, cycle]
