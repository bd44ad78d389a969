"""Fills a schema with copies of one real conversation, each with its own number and ids."""

import psycopg

from bench.node import DEAD_REGION

_TABLES = (
    *("sender_conversation", "session", "subscription"),
    *("inbound_sms", "location_query", "finding", "push"),
)
_WRITABLE_COLUMNS = """
    SELECT column_name FROM information_schema.columns
    WHERE table_schema = current_schema() AND table_name = %s
      AND is_identity = 'NO' AND is_generated = 'NEVER'
      AND NOT starts_with(coalesce(column_default, ''), 'nextval')
"""
_IDENTIFIERS = (
    "id",
    "sms_id",
    "session_id",
    "subscription_id",
    "finding_id",
    "request_id",
    "conversation_id",
)
_LAST_PHONE = (
    "(SELECT phone FROM inbound_sms WHERE phone LIKE '+4206%' ORDER BY position DESC LIMIT 1)"
)


def store_messages(database: psycopg.Connection, count: int) -> None:
    """Each with its fragment, ended session, subscription, queries, position, pushes, attempts."""
    [(phone,)] = database.execute(f"SELECT {_LAST_PHONE}")
    ended = {"ended_at": "started_at"}
    own = {"sender_conversation": ended, "session": ended | {"state": "'ended'"}}
    for table in _TABLES:
        _copy(database, table, f"phone = '{phone}'", count, own.get(table, {}))
    its_sms = f"sms_id IN (SELECT id FROM inbound_sms WHERE phone = '{phone}')"
    _copy(database, "inbound_fragment", its_sms, count, {})
    database.execute("""
        INSERT INTO push_attempt (push_id, url, started_at, seconds)
        SELECT id, (SELECT max(url) FROM push_attempt), created_at, 0.002
        FROM push WHERE phone LIKE '+4207%'
    """)


def add_backlog(database: psycopg.Connection, count: int) -> None:
    """SMS for the dead region, all due now: half have failed, and half were never tried."""
    owed = {
        "phone": "'+4208' || lpad(n::text, 8, '0')",
        "region": str(DEAD_REGION),
        "state": "CASE WHEN mod(n, 2) = 0 THEN 'pending' ELSE 'failed' END",
        "failed_at": "CASE WHEN mod(n, 2) = 1 THEN created_at END",
        "delivered_at": "NULL",
        "due_at": "created_at",
    }
    _copy(database, "push", f"phone = {_LAST_PHONE} AND kind = 'sms'", count, owed)


def settle(database: psycopg.Connection) -> None:
    """What would have been spread over months must not fall into the measurement."""
    database.execute("VACUUM ANALYZE")
    database.execute("CHECKPOINT")


def _copy(
    database: psycopg.Connection, table: str, which: str, count: int, own: dict[str, str]
) -> None:
    values = {name: name for (name,) in database.execute(_WRITABLE_COLUMNS, [table])}
    if not values:  # The last release lacks this table.
        return
    for name in set(values) & set(_IDENTIFIERS):
        values[name] = f"md5({name}::text || n)::uuid"
    if "phone" in values:
        values["phone"] = "'+4207' || lpad(n::text, 8, '0')"
    values |= own
    database.execute(f"""
        INSERT INTO {table} ({", ".join(values)})
        SELECT {", ".join(values.values())}
        FROM generate_series(1, {count}) AS n,
             (SELECT * FROM {table} WHERE {which}) AS original
    """)
