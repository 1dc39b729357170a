# Lesson 6: a partition heals.
name: "Lesson 6: a partition heals"
description: For 150 seconds the two halves of the network cannot hear each other. Is anything lost for good?
trials: 5
topology: {kind: grid, nodes: 15, columns: 5}
data:                           # cool on the left, warm on the right; the median is 19
  kind: values
  values: [11, 13, 19, 22, 25,
           10, 14, 20, 23, 27,
           12, 15, 18, 21, 24]
problem: median
algorithms:
  - {kind: asyl-admm, rho: 0.3}
network:
  latency: 0.02
  retries: unlimited
  faults:
    - {kind: partition, nodes: [0, 1, 5, 6, 10, 11], start: 0, end: 150}
stop: {time: 400}
