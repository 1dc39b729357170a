# A site plan and a spreadsheet: 24 sensors in a greenhouse.
#
# The files are made up. Three sensors are broken and read 85 or -40, and one sent nothing.
name: sensor_network
description: Which algorithm should go on the greenhouse's sensors?
trials: 6

topology: {kind: positions, path: greenhouse/sensors.csv, radius: 11}      # metres

data:
  kind: file
  path: greenhouse/readings.csv
  id: sensor
  column: temperature
  missing: drop                 # leave out the sensor with no reading

problem: median

algorithms:
  - {kind: asyl-admm, rho: auto}
  - {kind: dapd, rho: 0.3}
  - {kind: sync-admm, rho: 0.3}

network:
  clock: {rate: 0.2}            # a tick every five seconds
  latency: {kind: log-normal, median: 0.01, sigma: 0.5}
  bandwidth: 31250              # bytes per second: a 250 kbit/s radio
  float_bytes: 4
  drop: 0.05
  links: {path: greenhouse/links.csv}                 # a wall weakens these links
  burst: {enter: 0.01, leave: 0.25}
  faults:
    - {kind: random-sleep, fraction: 0.5, awake: 120, asleep: 20}
    - {kind: death, nodes: [C2], at: 600}

stop: {time: 1200}
measure: {target: 0.1}
