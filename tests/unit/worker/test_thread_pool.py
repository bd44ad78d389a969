import threading

from gateway.worker.thread_pool import ThreadPool
from tests.support.waiting import eventually


def threads_named(name):
    return sum(thread.name == name for thread in threading.enumerate())


def run_and_wait(pool):
    done = threading.Event()
    pool.run(done.set)
    assert done.wait(30)


def test_the_threads_of_a_burst_end_although_work_keeps_coming():
    pool, burst = ThreadPool("burst", idle_seconds=1), threading.Barrier(11)
    for _ in range(10):
        pool.run(burst.wait)
    assert threads_named("burst") == 10
    burst.wait(30)

    eventually(lambda: run_and_wait(pool) or threads_named("burst") <= 2, what="a small pool")


def test_no_task_is_lost_to_a_thread_that_is_just_ending():
    pool = ThreadPool("brief", idle_seconds=0.00001)
    for _ in range(500):
        run_and_wait(pool)

    eventually(lambda: not threads_named("brief"), what="the last thread to end")
