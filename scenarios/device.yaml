# The median in C, as it would be flashed, beside the Python rule. Running this runs that C.
# Next: the run needs a C compiler. Edit firmware/median.c, run again, and put it in your firmware.
name: device
description: Does the C do what the Python rule does?
trials: 2

# The site of field_median: a stuck sensor, lost messages and reboots.
topology: {kind: geometric, nodes: 101, seed: 42}

data:
  kind: normal
  mean: 21
  std: 3
  contamination: {fraction: 0.01, kind: normal, mean: 65535, std: 0}

problem: median

algorithms:
  - {kind: file, path: firmware/median.py, label: device}
  - {kind: asyl-admm-ledger, rho: auto, label: python}

network:
  protocol: push-pull
  timeout: 0.1    # MEDIAN_TIMEOUT_MS
  latency: 0.01
  drop: 0.2
  float_bytes: 4
  faults:
    - {kind: reboot, fraction: 0.2, at: 300}

stop: {time: 1000}
measure: {target: 0.02, points: 20}
