# Four ways to find a median on a lossy network.
#
# Run it:           gossipsim run median_geometric.yaml
# Change a key:     gossipsim run median_geometric.yaml --set network.drop=0.3
# Watch it:         gossipsim replay median_geometric.yaml
name: median_geometric
description: The paper's graph and contaminated data, on links that delay and lose messages.
seed: 0
trials: 20                      # each with new data, parameters, ticks and losses

topology: {kind: geometric, nodes: 101, seed: 42}     # the paper's graph, with 507 edges

data:                           # 80% good readings, 20% outliers
  kind: normal
  mean: 10
  std: 3
  contamination: {fraction: 0.2, kind: normal, mean: 30, std: 5}

problem: {kind: median}

algorithms:                     # `gossipsim list` shows them all
  - {kind: asyl-admm, rho: {uniform: [0.1, 1.0]}}     # drawn in each trial; this is the default
  - async-admm                  # a name alone takes the defaults
  - dapd
  - local-subgradient

network:
  protocol: reliable            # or push-pull, which a lost reply sends astray
  clock: {kind: poisson, rate: 1.0}                   # ticks per node per second
  latency: {kind: uniform, low: 0.005, high: 0.015}   # seconds
  drop: 0.05

stop: {ticks: 40000}            # of the whole network; or `time`, or `rounds`

measure: {target: 0.5}          # report what it costs to get the error down to this
