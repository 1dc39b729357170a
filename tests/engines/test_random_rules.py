"""A rule that draws random numbers gets the same ones on both engines."""

import numpy as np
import pytest
from conftest import assert_same_tables, column

from gossipsim import Rule
from gossipsim.base.seeds import Seeds

pytestmark = pytest.mark.slow

REBOOTS = {"drop": 0.1, "faults": [{"kind": "reboot", "fraction": 0.5, "every": 9}]}
VECTORS = {"data": {"kind": "normal", "dimension": 5}, "problem": "mean", "stop": {"ticks": 400}}


def on_both_engines(simulate, **keys):
    actors, compiled = (simulate(engine=one, **VECTORS | keys) for one in ("actors", "compiled"))
    assert set(column(compiled.trials, "engine")) == {"compiled"}
    assert_same_tables(actors, compiled)
    return actors


@pytest.mark.long
def test_draws_in_every_hook_agree_and_go_on_after_a_reboot(simulate):
    def start(node):
        node.x = node.data + node.rng.random(5)

    def jitter(rng):
        return rng.normal(0, 0.1)

    def offer(node, out):
        out.x = node.x + jitter(node.rng)

    def absorb(node, mine, theirs):
        for i in node.rng.choice(5, 2, replace=False):
            node.x[i] += node.rng.random() * (theirs.x[i] - mine.x[i])

    rule = Rule("noisy", start=start, offer=offer, absorb=absorb, random=True)
    on_both_engines(simulate, algorithms=[rule], network=REBOOTS, trials=2)


def test_a_draw_in_start_compiles_even_from_the_global_generator(simulate):
    def start(node):
        node.x, node.own = node.data + np.random.rand(5), node.rng.random()

    def absorb(node, mine, theirs):
        node.x[0] = node.own

    rule = Rule("scattered", start=start, absorb=absorb, random=True)
    results = on_both_engines(simulate, algorithms=[rule])
    firsts = [Seeds(0, 0).stream(f"rule {node}").random() for node in range(15)]
    assert column(results.nodes, "estimate_0") == pytest.approx(firsts)


@pytest.mark.long
def test_choice_draws_as_numpy_does():
    import numba

    import gossipsim.engines.compiled.numba_internals.generators  # noqa: F401

    def draws(rng, count, size):
        some = rng.choice(count, size, replace=False)
        return some, rng.choice(count, size), rng.choice(some)

    compiled = numba.njit(draws)
    for count, size in [(1, 1), (7, 7), (50, 3), (20_000, 400), (20_000, 401), (10_001, 10_001)]:
        one, other = (draw(np.random.default_rng(size), count, size) for draw in (draws, compiled))
        np.testing.assert_equal(one, other)
