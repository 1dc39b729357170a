# The median in the field: one sensor is stuck, a fifth of the messages are lost, and nodes reboot.
name: field_median
description: Which median should I flash?
trials: 10

topology: {kind: geometric, nodes: 101, seed: 42}

data:
  kind: normal
  mean: 21
  std: 3
  contamination: {fraction: 0.01, kind: normal, mean: 65535, std: 0}

problem: median

algorithms:
  - {kind: asyl-admm, protocol: reliable, label: paper}
  - {kind: asyl-admm, rho: auto, protocol: reliable, label: auto}
  - {kind: asyl-admm-ledger, rho: auto, protocol: push-pull, label: ledger}

network:
  latency: 0.01
  drop: 0.2
  float_bytes: 4
  faults:
    - {kind: reboot, fraction: 0.2, at: 300}

stop: {time: 2000}
measure: {target: 0.02}
