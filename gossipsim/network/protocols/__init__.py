"""Protocols as state machines: events go in, and messages and timers come out."""
