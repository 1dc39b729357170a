# Gossip, flooding or a tree? Error, memory, air time and battery life on a real radio.
#
# The files are made up: 35 sensors in an orchard, of which two lie in the sun and read 25 °C.
name: which_to_deploy
description: What should the orchard's sensors run, so that each knows the median temperature?
trials: 6

topology: {kind: positions, path: orchard/sensors.csv, radius: 31}         # metres

data: {kind: file, path: orchard/readings.csv, id: sensor, column: temperature}

problem: median

algorithms:
  - {kind: asyl-admm-ledger, rho: 1}
  - {kind: asyl-admm-ledger, rho: 1, label: quiet ledger, quiet: {tolerance: 0.05}}
  - {kind: asyl-admm, rho: 1}
  - {kind: dapd, rho: 1}
  - flooding
  - tree

network:
  protocol: push-pull
  clock: {rate: 0.1}            # a tick every ten seconds
  radio: {kind: ieee-802.15.4, battery_mah: 2800, check_interval: 0.05}    # low-power listening
  float_bytes: 4
  drop: 0.05
  faults:
    - {kind: reboot, fraction: 0, every: 1800, downtime: 20}

sweep:
  data.drift, network.faults.0.fraction:
    - [null, 0]                                        # calm
    - [{kind: random-walk, std: 0.02, every: 30}, 1]   # readings change, and all nodes reboot

stop: {time: 1800}
measure: {target: 0.25, points: 60}
