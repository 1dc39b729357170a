"""The compiled engine gives the numbers that the actors define."""

import math

import pytest
from random_networks import random_keys


def assert_same_tables(one, other):
    for table in ("trials", "curves", "nodes", "memory"):
        for mine, theirs in zip(getattr(one, table), getattr(other, table), strict=True):
            for key in mine.keys() - {"engine"}:
                close = isinstance(mine[key], float) and math.isclose(
                    mine[key], theirs[key], rel_tol=1e-9, abs_tol=1e-9
                )
                assert close or mine[key] == theirs[key], (table, key)


@pytest.mark.parametrize("seed", range(120))
def test_the_engines_agree_on_a_random_scenario(simulate, seed):
    keys = random_keys(seed)
    assert_same_tables(simulate(**keys), simulate(engine="compiled", **keys))
