"""What the fault run counts as a take-over, when dispatchers move sessions meanwhile."""

from types import SimpleNamespace

import pytest

from tests.chaos import faults, stage


@pytest.fixture(autouse=True)
def no_patience(monkeypatch):
    monkeypatch.setattr(faults, "TAKE_OVER_LIMIT", -1)
    monkeypatch.setattr(stage, "PATIENCE", 0)


def call(node, push, at):
    return SimpleNamespace(path=f"/primary/{node}", items=[{"Id": push}], at=at)


def take_over(later_calls, moved):
    caught = [call("node1", "a", 1), call("node1", "b", 2)]
    scene = SimpleNamespace(
        world=SimpleNamespace(dispatch=SimpleNamespace(calls=caught + later_calls)),
        cluster=SimpleNamespace(moved_pushes=lambda schema: moved),
        schema="hzs",
    )
    return sorted(faults.taken_over(scene, [SimpleNamespace(name="node1")], caught))


def test_a_push_counts_when_another_node_first_brings_it():
    later = [call("node2", "a", 5), call("node3", "b", 6), call("node2", "b", 9)]
    assert take_over(later, moved={"b"}) == [5, 6]


def test_a_push_that_a_move_withdrew_is_not_waited_for():
    assert take_over([call("node2", "a", 5)], moved={"b"}) == [5]
    assert take_over([], moved={"a", "b"}) == []


def test_a_push_that_nobody_takes_over_fails_the_run():
    with pytest.raises(AssertionError, match="another node to take the work over"):
        take_over([call("node1", "a", 5)], moved={"b"})
