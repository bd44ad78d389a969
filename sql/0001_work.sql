-- What all flows share: the clock, the locks, the outbox, deadlines and the record.
-- Migrations run with the agency's schema as the search path.

-- Every due time and timestamp is read from here, so the nodes' own clocks do not matter.
CREATE FUNCTION clock() RETURNS timestamptz LANGUAGE sql STABLE
AS 'SELECT statement_timestamp()';

-- Holds the names until the transaction ends. Sorting the keys rules out deadlocks.
CREATE FUNCTION lock_names(names text[]) RETURNS timestamptz LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_advisory_xact_lock(key)
    FROM (SELECT hashtextextended(current_schema() || name, 0) AS key
          FROM unnest(names) AS name ORDER BY 1) AS keys;
    RETURN clock();
END $$;

-- New work wakes the workers of every node. The channel is the schema; the payload, the table.
CREATE FUNCTION wake_workers() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_notify(TG_TABLE_SCHEMA, TG_TABLE_NAME);
    RETURN NULL;
END $$;

-- The outbox: one row is one call owed to a dispatch system.
--
-- push, submission and location_query are queues of one form. A row is owed while due_at is set.
-- A worker claims it by writing its name to lease and moving due_at a few seconds ahead, so the
-- row comes back by itself if the worker dies. Rows of different lanes never wait for each other.
CREATE TABLE push (
    id              bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    request_id      text NOT NULL,     -- what the receiver drops repeats by
    kind            text NOT NULL,     -- sms, report, localization, aml
    operation       text NOT NULL,
    arguments       jsonb NOT NULL,
    phone           text NOT NULL,
    region          integer NOT NULL,  -- 0 is the destination without a region
    state           text NOT NULL,     -- pending, failed, delivered, moved
    created_at      timestamptz NOT NULL,
    failed_at       timestamptz,       -- the first time that all cycles failed
    delivered_at    timestamptz,
    sms_id          uuid,              -- the inbound or outbound SMS that caused it
    session_id      uuid,
    subscription_id text,
    finding_id      uuid,
    handover        integer NOT NULL,  -- subscription.handover when the finding was shared
    due_at          timestamptz,
    lease           text,
    lane            text NOT NULL
        GENERATED ALWAYS AS (region::text || '/' || kind || '/' || state) STORED
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 20000);
CREATE INDEX push_due ON push (lane, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX push_by_phone ON push (phone, state, id);
CREATE INDEX push_failed ON push (id) WHERE state = 'failed';
CREATE UNIQUE INDEX push_shared_once ON push (subscription_id, finding_id, handover)
    WHERE finding_id IS NOT NULL;
CREATE TRIGGER wake AFTER INSERT ON push EXECUTE FUNCTION wake_workers();

CREATE TABLE push_attempt (
    id         bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    push_id    bigint NOT NULL REFERENCES push ON DELETE CASCADE,
    url        text NOT NULL,
    started_at timestamptz NOT NULL,
    seconds    double precision NOT NULL,
    error      text                    -- NULL: dispatch took it
);
CREATE INDEX push_attempt_by_push ON push_attempt (push_id);
CREATE INDEX push_attempt_by_url ON push_attempt (url, id);

-- "Look at this again then." A timer is never cancelled: its handler checks if it still applies.
CREATE TABLE timer (
    id      bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    kind    text NOT NULL,
    phone   text NOT NULL,
    subject uuid NOT NULL,
    due_at  timestamptz NOT NULL
);
CREATE INDEX timer_due ON timer (due_at);

-- Notable things, for monitoring. No personal data.
CREATE TABLE event (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    occurred_at timestamptz NOT NULL,
    kind        text NOT NULL,
    detail      text NOT NULL,
    region      integer,
    sms_id      uuid,
    session_id  uuid
);

-- Who looked at, located or changed what.
CREATE TABLE audit_entry (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    occurred_at timestamptz NOT NULL,
    actor       text NOT NULL,
    action      text NOT NULL,
    phone       text,
    request_id  text,
    detail      text
);
CREATE INDEX audit_entry_by_actor ON audit_entry (actor, occurred_at);

-- Each worker's heartbeat.
CREATE TABLE node (
    name       text PRIMARY KEY,
    version    text NOT NULL,
    started_at timestamptz NOT NULL,
    seen_at    timestamptz NOT NULL,
    links      jsonb NOT NULL          -- operator -> {"up": boolean, "reason": text}
);
