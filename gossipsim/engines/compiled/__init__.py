"""The compiled engine: a faster way, through numba, to the numbers that the actors give."""
