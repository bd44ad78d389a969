"""/healthz and /readyz."""

import sqlalchemy as sa
from werkzeug.wrappers import Response

from gateway.centre.step import Deployment
from gateway.common.errors import DatabaseUnavailable
from gateway.monitoring.reading import read_nodes
from gateway.store.migrations import migration_names
from gateway.store.queues import QUEUES

_STATE = sa.text("""
    SELECT current_setting('transaction_read_only') = 'off', ARRAY(SELECT name FROM migration)
""")
# Without these no SMS moves. A fault in another task could take every node out of service at once.
_ESSENTIAL = {"intake", "timers", *(queue.kind.table.name for queue in QUEUES)}


def alive() -> Response:
    return Response("alive\n")


def ready(deployment: Deployment) -> Response:
    """Anyone may ask, so the answer does not say where the database is."""
    try:
        with deployment.step() as step:
            [(is_writable, applied)] = step.rows(_STATE)
            is_migrated = set(migration_names()) <= set(applied)
            nodes = read_nodes(step) if is_migrated else []
    except DatabaseUnavailable:
        return Response("not ready: the database is away or not migrated\n", 503)
    if not is_writable:
        return Response("not ready: the database is read-only\n", 503)
    if not is_migrated:
        return Response("not ready: run `izs-gateway migrate`\n", 503)
    # A node without a worker is not on the list.
    for node in nodes:
        is_stuck = not node.is_alive or _ESSENTIAL.intersection(node.stalled)
        if is_stuck and node.name == deployment.config.own_name:
            return Response("not ready: this node's work does not move\n", 503)
    return Response("ready\n")
