"""On the actors, a checkpoint does no work that it can spare."""

import gc

import pytest
from conftest import scenario

from gossipsim.engines.actors import world as actors
from gossipsim.experiment.tasks import Job, Task


def world_of(**keys):
    return actors.ActorWorld(Job(scenario(**keys)._plan.cases).trial(Task(0, 0, 0)))


def test_reading_many_nodes_does_not_wake_the_garbage_collector():
    world = world_of(topology={"kind": "cycle", "nodes": 3000})
    gc.collect(0)
    before = gc.get_stats()
    snapshot = world.snapshot(0, 0.0)
    assert gc.get_stats() == before
    assert snapshot.readings["estimate"].shape == (1, 3000, 1)


@pytest.mark.parametrize("algorithm", ["flooding", "tree"])
def test_a_table_is_solved_again_only_once_it_has_changed(algorithm, monkeypatch):
    solved = []

    def solve(table):
        solved.append(len(table))
        return (float(len(table)),)

    monkeypatch.setattr("gossipsim.algorithms.relay.table_solver", lambda problem, data: solve)
    world = world_of(algorithms=[algorithm])
    world.readings()
    world.readings()
    assert solved == [1] * world.graph.size
    rule = world.nodes[0].machine.rule.node.held
    rule.learn(1, (1, (0.5,)))
    assert rule.estimate() == (2.0,)
    rule.forget(1)
    assert rule.estimate() == (1.0,)
    assert solved[world.graph.size :] == [2, 1]
