import threading

from gateway.centre.location import queries
from gateway.store.queues import LOCATION_QUERIES
from gateway.store.tables import LocationQuery
from gateway.store.transaction import among
from gateway.worker.database_health import DatabaseHealth
from gateway.worker.job import Job
from gateway.worker.queue_runner import QueueRunner
from tests.support.rig import new_phone
from tests.support.waiting import eventually

COUNT = 200


class SlowToRecord(Job):
    """Records one batch for each release of `turns`."""

    queue = LOCATION_QUERIES

    def __init__(self):
        self.performed = []
        self.turns = threading.Semaphore(0)

    def limits(self):
        return {}, COUNT

    def perform(self, call):
        self.performed.extend(call)
        return [item.id for item in call]

    def set_aside(self, step, item, result, failure):
        raise failure.error

    def record(self, step, results):
        self.turns.acquire()
        step.change_where(LocationQuery, among(LocationQuery.c.id, results), due_at=None)


def test_a_runner_is_behind_while_its_results_pile_up(start):
    rig, job = start("PCR", workers=0, database={"timeout": 60}), SlowToRecord()
    with rig.deployment.step() as step:
        for _ in range(COUNT):
            queries.ask(step, new_phone(), operator=None, sources=["EPOS"])
    runner = QueueRunner(rig.deployment, job, DatabaseHealth())
    runner.loop.start()
    try:
        eventually(lambda: len(job.performed) >= COUNT)
        job.turns.release()
        eventually(lambda: not runner.wait_while_behind(0))
    finally:
        job.turns.release(COUNT)
    assert runner.wait_while_behind(20)
    runner.loop.stop()
    runner.loop.join(20)
