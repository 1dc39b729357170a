# Logistic regression, on rows that are split unevenly over the nodes.
name: learning
trials: 5
topology: {kind: watts-strogatz, nodes: 20}
data:
  kind: classes
  features: 10
  rows: 50
  holdout: 0.2
  split: {kind: dirichlet, alpha: 1}
problem: {kind: logistic, penalty: 0.05}
algorithms:
  - {kind: dgd, step: 0.3}
  - {kind: extra, step: 0.3}
  - {kind: gradient-tracking, step: 0.3}
stop: {rounds: 300}
