# Cyclon: nodes that know only their four neighbours in a ring come to know a random few.
name: cyclon
description: Each node swaps addresses once a second. How soon does a ring look like a random graph?
topology: {kind: watts-strogatz, nodes: 1000, rewire: 0}    # a ring; it says only whom each node knows at first
problem: none
algorithms:
  - {kind: file, path: cyclon.py}
network:
  clock: {kind: periodic, rate: 1}
stop: {time: 100}
measure: {metrics: [{path: cyclon.py}], by: clustering, better: lower, points: 20}
