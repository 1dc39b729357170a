# SWIM, with Serf's settings: one node dies, and the others find out.
name: swim
description: Node 3 dies after 5 seconds. How long does it take until all the others have declared it dead?
trials: 30
topology: {kind: complete, nodes: 8}
problem: none
algorithms:
  - {kind: file, path: swim.py}
network:
  clock: {kind: periodic, rate: 1}
  latency: 0.0005
  faults: [{kind: death, nodes: [3], at: 5}]
stop: {time: 40}
measure: {metrics: [{path: swim.py}], by: detection_seconds, better: lower, points: 40}
