# Lesson 9: how a rumour spreads.
name: "Lesson 9: a rumour"
description: One of 32 nodes has news. Whoever knows tells a random node, about once a second. When do all know?
trials: 40
topology: {kind: complete, nodes: 32}
data: {kind: normal}            # the node with the largest reading starts the rumour
problem: rumour
algorithms: [rumour]
stop: {time: 20}
measure: {target: 0.001}        # the error is the share that has not heard, so this means everyone
