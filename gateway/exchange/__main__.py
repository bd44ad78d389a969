"""The exchange process. Its node sends it the configuration, and it ends when the node has gone."""

import signal
import sys
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection

import structlog

from gateway.centre.step import Deployment
from gateway.common.errors import DatabaseUnavailable
from gateway.common.logs import configure_logging
from gateway.config import Config
from gateway.exchange.check import NEEDS_EXTRA
from gateway.exchange.switchboard import TURN_SECONDS, Switchboard
from gateway.store.tables import ExchangeNode

log = structlog.get_logger()

# A process that cannot work says why for this long. Its node then starts another.
_COMPLAINING_SECONDS = 5


def main() -> None:
    # These reach the whole process group, but it is for the node to say when this one ends.
    for each in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(each, signal.SIG_IGN)
    node = Connection(sys.stdin.fileno())
    config: Config = node.recv()
    assert config.exchange
    configure_logging(config.log.level, config.log.format)
    with Deployment.open(config) as deployment:
        switchboard = Switchboard(deployment, config.exchange)
        try:
            from gateway.exchange.sip import SipExchange

            switchboard.exchange = exchange = SipExchange(config.exchange.listen, switchboard.hear)
        except ImportError:
            return _complain(deployment, node, NEEDS_EXTRA)
        except OSError as error:
            cause = f"cannot listen on {config.exchange.listen}: {error.strerror}"
            return _complain(deployment, node, cause)

        def work() -> None:
            try:
                _work(deployment, switchboard, node)
            finally:
                exchange.stop()

        threading.Thread(target=work, name="switchboard", daemon=True).start()
        return exchange.run()


def _work(deployment: Deployment, switchboard: Switchboard, node: Connection) -> None:
    """A fault in our own code ends the process, so that other nodes take its calls over."""
    with suppress(EOFError, ConnectionError):
        while True:
            switchboard.woken.clear()
            while node.poll():
                deployment.overlay.use_file(node.recv())
            try:
                switchboard.turn()
                switchboard.woken.wait(TURN_SECONDS)
            except DatabaseUnavailable:
                time.sleep(TURN_SECONDS)
    with suppress(DatabaseUnavailable):
        switchboard.leave()


def _complain(deployment: Deployment, node: Connection, cause: str) -> None:
    log.error("exchange_not_started", cause=cause)
    for _ in range(_COMPLAINING_SECONDS):
        with suppress(DatabaseUnavailable), deployment.step(durable=False) as step:
            step.put(ExchangeNode(name=step.config.own_name, seen_at=step.now, error=cause))
        if node.poll(1):
            return


if __name__ == "__main__":
    main()
