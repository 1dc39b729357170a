"""Protocols as state machines: events in, sends and timers out. None of them knows SimPy.

`instant` has no machine of its own: it is `push-pull` on links that lose nothing and take no time.
"""
