from types import SimpleNamespace

from gateway.worker import batches
from gateway.worker.batches import MAX_BATCH, BatchSize


def test_batches_shrink_while_the_work_is_slow_and_grow_again(monkeypatch):
    clock, size = [0.0], BatchSize()
    monkeypatch.setattr(batches, "time", SimpleNamespace(monotonic=lambda: sum(clock)))

    def limit_after(seconds_each):
        work = size.learning_from(lambda _, items: clock.extend(items))
        work(None, [seconds_each] * size.limit)
        return size.limit

    assert [limit_after(each) for each in (0.001, 0.05, 3, 0)] == [MAX_BATCH, 5, 1, MAX_BATCH]
