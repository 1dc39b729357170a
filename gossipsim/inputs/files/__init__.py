"""Readers of the user's files. `table` reads every file that has rows and columns."""
