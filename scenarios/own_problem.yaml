# A problem of your own, from a Python file. Running this scenario runs that file.
name: own_problem
trials: 5
topology: {kind: watts-strogatz, nodes: 31}
data:
  kind: normal
  mean: 10
  std: 3
  contamination: {fraction: 0.2, kind: shift, by: 50}
problem: {kind: file, path: own/huber_centre.py, width: 4}
algorithms: [asyl-admm, dapd]
stop: {ticks: 3000}
