import itertools
import queue
from concurrent.futures import ThreadPoolExecutor

import pytest

from gateway.common.errors import DatabaseUnavailable
from gateway.desk import snapshots


@pytest.fixture
def second_reading_hangs(monkeypatch):
    """The readings are numbered from 1."""
    numbers, begun, may_end = itertools.count(1), queue.Queue(), queue.Queue()

    def read(_):
        if (number := next(numbers)) == 2:
            begun.put(None)
            may_end.get(timeout=30)
        return number

    monkeypatch.setattr(snapshots.Snapshots, "_read", read)
    for name in ("_FRESH_SECONDS", "_LONGEST_REST", "_LONGEST_WAIT"):
        monkeypatch.setattr(snapshots, name, 0)
    monkeypatch.setattr(snapshots, "_GRACE_SECONDS", 60)
    shared = snapshots.Snapshots(None, 0)
    shared.current()
    with ThreadPoolExecutor(1) as executor:
        executor.submit(shared.current, is_new=True)
        begun.get(timeout=30)
        yield shared
        may_end.put(None)


def test_a_desk_does_not_queue_behind_a_reading(second_reading_hangs):
    assert second_reading_hangs.current() == 1


def test_a_reading_from_before_a_change_is_not_served(second_reading_hangs):
    with pytest.raises(DatabaseUnavailable):
        second_reading_hangs.current(is_new=True)


def test_an_old_reading_does_not_hide_that_the_database_hangs(second_reading_hangs, monkeypatch):
    monkeypatch.setattr(snapshots, "_GRACE_SECONDS", 0)
    with pytest.raises(DatabaseUnavailable):
        second_reading_hangs.current()
