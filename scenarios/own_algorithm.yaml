# An algorithm of your own, from a Python file. Running this scenario runs that file.
name: own_algorithm
trials: 10
topology: {kind: watts-strogatz, nodes: 31}
data: {kind: normal, mean: 10, std: 3}
problem: mean
algorithms:
  - pairwise-average
  - {kind: file, path: own/gradient_tracking.py, step: 0.1}
stop: {ticks: 3000}
