# The median among moving nodes, from slow to fast and from sparse to dense: error and memory.
#
# A node has about 0.7, 2.8 or 16 others in range, and meets 15 to all 100 of them in a run.
name: median_on_the_move
description: 101 nodes walk about and meet strangers. Who finds their median, in how much memory?
trials: 10
topology: {kind: moving, steady: true, nodes: 101}
data:
  kind: normal
  mean: 10
  std: 3
  contamination: {fraction: 0.2, kind: normal, mean: 30, std: 5}
problem: median
algorithms:
  - {kind: asyl-admm, rho: &rhos {tune: [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3]}}
  - {kind: asyl-admm-ledger, rho: *rhos, protocol: push-pull}
  - {kind: dapd, rho: *rhos}
  - interval
tuning_trials: 2
network: {latency: 0.01, drop: 0.05}
stop: {time: 1000}
measure: {target: 0.05}
sweep:
  topology.radius: [0.04, 0.08, 0.2]
  topology.speed: [0.001, 0.005, 0.02]
