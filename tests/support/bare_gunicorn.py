"""`gunicorn gateway.wsgi:application`, as someone runs it without `serve`."""

import os
import socket
import subprocess
import sys
from contextlib import contextmanager

from gateway.common.metrics import FOLDER_VARIABLE
from gateway.config import CONFIG_VARIABLE


@contextmanager
def bare_gunicorn(config_path, log_path, *options):
    """Gives the port, at which a request waits until the server is up."""
    environment = os.environ | {CONFIG_VARIABLE: str(config_path), "TMPDIR": str(log_path.parent)}
    environment.pop(FOLDER_VARIABLE, None)
    with socket.create_server(("127.0.0.1", 0)) as listener, log_path.open("wb") as log:
        port = listener.getsockname()[1]
        options = [f"--bind=fd://{listener.fileno()}", "--no-control-socket", *options]
        process = subprocess.Popen(
            [
                sys.executable,
                "-m",
                "gunicorn",
                "--timeout=100",
                *options,
                "gateway.wsgi:application",
            ],
            env=environment,
            pass_fds=[listener.fileno()],
            stdout=log,
            stderr=log,
        )
    try:
        yield port
    finally:
        process.terminate()
        process.wait(60)


def exchange(port, request, timeout=60):
    """Send bytes that an HTTP client would not, and return the start of the answer."""
    with socket.create_connection(("127.0.0.1", port), timeout) as connection:
        connection.sendall(request)
        return connection.recv(65536)


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
