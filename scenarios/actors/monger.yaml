# Rumour mongering: nodes stop by themselves, and a few never hear.
name: monger
description: Node 0 has news. A node that keeps telling nodes that knew loses interest. How many never hear?
trials: 40
topology: {kind: complete, nodes: 100}
data: normal                    # it plays no part here
problem: rumour                 # the error is the share that has not heard
algorithms:
  - {kind: file, path: monger.py, label: k = 1, k: 1}
  - {kind: file, path: monger.py, label: k = 3, k: 3}
stop: {time: 40}
measure: {points: 40}
