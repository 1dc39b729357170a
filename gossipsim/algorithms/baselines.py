"""What to do instead of gossip: move the data, and solve the problem as a central computer would.

`flooding` brings all the data to every node. `tree` brings it to one, which sends the answer back
to those that need it. Each is a protocol of its own, in network/protocols/, and a node's state is a
`Collector`.
"""

from gossipsim.rules.parameters import Parameter
from gossipsim.rules.rule import ANY_PROBLEM, Rule

TOLERANCE = Parameter(0.0, least=0)  # how far a reading may move before it is sent again

FLOODING = Rule(
    "flooding",
    summary="Not gossip: every node's data goes to every node",
    solves=[ANY_PROBLEM],
    parameters={"tolerance": TOLERANCE},
    collects="flooding",
)

TREE = Rule(
    "tree",
    summary="Not gossip: the data goes up a tree to one node, and the answer comes down",
    solves=[ANY_PROBLEM],
    parameters={
        "beacon_every": Parameter(30, above=0, whole=True),
        "patience": Parameter(20, above=0, whole=True),
        "tolerance": TOLERANCE,
    },
    collects="tree",
)
