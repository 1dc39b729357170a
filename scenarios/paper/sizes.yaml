# The median on 21 to 101 nodes, on four kinds of graph.
name: paper_sizes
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
sweep:
  topology.nodes, stop.ticks: [[21, 10000], [101, 50000]]
  topology.kind: [geometric, watts-strogatz, cycle, complete]
