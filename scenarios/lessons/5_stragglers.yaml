# Lesson 5: stragglers. Rounds against gossip.
name: "Lesson 5: stragglers"
description: One node's clock runs 20 times slower. Who has to wait for it?
trials: 5
topology: {kind: grid, nodes: 16}
data: {kind: normal, mean: 10, std: 3}
problem: mean
algorithms:
  - {kind: sync-admm, rho: 1, label: rounds}
  - {kind: asyl-admm, rho: 1, label: gossip}
network:
  latency: 0.01
  clock:
    stragglers: {nodes: [0], slowdown: 20}
stop: {time: 120}
sweep:
  network.clock.stragglers.slowdown: [20, 1]
