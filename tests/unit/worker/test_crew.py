import threading

from gateway.worker.crew import Crew
from tests.support.waiting import eventually


def threads_named(name):
    return sum(thread.name == name for thread in threading.enumerate())


def run_and_wait(crew):
    done = threading.Event()
    crew.run(done.set)
    assert done.wait(30)


def test_the_threads_of_a_burst_end_although_work_keeps_coming():
    crew, burst = Crew("burst", idle_seconds=1), threading.Barrier(11)
    for _ in range(10):
        crew.run(burst.wait)
    assert threads_named("burst") == 10
    burst.wait(30)

    eventually(lambda: run_and_wait(crew) or threads_named("burst") <= 2, what="a small crew")


def test_no_task_is_lost_to_a_thread_that_is_just_ending():
    crew = Crew("brief", idle_seconds=0.00001)
    for _ in range(500):
        run_and_wait(crew)

    eventually(lambda: not threads_named("brief"), what="the last thread to end")
