# Robust regression with 3 or 5 features (Figure 2c).
name: paper_regression
trials: 100
topology: {kind: geometric, nodes: 101, seed: 42}
data:
  kind: linear
  features: 5
  coefficient_std: 2
  contamination: {fraction: 0.2, kind: reversed-model}
problem: regression
algorithms:
  - {kind: lts, rate: 0.05, keep: 0.75}
  - {kind: huber, rate: 0.05}
  - {kind: ols, rate: 0.05}                           # the paper's rate, at which it can overflow
  - {kind: ols, rate: 0.002, label: ols-slow}         # a rate at which it is stable
stop: {ticks: 50000}
sweep:
  data.features: [3, 5]
