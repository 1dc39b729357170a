"""What an actor is given, what it is charged, and what happens to it."""

import math

import numpy as np
import pytest
from conftest import column, first_trial, scenario, write
from random_networks import BUSY
from scipy import stats

import gossipsim
from gossipsim import Actor, InputError, Metric
from gossipsim.engines import driver
from gossipsim.engines.actors.radio.world import actor_world

PAIR = {"kind": "complete", "nodes": 2}
RING = {"kind": "cycle", "nodes": 6}
PERIODIC = {"kind": "periodic"}


def ended(actor, topology=PAIR, time=10, keys=None, **network):
    """The nodes themselves, after a trial."""
    given = {"topology": topology, "algorithms": [actor], "network": network, "data": "normal"}
    world = actor_world(first_trial(**given | {"stop": {"time": time}} | (keys or {})))
    driver.run(world, lambda snapshots: None)
    return [node.machine.rule.node for node in world.nodes]


class Diary(Actor):
    def start(self):
        self.began, self.log = self.now, []

    def on_message(self, sender, message):
        self.log.append((self.now, sender, message.kind))

    def on_timer(self, name):
        self.log.append((self.now, name))


class PushPull(Actor):
    def start(self):
        self.x = self.data

    def on_tick(self):
        self.send(self.rng.choice(self.neighbours), "REQUEST", x=self.x)

    def on_message(self, sender, message):
        if message.kind == "REQUEST":
            self.send(sender, "REPLY", x=self.x)
        self.x = (self.x + message.x) / 2


def test_push_pull_by_hand_is_pairwise_average(simulate):
    keys = {"problem": "mean", "stop": {"ticks": 150}, "measure": {"points": 1, "target": 1e-9}}
    results = simulate(algorithms=[PushPull, "pairwise-average"], trials=60, **keys)
    mine, theirs = (
        np.log(column(results.trials, "mae", algorithm=name))
        for name in ("PushPull", "pairwise-average")
    )
    assert stats.ks_2samp(mine, theirs).pvalue > 0.01
    assert abs(mine.mean() - theirs.mean()) < 3 * stats.sem(mine - theirs) < 0.5
    for name, by_hand in {"messages": 300, "bytes": 300 * (12 + 8), "dropped": 0}.items():
        assert set(column(results.trials, name)) == {by_hand}
    assert set(column(results.nodes, "state_floats")) == {1}


def test_an_exchange_that_is_open_at_the_stop_is_finished_and_nothing_else_begins(simulate):
    class Walk(Actor):
        parameters = {"back": True}

        def start(self):
            if not self.id:
                self.send(1, "TOKEN")

        def on_message(self, sender, message):
            self.send(sender if self.back else (self.id + 1) % 6, "TOKEN")

    walks = [Walk, {"kind": Walk, "label": "on", "back": False}]
    keys = {"topology": RING, "network": {"latency": 1}, "stop": {"time": 9.5}}
    assert column(simulate(algorithms=walks, **keys).trials, "messages") == [10 + 3, 10]
    (trial,) = simulate(algorithms=[PushPull], **keys).trials
    assert trial["messages"] == 2 * trial["ticks"] == trial["received"]


@pytest.mark.parametrize("radio", [None, "ble"])
def test_a_timer_is_exact_and_can_be_replaced_or_cancelled(radio):
    class Timers(Diary):
        def start(self):
            super().start()
            for name, delay in [("a", 1), ("b", 2), ("a", 3), ("c", 4), ("late", 11)]:
                self.set_timer(name, delay)
            self.cancel_timer("c")
            self.cancel_timer("never set")

    assert ended(Timers, radio=radio)[0].log == [(2, "b"), (3, "a")]


class Greeter(Diary):
    def start(self):
        super().start()
        self.send(1 - self.id, "HI")
        self.set_timer("t", 2)


