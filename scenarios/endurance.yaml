# What breaks each rule for the median? Every hazard of a deployment, one at a time.
# Next: put in your own rule or site. It takes some minutes, so delete the rules you can spare.
name: endurance
description: Which hazards does each rule for the median survive?
trials: 6

# The faults below pick their nodes by share, so any topology and data will do.
topology: {kind: geometric, nodes: 25}
data: {kind: normal, mean: 21, std: 2}
problem: median

algorithms:               # each under the cheapest protocol that keeps it exact when messages are lost
  - {kind: asyl-admm-ledger, rho: auto, protocol: push-pull, label: ledger auto}
  - {kind: asyl-admm-ledger, rho: auto, forget_after: 300, protocol: push-pull, label: ledger forgets}
  - {kind: asyl-admm-ledger, rho: 1, protocol: push-pull, label: ledger}
  - {kind: asyl-admm, rho: auto, label: asyl-admm auto}
  - {kind: asyl-admm, rho: 1}
  - interval
  - {kind: dapd, rho: 1}
  - {kind: async-admm, rho: 1}
  - {kind: local-subgradient, rho: 1, protocol: push-pull}
  - {kind: relaxed-admm, rho: 1, deadline: 1}
  - {kind: sync-admm, rho: 1}
  - {kind: p-extra, step: 0.3}
  # - {kind: file, path: my_rule.py}

network: {protocol: reliable, latency: 0.01}

sweep:
  case, network.drop, network.burst, data.contamination, data.drift, network.faults, stop.time:
    - [calm, 0, null, null, null, [], 1800]
    - [loss, 0.3, null, null, null, [], 1800]
    - [bursts, 0, {enter: 0.02, leave: 0.05}, null, null, [], 1800]
    - [partition, 0, null, null, null, [{kind: partition, fraction: 0.4, start: 20, end: 900}], 1800]
    - [wild sensor, 0, null, {fraction: 0.04, kind: normal, mean: 65535, std: 0}, null, [], 1800]
    # From here on, all readings swing by 3 in ten minutes. Each run ends while they rise.
    - [drift, 0, null, null, &swing {kind: sine, amplitude: 3, period: 600, every: 5}, [], 1877]
    - [reboots, 0, null, null, *swing, [{kind: reboot, fraction: 0.2, at: 1817}], 1877]
    - [deaths, 0, null, null, *swing, [{kind: death, fraction: 0.2, at: 1277}], 1877]
    # The same two after 17 hours.
    - [old reboots, 0, null, null, *swing, [{kind: reboot, fraction: 0.2, at: 61817}], 61877]
    - [old deaths, 0, null, null, *swing, [{kind: death, fraction: 0.2, at: 61277}], 61877]

measure: {by: mae, target: 0.2, points: 30}   # the error at the end, also where readings change
