# Lesson 2: the median with two numbers a node, against two for each neighbour.
name: "Lesson 2: two numbers a node"
description: Does remembering every neighbour help a node to find the median?
trials: 8
topology: {kind: geometric, nodes: 29, radius: 0.45, seed: 42}
data:
  kind: normal
  mean: 10
  std: 3
  contamination: {fraction: 0.2, kind: normal, mean: 30, std: 5}
problem: median
algorithms:
  - {kind: asyl-admm, rho: 0.3}
  - {kind: async-admm, rho: 0.3}
stop: {ticks: 5000}
