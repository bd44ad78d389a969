"""Lets one rig after another use the same tables, since a migration is a rig's dearest part."""

from contextlib import contextmanager

from gateway.store.migrations import migrate
from gateway.store.record import metadata

# This changes with any DDL but a new clock(), with ANALYZE, and when the tables have grown large.
_SHAPE = """
    WITH own AS (SELECT * FROM pg_depend WHERE refobjid = current_schema()::regnamespace)
    SELECT (SELECT count(*) FROM own), sum(pg_relation_size(oid)) < 1000000, string_agg(concat(
        xmin, reltuples, relhassubclass,
        (SELECT string_agg(xmin::text, '') FROM pg_attribute WHERE attrelid = pg_class.oid),
        (SELECT count(*) FROM pg_constraint WHERE conrelid = pg_class.oid),
        (SELECT count(*) FROM pg_trigger WHERE tgrelid = pg_class.oid),
        (SELECT count(*) FROM pg_index WHERE indrelid = pg_class.oid), relacl
    ), '' ORDER BY oid)
    FROM pg_class WHERE oid = ANY(ARRAY(SELECT objid FROM own)) AND relkind = 'r'
"""
# The lock waits for what a thread of the last test may still be committing.
_EMPTY = f"""
    LOCK TABLE {", ".join(metadata.tables)} IN SHARE MODE;
    {"".join(f"DELETE FROM {table};" for table in metadata.tables)}
    INSERT INTO deployment (id, clock_seen_at, had_standby) VALUES (true, now(), false);
    CREATE OR REPLACE FUNCTION clock() RETURNS timestamptz LANGUAGE sql STABLE
    AS 'SELECT statement_timestamp()';
    SELECT setval(seqrelid, seqstart, false) FROM pg_sequence JOIN pg_class ON oid = seqrelid
    WHERE relnamespace = current_schema()::regnamespace;
"""
# These are the URLs of servers that outlive a test, each with the schemas that are free on it.
spare_schemas = {}


@contextmanager
def migrated(database):
    """Gives the database a schema that is as good as new, under its own name."""
    spare = spare_schemas.get(database.url)
    if spare:
        with database.connect() as connection:
            connection.execute(f"ALTER SCHEMA {spare.pop()} RENAME TO {database.schema}; {_EMPTY}")
    migrate(database)
    with database.connect() as connection:
        shape = connection.execute(_SHAPE).fetchone()
    yield
    if spare is not None:
        with database.connect() as connection:
            if connection.execute(_SHAPE).fetchone() == shape:
                # Under another name, nothing that is left of this test can reach it.
                connection.execute(
                    f"ALTER SCHEMA {database.schema} RENAME TO {database.schema}_free"
                )
                spare.append(f"{database.schema}_free")
