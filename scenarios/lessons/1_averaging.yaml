# Lesson 1: averaging, and what outliers do to it.
name: "Lesson 1: averaging and outliers"
description: Good sensors read about 10, and three broken ones about 100. What do the nodes settle on?
trials: 5
topology: {kind: grid, nodes: 15, columns: 5}
data:
  kind: normal
  mean: 10
  std: 1
  contamination: {fraction: 0.2, kind: normal, mean: 100, std: 5}
problem: mean
algorithms:
  - {kind: pairwise-average, label: average}
  - {kind: asyl-admm, rho: 0.2, problem: median, label: median}
stop: {ticks: 3000}
