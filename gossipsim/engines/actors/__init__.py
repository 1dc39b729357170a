"""The actor engine: every node is a SimPy process. It defines what a scenario means."""
