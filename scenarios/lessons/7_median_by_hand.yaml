# Lesson 7: the median rule, by hand on three nodes.
name: "Lesson 7: the median by hand"
description: Three nodes read 1, 3 and 8. Can they find the median, when none sees all three readings?
topology: {kind: edges, edges: [[a, b], [b, c]]}
data: {kind: values, values: [1, 3, 8]}
problem: median
algorithms:
  - {kind: asyl-admm, rho: 1}
network:
  clock:                        # a and c take turns to meet b, so that a pencil can follow
    kind: replay
    meetings: [[a, b], [c, b], [a, b], [c, b], [a, b], [c, b], [a, b], [c, b], [a, b], [c, b],
               [a, b], [c, b], [a, b], [c, b], [a, b], [c, b], [a, b], [c, b], [a, b], [c, b],
               [a, b], [c, b], [a, b], [c, b], [a, b], [c, b], [a, b], [c, b], [a, b], [c, b],
               [a, b], [c, b], [a, b], [c, b], [a, b], [c, b], [a, b], [c, b], [a, b], [c, b]]
stop: {ticks: 40}
