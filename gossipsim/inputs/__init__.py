"""Topologies and data: generated, written inline, or read from the user's files."""
