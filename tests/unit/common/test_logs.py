import json
import subprocess
import sys
from contextlib import contextmanager

import pytest

PROGRAM = """
import logging, sys, threading, warnings
import structlog
from gateway.common.logs import configure_logging

configure_logging("info", sys.argv[1])
secret = sys.argv[2]

def fail(*_):
    raise KeyError(secret)

try:
    fail()
except KeyError:
    structlog.get_logger().exception("caught", detail="one\\ntwo")
    logging.getLogger("library").exception("Bad request %s", secret)
logging.getLogger("library").error(f"Bad request {secret}")
warnings.warn(secret)
type("Careless", (), {"__del__": fail})()
thread = threading.Thread(target=fail)
thread.start()
thread.join()
fail()
"""


@pytest.mark.parametrize("log_format", ["json", "text"])
def test_every_way_of_failing_is_one_line_that_quotes_no_value(log_format):
    command = [sys.executable, "-c", PROGRAM, log_format, "+420601000001"]
    log = subprocess.run(command, capture_output=True, text=True, timeout=100).stderr
    actions = ["caught", *["library_message"] * 3, "cleanup_failed", "thread_crashed", "crashed"]
    for action, line in zip(actions, log.splitlines(), strict=True):
        assert action in line
    assert log.count("KeyError") == log.count(" fail") == 5
    assert "601000001" not in log


FLOOD = """
import structlog
from gateway.common.logs import configure_logging

configure_logging("info", "json")
for number in range(20_000):
    structlog.get_logger().info("line", number=number)
print("logged", flush=True)
input()
"""


@contextmanager
def flooded_log():
    """Gives a process that has logged far more than its stderr has taken."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", FLOOD], text=True, **pipes) as child:
        assert child.stdout.readline() == "logged\n"
        yield child


def test_a_log_that_was_blocked_says_how_many_lines_it_has_lost():
    with flooded_log() as child:
        lines = map(json.loads, child.stderr)
        written, last = next((n, line) for n, line in enumerate(lines) if "count" in line)
        print(file=child.stdin)
    assert (last["action"], written + last["count"]) == ("log_lines_lost", 20_000)


def test_a_blocked_log_does_not_keep_a_process_from_ending():
    with flooded_log() as child:
        print(file=child.stdin, flush=True)
        assert child.wait(60) == 0