@pytest.mark.parametrize(
    ("fault", "began", "own", "heard_at"),
    [
        ({"kind": "sleep", "start": 1.5, "end": 5}, 0, [(1, 1, "HI"), (5, "t")], [1]),
        ({"kind": "death", "at": 0}, 0, [], []),
        ({"kind": "join", "at": 4}, 4, [(6, "t")], [5]),
        ({"kind": "reboot", "at": 1.5}, 1.5, [(3.5, "t")], [1, 2.5]),
        ({"kind": "reboot", "at": 1.5, "downtime": 3}, 4.5, [(6.5, "t")], [1, 5.5]),
        ({"kind": "partition", "end": 9}, 0, [(2, "t")], []),
    ],
)
def test_faults_reach_an_actor_from_its_first_instant(fault, began, own, heard_at):
    struck, other = ended(Greeter, latency=1, faults=[fault | {"nodes": [0]}])
    assert (struck.began, struck.log) == (began, own)
    assert [time for time, *what in other.log if what == [0, "HI"]] == heard_at


def test_it_is_told_of_readings_but_a_dead_node_sends_nothing():
    class Reader(Diary):
        def on_reading(self, previous):
            self.log.append((previous[0], self.data[0]))
            self.send(1, "NEW")

    reads = [{"kind": "reading", "nodes": [0], "at": at, "value": at} for at in (1, 3)]
    faults = [*reads, {"kind": "death", "nodes": [0], "at": 2}]
    one, other = ended(Reader, keys={"data": [7.0, 0.0]}, faults=faults)
    assert (one.log, other.log) == ([(7, 1), (1, 3)], [(1, 0, "NEW")])


def test_on_a_changing_graph_it_is_told_of_links_and_a_message_out_of_range_is_lost():
    class Watcher(Diary):
        def on_link(self, neighbour, in_range):
            self.log.append((self.now, neighbour, in_range, self.neighbours))
            self.send(neighbour, "HI")

        def on_tick(self):
            assert self.neighbours

    graphs = [{"kind": "edges", "edges": [pair]} for pair in ([0, 1], [0, 2])]
    hub, first, _ = ended(Watcher, {"kind": "sequence", "graphs": graphs, "every": 4}, latency=1)
    assert hub.log[:3] == [(4, 1, False, []), (4, 2, True, [2]), (5, 2, "HI")]
    assert first.log == [(4, 0, False, []), (8, 0, True, [0]), (9, 0, "HI")]


def test_nothing_that_a_node_holds_or_gets_is_another_nodes():
    class Meddler(Actor):
        parameters = {"listed": [1]}
        in_the_class = []

        def start(self):
            self.own, self.got = {"list": [self.id], "array": np.zeros(1)}, []
            self.broadcast("SHARE", own=self.own)
            self.own["list"].append("after sending")
            for given in (self.listed, self.in_the_class, self.neighbours):
                given.append(self.id)
            self.data[0] = 99

        def on_message(self, sender, message):
            self.got.append((sender, message.own["list"][:], message.own["array"][0]))
            message.own["list"].append("received")
            message.own["array"] += 1

    for node in ended(Meddler, RING, duplicate=1):
        assert sorted(node.got) == sorted([(one, [one], 0) for one in node.neighbours] * 2)
        assert (node.listed, node.in_the_class) == ([1, node.id], [node.id])
        assert (node.own["list"], len(node.neighbours)) == ([node.id, "after sending"], 2)
        assert node.data[0] != 99


def test_memory_and_bytes_are_those_of_what_it_holds_and_sends(simulate):
    class Helper:
        def __init__(self, owner):
            self.owner, self.count = owner, 0

    class Hoarder(Actor):
        parameters = {"unchanged": [1, 2, 3], "word": "free"}

        def start(self):
            self.flag, self.targets, self.helper = True, {1: 2.0}, Helper(self)
            self.set_timer("grow", 1)
            self.set_timer(7, 5)

        def on_timer(self, name):
            self.heap = np.zeros(10) if name == "grow" else None
            self.broadcast("A LONG KIND", text="abc", pair=(1, 2.0), small=np.zeros(2, np.int8))

    keys = {"topology": RING, "algorithms": [Hoarder], "stop": {"time": 9}}
    results = simulate(**keys)
    held = 1 + 16 + 8 + 80 + 16  # the flag, the dict, the helper, the heap, and a timer called 7
    assert set(column(results.nodes, "state_floats")) == {held / 8}
    assert set(column(results.nodes, "bytes")) == {2 * (12 + 3 + 16 + 2)}
    assert results.trials[0]["received"] == 6 * 2 * 2
    rounded = simulate(**keys, network={"precision": "float16"})
    assert set(column(rounded.nodes, "bytes")) == {2 * (12 + 3 + 10 + 2)}


