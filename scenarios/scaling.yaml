# How memory, traffic and time grow with the number of nodes, and with their degree.
#
# The report draws any column against either key. From Python:
#     gossipsim.run("scaling").plot("topology.nodes", "target_bytes")
name: scaling
description: The paper's rules and flooding find a median on ever larger and denser random graphs.
trials: 6

topology: {kind: random-regular, nodes: 63, degree: 4}     # every node has the same degree

data:                           # 80% good readings, 20% outliers
  kind: normal
  mean: 10
  std: 3
  contamination: {fraction: 0.2, kind: normal, mean: 30, std: 5}

problem: median
algorithms: [asyl-admm, async-admm, dapd, subgradient, flooding]

sweep:
  topology.nodes, topology.degree:
    - [15, 4]
    - [31, 4]
    - [63, 4]
    - [127, 4]
    - [63, 8]
    - [63, 16]
    - [63, 32]

# The links are perfect, as in the paper. So flooding, which passes news on at once, takes almost
# no time, while the other rules wait for their ticks.
stop: {time: 1000}
measure: {target: 0.5}
