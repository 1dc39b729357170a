"""How nodes meet: clocks, links, faults, protocols, and the node as a SimPy process."""
