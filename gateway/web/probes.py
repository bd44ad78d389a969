"""/healthz and /readyz."""

import sqlalchemy as sa
from werkzeug.wrappers import Response

from gateway.centre.step import Deployment
from gateway.errors import DatabaseUnavailable
from gateway.store.migrations import migration_names

_STATE = sa.text("""
    SELECT current_setting('transaction_read_only') = 'off', ARRAY(SELECT name FROM migration)
""")


def alive() -> Response:
    return Response("alive\n")


def ready(deployment: Deployment) -> Response:
    """Anyone may ask, so the answer does not say where the database is."""
    try:
        with deployment.step() as step:
            [(is_writable, applied)] = step.rows(_STATE)
    except DatabaseUnavailable:
        return Response("not ready: the database is away or not migrated\n", 503)
    if not is_writable:
        return Response("not ready: the database is read-only\n", 503)
    if not set(migration_names()) <= set(applied):
        return Response("not ready: run `izs-gateway migrate`\n", 503)
    return Response("ready\n")