def test_a_liar_alters_its_floats_and_precision_rounds_them():
    class Teller(Actor):
        def start(self):
            self.send(1 - self.id, "SAY", x=0.1, nested={"y": [0.1]}, count=3)

        def on_message(self, sender, message):
            self.got = message.x, message.nested["y"][0], message.count

    liar = {"kind": "lying", "nodes": [0], "sends": "flipped"}
    lied_to, honest = ended(Teller, precision="float16", faults=[liar])[::-1]
    tenth = float(np.float16(0.1))
    assert (lied_to.got, honest.got) == ((-tenth, -tenth, 3), (tenth, tenth, 3))


def test_the_problems_steps_take_an_actor_for_a_node():
    class Stepper(Actor):
        solves = ["prox"]

        def start(self):
            self.found = [gossipsim.prox(self, 0.0, 1), gossipsim.descend(self, 0.0, 0.5)]
            self.found.append(gossipsim.gradient(self, 0.0))

    node, _ = ended(Stepper, keys={"problem": "mean", "data": [4.0, 0.0]})
    assert node.found == [2, 2, -4]


class Caller(Diary):
    """Node 0 calls node 3, which is not its neighbour, once a second."""

    reaches = "anyone"

    def on_tick(self):
        if not self.id:
            self.send(3, "CALL", at=self.now)

    def on_message(self, sender, message):
        self.log.append((message.at, self.now - message.at, sender))
        if message.kind == "CALL":
            self.send(sender, "BACK", at=self.now)


@pytest.mark.parametrize(
    ("faults", "silent"),
    [
        ([], []),
        ([{"kind": "partition", "nodes": [2, 3], "start": 2, "end": 5}], [2, 3, 4]),
        ([{"kind": "partition", "nodes": [0, 3], "start": 2}], []),
        ([{"kind": "cut", "at": 2, "links": [[0, 1], [0, 5]]}], []),
        ([{"kind": "cut", "at": 2}, {"kind": "mend", "at": 4}], [2, 3]),
        ([{"kind": "loss", "at": 8, "drop": 1}], [8, 9]),
        ([{"kind": "sleep", "nodes": [3], "start": 9}], [9]),
    ],
)
def test_any_id_is_reached_under_the_networks_faults(faults, silent):
    nodes = ended(Caller, RING, clock=PERIODIC, latency=1e-6, faults=faults)
    assert [int(at) for at, *_ in nodes[3].log] == [k for k in range(10) if k not in silent]
    assert [sender for *_, sender in nodes[0].log] == [3] * len(nodes[3].log)


def test_a_message_to_any_id_can_be_lost_on_its_way():
    lose = {"kind": "lost-message", "at": 5}
    nodes = ended(Caller, RING, clock=PERIODIC, latency=2, faults=[lose])
    assert [int(at) for at, *_ in nodes[3].log] == [0, 1, 2, 5, 6, 7, 8, 9]


def test_any_id_is_reached_under_the_networks_latency_and_loss():
    grid = {"kind": "geometric", "nodes": 30, "seed": 1}
    graph = first_trial(topology=grid).program.graph
    assert 3 not in graph.neighbours(0)
    by_distance = {"kind": "distance", "speed": 2, "base": 0.1}
    (_, delay, _), *_ = ended(Caller, grid, latency=by_distance)[3].log
    assert delay == pytest.approx(0.1 + math.dist(*graph.positions[[0, 3]]) / 2)
    clock = PERIODIC | {"rates": {0: 200}}
    for loss, runs in (({"drop": 0.5}, 1000), ({"burst": {"enter": 0.1, "leave": 0.1}}, 200)):
        times = [at for at, *_ in ended(Caller, RING, clock=clock, **loss)[3].log]
        assert len(times) == pytest.approx(1000, rel=0.2)
        assert 2 * (np.diff(times) > 1.5 / 200).sum() == pytest.approx(runs, rel=0.25)


