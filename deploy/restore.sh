#!/bin/sh
# Puts a dump in the place of an agency's schema, in one transaction. The old schema is kept under
# another name. Run it as a superuser of PostgreSQL, with all the agency's nodes stopped.
set -eu

fail() { echo "$1 Nothing was changed." >&2; exit 1; }

[ $# = 3 ] || { echo "Usage: $0 DATABASE SCHEMA DUMP, such as: $0 izs zzs zzs.dump" >&2; exit 2; }
database=$1 schema=$2 dump=$3
case $schema in "" | *[!a-z0-9_]*) fail "$schema is not the name of a schema." ;; esac
kept=${schema}_until_$(date -u +%Y%m%d%H%M%S)

contents=$(pg_restore --list "$dump") || fail "$dump cannot be read as a dump."
schemas=$(echo "$contents" | sed -n 's/^[0-9]*; [0-9]* [0-9]* SCHEMA - \([^ ]*\) .*/\1/p')
[ "$schemas" = "$schema" ] || fail "$dump is not a dump of the schema $schema alone."

set_aside="
BEGIN;
SET lock_timeout = '10s';
DO \$\$ BEGIN
    IF to_regclass('$schema.node') IS NOT NULL THEN
        IF EXISTS (SELECT FROM $schema.node WHERE seen_at > now() - interval '15 seconds') THEN
            RAISE 'a node of this agency still runs, or died less than 15 seconds ago';
        END IF;
    END IF;
    IF to_regnamespace('$schema') IS NOT NULL THEN
        ALTER SCHEMA $schema RENAME TO $kept;
    END IF;
END \$\$;"
prove_and_commit="
DO \$\$ BEGIN
    IF NOT EXISTS (SELECT FROM $schema.migration) THEN
        RAISE 'the dump holds no data';
    END IF;
END \$\$;
DELETE FROM $schema.node;
SET TIME ZONE 'Europe/Prague';
SELECT 'Restored: ' || count(*) || ' SMS, the last of '
    || coalesce(to_char(max(received_at), 'YYYY-MM-DD HH24:MI:SS TZ'), 'no date') || '.'
    FROM $schema.inbound_sms;
SELECT 'The old data is in the schema $kept. Drop it when all is well.'
    WHERE to_regnamespace('$kept') IS NOT NULL;
COMMIT;"

# Only a dump that was read to its end is followed by the COMMIT.
output=$(
    { echo "$set_aside"; pg_restore --file=- "$dump" && echo "$prove_and_commit"; } |
        psql --no-psqlrc --quiet --tuples-only --no-align -v ON_ERROR_STOP=1 --dbname="$database"
) || fail "The restore failed."
echo "$output" | grep -A 1 '^Restored: ' || fail "$dump is damaged or cut short."
