# Gossip, flooding or a tree? Each at its best, by battery life on a real radio.
#
# The files are made up: 35 sensors in an orchard, of which two lie in the sun and read 25 °C.
name: which_to_deploy
description: What should the orchard's sensors run, to know the median temperature?
trials: 8
tuning_trials: 3

topology: {kind: positions, path: orchard/sensors.csv, radius: 31}         # metres

data: {kind: file, path: orchard/readings.csv, id: sensor, column: temperature}

problem: median

algorithms:                     # each has its own clock and radio settings
  - kind: asyl-admm-ledger
    label: ledger
    rho: 2
    quiet: {tolerance: 0.15}
    clock: {rate: {tune: [0.005, 0.015, 0.05, 0.15]}}                          # ticks a second
    radio: &listening {check_interval: {tune: [0.02, 0.06, 0.2, 0.6, 2, 6]}}   # seconds asleep
  - {kind: flooding, tolerance: 0.5, radio: *listening}
  - {kind: tree, tolerance: 0.5, radio: *listening, clock: {rate: 0.01}}   # so beacons are rare

network:
  protocol: push-pull
  clock: {rate: 0.1}
  radio: {kind: ieee-802.15.4, battery_mah: 2800, acks: true, capture: true, strobe: true}
  float_bytes: 4
  drop: 0.05
  faults:
    - {kind: reboot, fraction: 0, every: 1800, downtime: 20}

sweep:
  case, data.drift, network.faults.0.fraction, stop.time, measure.nodes:
    - [calm, null, 0, 14400, null]                             # long enough to fall quiet
    - [churn, &walk {kind: random-walk, std: 0.02, every: 30}, 1, 3600, null]   # and reboots
    - [gateway, *walk, 1, 3600, [E7]]                          # only a corner needs the answer

measure: {by: battery_days, target: 0.25, points: 30}