def test_deaths_do_not_cut_up_a_network_in_which_anyone_is_reached(simulate):
    death = {"kind": "death", "nodes": [1, 4], "at": 1}
    for faults, pieces in (([death], 1), ([death, {"kind": "partition", "nodes": [0, 3]}], 2)):
        keys = {"topology": RING, "network": {"faults": faults}, "stop": {"time": 2}}
        assert simulate(algorithms=[Caller], **keys).trials[0]["pieces"] == pieces


def test_the_topology_says_only_whom_it_knows_even_if_it_changes():
    apart = {"kind": "moving", "nodes": 4, "radius": 0.01, "speed": 0.1}
    assert len(ended(Caller, apart, clock=PERIODIC)[3].log) == 10
    with pytest.raises(InputError, match="Caller reaches anyone, which a radio cannot"):
        scenario(algorithms=[Caller], network={"radio": "ble"})


HEAD = "import gossipsim\nclass Mine(gossipsim.Actor):\n"
ECHO = "\n def start(self): self.broadcast('A')"


def failure(simulate, body, **keys):
    write("mine.py", HEAD + body)
    results = simulate(algorithms=[{"kind": "file", "path": "mine.py"}], topology=RING, **keys)
    assert results.trials[0]["status"] == "failed"
    return results.trials[0]["error"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (" def start(self): 1 / 0", "ZeroDivisionError"),
        (" def on_tick(self): self.y", "no attribute 'y'"),
        (" def on_tick(self): self.send((self.id + 3) % 6, 'A')", "has no link to node"),
        (" def on_tick(self): self.send(-1, 'A')", "the ids are 0 to 5"),
        (" def on_tick(self): self.send(None, 'A')", "the ids are 0 to 5"),
        (" def on_tick(self): self.broadcast(5)", "kind must be text"),
        (" def on_tick(self): self.broadcast('A', me=self)", "cannot hold a node"),
        (" def on_tick(self): self.broadcast('A', f=[lambda: self])", "cannot hold a function"),
        (" def on_tick(self): self.set_timer('a', -1)", "0 or more seconds"),
        (" def on_tick(self): self.neighbours = []", "neighbours"),
        (" def on_message(self, sender, m): m.y" + ECHO, "this A message has no field 'y'"),
        (" def observe(self, out): out.view = [0] * self.id", "equally many numbers"),
        (" def observe(self, out): out.word = 'abc'", "out.word must be a number"),
        (" def observe(self, out): out.estimate = [1, 2]", "an estimate has 2 numbers"),
        (" def on_message(self, sender, m): self.send(sender, 'A')" + ECHO, "at one instant"),
        (" def on_timer(s, name): s.set_timer(1, 0)\n def start(s): s.on_timer(1)", "one instant"),
    ],
)
def test_a_mistake_fails_the_trial_with_the_users_line(simulate, monkeypatch, body, cause):
    monkeypatch.setattr("gossipsim.network.protocols.acting._STORM", 3000)
    monkeypatch.setattr("gossipsim.network.protocols.acting._BETWEEN_LOOKS", 1000)
    error = failure(simulate, body)
    assert error.startswith("mine.py:3: ")
    assert cause in error


