# The median of Cauchy data, in which a few readings are huge, on three graphs.
name: paper_cauchy
trials: 100
topology: {kind: geometric, nodes: 101, seed: 42}
data: {kind: cauchy, location: 10, scale: 10}
problem: median
algorithms: [asyl-admm]
stop: {ticks: 50000}
sweep:
  topology.kind: [watts-strogatz, geometric, cycle]
