"""Tells whether any worker runs. Without one the web half answers, but no SMS moves."""

import threading
import time
from contextlib import suppress

import structlog

from gateway.common.errors import DatabaseUnavailable
from gateway.monitoring.overview import SILENT_AFTER
from gateway.store.database import Database, availability

log = structlog.get_logger()

_ANY_RUNS = (
    f"SELECT EXISTS (SELECT FROM node WHERE seen_at >= clock() - interval '{SILENT_AFTER} s')"
)

_SECONDS_BETWEEN_WARNINGS = 30


def none_runs(database: Database) -> bool:
    """Says whether it is known that no worker runs. Without the database, it is not."""
    with suppress(DatabaseUnavailable), database.connection(durable=False) as connection:
        return not connection.exec_driver_sql(_ANY_RUNS).scalar()
    return False


def warn_while_none_runs(database: Database) -> None:
    """Keeps watch in the background, for a web half that has no worker of its own."""
    threading.Thread(target=_watch, args=[database], name="workers", daemon=True).start()


def _watch(database: Database) -> None:
    while True:
        # gunicorn may fork this process, and its children must not share a pooled connection.
        with suppress(DatabaseUnavailable), availability(), database.connect() as connection:
            if connection.execute(_ANY_RUNS).fetchone() == (False,):
                fix = "run `izs-gateway serve`, or gunicorn with -c python:gateway.gunicorn_conf"
                log.critical("no_worker", cause="no worker is running, so no SMS moves", fix=fix)
        time.sleep(_SECONDS_BETWEEN_WARNINGS)
