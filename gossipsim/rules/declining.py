"""A `send` may return False to say nothing. An `offer` may not, since its partners wait for it."""

import dis
from itertools import pairwise

from gossipsim.rules.rule import Rule

DECLINED = "offer returned False, which only `send` may; to skip messages, write an Actor"

_GIVE_A_BOOL = ("COMPARE_OP", "UNARY_NOT", "IS_OP", "CONTAINS_OP")


def may_decline(rule: Rule) -> bool:
    """Whether its offer plainly returns a truth value. The actors check every offer anyway."""
    if (code := getattr(rule.offer, "__code__", None)) is None:
        return False
    for before, step in pairwise(dis.get_instructions(code)):
        given = step if step.opname == "RETURN_CONST" else before
        if step.opname.startswith("RETURN") and (
            given.argval is False or given.opname in _GIVE_A_BOOL
        ):
            return True
    return False
