import subprocess
import sys

import pytest

PROGRAM = """
import logging, sys, threading, warnings
import structlog
from gateway.config.sections import LogSettings
from gateway.logs import configure_logging

configure_logging(LogSettings(format=sys.argv[1]))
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
