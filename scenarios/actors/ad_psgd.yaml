# AD-PSGD: nodes learn a classifier, and a gradient takes time. A slow node holds nobody up.
name: ad_psgd
description: Each gradient takes a second. What changes if one of 16 nodes takes ten?
trials: 5
topology: {kind: watts-strogatz, nodes: 16}
data: {kind: classes, rows: 40}
problem: {kind: logistic, penalty: 0.05}
algorithms:
  - {kind: file, path: ad_psgd.py, label: all alike, batch: 8}
  - {kind: file, path: ad_psgd.py, label: one slow, batch: 8, slow: [0]}
network: {latency: 0.02}
stop: {time: 300}
measure: {metrics: [{path: ad_psgd.py}]}
