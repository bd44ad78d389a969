"""A schema records its agency, so that no node delivers another agency's SMS."""

from typing import Any

import psycopg

from gateway.common.agencies import AGENCIES
from gateway.common.errors import ForeignSchema

_NUMBERS_TEXTED = """
    SELECT receiver FROM (SELECT receiver FROM inbound_sms LIMIT 1000) AS some_sms
    GROUP BY receiver ORDER BY count(*) DESC
"""


def check_owner(connection: psycopg.Connection[Any], schema: str, agency: str) -> None:
    if (owner := _owner(connection)) not in (None, agency):
        raise ForeignSchema(
            f"schema {schema} belongs to agency {owner}, not {agency}: "
            "correct agency or database.schema"
        )


def record_owner(connection: psycopg.Connection[Any], schema: str, agency: str) -> None:
    connection.execute("UPDATE deployment SET agency = %s WHERE agency IS NULL", [agency])
    check_owner(connection, schema, agency)


def _owner(connection: psycopg.Connection[Any]) -> str | None:
    """Where none is recorded yet, the numbers that were texted tell."""
    [(has_record, has_sms)] = connection.execute(
        "SELECT to_regclass('deployment') IS NOT NULL, to_regclass('inbound_sms') IS NOT NULL"
    )
    if has_record:
        [(recorded,)] = connection.execute("SELECT agency FROM deployment")
        if recorded:
            return str(recorded)
    texted = connection.execute(_NUMBERS_TEXTED) if has_sms else ()
    owners = (name for (to,) in texted for name, each in AGENCIES.items() if to in each.numbers)
    return next(owners, None)
