"""What the nodes try to find: a loss, its prox, and the answer that a central solver gives."""
