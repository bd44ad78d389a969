"""Purges personal data that is older than `retention_days`, and what is no longer needed."""

import sqlalchemy as sa

from gateway.centre.journal import note
from gateway.centre.step import Deployment
from gateway.store.record import metadata
from gateway.store.tables import TrainingNumber

_ROWS_PER_STEP = 5000

_IN_NO_LIVE_SESSION = (
    "NOT EXISTS (SELECT FROM session WHERE id = old.session_id AND ended_at IS NULL)"
)
# A held session has had nothing pushed yet, and a move pushes all of it again.
_PHONE_IN_NO_SESSION = (
    "NOT EXISTS (SELECT FROM session WHERE phone = old.phone AND ended_at IS NULL)"
)
_NO_ROUTE_PENDING = (
    "NOT EXISTS (SELECT FROM submission WHERE sms_id = old.id AND state = 'pending')"
)
_NO_REPLY_LEFT = (
    "NOT EXISTS (SELECT FROM outbound_sms WHERE phone = old.phone AND session_id = old.id)"
)
_NOT_AT_DESK = "NOT EXISTS (SELECT FROM conversation WHERE phone = old.phone AND ended_at IS NULL)"
_NOTHING_OWED = f"""{_NOT_AT_DESK} AND NOT EXISTS (
    SELECT FROM push
    WHERE phone = old.phone AND state IN ('pending', 'failed') AND due_at IS NOT NULL
)"""

_NOT_HELD = "NOT EXISTS (SELECT FROM hold WHERE phone = old.phone)"
_NO_PART_LEFT = """NOT EXISTS (SELECT FROM inbound_sms WHERE conversation_id = old.id)
    AND NOT EXISTS (SELECT FROM outbound_sms WHERE conversation_id = old.id)
    AND NOT EXISTS (SELECT FROM session WHERE phone = old.phone AND conversation_id = old.id)
    AND NOT EXISTS (SELECT FROM conversation WHERE part_of = old.id)"""
# An incident goes with its conversation, unless a live one has joined it.
_NO_INCIDENT_OWED = """NOT EXISTS (
    SELECT FROM service_push WHERE conversation_id = old.id AND due_at IS NOT NULL
) AND NOT EXISTS (
    SELECT FROM incident JOIN sender_conversation AS joined USING (id)
    WHERE joined_to = old.id AND joined.ended_at IS NULL
)"""

# What is still owed to someone stays, however old. So do the tally and the blacklist.
EXPIRED = {
    "push": f"created_at < :cutoff AND due_at IS NULL AND {_IN_NO_LIVE_SESSION} AND {_NOT_AT_DESK}",
    "inbound_sms": f"received_at < :cutoff AND {_IN_NO_LIVE_SESSION} AND {_NOTHING_OWED}",
    "outbound_sms": f"""created_at < :cutoff AND {_NO_ROUTE_PENDING} AND {_IN_NO_LIVE_SESSION}
        AND {_NOT_AT_DESK}""",
    "receipt": "received_at < :cutoff",
    "location_query": f"finished_at < :cutoff AND {_IN_NO_LIVE_SESSION}",
    "finding": f"received_at < :cutoff AND {_PHONE_IN_NO_SESSION} AND {_NOTHING_OWED}",
    "handset": "seen_at < :cutoff",
    "unnamed_position": "received_at < :cutoff",
    "subscription": f"ends_at < :cutoff AND {_IN_NO_LIVE_SESSION} AND {_NOTHING_OWED}",
    "session": f"ended_at < :cutoff AND {_NO_REPLY_LEFT} AND {_NOTHING_OWED}",
    "conversation": "ended_at < :cutoff",
    "sender_conversation": f"ended_at < :cutoff AND {_NO_PART_LEFT} AND {_NO_INCIDENT_OWED}",
    "announced_call": "announced_at < :cutoff",
    "set_aside_item": "dismissed_at < :cutoff",
    "audit_entry": "occurred_at < :cutoff",
    "event": "occurred_at < :cutoff",
}
_DELETE = """
    DELETE FROM {table} WHERE id = ANY(ARRAY(
        SELECT id FROM {table} AS old WHERE {expired} LIMIT {rows} FOR UPDATE SKIP LOCKED
    ))
"""
_FORGET_TAKEN = sa.text(f"""
    DELETE FROM taken_message WHERE digest = ANY(ARRAY(
        SELECT digest FROM taken_message WHERE taken_at < clock() - interval '7 days'
        LIMIT {_ROWS_PER_STEP} FOR UPDATE SKIP LOCKED
    ))
""")


def purge(deployment: Deployment) -> bool:
    """Deletes a share of each table, and returns whether there may be more."""
    with deployment.statements() as tx:
        tx.delete_where(TrainingNumber, TrainingNumber.c.lapses_at < sa.func.clock())
        forgotten = tx.execute(_FORGET_TAKEN).rowcount
    if forgotten == _ROWS_PER_STEP:
        return True
    if not (days := deployment.config.retention_days):
        return False
    with deployment.long_step() as step:
        values = {"cutoff": step.after(-days * 86400)}
        step.lock("holds")
        deleted = {}
        for table, expired in EXPIRED.items():
            if "phone" in metadata.tables[table].c:
                expired += f" AND {_NOT_HELD}"
            statement = _DELETE.format(table=table, expired=expired, rows=_ROWS_PER_STEP)
            deleted[table] = step.execute(sa.text(statement), values).rowcount
        if any(deleted.values()):
            note(step, "purged", rows=deleted)
    return _ROWS_PER_STEP in deleted.values()
