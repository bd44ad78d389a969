"""Tries one trunk for `check`. It places no call."""

import importlib.util
import os
import subprocess
import sys

from gateway.config.values import Address
from gateway.exchange.interface import CallEvent, TrunkEvent

NEEDS_EXTRA = "it needs the extra `exchange`: pip install 'izs-gateway[exchange]'"


def trunk_problem(own_host: str, trunk: Address) -> str | None:
    """Sends OPTIONS from a port of its own. sippy's loop needs a process to itself."""
    if not importlib.util.find_spec("sippy"):
        return NEEDS_EXTRA
    command = [sys.executable, "-P", "-m", __name__, own_host, trunk.host, str(trunk.port)]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    except subprocess.TimeoutExpired:
        return "the probe has not ended"
    return done.stderr.strip().rpartition("\n")[2] if done.returncode else None


def _probe(own_host: str, host: str, port: str) -> None:
    from gateway.exchange.sip import SipExchange

    def finish(event: CallEvent | TrunkEvent) -> None:
        assert isinstance(event, TrunkEvent)
        print(event.error, file=sys.stderr, flush=True)
        os._exit(bool(event.error))

    try:
        exchange = SipExchange(Address(own_host, 0), finish)
    except OSError as error:
        sys.exit(f"cannot listen on {own_host}: {error.strerror}")
    exchange.probe(Address(host, int(port)))
    exchange.run()


if __name__ == "__main__":
    _probe(*sys.argv[1:])
