"""Results that others have published, as docs/validation.md lists them. `-s` prints our figures.

A mean over trials must lie within four standard errors, which fewer than one seed in 300 misses.
"""

import math

import numpy as np
import pytest
from conftest import case, column
from scipy import stats

from gossipsim import Rule
from gossipsim.engines.driver import run_on

pytestmark = pytest.mark.slow


def assert_mean(samples, expected, allowance=0.0):
    mean, error = np.mean(samples), stats.sem(samples)
    print(f"\nexpected {expected:.4g}, found {mean:.4g} ± {error:.2g}")
    assert error < expected / 50, "too few trials to tell"
    assert abs(mean - expected) < 4 * error + allowance


def complete(nodes):
    return {"kind": "complete", "nodes": nodes}


def in_turn(nodes, rng):
    """A clock by which every node in turn contacts another, picked at random."""
    first = np.arange(nodes)
    second = (first + rng.integers(1, nodes, nodes)) % nodes
    return {"kind": "replay", "meetings": np.column_stack([first, second]).tolist()}


def first_and_last(built, trials):
    """The nodes' estimates in each trial."""
    for number in range(trials):
        snapshots, trial = [], built.trial(built.algorithms[0], number, built.data(number))
        run_on("compiled", trial, snapshots.append)
        yield snapshots[0].readings["estimate"][0], snapshots[-1].readings["estimate"][-1]


def variance_left(nodes, ticks, trials, **keys):
    """For each trial of pairwise averaging, the variance at the end over that at the start."""
    built = case(
        topology=complete(nodes),
        data="normal",
        problem="mean",
        algorithms=["pairwise-average"],
        stop={"ticks": ticks},
        measure={"points": 1},
        **keys,
    )
    return [last.var() / first.var() for first, last in first_and_last(built, trials)]


@pytest.mark.long
def test_boyds_rate_of_averaging():
    """A meeting takes (x − y)²/2 off the squared error S, and that is S/(n − 1) on average."""
    assert_mean(variance_left(30, ticks=60, trials=1000), (1 - 1 / 29) ** 60)


def test_jelasitys_cycle_of_random_pairs():
    """By the same argument, n meetings leave (1 − 1/(n − 1))^n, which is within 1/n of 1/e."""
    assert_mean(variance_left(500, ticks=500, trials=100), 1 / math.e, allowance=1 / 500)


def test_jelasitys_cycle_of_every_node_in_turn():
    """For large n, a share t into the cycle, the nodes yet to take their turn have the variance
    u = exp(−t/2). That of all nodes follows m′ = −(u + m)/2, so m(1) = 1/(2√e).
    """
    means = []
    for seed in range(30):
        network = {"clock": in_turn(300, np.random.default_rng(seed))}
        means.append(np.mean(variance_left(300, 300, trials=5, seed=seed, network=network)))
    assert_mean(means, 1 / (2 * math.sqrt(math.e)), allowance=1 / 300)


def exact_rounds_of_pushing(nodes):
    """The mean, from the Markov chain of how many nodes know."""
    to_go, knowing = np.zeros(nodes + 1), np.arange(nodes + 1)
    news = (nodes - knowing) / (nodes - 1)  # the chance that a push tells one more
    for known in range(nodes - 1, 0, -1):
        chances = (knowing == known).astype(float)
        for _ in range(known):
            chances = chances * (1 - news) + np.roll(chances * news, 1)
        to_go[known] = (1 + chances @ to_go) / (1 - chances[known])
    return to_go[1]


@pytest.mark.long
def test_pittels_rounds_for_a_pushed_rumour():
    """The built-in rule passes a rumour on at its next tick. This one sends once in each second,
    from the second after it was told. At 12 ticks a second, it hardly ever misses one.
    """
    nodes = 128

    def start(node):
        node.told_in = node.sent_in = 0.0 if node.data[0] else math.inf

    def send(node, out):
        out.round = node.now // 1 + 1
        if node.sent_in >= out.round:
            return False
        node.sent_in = out.round
        return True

    def receive(node, theirs):
        if node.told_in == math.inf:
            node.told_in = node.sent_in = theirs.round

    def observe(node, out):
        out.estimate = node.told_in

    hooks = {"start": start, "send": send, "receive": receive, "observe": observe}
    built = case(
        topology=complete(nodes),
        data=np.eye(nodes)[0],
        problem="rumour",
        algorithms=[Rule("in-rounds", solves="rumour", timed=True, **hooks)],
        network={"clock": {"rate": 12}},
        stop={"time": 30},
        measure={"points": 1},
    )
    taken = [last.max() for _, last in first_and_last(built, trials=100)]
    exact = exact_rounds_of_pushing(nodes)
    assert 1 < exact - math.log2(nodes) - math.log(nodes) < 1.3
    assert_mean(taken, exact)


