# A small neural network, trained over lossy links on classes that are split unevenly.
# Running this scenario runs own/small_network.py. See figures/test_accuracy_bytes.png.
name: neural_network
description: How accurate does the network get for the bytes that the nodes send?
trials: 3
topology: {kind: watts-strogatz, nodes: 20}
data:
  kind: classes
  classes: 5
  features: 20
  rows: 100
  coefficient_std: 3
  holdout: 0.2
  split: {kind: dirichlet, alpha: 0.5}
problem: {kind: file, path: own/small_network.py, hidden: 16}
algorithms:
  - {kind: gossip-sgd, step: 0.3, batch: 16}
  - {kind: gossip-sgd, step: 0.3, batch: 16, precision: float16, label: sgd-float16}
  - {kind: dgd, step: 0.3, batch: 16}
network: {latency: 0.01, drop: 0.1}
stop: {time: 120}
measure: {by: test_accuracy, target: 0.8}
