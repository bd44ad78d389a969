"""Gives a vendor's tests the fixture `izs_sandbox`.

pytest loads this wherever the package is installed, so it imports the rest only when it is used.
"""

import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from gateway.kit import Sandbox

_START_SECONDS = 240
_STOP_SECONDS = 90


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption(
        "--izs-sandbox-url", metavar="URL", help="use the sandbox with this page, and start none"
    )


@pytest.fixture(scope="session")
def izs_sandbox_options() -> Sequence[str]:
    """The options of `izs-gateway sandbox`. Override it in your conftest.py."""
    return []


@pytest.fixture
def izs_sandbox(_izs_running_sandbox: "Sandbox") -> Iterator["Sandbox"]:
    """A gateway among simulated phones. The faults that a test switches on end with it."""
    yield _izs_running_sandbox
    _izs_running_sandbox.recover()


@pytest.fixture(scope="session")
def _izs_running_sandbox(
    izs_sandbox_options: Sequence[str],
    pytestconfig: pytest.Config,
    tmp_path_factory: pytest.TempPathFactory,
) -> Iterator["Sandbox"]:
    from gateway.kit import Sandbox
    from gateway.sandbox.node_process import free_port

    standing, port = pytestconfig.getoption("izs_sandbox_url"), str(free_port())
    with ExitStack() as stack:
        sandbox = stack.enter_context(closing(Sandbox(standing or f"http://127.0.0.1:{port}/")))
        if not standing:
            log = tmp_path_factory.mktemp("izs-sandbox") / "output.log"
            options = ["--port", "0", *map(str, izs_sandbox_options), "--page-port", port]
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "gateway", "sandbox", *options],
                stdin=subprocess.DEVNULL,
                stdout=stack.enter_context(log.open("wb")),
                stderr=subprocess.STDOUT,
            )
            stack.callback(process.wait, _STOP_SECONDS)
            stack.callback(process.terminate)
            sandbox.wait_for(
                lambda: process.poll() is not None or sandbox.is_ready(), _START_SECONDS
            )
            if process.poll() is not None:
                pytest.fail(f"the sandbox did not start:\n{log.read_text()}", pytrace=False)
        elif not sandbox.is_ready():
            pytest.fail(f"no sandbox is ready at {standing}", pytrace=False)
        yield sandbox
