# The mean: ρ = 1 is pairwise averaging, and ρ = 2 beats it (Figure 1c).
name: paper_mean
trials: 100
topology: {kind: geometric, nodes: 101, seed: 42}
data:
  kind: normal
  mean: 10
  std: 3
  contamination: {fraction: 0.2, kind: normal, mean: 30, std: 5}
problem: mean
algorithms:
  - pairwise-average
  - {kind: asyl-admm, rho: 0.5, label: "ρ = 0.5"}
  - {kind: asyl-admm, rho: 1, label: "ρ = 1"}
  - {kind: asyl-admm, rho: 2, label: "ρ = 2"}
stop: {ticks: 10000}
