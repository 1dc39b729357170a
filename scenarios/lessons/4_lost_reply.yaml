# Lesson 4: a lost reply. Everyone agrees, and everyone is wrong.
name: "Lesson 4: a lost reply"
description: One message in five is lost, and only the protocol differs between the two sides. Do both still find the mean?
trials: 8
topology: {kind: grid, nodes: 16}
data: {kind: normal, mean: 10, std: 3}
problem: mean
algorithms:
  - {kind: pairwise-average, protocol: push-pull, label: push-pull}
  - {kind: pairwise-average, protocol: reliable, label: reliable}
network: {latency: 0.02, drop: 0.2}
stop: {ticks: 3000}
measure: {target: 0.001}