def test_a_storm_that_takes_time_is_caught_before_it_fills_the_memory(simulate, monkeypatch):
    monkeypatch.setattr("gossipsim.network.protocols.acting._STORM", 3000)
    body = " def on_message(self, sender, m): self.broadcast('A')" + ECHO
    error = failure(simulate, body, network={"latency": {"kind": "exponential", "mean": 0.1}})
    assert error.startswith("mine.py:3: ")
    assert "on their way at once" in error


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (" reaches = 'all'", "'neighbours' or 'anyone'"),
        (" parameters = {'now': 1}", "cannot be called 'now'"),
        (" def on_message(self, message): pass", r"on_message\(self, sender, message\)"),
        (" def on_messsage(self, sender, message): pass", "did you mean on_message"),
        (" def on_tick(self): yield 1", "cannot wait"),
    ],
)
def test_a_class_that_cannot_work_is_refused_as_it_is_loaded(body, cause):
    write("mine.py", HEAD + body)
    with pytest.raises(InputError, match=f"mine.py:2: .*{cause}"):
        scenario(algorithms=[{"kind": "file", "path": "mine.py"}])


def test_it_runs_only_on_the_actors(simulate):
    with pytest.raises(InputError, match="the compiled engine cannot run 'PushPull'"):
        simulate(algorithms=[PushPull], engine="compiled")


def test_a_metric_sees_what_it_observes_and_who_died_when(simulate):
    class Counter(Actor):
        def observe(self, out):
            out.now = self.now

    since = Metric("since", lambda at: at.observed["now"].max() - at.died_at.get(2, math.nan))
    results = simulate(
        problem="none",
        algorithms=[Counter],
        network={"latency": 1, "faults": [{"kind": "death", "nodes": [2], "at": 3}]},
        stop={"time": 8},
        measure={"metrics": [since], "by": "since", "points": 4},
    )
    assert column(results.curves, "since") == pytest.approx([None, None, 1, 3, 5])
    assert results.trials[0]["disagreement"] is None


@pytest.mark.slow
def test_it_is_tuned_swept_run_by_workers_and_resumed(simulate):
    class Every(PushPull):
        parameters = {"skip": [0], "word": "auto!", "on": True}

        def on_tick(self):
            if self.on and self.id not in self.skip:
                super().on_tick()

    entry = {"kind": Every, "skip": {"tune": [[0, 1, 2, 3, 4, 5, 6, 7], []]}, "word": "auto"}
    keys = {"problem": "mean", "algorithms": [entry], "stop": {"ticks": 150}, "tuning_trials": 2}
    keys["sweep"] = {"algorithms.0.on": [True, False]}
    gossipsim.run(scenario(**keys, trials=1), "out", jobs=2, report=False)
    resumed = gossipsim.run(scenario(**keys, trials=2), "out", resume=True, jobs=1, report=False)
    assert resumed.trials == simulate(**keys, trials=2).trials
    assert [resumed.trials[0][name] for name in ("skip", "word", "messages")] == ["[]", "auto", 300]
    assert resumed.trials[-1]["messages"] == 0


def test_its_messages_and_timers_are_in_the_trace(cli):
    printed = cli("trace", "actors/swim", "--ticks", 2)[1]
    for shown in ("timer name=gossip", "PING news=[] asker=", "ACK news=[]"):
        assert shown in printed


def test_a_rule_that_names_a_baseline_still_runs_as_that(simulate):
    mine = gossipsim.Rule(
        "mine", collects="flooding", solves="any problem", parameters={"tolerance": 0.0}
    )
    one, other = simulate(algorithms=[mine, "flooding"], stop={"ticks": 50}).trials
    assert one | {"algorithm": "flooding"} == other


def test_a_directed_graph_carries_no_answer(simulate):
    arcs = {"kind": "edges", "edges": [[0, 1], [1, 2], [2, 0]], "directed": True}
    (trial,) = simulate(algorithms=[PushPull], topology=arcs).trials
    assert "has no link to node" in trial["error"]


def test_a_broadcast_to_nobody_is_no_message(simulate):
    class Shout(Actor):
        def start(self):
            self.broadcast("HI", x=1.0)

    apart = {"kind": "moving", "nodes": 3, "radius": 0.001}
    assert simulate(algorithms=[Shout], topology=apart).trials[0]["bytes"] == 0


def test_of_two_actors_in_a_file_the_one_that_builds_on_the_other_is_meant(simulate):
    results = simulate(algorithms=[{"kind": "file", "path": BUSY}], stop={"ticks": 1})
    assert results.trials[0]["algorithm"] == "Roaming"
