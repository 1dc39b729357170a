"""How nodes meet: clocks, links, faults and protocols."""
