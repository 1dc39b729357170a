"""Error, memory and traffic, from what the engines hand over. No node ever sees any of this."""
