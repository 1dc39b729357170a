# A sensor log played back: the median temperature of a greenhouse through one day.
#
# The log is made up: 24 sensors, read every ten minutes, with gaps. From 09:00 one sensor is stuck
# at 85 °C, and from 15:00 to 18:00 another reads -40 °C. With no `stop`, the run lasts the day.
name: greenhouse_day
description: Do the sensors keep up with the median temperature as the day warms and cools?
trials: 3

topology: {kind: positions, path: greenhouse/sensors.csv, radius: 11}      # metres

data: {kind: file, path: greenhouse/day.csv, time: time}                   # a column for each sensor

problem: median

algorithms:
  - {kind: asyl-admm, rho: 1}
  - {kind: dapd, rho: 1}

network:
  clock: {rate: 0.05}           # a tick every twenty seconds
  latency: 0.01
  drop: 0.05

measure: {target: 0.2, points: 200}
