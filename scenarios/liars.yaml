# AsylADMM is robust to bad data. Is it robust to bad messages?
#
# Five of 101 nodes are faulty. In the first case their reading is 1000. In the second they hold a
# good reading, and tell their partners 1000.
name: liars
description: Five nodes either read 1000 or say 1000. The others read about 10.
trials: 20
topology: {kind: geometric, nodes: 101}
data:
  kind: normal
  mean: 10
  std: 3
  contamination: {fraction: 0.05, kind: normal, mean: 1000, std: 0}
problem: median
algorithms:
  - {kind: asyl-admm, rho: auto}
  - {kind: asyl-admm, rho: 0.1, label: fixed-rho}
  - {kind: clipped-gossip, problem: mean, radius: 0.05}
network:
  faults:
    - {kind: lying, fraction: 0.05, sends: 1000}
sweep:
  data.contamination.fraction, network.faults.0.fraction: [[0.05, 0], [0, 0.05]]
stop: {ticks: 20000}
