# The median as links get worse: error against bytes and memory, with each algorithm tuned.
#
# Each runs under the cheapest protocol that keeps it exact, and all get the same number of ticks.
name: median_under_loss
description: Four ways to find a median, each at its best ρ, with up to half of the messages lost.
trials: 20
topology: {kind: geometric, nodes: 101, seed: 42}
data:
  kind: normal
  mean: 10
  std: 3
  contamination: {fraction: 0.2, kind: normal, mean: 30, std: 5}
problem: median
algorithms:
  - {kind: asyl-admm, protocol: reliable, rho: &rhos {tune: [0.03, 0.1, 0.3, 1, 3, 10]}}
  - {kind: asyl-admm-ledger, protocol: push-pull, rho: *rhos}
  - {kind: relaxed-admm, deadline: 5, rho: *rhos}
  - {kind: dapd, protocol: reliable, rho: *rhos}
network: {latency: 0.01}
sweep: {network.drop: [0, 0.1, 0.3, 0.5]}
stop: {ticks: 101400}           # 200 rounds of the graph's 507 edges
measure: {target: 0.05}
