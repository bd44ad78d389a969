"""Runs Kannel from Debian's packages, unpacked rather than installed, which starts a service."""

import os
import shutil
import socket
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from bench.traffic import wait_for
from gateway.sandbox.node_process import free_port
from gateway.sandbox.operator import SimulatedOperator

_ROOT = Path(__file__).parents[1] / "build" / "kannel"
_PACKAGES = ("kannel", "libct4", "libhiredis0.14", "libmariadb3", "libpcre3")
_CONFIGURATION = """
group = core
admin-port = {admin_port}
admin-interface = 127.0.0.1
admin-password = bench
smsbox-port = {box_port}
smsbox-interface = 127.0.0.1
store-type = spool
store-location = "{spool}"

group = smsc
smsc = smpp
host = 127.0.0.1
port = {operator.port}
transceiver-mode = true
smsc-username = {operator.system_id}
smsc-password = {operator.password}
system-type = ""

group = smsbox
bearerbox-host = 127.0.0.1

group = sms-service
keyword = default
catch-all = true
post-url = "{url}"
max-messages = 0
"""


@contextmanager
def kannel(operator: SimulatedOperator, url: str, folder: Path) -> Iterator[None]:
    _unpack()
    spool, path, box_port = folder / "spool", folder / "kannel.conf", free_port()
    spool.mkdir(exist_ok=True)
    path.write_text(
        _CONFIGURATION.format(
            admin_port=free_port(), box_port=box_port, spool=spool, operator=operator, url=url
        )
    )
    libraries = os.pathsep.join(map(str, _ROOT.glob("**/lib/*-linux-gnu")))
    with ExitStack() as stack:
        for program in ("bearerbox", "smsbox"):
            command = [_ROOT / "usr/sbin" / program, "--verbosity", "3", path]
            process = subprocess.Popen(
                command, env={"LD_LIBRARY_PATH": libraries}, stderr=subprocess.DEVNULL
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            wait_for(lambda: operator.binds and _is_listening(box_port), "Kannel to start")
        yield


def _unpack() -> None:
    if (_ROOT / "usr/sbin/smsbox").exists():
        return
    if not shutil.which("apt-get"):
        raise SystemExit("Kannel comes from Debian 12's packages. Elsewhere, use --skip kannel.")
    _ROOT.mkdir(parents=True, exist_ok=True)
    if subprocess.run(["apt-get", "-qq", "download", *_PACKAGES], cwd=_ROOT).returncode:
        raise SystemExit("Kannel could not be fetched. Run apt-get update, or use --skip kannel.")
    for package in _ROOT.glob("*.deb"):
        subprocess.run(["dpkg", "-x", package, _ROOT], check=True)


def _is_listening(port: int) -> bool:
    # Connecting would count as an smsbox, to which Kannel would then hand messages.
    with socket.socket() as probe:
        try:
            probe.bind(("127.0.0.1", port))
        except OSError:
            return True
    return False
