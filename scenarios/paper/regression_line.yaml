# Robust regression on a line, with outliers on another line.
name: paper_regression_line
trials: 100
topology: {kind: geometric, nodes: 101, seed: 42}
data:
  kind: line
  contamination: {fraction: 0.2, kind: other-line}
problem: regression
algorithms:
  - {kind: lts, rate: 0.05, keep: 0.75}
  - {kind: huber, rate: 0.05}
  - {kind: ols, rate: 0.05}                           # the paper's rate, at which it can overflow
  - {kind: ols, rate: 0.002, label: ols-slow}         # a rate at which it is stable
stop: {ticks: 50000}
