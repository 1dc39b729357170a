# Trickle: a new version spreads over lossy links, and then the network falls nearly silent.
name: trickle
description: Node 0 has a new version. How soon do all have it, and how much do they say afterwards?
trials: 10
topology: {kind: geometric, nodes: 50}
data: normal                    # it plays no part here
problem: rumour                 # the error is the share that lacks the new version
algorithms:
  - {kind: file, path: trickle.py, label: trickle}
  - {kind: file, path: trickle.py, label: fixed interval, doublings: 0}
network: {latency: 0.01, drop: 0.1}
stop: {time: 200}
measure: {target: 0.001}
