"""Counts refused logins, for this node's metrics and for the whole deployment's."""

import threading
from collections import Counter
from contextlib import suppress
from typing import Literal

import structlog

from gateway.centre.step import Deployment
from gateway.common import metrics
from gateway.common.errors import DatabaseUnavailable
from gateway.store.tables import RefusedLogin

log = structlog.get_logger()

Service = Literal["soap", "console"]

COUNTED_FOR = 600

_GATHERING_SECONDS = 1


class RefusedLogins:
    """Thread-safe. Anyone can be refused, so a process writes at most once a second."""

    def __init__(self, deployment: Deployment) -> None:
        self._deployment = deployment
        self._unwritten: Counter[Service] = Counter()
        self._lock = threading.Lock()

    def note(self, service: Service, address: object) -> None:
        log.warning("login_refused", service=service, address=address)
        metrics.count(metrics.LOGINS_REFUSED, service)
        with self._lock:
            if not self._unwritten:
                timer = threading.Timer(_GATHERING_SECONDS, self._write)
                timer.daemon = True
                timer.start()
            self._unwritten[service] += 1

    def _write(self) -> None:
        with self._lock:
            counts, self._unwritten = self._unwritten, Counter()
        with suppress(DatabaseUnavailable), self._deployment.step(durable=False) as step:
            step.delete_where(RefusedLogin, RefusedLogin.c.occurred_at < step.after(-COUNTED_FOR))
            for service, count in counts.items():
                step.add(RefusedLogin(occurred_at=step.now, service=service, count=count))
