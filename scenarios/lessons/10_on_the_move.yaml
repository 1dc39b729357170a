# Lesson 10: news crosses a network that is never connected.
name: "Lesson 10: on the move"
description: Twenty walkers can talk only when they are close, and they are never all connected. One has news. Will all hear it?
trials: 20
topology: {kind: moving, nodes: 20, radius: 0.12, speed: 0.02}
data: {kind: normal}            # the node with the largest reading starts the rumour
problem: rumour
algorithms: [rumour]
stop: {time: 150}
measure: {target: 0.001}        # the error is the share that has not heard, so this means everyone
