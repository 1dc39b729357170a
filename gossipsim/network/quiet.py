"""`quiet`: ticking ever more rarely while nothing changes, after Trickle (RFC 6206)."""

from gossipsim.base.keys import Model, NonNegative, Whole, key


class Quiet(Model):
    """A node lets ever more of its ticks pass while its meetings change nothing."""

    tolerance: NonNegative = key("A change or a disagreement up to this size counts as none.")
    doublings: Whole = key("How many times the wait between its ticks may double.", 6, ge=1, le=40)
