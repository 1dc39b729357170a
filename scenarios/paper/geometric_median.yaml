# The geometric median, at three levels of contamination (Figure 2a).
name: paper_geometric_median
trials: 100
topology: {kind: geometric, nodes: 101, seed: 42}
data:
  kind: normal
  mean: [10, 10]
  covariance: [[5, 3], [3, 5]]
  contamination: {fraction: 0.3, kind: arc, radius: 30, centre: [10, 10]}
problem: geometric-median
algorithms: [asyl-admm, dapd, async-admm]
stop: {ticks: 50000}
measure: {points: 50}
sweep:
  data.contamination.fraction: [0.2, 0.3, 0.4]
