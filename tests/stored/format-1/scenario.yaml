format: 1
name: stored
description: ''
seed: 0
trials: 2
topology:
  kind: edges
  component: all
  edges:
  - [a, b]
  - [b, c]
data:
  kind: file
  path: inputs/readings.csv
  shuffle: false
  id: id
  intercept: false
  standardize: false
  missing: error
  missing_values: []
problem: {kind: median}
algorithms:
- kind: asyl-admm
  label: asyl-admm
  rho:
    uniform: [0.1, 1.0]
- kind: dapd
  label: dapd
  rho:
    uniform: [0.1, 1.0]
network:
  clock:
    kind: poisson
    rate: 1.0
    rates: {}
    sampling: node
  latency: {kind: uniform, low: 0.005, high: 0.015}
  duplicate: 0.0
  faults:
  - kind: sleep
    nodes: [c]
    start: 1.0
    end: 2.0
  retries: 30
  header_bytes: 12
  float_bytes: 8
  protocol: reliable
stop: {ticks: 6}
measure: {target: 0.1, points: 2}
sweep:
  network.drop: [0, 0.2]