@pytest.mark.long
def test_a_pushed_rumour_under_poisson_clocks(simulate):
    """While k nodes know, the next is told at the rate k(n − k)/(n − 1)."""
    nodes, seconds, points = 256, 30, 60
    results = simulate(
        engine="compiled",
        topology=complete(nodes),
        problem="rumour",
        algorithms=["rumour"],
        stop={"time": seconds},
        measure={"points": points, "target": 1e-9},
        trials=200,
    )
    # The last node hears half-way between two checkpoints, on average.
    times = np.array(column(results.trials, "target_time")) - seconds / points / 2
    assert_mean(times, sum((nodes - 1) / (k * (nodes - k)) for k in range(1, nodes)))


LINE, GRID = {"kind": "edges", "edges": [[0, 1], [1, 2]]}, {"kind": "grid", "nodes": 25}


def as_in_ns3(simulate, topology, payload, rate, messages, **keys):
    radio = {"kind": "ieee-802.15.4", **keys}
    return simulate(
        topology=topology,
        data="normal",
        problem="mean",
        algorithms=["push-sum"],  # 16 bytes to a random neighbour, at each tick
        network={"radio": radio, "clock": {"rate": rate}, "header_bytes": payload - 16},
        stop={"ticks": messages},
        measure={"points": 1},
    ).trials[0]


@pytest.mark.parametrize(
    ("topology", "payload", "rate", "delivered"),
    [
        (complete(10), 28, 2, 0.992),
        (complete(10), 28, 50, 0.658),
        (complete(10), 116, 15, 0.824),
        (LINE, 28, 100, 0.737),
        (GRID, 28, 20, 0.857),
        (GRID, 28, 60, 0.596),
    ],
)
def test_the_delivery_of_802_15_4_is_that_of_ns3(simulate, topology, payload, rate, delivered):
    """The bound leaves a point for the models' differences, beside the noise of two such runs."""
    trial = as_in_ns3(simulate, topology, payload, rate, 20_000)
    found = trial["received"] / trial["messages"]
    print(f"\nns-3 {delivered:.3f}, found {found:.3f}")
    noise = math.sqrt(2 * delivered * (1 - delivered) / trial["messages"])
    assert abs(found - delivered) < 0.01 + 4 * noise


@pytest.mark.long
@pytest.mark.parametrize(
    ("topology", "payload", "rate", "without_acks", "with_acks", "milliseconds"),
    [
        (complete(10), 28, 2, 0.995, 1.000, 1.81),
        (complete(10), 28, 50, 0.762, 0.617, 2.15),
        (complete(10), 116, 15, 0.860, 0.859, 4.68),
        (LINE, 28, 100, 0.838, 0.939, 2.73),
        (GRID, 28, 20, 0.921, 0.999, 2.00),
        (GRID, 28, 60, 0.766, 0.921, 2.85),
        ({"kind": "star", "nodes": 9}, 50, 30, 0.635, 0.500, 6.31),
    ],
)
def test_capture_and_acknowledgements_are_those_of_ns3(
    simulate, topology, payload, rate, without_acks, with_acks, milliseconds
):
    for acks, delivered in [(False, without_acks), (True, with_acks)]:
        trial = as_in_ns3(simulate, topology, payload, rate, 10_000, capture=True, acks=acks)
        found, air = (trial[name] / trial["messages"] for name in ("received", "airtime"))
        print(f"\nacks {acks}: ns-3 {delivered:.3f}, found {found:.3f} and {1000 * air:.2f} ms")
        assert found == pytest.approx(delivered, abs=0.03)
    assert 1000 * air == pytest.approx(milliseconds, rel=0.05)
