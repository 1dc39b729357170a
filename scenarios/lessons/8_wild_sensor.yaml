# Lesson 8: one wild sensor.
name: "Lesson 8: one wild sensor"
description: Fourteen thermometers read about 20, and one reports 65535. Does the median shrug it off?
trials: 8
topology: {kind: grid, nodes: 15, columns: 5}
data:                           # the median is 20.3
  kind: values
  values: [19.2, 20.6, 21.4, 18.7, 20.1,
           20.9, 19.5, 65535, 21.8, 19.9,
           18.4, 20.3, 22.1, 19.0, 21.1]
problem: median
algorithms:
  - {kind: asyl-admm, rho: 0.5, label: fixed}
  - {kind: asyl-admm, rho: auto, label: auto}
stop: {ticks: 5000}
